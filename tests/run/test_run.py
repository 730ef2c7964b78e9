"""A `Run` in Python: its options, its one pass, and writing it as the command line does."""

import io
import json

import pytest
import tracerecon as tr
from oracles import fasta, pool, random_words, separated, sequenced, with_primers
from tracerecon.run import clustered_run

CLUSTERS = pool(30, 6, 50)[1]
DEEP, SINGLE = (list(map(with_primers, random_words(40, 60, seed))) for seed in (0, 1))
READS = sequenced(DEEP, 8) + sequenced(SINGLE, 1, tr.channels.IDSChannel(0.01, 0.01, 0.01))
SIDES = {"summary": "s.json", "report": "r.html", "assignments": "a.tsv"}


def test_a_run_that_has_ended_cannot_be_iterated_again():
    run = tr.reconstruct_many(CLUSTERS)
    assert next(run).id == "1" and len(list(run)) == 29 and next(run, None) is None
    with pytest.raises(tr.InputError, match="already taken"):
        list(run)
    with pytest.raises(tr.InputError, match="already taken"):
        run.write(io.StringIO())
    assert run.summary["strands"] == 30


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"lenght": 50}, "unknown field `lenght`"),
        ({"threads": -1}, "threads cannot be -1"),
        ({"max_reads": 2.5}, "max_reads must be a whole number, not 2.5"),
        ({"decide": "base"}, "decide cannot be 'base'.*`sequence` or `symbol`"),
        ({"min_confidence": 2}, "between 0 and 1"),
    ],
)
def test_a_wrong_option_is_named(keywords, message):
    with pytest.raises(tr.InputError, match=message):
        clustered_run(CLUSTERS, **keywords)


@pytest.mark.parametrize("name", ["o.fasta", "o.tsv", "o.fastq.gz"])
def test_python_writes_what_the_command_line_does(cli, tmp_path, name):
    (tmp_path / "reads.fa").write_text(fasta(READS))
    (ours := tmp_path / "python").mkdir()
    flags = [word for side, file in SIDES.items() for word in (f"--{side}", file)]
    cli("recover", tmp_path / "reads.fa", "-o", name, *flags)
    sides = {side: ours / file for side, file in SIDES.items()}
    tr.recover(tmp_path / "reads.fa").write(ours / name, **sides)
    for file in (name, *SIDES.values()):
        assert (ours / file).read_bytes() == (tmp_path / file).read_bytes()


def test_doubtful_strands_are_left_out_alike_before_and_after_a_run_has_started():
    early, late, texts = tr.recover(READS), tr.recover(READS), [io.StringIO(), io.StringIO()]
    assert late.length == 100
    for run, text in zip((early, late), texts, strict=True):
        run.write(text, "lines")
    assert texts[0].getvalue() == texts[1].getvalue()
    assert early.summary == late.summary and early.summary["doubtful_left_out"] > 0


def test_clusters_are_written_to_a_file_or_a_stream(cli, tmp_path):
    (tmp_path / "reads.txt").write_text(separated(CLUSTERS))
    tr.reconstruct_many(CLUSTERS).write(text := io.StringIO(), summary=tmp_path / "s.json")
    assert text.getvalue() == cli("reconstruct", "reads.txt").stdout
    assert json.loads((tmp_path / "s.json").read_text())["strands"] == 30
    for side in ("report", "assignments"):
        with pytest.raises(tr.InputError, match="raw run"):
            tr.reconstruct_many(CLUSTERS).write(tmp_path / "o.fa", **{side: tmp_path / "side"})
    with pytest.raises(tr.InputError, match="is an input"):
        tr.reconstruct_many(tr.read_clusters(tmp_path / "reads.txt")).write(tmp_path / "reads.txt")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["reads.txt", "s.json"]


def test_a_cluster_takes_its_copies_fourth():
    cluster = tr.Cluster("a", ["GATTACAGGCTT", "GATTCCAGGCTT"], None, [1, 9])
    assert tr.reconstruct(cluster).sequence == cluster[1]


@pytest.mark.parametrize("suffix", ["fastq", "fa", "tsv", "csv", "txt"])
@pytest.mark.parametrize("is_raw", [False, True])
def test_simulate_writes_the_format_of_its_suffix(cli, tmp_path, suffix, is_raw):
    reads, truth = f"reads.{suffix}", f"truth.{suffix}"
    cli("simulate", "--clusters", 30, "-o", reads, "--strands", truth, *["--raw"] * is_raw)
    start = {"fastq": "@", "fa": ">", "tsv": "name\t", "csv": "name,", "txt": tuple("ACGT")}[suffix]
    assert (tmp_path / truth).read_text().startswith(start)
    assert (tmp_path / reads).read_text().startswith("@") == (suffix == "fastq")
    cli("recover" if is_raw else "reconstruct", reads, "-o", "out.tsv")
    scores = json.loads(cli("evaluate", "out.tsv", truth, "--unordered", "--json").stdout)
    assert scores["recovered"] >= 26
