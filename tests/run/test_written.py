"""What `recover` hands to a codec: no unmarked doubt, and all strands one way."""

import csv
import json
import os
import random
import resource
from pathlib import Path

import codes
import pytest
import tracerecon as tr
from lab import ILLUMINA, NANOPORE, Bench, Lab, reverse_complement


def both_ways(strands, depth, rates=ILLUMINA, seed=0):
    bench = Bench(Lab(seed=seed))
    reads = (bench.noisy(strand, rates) for strand in strands for _ in range(depth))
    return [bench.rng.choice([read, reverse_complement(read)]) for read in reads]


def ways(run, strands):
    """How many of the strands are written as they are, and how many as reverse complements."""
    written = {result.sequence for result in run}
    return len(written & set(strands)), len(written & set(map(reverse_complement, strands)))


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


@pytest.fixture
def doubtful(tmp_path):
    """A run of 40 deep strands and 30 single noisy reads."""
    bench = Bench(Lab())
    strands = [bench.word(60) for _ in range(70)]
    reads = both_ways(strands[:40], 10, NANOPORE) + both_ways(strands[40:], 1, NANOPORE)
    (tmp_path / "reads.txt").write_text("\n".join(reads))


@pytest.mark.parametrize("name", ["out.fasta", "out.fastq", "out.txt"])
def test_a_format_with_no_column_for_doubt_holds_no_doubtful_strand(name, cli, doubtful, tmp_path):
    def written():
        return [strand.sequence for strand in tr.read_strands(tmp_path / name)]

    assert "Left out" not in cli("recover", "reads.txt", "-o", "all.tsv").stderr
    rows = table(tmp_path / "all.tsv")
    likely = [row["sequence"] for row in rows if float(row["confidence"]) >= 0.5]
    done = cli("recover", "reads.txt", "-o", name, "--summary", "run.json")
    left = json.loads((tmp_path / "run.json").read_text())["doubtful_left_out"]
    assert written() == likely and left == len(rows) - len(likely) > 20
    assert f"Left out {left} strands" in done.stderr and "--min-confidence 0" in done.stderr
    cli("recover", "reads.txt", "-o", name, "--min-confidence", 0)
    assert written() == [row["sequence"] for row in rows]


def test_a_short_write_to_unbuffered_output_is_an_error(cli, doubtful, tmp_path):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    with open(tmp_path / "out", "w") as file:
        unbuffered = os.environ | {"PYTHONUNBUFFERED": "1"}
        options = {"stdout": file, "env": unbuffered, "preexec_fn": fill_the_disk}
        assert "File too large" in cli("recover", "reads.txt", status=1, **options).stderr


def test_assignments_follow_what_accept_has_turned_and_withheld(cli, tmp_path):
    strands = codes.strands(codes.crc(16), 30)
    bench = Bench(Lab())
    reads = both_ways(strands + [bench.word(60) for _ in range(10)], 6)
    (tmp_path / "reads.txt").write_text("\n".join(reads))
    (tmp_path / "mine.py").write_text(Path(codes.__file__).read_text())
    flags = ["--accept", "mine:passes_crc16", "--assignments", "fates.tsv", "-o", "out.fasta"]
    assert "Left out 10 strands" in cli("recover", "reads.txt", *flags).stderr
    records = map(str.split, (tmp_path / "out.fasta").read_text().split(">")[1:])
    written, rows = {words[0]: words[-1] for words in records}, table(tmp_path / "fates.tsv")
    assert set(written.values()) == set(strands)
    assert [row["fate"] for row in rows] == ["assigned"] * 180 + ["doubtful"] * 60
    for number, (read, row) in enumerate(zip(reads[:180], rows, strict=False)):
        forward = read if row["orientation"] == "forward" else reverse_complement(read)
        strand = written[row["cluster"]]
        assert strand == strands[number // 6]
        assert any(strand[start : start + 15] in forward for start in range(0, 60, 15))


def tagged(rng):
    return "".join(rng.choices("ACGT", k=70)) + "GAC"


def rotating(rng):
    """No C follows an A, which the other strand shows as no T after a G."""
    strand = "G"
    while len(strand) < 100:
        strand += rng.choice("AGT" if strand[-1] == "A" else "ACGT")
    return strand


@pytest.mark.parametrize("design", [tagged, rotating])
def test_strands_run_one_way_which_stays_as_the_run_grows(design):
    rng = random.Random(0)
    strands, leads = [design(rng) for _ in range(1200)], set()
    for count in (200, 500, 1200):
        run = tr.recover(both_ways(strands[:count], 5, seed=count))
        same, other = ways(run, strands)
        assert max(same, other) > 0.95 * count and run.summary["files"][0]["oriented_by"]
        leads.add(same > other)
    assert len(leads) == 1


def test_random_strands_show_no_way(cli, doubtful):
    assert "Orientation: nothing shows a way" in cli("recover", "reads.txt").stderr


@pytest.mark.parametrize("turn", [str, reverse_complement])
@pytest.mark.parametrize("primers", [("", ""), ("ACCTGATCGGATTACGCTAG", "TTGCAGGCTATCCGAGTACA")])
def test_strands_run_as_the_examples_of_their_code(turn, primers):
    strands = [turn(strand.join(primers)) for strand in codes.strands(codes.crc(16), 400)]
    run = tr.recover(both_ways(strands[:100], 5), code=strands[100:])
    assert ways(run, strands) == (100, 0) and run.summary["files"][0]["oriented_by"] == "examples"


def test_a_real_coded_pool_runs_one_way(data):
    rng, folder = random.Random(0), data / "eth" / "coded"
    reads = [read for cluster in tr.read_clusters(folder / "clusters.txt") for read in cluster[:8]]
    run = tr.recover(rng.choice([read, reverse_complement(read)]) for read in reads)
    fewer, more = sorted(ways(run, (folder / "centers.txt").read_text().split()))
    assert fewer == 0 and more > 800


def test_a_real_nanopore_run_keeps_its_way_as_it_grows(data):
    reads = list(tr.read_strands(data / "nanopore-raw" / "reads.fastq.gz"))
    runs = (tr.recover([read.sequence for read in reads[:count]]) for count in (500, 1000, 3000))
    assert {run.primers[0][:15] for run in runs} == {"TCGTCGGCAGCGTCA"}
