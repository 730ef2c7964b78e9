"""Options that meet, outputs that must not be lost, and the summary."""

import csv
import gzip
import itertools
import json
import os
import subprocess
import sys

import pytest
import tracerecon as tr
from oracles import CLEAN, PRIMERS, fasta, random_words, reverse_complement, sequenced, with_primers

PAYLOADS = [word[:5] + "GAT" + word[5:] for word in random_words(60, 57)]
TEMPLATE = "N" * 5 + "GAT" + "N" * 52
STRANDS = list(map(with_primers, PAYLOADS))
CLUSTERS = [sequenced([strand], 9, seed=seed) for seed, strand in enumerate(STRANDS)]
READS = list(itertools.chain(*CLUSTERS))
COMMANDS = {
    "recover": lambda **options: tr.recover(READS, **options),
    "reconstruct": lambda **options: tr.reconstruct_many(CLUSTERS, **options),
}
KNOWN = {*PAYLOADS, *STRANDS}
OPTIONS = [
    ("length", 60),
    ("length", 100),
    ("primers", "auto"),
    ("primers", PRIMERS),
    ("template", TEMPLATE),
    ("template", with_primers(TEMPLATE)),
    ("accept", KNOWN.__contains__),
    ("candidates", 3),
    ("decide", "symbol"),
    ("max_run", 9),
    ("max_reads", 7),
    ("source", "uniform"),
    ("effort", "fast"),
    ("channel", CLEAN),
    ("min_confidence", 0.5),
]
PAIRS = [dict(pair) for pair in itertools.combinations(OPTIONS, 2) if pair[0][0] != pair[1][0]]
TRACERECON = [sys.executable, "-m", "tracerecon"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_pair_of_decoding_options(command):
    for options in PAIRS:
        sizes = {options.get("length"), len(options.get("template", "")) or None} - {None}
        if len(sizes) > 1:
            with pytest.raises(tr.InputError, match="the template has"):
                list(COMMANDS[command](**options))
            continue
        run = COMMANDS[command](**options)
        found = {result.sequence for result in run}
        if not {"accept", "template"} & options.keys():
            found |= set(map(reverse_complement, found))
        expected = PAYLOADS if "primers" in options or sizes == {60} else STRANDS
        assert len(found.intersection(expected)) >= 58, options
        assert run.summary["rates"]["deletion"] < 0.03 and not run.summary["warnings"], options


@pytest.mark.parametrize("wrap", [str, with_primers])
@pytest.mark.parametrize("orient", [str, reverse_complement])
def test_what_the_user_states_decides_the_orientation(wrap, orient):
    designs = [orient(wrap("GATTACAC" + word)) for word in random_words(80, 50)]
    template = "".join(
        column[0] if len(set(column)) == 1 else "N" for column in zip(*designs, strict=True)
    )
    for options in ({"template": template}, {"accept": set(designs).__contains__}):
        results = tr.recover(sequenced(designs, 9), **options)
        assert len({result.sequence for result in results}.intersection(designs)) >= 79


def test_accept_is_tried_one_way_once_the_run_has_shown_which():
    asked, flipped = [], set(map(reverse_complement, STRANDS))
    list(tr.recover(READS, accept=lambda strand: asked.append(strand) or strand in flipped))
    assert asked[0] in STRANDS and set(asked[-30:]) <= flipped


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("given", "options", "shown"), [(101, {}, 100), (59, {"primers": "auto"}, 60)]
)
def test_a_length_that_the_reads_contradict_gets_a_warning(command, given, options, shown):
    run = COMMANDS[command](length=given, **options)
    assert not any(result.confidence > 0.9 for result in run)
    (warning,) = run.summary["warnings"]
    assert f"length {shown}" in warning and run.summary["rates"]["deletion"] < 0.015


@pytest.mark.parametrize("accept", [None, lambda strand: True])
def test_doubtful_strands_are_withheld(accept):
    reads = READS + sequenced(map(with_primers, random_words(30, 60, 1)), 1)
    everything = list(tr.recover(reads, accept=accept))
    run = tr.recover(reads, min_confidence=0.95, accept=accept)
    kept = [result for result in everything if result.confidence >= 0.95]
    assert [result.sequence for result in run] == [result.sequence for result in kept]
    summary = run.summary
    assert 55 <= summary["strands"] == summary["files"][0]["strands"] == len(kept) < len(everything)
    assert summary["fates"]["assigned"] == sum(result.reads for result in kept)
    assert summary["reads"] == sum(summary["fates"].values()) == len(reads)
    assert summary["expected_wrong"] == pytest.approx(sum(1 - one.confidence for one in kept))


def test_reconstruct_blanks_a_doubtful_sequence_and_keeps_its_place(cli, tmp_path):
    clusters = [*CLUSTERS[:30], CLUSTERS[30][:1], *CLUSTERS[31:]]
    text = "".join("=\n" + "\n".join(cluster) + "\n" for cluster in clusters)
    cli(
        "reconstruct",
        "-",
        "--min-confidence",
        0.9,
        "-o",
        "o.tsv",
        "--summary",
        "s.json",
        input=text,
    )
    rows = list(csv.DictReader((tmp_path / "o.tsv").read_text().splitlines(), delimiter="\t"))
    assert [bool(row["sequence"]) for row in rows] == [
        float(row["confidence"]) >= 0.9 for row in rows
    ]
    assert len(rows) == 60 and not rows[30]["sequence"]
    written = sum(bool(row["sequence"]) for row in rows)
    assert json.loads((tmp_path / "s.json").read_text())["strands"] == written


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's devices")
class TestDevices:
    @pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "link"])
    def test_an_open_descriptor_is_appended_to(self, name, tmp_path):
        (tmp_path / "reads.fa").write_text(fasta(READS))
        (tmp_path / "log").write_text("kept\n")
        (tmp_path / "link").symlink_to("/dev/stdout")
        with open(tmp_path / "log", "a") as log:
            command = [*TRACERECON, "recover", "reads.fa", "-o", name]
            subprocess.run(command, cwd=tmp_path, stdout=log, check=True)
        text = (tmp_path / "log").read_text()
        assert text.startswith("kept\n>1 ") and text.count(">") == 60

    @pytest.mark.parametrize("full", ["-o", "--report", "--assignments", "--summary"])
    def test_a_full_disk_names_its_file_and_spares_the_whole_ones(self, full, cli, tmp_path):
        (tmp_path / "reads.fa").write_text(fasta(READS))
        (tmp_path / "full").symlink_to("/dev/full")
        names = {
            "-o": "o.fa",
            "--report": "r.html",
            "--assignments": "a.tsv",
            "--summary": "s.json",
        }
        arguments = itertools.chain(*{**names, full: "full"}.items())
        assert "error: full: No space" in cli("recover", "reads.fa", *arguments, status=1).stderr
        whole = set() if full == "-o" else set(names.values()) - {names[full]}
        assert set(os.listdir(tmp_path)) == {"reads.fa", "full", *whole}


def test_a_huge_count_is_streamed_and_no_list(tmp_path):
    (tmp_path / "reads.fa").write_text(f">a;size=200000000\n{STRANDS[0]}\n")
    command = [*TRACERECON, "cluster", "reads.fa"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        lines = list(itertools.islice(process.stdout, 100_000))
        process.stdout.close()
    assert lines[::2] == [f">1_{k}\n" for k in range(1, 50_001)]
    with pytest.raises(tr.InputError, match="over the limit"):
        tr.cluster_reads(tmp_path / "reads.fa")


@pytest.mark.parametrize("rate", [0.003, 0.02])
def test_very_many_reads_of_one_strand_give_that_strand(rate):
    reads = sequenced(STRANDS[:1], 200_000, tr.channels.IDSChannel(rate, rate, rate))
    (result,) = tr.recover(reads)
    assert result.status == "ok" and STRANDS[0] in (
        result.sequence,
        reverse_complement(result.sequence),
    )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_a_forked_child_cannot_go_on_with_a_run_and_is_told_so(tmp_path):
    text = "".join("=\n" + "\n".join(cluster) + "\n" for cluster in CLUSTERS * 50)
    (tmp_path / "c.gz").write_bytes(gzip.compress(text.encode(), 1))
    script = """
import os, tracerecon as tr
run = tr.reconstruct_many(tr.read_clusters("c.gz"), chunk_size=16)
next(run)
if os.fork() == 0:
    try:
        list(run)
    except tr.InputError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
print(len(list(run)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert "forked" in done.stdout and done.stdout.endswith("\n2999\n")
