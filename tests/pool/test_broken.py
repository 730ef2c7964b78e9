"""Strands that are in pieces."""

import csv
import itertools
import json
import random

import aging
import payloads
import pytest
import tracerecon as tr
from lab import NANOPORE
from oracles import PRIMERS, canonical, random_words, reverse_complement, with_primers

DECAY = {"breaks": 0.015, "molecules": 12, "copies": 2, "tail": 7, "shortest": 30}
PAYLOADS = random_words(200, 110)
PRIMED = [with_primers(payload) for payload in PAYLOADS]
BARE = random_words(200, 140, seed=1)


def found(results, designs, tolerance=0.05):
    """The share of ``designs`` among ``results``, whose confidences must be honest."""
    known = set(map(canonical, designs))
    right = [canonical(result.sequence) in known for result in results]
    sure = [is_right for r, is_right in zip(results, right, strict=True) if r.confidence >= 0.99]
    assert sure.count(False) <= max(0.01 * len(sure), 1)
    if tolerance:
        assert sum(r.confidence for r in results) == pytest.approx(sum(right), rel=tolerance)
    return len({canonical(result.sequence) for result in results} & known) / len(known)


def test_the_eth_decay_challenge(data):
    folder = data / "challenges" / "decay"
    run = tr.recover(folder / "run")
    assert found(list(run), (folder / "designs.txt").read_text().split()) >= 0.8
    assert (run.length, run.summary["warnings"]) == (140, [])
    assert "tail of about 7" in run.summary["files"][0]["layout"]


def test_nicked_strands(data):
    folder = data.parent / "cases" / "nicked"
    run = tr.recover(folder / "run")
    results = list(run)
    assert found(results, (folder / "truth.txt").read_text().split()) >= 0.96
    assert run.summary["sure"] > 0.9 * len(results)
    assert run.summary["breaks"] == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(
    ("designs", "settings", "least"),
    [
        (PRIMED, {"breaks": 0.02, "molecules": 20}, 0.93),
        (PRIMED, {"breaks": 0.02, "molecules": 5}, 0.8),
        (PRIMED, {"breaks": 0.01, "molecules": 20, "read": NANOPORE, "shortest": 40}, 0.9),
        (PRIMED, DECAY, 0.95),
        (BARE, DECAY, 0.95),
        (random_words(30, 600), {"breaks": 0.01, "molecules": 20}, 0.9),
        (BARE[:1], {"breaks": 0.015, "molecules": 100}, 1),
    ],
    ids=["nicked", "thin", "nanopore", "primers and tails", "decay", "no whole read", "one strand"],
)
def test_pieces_give_their_strands_and_their_rate_of_breaks(designs, settings, least):
    run = tr.recover(aging.shuffled(aging.pieces(designs, **settings)))
    assert found(list(run), designs) >= least
    assert run.summary["breaks"] == pytest.approx(settings["breaks"], rel=0.25)
    assert len(run.summary["files"]) == 1


@pytest.mark.parametrize("options", [{"primers": PRIMERS}, {"primers": "auto"}, {"length": 110}])
def test_primers_orient_the_strands_and_are_cut(options):
    run = tr.recover(aging.shuffled(aging.pieces(PRIMED, 0.02, 20)), **options)
    assert len({result.sequence for result in run} & set(PAYLOADS)) >= 0.97 * len(PAYLOADS)
    assert run.length == 110


def test_two_files_of_different_lengths():
    ends = random_words(2, 20, seed=5)
    other = [ends[0] + payload + ends[1] for payload in random_words(120, 90, seed=6)]
    run = tr.recover(aging.shuffled(aging.pieces(PRIMED + other, 0.015, 20)))
    results = list(run)
    assert found(results, PRIMED + other) >= 0.97
    assert {(r.file, len(r.sequence)) for r in results if r.status == "ok"} == {(1, 150), (2, 130)}


def test_a_strand_that_lacks_an_end_is_partial_and_is_not_written(cli, tmp_path):
    clusters = aging.pieces(BARE, 0.015, 15)
    (tmp_path / "reads.txt").write_text("\n".join(aging.shuffled(clusters)))
    lone = random_words(1, 140, seed=9)[0]
    with (tmp_path / "reads.txt").open("a") as file:
        file.write("".join(f"\n{lone[:end]}" for end in (50, 70, 90, 110)))
    cli("recover", "reads.txt", "-o", "all.tsv")
    rows = csv.DictReader((tmp_path / "all.tsv").read_text().splitlines(), delimiter="\t")
    (row,) = (r for r in rows if lone[:40] in r["sequence"] + reverse_complement(r["sequence"]))
    assert (row["status"], float(row["confidence"])) == ("partial", 0)
    assert lone[:110] + "N" * 30 in (row["sequence"], reverse_complement(row["sequence"]))
    written = cli("recover", "reads.txt").stdout
    assert lone[:40] not in written + reverse_complement(written)


def test_copies_of_one_piece_are_one_molecule():
    clusters, lone = aging.pieces(BARE, **DECAY), random_words(2, 140, seed=9)
    copied = [lone[0][:90] + "CTTCTCC", lone[0][50:] + "TTCCTCT"] * 30
    distinct = [lone[1][: 90 + k] + "CTTCTCC" for k in (0, 9, 20)]
    distinct += [reverse_complement(lone[1][50 - k :]) + "TTCCTCT" for k in (0, 9, 20)]
    results = tr.recover(aging.shuffled([*clusters, copied, distinct]))
    confidences = {canonical(result.sequence): result.confidence for result in results}
    assert confidences[canonical(lone[0])] < 0.8 < 0.95 < confidences[canonical(lone[1])]


def test_a_genome_gives_no_strand():
    rng, (genome,) = random.Random(0), random_words(1, 5386, seed=7)
    starts = (rng.randrange(5200) for _ in range(1200))
    foreign = [genome[start : start + rng.randint(60, 250)] for start in starts]
    results = list(tr.recover(aging.shuffled([*aging.pieces(BARE, **DECAY), foreign])))
    assert found(results, BARE) >= 0.95
    both = genome + reverse_complement(genome)
    assert [r for r in results if r.confidence >= 0.5 and r.sequence[50:70] in both] == []


@pytest.mark.parametrize(("content", "least"), [("prose", 0.8), ("log", 0.3), ("blocks", 0.3)])
def test_shared_stretches_make_no_sure_chimera(content, least):
    words = itertools.islice(payloads.payloads(content, random.Random(0), 24), 250)
    designs = list(map(with_primers, words))
    results = list(tr.recover(aging.shuffled(aging.pieces(designs, 0.03, 30))))
    assert found(results, designs, tolerance=None) >= least


def test_goldmans_overlaps_do_not_chain(data):
    designs = (data / "eth" / "goldman" / "centers.txt").read_text().split()[:300]
    run = tr.recover(aging.shuffled(aging.pieces(designs, **DECAY)))
    assert found(list(run), designs, tolerance=0.1) >= 0.7
    assert run.length == 129


def test_reconstruct_takes_clusters_of_pieces():
    clusters = aging.pieces(BARE, **DECAY)
    run = tr.reconstruct_many([*clusters, clusters[0] + clusters[1], []])
    *results, mixed, empty = run
    right = [canonical(r.sequence) == canonical(d) for r, d in zip(results, BARE, strict=True)]
    assert sum(right) >= 0.97 * len(BARE)
    assert (mixed.status, empty.status, run.length) == ("mixed", "empty", 140)
    assert results[0].posteriors.shape == (140, 4)
    split = list(tr.reconstruct_many([*clusters, clusters[0] + clusters[1]], split=True))
    assert {canonical(r.sequence) for r in split[-2:]} == set(map(canonical, BARE[:2]))


@pytest.mark.parametrize("length", [None, 140])
def test_one_cluster_of_pieces_by_itself(length):
    for settings in (DECAY | {"molecules": 25}, {"breaks": 0.02, "molecules": 25}):
        results = [tr.reconstruct(one, length) for one in aging.pieces(BARE[:40], **settings)]
        assert found(results, BARE[:40], tolerance=0.1) >= 0.9


def test_a_check_picks_among_the_candidates_of_a_thin_strand():
    reads, known = aging.shuffled(aging.pieces(PRIMED, 0.02, 4)), set(PRIMED)
    plain, checked = (tr.recover(reads, accept=accept) for accept in (None, known.__contains__))
    assert len({r.sequence for r in checked} & known) > len({r.sequence for r in plain} & known)


def test_the_clusters_of_a_broken_run_decode_alike():
    reads = aging.shuffled(aging.pieces(PRIMED, 0.02, 20))
    assert found(list(tr.reconstruct_many(tr.cluster_reads(reads))), PRIMED) >= 0.97


def test_neither_order_nor_threads_nor_memory_change_a_strand():
    reads = aging.shuffled(aging.pieces(BARE, **DECAY))
    first, second = (
        [(result.sequence, result.confidence, result.reads) for result in run]
        for run in (tr.recover(reads, threads=1), tr.recover(reads[::-1], memory_limit=1 << 27))
    )
    assert first == second


def test_simulate_makes_a_broken_run(cli, tmp_path):
    rates = ["--insertion", 0.001, "--deletion", 0.002, "--substitution", 0.005]
    made = ["-o", "reads.fastq", "--strands", "strands.fasta", "--clusters", 150, "--reads", 20]
    cli("simulate", "--raw", "--breaks", 0.02, *rates, *made)
    done = cli(
        "recover",
        "reads.fastq",
        "-o",
        "found.fasta",
        "--summary",
        "summary.json",
        "--report",
        "report.html",
    )
    assert "Breaks: at" in done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["breaks"] == pytest.approx(0.02, rel=0.15)
    assert sum(summary["fates"].values()) == summary["reads"]
    sides = (tr.read_strands(tmp_path / name) for name in ("found.fasta", "strands.fasta"))
    assert tr.metrics.evaluate(*sides, unordered=True).recovered >= 140
    assert "--raw" in cli("simulate", "--breaks", 0.02, status=1).stderr
