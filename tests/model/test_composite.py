"""Composite letters."""

import gzip
import random
import statistics

import aging
import mixing
import pytest
import tracerecon as tr
from lab import NANOPORE, Lab, sequence
from oracles import PRIMERS, with_primers

OTHER_STRAND = str.maketrans("ACGTRYKMBVDH", "TGCAYRMKVBHD")


def turned(letters):
    return letters[::-1].translate(OTHER_STRAND)


def letters_of(run):
    return {letter["letter"]: letter for letter in run.summary["files"][0]["letters"]}


def scored(results, designs):
    """How many ``designs`` are found, and the summed confidence. No sure result is wrong."""
    right = [any(design in result.sequence for design in designs) for result in results]
    assert all(ok for ok, result in zip(right, results, strict=True) if result.confidence >= 0.99)
    return sum(right), sum(result.confidence for result in results)


@pytest.fixture(scope="module")
def real(data):
    folder = data / "composite"
    reads = gzip.decompress((folder / "reads.fastq.gz").read_bytes()).decode().splitlines()[1::4]
    return reads, (folder / "payloads.txt").read_text().split()


def test_the_real_pool(real):
    reads, designs = real
    run = tr.recover(reads)
    right, said = scored(list(run), designs)
    assert right >= 61
    assert said == pytest.approx(right, rel=0.05)
    assert (set(letters_of(run)), len(run.summary["files"])) == (set("RYMK"), 1)
    assert run.summary["warnings"] == []


def test_the_real_pool_at_twenty_reads_a_strand(real):
    reads, designs = real
    samples = (random.Random(seed).sample(reads, 20 * len(designs)) for seed in range(10))
    right, said = zip(*(scored(list(tr.recover(one)), designs) for one in samples), strict=True)
    assert statistics.mean(right) >= 43
    assert sum(said) == pytest.approx(sum(right), rel=0.05)


@pytest.mark.parametrize(
    ("letters", "depth", "options"),
    [
        ("ACGTMK", 40, {}),
        ("ACGTMKRYSWN", 80, {}),
        ("ACGT" * 5 + "R", 40, {}),
        ("ACGTMK", 60, {"rates": NANOPORE}),
    ],
    ids=["six", "eleven", "sparse", "nanopore"],
)
def test_other_letters_read_both_ways(letters, depth, options):
    designs = mixing.designs(60, 100, letters)
    reads = aging.shuffled(mixing.clusters(list(map(with_primers, designs)), depth, **options))
    run = tr.recover(reads, primers=PRIMERS)
    results = list(run)
    right, said = scored(results, designs)
    assert len({result.sequence for result in results} & set(designs)) >= 56
    assert said == pytest.approx(right, rel=0.05)
    assert set(letters_of(run)) == set(letters) - set("ACGT")


def test_with_no_primers_each_design_is_written_once():
    designs = mixing.designs(60, 100, "ACGTMKRY")
    clusters = mixing.clusters(designs, 50)
    for run in (tr.recover(aging.shuffled(clusters)), tr.reconstruct_many(clusters)):
        written = [min(r.sequence, turned(r.sequence)) for r in run if r.confidence > 0.5]
        assert sorted(written) == sorted(min(design, turned(design)) for design in designs)


def test_uneven_ratios_are_warned_of_and_are_in_the_posteriors():
    designs = mixing.designs(40, 80, "ACGTxyz")
    mixtures = {"x": "AAAC", "y": "ACCC", "z": "GT"}
    run = tr.reconstruct_many(mixing.clusters(designs, 120, mixtures=mixtures, both_ways=False))
    shares = {
        letter: [bases.count(base) / len(bases) for base in "ACGT"]
        for letter, bases in mixtures.items()
    }
    shares |= {letter: [float(base == letter) for base in "ACGT"] for letter in "ACGT"}
    for result, design in zip(run, designs, strict=True):
        assert result.sequence == design.translate(str.maketrans("xyz", "MMK"))
        assert abs(result.posteriors - [shares[letter] for letter in design]).mean() < 0.005
    (warning,) = run.summary["warnings"]
    assert "the bases of M are mixed unevenly" in warning


def test_two_strands_in_a_cluster_of_a_composite_pool_are_mixed():
    designs = mixing.designs(40, 100, "ACGTMK")
    clusters = mixing.clusters(designs, 40, both_ways=False)
    *_, both = tr.reconstruct_many([*clusters, clusters[0][:20] + clusters[1][:20]])
    assert (both.status, both.confidence < 0.5) == ("mixed", True)


def paired_up():
    """Clusters of two strands that differ in a fifth of their bases."""
    rng, designs = random.Random(0), mixing.designs(60, 100, "ACGT")
    twins = ["".join(rng.choice("ACGT") if rng.random() < 0.25 else b for b in d) for d in designs]
    halves = (mixing.clusters(strands, 20, both_ways=False) for strands in (designs, twins))
    return tr.reconstruct_many([a + b for a, b in zip(*halves, strict=True)])


def made(**settings):
    return tr.recover(
        [read for (read,) in sequence(Lab(**{"strands": 80, "depth": 30} | settings)).reads]
    )


@pytest.mark.parametrize(
    "run",
    [
        paired_up,
        lambda: made(molecules=2),
        lambda: made(molecules=3, platform="nanopore"),
        lambda: made(content="log"),
        lambda: made(content="blocks", strands=1024, depth=2),
        lambda: made(content="prose", strands=700, depth=1),
    ],
    ids=[
        "two strands",
        "two molecules",
        "three molecules by a pore",
        "a log",
        "an index",
        "text read once",
    ],
)
def test_other_mixed_columns_are_no_letters(run):
    assert set("".join(result.sequence for result in run())) == set("ACGT")


@pytest.mark.parametrize("pool", ["cnr", "lambda", "eth/few-molecules", "eth/goldman-noisy"])
def test_no_other_real_pool_has_a_letter(data, pool):
    run = tr.reconstruct_many(tr.read_clusters(data / pool / "clusters.txt"), effort="fast")
    assert letters_of(run) == {}


def test_a_composite_design_is_exact_only_as_its_letters(cli, tmp_path):
    designs = mixing.designs(40, 100, "ACGTMK")
    made_as = [designs[0].replace("M", "A", 1), *designs[1:]]
    reads = aging.shuffled(mixing.clusters(list(map(with_primers, made_as)), 50))
    table = tr.qc(reads, designs)
    assert [(row.outcome, row.edits) for row in table] == [("wrong", 1)] + [("exact", 0)] * 39
    assert tr.metrics.evaluate(tr.recover(reads), designs, unordered=True).recovered == 39

    (tmp_path / "reads.txt").write_text("\n".join(reads))
    cli("recover", "reads.txt", "-o", "strands.fastq", "--report", "report.html")
    strands = tr.read_strands(tmp_path / "strands.fastq")
    assert {strand.sequence[20:-20] for strand in strands} == set(made_as)
    assert min((tmp_path / "strands.fastq").read_text().splitlines()[3]) > "5"
