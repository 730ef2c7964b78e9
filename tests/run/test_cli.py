import csv
import gzip
import json
import os
import resource
import signal
import subprocess
import time

import pytest
import tracerecon as tr
from conftest import COMMAND
from oracles import pool, separated

STRANDS, CLUSTERS = pool(40, 12, 50)


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "reads.txt").write_text(separated([CLUSTERS[0], [], *CLUSTERS[1:]]))


def rows(text, delimiter="\t"):
    return list(csv.DictReader(text.splitlines(), delimiter=delimiter))


def test_the_output_formats(cli, tmp_path):
    expected = [STRANDS[0], "", *STRANDS[1:]]
    done = cli("reconstruct", "reads.txt")
    table = rows(cli("reconstruct", "reads.txt", "--output-format", "tsv").stdout)
    record = ">{cluster} confidence={confidence} reads={reads}\n{sequence}\n"
    assert done.stdout == "".join(record.format(**row) for row in table)
    assert [row["sequence"] for row in table] == expected
    for fact in ("41 clusters", "1 empty", "0 doubtful", "length: 50, inferred", "substitution"):
        assert fact in done.stderr
    assert (
        cli("reconstruct", "reads.txt", "--output-format", "lines").stdout.splitlines() == expected
    )

    cli("reconstruct", "reads.txt", "-o", "out.tsv.gz")
    table = rows(gzip.decompress((tmp_path / "out.tsv.gz").read_bytes()).decode())
    assert [row["sequence"] for row in table] == expected
    assert [(row["cluster"], row["reads"], row["status"]) for row in table[:2]] == [
        ("1", "12", "ok"),
        ("2", "0", "empty"),
    ]


def test_fastq_qualities_are_the_posteriors(cli):
    lines = cli(
        "reconstruct", "reads.txt", "--max-reads", 2, "--output-format", "fastq"
    ).stdout.splitlines()
    result = next(tr.reconstruct_many([reads[:2] for reads in CLUSTERS]))
    assert lines[1] == result.sequence
    for symbol, quality, row in zip(lines[1], lines[3], result.posteriors, strict=True):
        assert 10 ** ((33 - ord(quality)) / 10) == pytest.approx(
            max(1 - row["ACGT".index(symbol)], 1e-6), rel=0.13
        )
    assert len(set(lines[3])) > 3


def test_standard_input_and_several_files(cli, tmp_path):
    (tmp_path / "reads.gz").write_bytes(gzip.compress((tmp_path / "reads.txt").read_bytes()))
    with subprocess.Popen(["cat", tmp_path / "reads.gz"], stdout=subprocess.PIPE) as pipe:
        lines = cli("reconstruct", "-", "reads.txt", stdin=pipe.stdout).stdout.splitlines()
    assert lines[-2].startswith(">82 ")
    assert lines[1:82:2] == lines[83::2]


def test_simulate_fit_reconstruct_evaluate(cli, tmp_path):
    cli(
        "simulate",
        "--clusters",
        300,
        "--reads",
        "2-14",
        "--deletion",
        0.05,
        "-o",
        "sim.txt",
        "--strands",
        "truth.fa",
    )
    assert (
        cli("simulate", "--clusters", 300, "--reads", "2-14", "--deletion", 0.05).stdout
        == (tmp_path / "sim.txt").read_text()
    )
    for known in ([], ["--references", "truth.fa"]):
        cli("fit", "sim.txt", "-o", "channel.json", *known)
        assert tr.channels.load(tmp_path / "channel.json").deletion == pytest.approx(0.05, rel=0.1)
    cli("reconstruct", "sim.txt", "--channel", "channel.json", "-o", "out.tsv")
    figures = json.loads(
        cli("evaluate", "out.tsv", "truth.fa", "--json", "--plot", "calibration.png").stdout
    )
    truth = (tmp_path / "truth.fa").read_text().split()[1::2]
    assert (
        figures["exact"]
        == sum(
            row["sequence"] == strand
            for row, strand in zip(rows((tmp_path / "out.tsv").read_text()), truth, strict=True)
        )
        / 300
    )
    assert figures["by_reads"]["2"]["exact"] < 0.5 < 0.9 < figures["by_reads"]["10"]["exact"]
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")
    assert "11-20" in cli("evaluate", "out.tsv", "truth.fa").stdout


def test_evaluate_matches_by_name_and_measures_distances(cli, tmp_path):
    (tmp_path / "truth.fa").write_text(">b second\nAACCGGTTAC\n>unread\nAC\n>a\nACGTACGTAC\n")
    (tmp_path / "out.fa").write_text(">a\nCGTACGTACA\n>b\nGTAACCGGTT\n")
    figures = json.loads(
        cli("evaluate", "out.fa", "truth.fa", "--json", "--either-orientation").stdout
    )
    assert (figures["exact"], figures["edit_error_rate"]) == (0.5, pytest.approx(0.1))
    assert tr.metrics.evaluate(["CGTACGTACA"], ["ACGTACGTAC"]).hamming_error_rate == 1
    (tmp_path / "out.fa").write_text(">a\nAC\n>c\nAC\n>b\nAC\n")
    assert "no reference named 'c'" in cli("evaluate", "out.fa", "truth.fa", status=1).stderr


def test_the_deletion_channel_and_the_papers_methods(cli, tmp_path):
    cli(
        "simulate",
        "--channel",
        "deletion",
        "--deletion",
        0.05,
        "--alphabet",
        "01",
        "-n",
        30,
        "--clusters",
        30,
        "--reads",
        5,
        "-o",
        "sim.txt",
        "--strands",
        "truth.txt",
    )
    for options in (["--channel", "deletion"], ["--method", "smap-exact", "-n", 30]):
        cli("reconstruct", "sim.txt", "-o", "out.txt", *options)
        assert json.loads(cli("evaluate", "out.txt", "truth.txt", "--json").stdout)["exact"] > 0.9


def test_compare_is_seeded_and_draws(cli, tmp_path):
    arguments = (
        "compare",
        "--preset",
        "single-trace",
        "-n",
        10,
        "--trials",
        4,
        "--deltas",
        "0.1,0.3",
    )
    table = cli(*arguments, "--plot", "rates.svg").stdout
    assert table == cli(*arguments, "--threads", 1).stdout != cli(*arguments, "--seed", 1).stdout
    assert sorted(row["method"] for row in rows(table, ",")) == sorted(tr.METHODS * 2)
    assert "<svg" in (tmp_path / "rates.svg").read_text()


def test_names_stay_text(cli, tmp_path):
    names = ["=1+1", "a\tb", "two\nlines", '"quoted" é']
    with open(tmp_path / "named.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("cluster", "sequence"), *zip(names, STRANDS, strict=False)])
    headers = cli("reconstruct", "named.csv").stdout.splitlines()[::2]
    assert [header.partition(" confidence=")[0] for header in headers] == [
        ">=1+1",
        r">a\tb",
        r">two\nlines",
        '>"quoted" é',
    ]
    cli("reconstruct", "named.csv", "-o", "out.tsv")
    assert [row["cluster"] for row in rows((tmp_path / "out.tsv").read_text())] == [
        "'=1+1",
        r"a\tb",
        r"two\nlines",
        '"quoted" é',
    ]
    assert json.loads(cli("evaluate", "out.tsv", "named.csv", "--json").stdout)["exact"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.txt"], "missing.txt: No such file"),
        ([os.devnull], "no clusters"),
        (["reads.txt", "-n", 0], "between 1 and"),
        (["reads.txt", "-n", 500], "cannot be 500"),
        (["reads.txt", "-n", 20, "--channel", "deletion"], "check --length"),
        (["reads.txt", "--threads", 0], "threads must be"),
        (["reads.txt", "--channel", "reads.txt"], "line 1: not a channel file"),
        (["reads.txt", "--format", "fastq"], "expected a FASTQ header"),
        (["reads.txt", "-o", "nowhere/out.fa"], "nowhere/out.fa: No such file"),
        (["reads.txt", "-o", "./reads.txt"], "is an input"),
        (["reads.txt", "-o", "link"], "is an input"),
        ([".", "-o", "reads.txt"], "is an input"),
    ],
)
def test_a_mistake_is_named_and_harms_nothing(cli, tmp_path, arguments, message):
    (tmp_path / "link").symlink_to("reads.txt")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert message in cli("reconstruct", *arguments, status=1).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["out.fa", "out.fa.gz"])
def test_a_write_that_fails_leaves_the_old_output(cli, tmp_path, name):
    (tmp_path / name).write_text("old")
    done = cli(
        "reconstruct",
        "reads.txt",
        "-o",
        name,
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300)),
    )
    assert f"{name}: File too large" in done.stderr
    assert (tmp_path / name).read_text() == "old"
    assert sorted(os.listdir(tmp_path)) == [name, "reads.txt"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk(cli):
    with open("/dev/full", "w") as full:
        assert (
            cli("reconstruct", "reads.txt", stdout=full, status=1).stderr
            == "tracerecon: error: No space left on device\n"
        )


def test_a_closed_pipe_ends_quietly(cli):
    reader, writer = os.pipe()
    os.close(reader)
    assert cli("reconstruct", "reads.txt", stdout=writer, status=141).stderr == ""
    os.close(writer)


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_leaves_no_output(tmp_path, sent, status):
    with subprocess.Popen(
        [*COMMAND, "reconstruct", "-", "-o", "out.fa"],
        cwd=tmp_path,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        while len(os.listdir(tmp_path)) == 1 and child.poll() is None:
            time.sleep(0.02)
        child.send_signal(sent)
        assert child.wait(timeout=60) == status
        assert "Traceback" not in child.stderr.read()
    assert os.listdir(tmp_path) == ["reads.txt"]


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = os.openpty()
    subprocess.run(
        [*COMMAND, "reconstruct", "reads.txt", "-o", "out.fa"],
        cwd=tmp_path,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        check=True,
        timeout=60,
    )
    assert "━".encode() in os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)


def test_the_version(cli):
    assert cli("--version").stdout == f"tracerecon {tr.__version__}\n"


def test_the_suffix_gives_the_format_or_an_error(cli, tmp_path):
    for command in ("reconstruct", "recover", "cluster"):
        assert "do not write .bam" in cli(command, "reads.txt", "-o", "out.bam", status=1).stderr
    assert os.listdir(tmp_path) == ["reads.txt"]
    cli("reconstruct", "reads.txt", "-o", "out.csv")
    table = cli("reconstruct", "reads.txt", "--output-format", "tsv").stdout
    assert rows((tmp_path / "out.csv").read_text(), ",") == rows(table)


def test_candidates_are_rows_with_a_rank(cli):
    arguments = ("reconstruct", "reads.txt", "--max-reads", 2, "--candidates", 3)
    table = rows(cli(*arguments, "--output-format", "tsv").stdout)
    assert [(row["cluster"], row["rank"]) for row in table[:5]] == [
        ("1", "1"),
        ("1", "2"),
        ("1", "3"),
        ("2", "1"),
        ("3", "1"),
    ]
    assert len({row["sequence"] for row in table[:3]}) == 3
    assert cli(*arguments).stdout.splitlines()[0].endswith(" reads=12 rank=1")


def test_evaluate_says_when_no_names_match(cli, tmp_path):
    (tmp_path / "truth.fa").write_text(f">a\n{STRANDS[0]}\n>b\n{STRANDS[1]}\n")
    (tmp_path / "out.fa").write_text(f">x\n{STRANDS[1]}\n>y\n{STRANDS[0]}\n")
    message = cli("evaluate", "out.fa", "truth.fa").stderr
    assert "paired in order" in message and "--unordered" in message
    assert "2 are recovered" in cli("evaluate", "out.fa", "truth.fa", "--unordered").stdout
