"""Strands against faulty copies of them: few molecules, slippage, chimeras and close neighbours."""

import itertools
import json
import random

import pytest
import tracerecon as tr
from oracles import NOISY, canonical, random_words, reverse_complement, sequenced, with_primers

ILLUMINA = tr.channels.IDSChannel(0.0002, 0.0005, 0.003)
SYNTHESIS = tr.channels.IDSChannel(0.0005, 0.006, 0.002)


def families(designs, molecules, depth=24, synthesis=SYNTHESIS):
    """Each design's reads, which are dealt to so many molecules."""
    rng = random.Random(molecules)
    for design in designs:
        made = synthesis.transmit(design, molecules, seed=rng.getrandbits(32))
        drawn = rng.choices(made, [rng.expovariate(1) for _ in made], k=depth)
        yield [ILLUMINA.transmit(one, 1, seed=rng.getrandbits(32))[0] for one in drawn]


def raw(clusters, wrap=str):
    reads = [wrap(read) for cluster in clusters for read in cluster]
    reads[::2] = map(reverse_complement, reads[::2])
    return reads


def scores(results, designs):
    """The share of the designs found, and the wrong strands."""
    designs, results = set(map(canonical, designs)), list(results)
    wrong = [result for result in results if canonical(result.sequence) not in designs]
    return (len(results) - len(wrong)) / len(designs), wrong


def sure(results):
    return sum(result.confidence >= 0.99 for result in results)


@pytest.mark.parametrize("wrap", [str, with_primers])
@pytest.mark.parametrize(("molecules", "least"), [(2, 0.5), (5, 0.8), (25, 0.98)])
def test_a_faulty_molecule_is_no_strand(molecules, least, wrap):
    designs = random_words(300, 120)
    run = tr.recover(raw(families(designs, molecules), wrap))
    results = list(run)
    found, wrong = scores(results, map(wrap, designs))
    assert len(results) <= 303 and found >= least and sure(wrong) <= 1
    assert run.length == len(wrap(designs[0]))
    assert sum(result.confidence for result in results) <= 1.1 * 300 * found


def test_the_two_channels_and_the_molecules_are_learned():
    clusters = list(families(random_words(300, 120), 12))
    for run in (tr.recover(raw(clusters)), tr.reconstruct_many(clusters)):
        counts = [result.molecules for result in run]
        synthesis, sequencing = run.summary["synthesis_rates"], run.summary["sequencing_rates"]
        assert synthesis["deletion"] == pytest.approx(0.006, rel=0.3)
        assert sequencing["substitution"] == pytest.approx(0.003, rel=0.3)
        assert sequencing["deletion"] < 0.002 and 3 < run.summary["molecules"] < 12
        # Of 12 molecules that are amplified unevenly, 24 reads see 8.
        assert sum(counts) / len(counts) == pytest.approx(8, rel=0.25)


def test_a_shallow_run_does_not_blame_the_sequencer_for_synthesis(data):
    clusters = tr.read_clusters(data / "eth" / "few-molecules" / "clusters.txt")
    summary = tr.recover([read for cluster in clusters for read in cluster][::10]).summary
    assert (
        summary["molecules"] and summary["synthesis_rates"] is summary["sequencing_rates"] is None
    )


def test_a_well_stocked_pool_shows_no_molecules():
    run = tr.recover(raw(families(random_words(200, 120), 1000)))
    assert {result.molecules for result in run} == {None} and run.summary["molecules"] is None


def test_one_molecule_is_only_as_sure_as_synthesis_is_good():
    designs = random_words(201, 120)
    clusters = [*families(designs[1:], 6), ILLUMINA.transmit(designs[0], 8, seed=1)]
    *_, alone = tr.reconstruct_many(clusters)
    assert alone.sequence == designs[0] and 0.5 < alone.confidence < 0.99


@pytest.mark.parametrize("molecules", [1, 2])
def test_the_length_is_found_where_most_molecules_are_short(molecules):
    lossy = tr.channels.IDSChannel(0.0005, 0.011, 0.002)
    clusters = list(families(random_words(300, 120), molecules, 16, lossy))
    assert sum(len(cluster[0]) < 120 for cluster in clusters) > 200
    assert tr.recover(raw(clusters)).length == tr.reconstruct_many(clusters).length == 120


@pytest.mark.parametrize("slipped", [4, 9])
def test_slippage_gives_no_strand(slipped):
    words = random_words(90, 100)

    def strand(word, units):
        return with_primers(word[:40] + "GATC" * units + word[80:])

    designs = [strand(word, 10) for word in words[:30]] + list(map(with_primers, words[30:]))
    reads = sequenced(designs, 8, ILLUMINA)
    reads += sequenced([strand(word, 9) for word in words[:30]], slipped, ILLUMINA, seed=1)
    found, wrong = scores(tr.recover(reads), designs)
    assert found >= 0.98 and not sure(wrong)


def test_chimeras_are_a_fate_and_no_strands():
    rng, words = random.Random(0), random_words(150, 100)
    reads, count = sequenced(map(with_primers, words), 15, ILLUMINA), 0
    for seed in range(50):
        (head, tail), cut, copies = rng.sample(words, 2), rng.randint(25, 75), 1 + seed % 4
        reads += sequenced([with_primers(head[:cut] + tail[cut:])], copies, ILLUMINA, seed=seed)
        count += copies
    run = tr.recover(reads)
    found, wrong = scores(run, map(with_primers, words))
    assert found == 1 and len(wrong) <= 2 and not sure(wrong)
    assert 0.9 * count <= run.summary["fates"]["chimera"] <= count


def test_strands_that_are_designed_from_shared_halves_are_no_chimeras():
    halves = itertools.product(random_words(12, 50), random_words(12, 50, 1))
    designs = [with_primers(head + tail) for head, tail in halves]
    rng = random.Random(0)
    reads = [
        read
        for seed, design in enumerate(designs)
        for read in sequenced([design], rng.randint(4, 25), ILLUMINA, seed=seed)
    ]
    assert scores(tr.recover(reads), designs)[0] >= 0.98


@pytest.mark.parametrize("wrap", [str, with_primers])
def test_every_value_of_a_short_index_is_a_strand(wrap):
    (body,) = random_words(1, 100)
    indices = map("".join, itertools.product("ACGT", repeat=4))
    designs = [wrap(body[:50] + index + body[50:]) for index in indices]
    found, wrong = scores(tr.recover(sequenced(designs, 10, ILLUMINA)), designs)
    assert found >= 0.97 and len(wrong) <= 5


def test_one_clean_read_is_a_strand_though_the_other_is_cut_short():
    designs = random_words(230, 100)
    reads = sequenced(designs[30:], 10, ILLUMINA) + designs[:30]
    reads += [word[: 60 + index] for index, word in enumerate(designs[:15])]
    found, wrong = scores(tr.recover(reads), designs)
    assert found == 1 and not wrong


def test_payloads_of_two_letters():
    designs = [word.translate(str.maketrans("GT", "AC")) for word in random_words(150, 100)]
    found, wrong = scores(
        tr.recover(sequenced(map(with_primers, designs), 10)), map(with_primers, designs)
    )
    assert found >= 0.97 and len(wrong) <= 4


def test_reads_with_a_fifth_wrong_gather_as_well_as_true_clusters():
    designs, channel = random_words(60, 120), tr.channels.IDSChannel(0.07, 0.07, 0.07)
    clusters = [channel.transmit(design, 25, seed=seed) for seed, design in enumerate(designs)]
    best, _ = scores(tr.reconstruct_many(clusters, 120), designs)
    found, wrong = scores(tr.recover(raw(clusters)), designs)
    assert found >= best - 0.05 and len(wrong) <= 12


def test_simulated_molecules_reach_the_summary_and_the_report(cli, tmp_path):
    rates = ["--insertion", 0, "--deletion", 0, "--substitution", 0.003]
    cli(
        "simulate",
        "--raw",
        "--clusters",
        200,
        "--reads",
        25,
        "--molecules",
        8,
        *rates,
        "-o",
        "r.fq",
    )
    done = cli("recover", "r.fq", "--summary", "s.json", "--report", "r.html")
    assert 2 < json.loads((tmp_path / "s.json").read_text())["molecules"] < 10
    for text in (done.stderr, (tmp_path / "r.html").read_text()):
        assert all(words in text for words in ("of synthesis", "of sequencing", "Molecules"))
    assert "only with --raw" in cli("simulate", "--molecules", 3, status=1).stderr
    assert "molecules" in cli("simulate", "--raw", "--molecules", 0, status=1).stderr


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("few-molecules", 0.625, 250),
        ("goldman-noisy", 0.659, 330),
        ("goldman", 0.892, 50),
        ("singletons", 0.895, 20),
        ("coded", 0.96, 35),
    ],
)
def test_real_pools(data, name, least, most):
    designs = (data / "eth" / name / "centers.txt").read_text().split()
    clusters = tr.read_clusters(data / "eth" / name / "clusters.txt")
    results = list(tr.recover(read for cluster in clusters for read in cluster))
    found, wrong = scores(results, designs)
    assert found >= least and len(wrong) <= most and sure(wrong) <= 0.01 * sure(results)
    summed = sum(result.confidence for result in results)
    assert summed == pytest.approx(len(results) - len(wrong), rel=0.03)


@pytest.mark.parametrize("unit", ["AC", "GAT"])
def test_scattered_indels_are_not_taken_for_slips(unit):
    designs = [word[:40] + unit * 8 + word[40 + 8 * len(unit) :] for word in random_words(400, 110)]
    clusters = [NOISY.transmit(design, 3, seed=seed) for seed, design in enumerate(designs)]
    pooled = [
        result.sequence
        for result in tr.reconstruct_many(clusters, 110, channel=NOISY, source="uniform")
    ]
    alone = [tr.reconstruct(cluster, 110, channel=NOISY).sequence for cluster in clusters]
    assert sum(map(str.__eq__, pooled, designs)) >= sum(map(str.__eq__, alone, designs)) - 8


def test_a_shallow_strand_that_is_a_deep_one_shifted_is_kept_apart():
    texts = random_words(40, 124)
    deep, shallow = [text[:110] for text in texts], [text[14:] for text in texts]
    reads = sequenced(deep, 60, NOISY) + sequenced(shallow, 10, NOISY, seed=1)
    assert scores(tr.recover(reads), shallow)[0] >= 0.95
