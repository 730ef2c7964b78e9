"""Large files of clusters, which threads parse in ranges, against one reader."""

import itertools

import pytest
import tracerecon as tr
from oracles import random_words
from tracerecon import _native
from tracerecon._core.given import clusters_of
from tracerecon._core.options import crate_options

# Long reads make a large file of few clusters. Some of those are empty, where a format can say so.
CLUSTERS = [[word] * (index % 7) for index, word in enumerate(random_words(2500, 900))]
LAYOUTS = {
    "leading": lambda c, reads: f"CLUSTER c{c}\n" + "".join(f"{read}\n" for read in reads),
    "trailing": lambda c, reads: "".join(f"{read}\r\n" for read in reads) + "=====\r\n",
    "numbered": lambda c, reads: "".join(
        f"@c{c}_{k}\n{read}\n+\n{'@' * len(read)}\n" for k, read in enumerate(reads)
    ),
    "duplex": lambda c, reads: "".join(
        f">r{k} MI:Z:{c}/{'AB'[k % 2]}\n{read}\n" for k, read in enumerate(reads)
    ),
}


def taken(path, threads, **options):
    """All that a run gets of a file. With no threads, none reads ahead."""
    files = tr.read_clusters(path, **options)
    clusters = files
    if threads:
        intake = _native.Intake(files.native, crate_options(threads=threads))
        clusters = itertools.chain(*iter(lambda: clusters_of(intake.sample()), []))
    fields = [(own.id, own.reads, own.qualities, own._origin) for own in clusters]
    return fields, files.native.skipped()


def written(path, layout, change=lambda parts: parts):
    parts = [LAYOUTS[layout](c, reads) for c, reads in enumerate(CLUSTERS, 1) if c > 1]
    path.write_bytes("".join(["# A title\n", *change(parts)]).encode())
    assert path.stat().st_size > 6 * 2**20
    return path


@pytest.mark.parametrize("layout", LAYOUTS)
def test_ranges_give_the_same_clusters_on_the_same_lines(tmp_path, layout):
    path = written(tmp_path / "reads", layout)
    found = taken(path, 2)
    assert found == taken(path, 0) and taken(path, 2, duplex=True) == taken(path, 0, duplex=True)
    assert sum(len(reads) for _, reads, *_ in found[0]) == sum(map(len, CLUSTERS))


@pytest.mark.parametrize(
    ("layout", "late"),
    [("leading", "AC GT\n"), ("numbered", "@c0_1\nACGT\n+\nII\n"), ("duplex", ">r\nACGT\n")],
)
def test_a_late_fault_is_named_by_its_line_or_skipped(tmp_path, layout, late):
    path = written(tmp_path / "reads", layout, lambda parts: [*parts[:2000], late, *parts[2000:]])
    errors = set()
    for threads in (2, 0):
        with pytest.raises(tr.FormatError) as raised:
            taken(path, threads)
        errors.add(str(raised.value))
    assert len(errors) == 1 and raised.value.line > 5000
    found = taken(path, 2, skip_bad=True)
    assert found == taken(path, 0, skip_bad=True) and found[1] == 1


def test_a_cluster_that_comes_back_in_another_range_is_refused(tmp_path):
    path = written(tmp_path / "reads", "numbered", lambda parts: [*parts, parts[0]])
    line = 4 * sum(map(len, CLUSTERS)) + 2
    with pytest.raises(tr.FormatError, match=f"line {line}: cluster 'c2' comes back"):
        taken(path, 2)
