"""Runs as labs make them: every kind by itself, and crossed with others."""

import json
from dataclasses import replace

import lab
import pytest
import tracerecon as tr
from lab import KINDS, STORAGES, Lab, crossing, lab_of, reverse_complement, sequence


def either_way(word):
    return min(word, reverse_complement(word))


def faults(made, results):
    """What is not as it should be about the ``results`` of a run."""
    designs = {either_way(design) for design in made.designs}
    ok = {either_way(result.sequence) for result in results if result.status == "ok"}
    wrong = [result for result in results if either_way(result.sequence) not in designs]
    sure = sum(result.confidence >= 0.99 for result in results)
    checks = {
        "found": len(ok & designs)
        >= (0.93 if made.lab.platform == "nanopore" else 0.97) * len(designs),
        "others ok": len(ok - designs) <= 0.06 * len(designs),
        "sure and wrong": sum(result.confidence >= 0.99 for result in wrong) <= 0.01 * sure,
        "overconfident": sum(result.confidence for result in results)
        <= 1.05 * (len(results) - len(wrong)),
    }
    figures = f"{len(ok & designs)} of {len(designs)} found, {len(ok - designs)} others ok"
    return [f"{name}: {figures}" for name, holds in checks.items() if not holds]


def recovered(settings, folder, **options):
    made = sequence(settings)
    run = tr.recover(made.save(folder), **options)
    return made, list(run), run.summary


def assert_right(settings, folder):
    made, results, summary = recovered(settings, folder)
    assert faults(made, results) + summary["warnings"] == []
    assert summary["reads"] == len(made.reads)
    return made, results, summary


def payloads(made, file):
    return {strand[made.lab.primer : -made.lab.primer] for strand in made.files[file]}


@pytest.mark.parametrize(
    ("kind", "platform"),
    [(kind, "illumina") for kind in KINDS if kind not in lab.LONG_READS]
    + [(kind, "nanopore") for kind in KINDS if kind not in lab.SHORT_READS],
)
def test_each_kind_of_run(kind, platform, tmp_path):
    assert_right(lab_of(kind, platform=platform, seed=len(kind)), tmp_path)


# The later seeds are runs that once failed, each in a way of its own.
@pytest.mark.parametrize("seed", [*range(60), 735, 751, 769, 843, 1157, 1197, 1261, 1267, 1296])
def test_kinds_crossed_at_random(seed, tmp_path):
    assert_right(crossing(seed)[1], tmp_path)


@pytest.mark.parametrize("storage", sorted(set(STORAGES) - {"minknow"}))
def test_mates_are_found_however_they_are_stored(storage, tmp_path):
    if storage == "plain":
        storage = "sra"
    assert_right(Lab(platform="paired", storage=storage, strands=60), tmp_path)


def test_mates_far_apart_spill_and_keep_their_names(cli, tmp_path):
    made = sequence(Lab(platform="paired", storage="sorted sam", strands=500))
    (path,) = made.save(tmp_path)
    done = cli("recover", path, "--memory-limit", "1K", "--assignments", "fates.tsv")
    assert "Spilled" in done.stderr and done.stdout == cli("recover", path).stdout
    strands = {words[0]: words[-1] for words in map(str.split, done.stdout.split(">")[1:])}
    rows = [row.split("\t") for row in (tmp_path / "fates.tsv").read_text().splitlines()[1:]]
    assert sorted(name for name, *_ in rows) == sorted(f"p{k}" for k in range(len(made.reads)))
    placed = sum(
        made.reads[int(name[1:])][way == "reverse"][20:40] in strands[cluster]
        for name, cluster, way, fate in rows
        if fate == "assigned"
    )
    assert placed > 0.85 * len(rows)


def test_a_folder_says_what_it_passed_over_and_a_named_file_is_read(tmp_path):
    _, _, summary = assert_right(Lab(storage="folder", strands=40), tmp_path)
    notes = " ".join(summary["notes"])
    assert all(name in notes for name in ("Undetermined", "_I1_", "SampleSheet"))
    assert tr.recover(next(tmp_path.rglob("Undetermined*R1*"))).summary["reads"] == 20


def test_the_summary_names_the_layout(tmp_path):
    made, _, summary = assert_right(lab_of("umi", both_ways=False, cycles=250), tmp_path)
    (file,) = summary["files"]
    assert (tuple(file["primers"]), file["length"]) == (made.primers[0], 140)
    assert all(part in file["layout"] for part in ("UMI of 12", "handle", "TruSeq"))


def test_files_are_numbered_by_their_reads_and_written_apart(cli, tmp_path):
    made = sequence(Lab(files=(1, 3, 2), length_step=9, strands=120, both_ways=False))
    (path,) = made.save(tmp_path)
    cli("recover", path, "--primers", "auto", "-o", "out.{file}.txt", "--summary", "run.json")
    files = json.loads((tmp_path / "run.json").read_text())["files"]
    for number, index in enumerate([1, 2, 0], 1):
        assert set((tmp_path / f"out.{number}.txt").read_text().split()) == payloads(made, index)
        file = files[number - 1]
        assert (tuple(file["primers"]), file["length"]) == (made.primers[index], 100 + 9 * index)
    records = [record.split() for record in cli("recover", path).stdout.split(">")[1:]]
    assert {strand for *_, file, strand in records if file == "file=3"} == set(made.files[0])


@pytest.mark.parametrize("platform", ["illumina", "nanopore"])
def test_given_primers_need_both(platform, tmp_path):
    made = sequence(lab_of("shared primer", platform=platform, depth=20))
    for wanted in ([1], [2, 0]):
        results = tr.recover(made.save(tmp_path), primers=[made.primers[k] for k in wanted])
        expected = set().union(*(payloads(made, k) for k in wanted))
        assert len({result.sequence for result in results} ^ expected) <= len(expected) // 25


def test_simulated_files_are_recovered(cli, tmp_path):
    cli("simulate", "--raw", "--files", 4, "--clusters", 200, "-o", "r.fq", "--strands", "s.fa")
    run = tr.recover(tmp_path / "r.fq")
    found = {either_way(result.sequence) for result in run}
    designs = {either_way(strand.sequence) for strand in tr.read_strands(tmp_path / "s.fa")}
    assert len(found & designs) > 0.85 * 200 and len(run.summary["files"]) == 4


def test_clustered_reads_lose_their_tags_too():
    bench = lab.Bench(lab_of("umi", platform="nanopore", strands=80))
    made = bench.pool()
    clusters = [[bench.long_read(bench.tagged(one)) for _ in range(12)] for one in made.designs]
    assert faults(made, list(tr.reconstruct_many(clusters))) == []


def joined(made, orient):
    return replace(made, reads=[(first + orient(second),) for first, second in made.reads])


@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize(
    ("settings", "change", "cause"),
    [
        ({"cycles": 100}, None, "the reads end before the strands do"),
        ({"cycles": 132}, None, "the reads end before the strands do"),
        ({"platform": "paired", "storage": "sra", "cycles": 60}, None, "the mates do not overlap"),
        ({"platform": "paired"}, str, "both mates of a pair are in one record"),
        ({"platform": "paired"}, reverse_complement, "both mates of a pair are in one record"),
    ],
)
def test_reads_that_cannot_give_the_strands_get_a_warning(
    settings, change, cause, both_ways, cli, tmp_path
):
    made = sequence(Lab(both_ways=both_ways, **settings))
    paths = (joined(made, change) if change else made).save(tmp_path)
    run = tr.recover(paths)
    assert [result for result in run if result.status == "ok" or result.confidence > 0.5] == []
    assert [warning[: len(cause)] for warning in run.summary["warnings"]] == [cause]
    assert f"\nwarning: {cause}" in "\n" + cli("recover", *paths, "--report", "r.html").stderr
    page = (tmp_path / "r.html").read_text()
    assert page.index(cause) < page.index("<h2")


def test_a_run_of_mostly_foreign_reads_warns_and_gives_its_strands(tmp_path):
    made, results, summary = recovered(Lab(phix=0.7), tmp_path)
    assert faults(made, results) == []
    assert summary["warnings"][0].startswith("most reads have no primers")
