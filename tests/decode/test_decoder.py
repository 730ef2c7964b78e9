import math
import random

import numpy as np
import pytest
import tracerecon as tr
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    NOISY,
    chance,
    ids_likelihood,
    likelihood,
    marginals,
    pool,
    random_word,
    reverse_complement,
    words,
)
from tracerecon.channels import DeletionChannel, IDSChannel


def exact(clusters, strands, length=80, **options):
    return tr.metrics.evaluate(tr.reconstruct_many(clusters, length, **options), strands).exact


def assert_is_brute_force(result, weights, alphabet):
    best = max(weights.values())
    assert weights[result.sequence] == pytest.approx(best, rel=1e-5)
    assert result.confidence == pytest.approx(best / sum(weights.values()), abs=1e-5)
    assert result.posteriors == pytest.approx(marginals(weights, alphabet), abs=1e-5)


@given(
    st.sampled_from([("01", 8), ("xyz", 5), ("ACGT", 4)]),
    st.integers(1, 4),
    st.integers(0, 999),
    st.booleans(),
)
def test_short_strands_equal_brute_force(space, count, seed, has_prior):
    alphabet, length = space
    prior = (
        np.random.default_rng(seed).dirichlet(np.ones(len(alphabet)), length) if has_prior else None
    )
    for channel in (DeletionChannel(0.2), IDSChannel(0.1, 0.08, 0.06, alphabet=alphabet)):
        _, (reads,) = pool(1, count, length, channel, seed, alphabet)
        if not any(reads):
            continue
        weights = {
            word: (
                likelihood(word, reads)
                if isinstance(channel, DeletionChannel)
                else math.prod(
                    ids_likelihood(word, read, 0.1, 0.08, 0.06, len(alphabet)) for read in reads
                )
            )
            * (chance(prior, word, alphabet) if has_prior else 1)
            for word in words(length, alphabet)
        }
        result = tr.reconstruct(reads, length, channel=channel, alphabet=alphabet, prior=prior)
        assert_is_brute_force(result, weights, alphabet)
        assert result.log_likelihood == pytest.approx(
            channel.log_likelihood(result.sequence, reads), abs=1e-4
        )


def test_a_learned_channel_is_exact_on_short_strands_too():
    rng = random.Random(0)
    strands, clusters = pool(300, 5, 40, alphabet="01")
    channel = tr.channels.fit(
        [[read.replace("0011", "011", rng.randint(0, 1)) for read in reads] for reads in clusters],
        strands,
    )
    reads = ["010110100", "0100110100", "01001110100"]
    assert_is_brute_force(
        tr.reconstruct(reads, 10, channel=channel),
        {word: channel.likelihood(word, reads) for word in words(10)},
        "01",
    )


def test_merged_search_is_close_to_the_exact_posteriors_at_length_100():
    _, clusters = pool(10, 4, 100, DeletionChannel(0.1), alphabet="01")
    for traces in clusters:
        result = tr.reconstruct(traces, 100, channel=DeletionChannel(0.6))
        assert result.posteriors == pytest.approx(tr.posteriors(traces, 100), abs=0.02)


def test_results_depend_on_neither_threads_nor_chunks_nor_read_order():
    rng = random.Random(0)
    _, clusters = pool(150, (0, 20))
    clusters = [
        [rng.choice([read, reverse_complement(read)]) for read in reads] for reads in clusters
    ]
    expected = list(tr.reconstruct_many(clusters, threads=1))
    assert list(tr.reconstruct_many(clusters, threads=3, chunk_size=7)) == expected
    assert (
        list(tr.reconstruct_many([rng.sample(reads, len(reads)) for reads in clusters])) == expected
    )


def test_odd_reads_work():
    strand = random_word(random.Random(0), 60)
    for reads in (
        [strand],
        ["", strand, ""],
        [strand.lower()],
        [strand.replace("T", "U")],
        [strand[:9] + "NR" + strand[11:], strand],
        [strand.encode()],
        np.array([["ACGT".index(base) for base in strand]]),
    ):
        result = tr.reconstruct(reads, 60)
        assert (result.sequence, result.alphabet, result.posteriors.shape) == (
            strand,
            "ACGT",
            (60, 4),
        )
    for reads in ([], ["", ""]):
        result = tr.reconstruct(reads, 60)
        assert (result.sequence, result.status, result.reads_used) == ("", "empty", 0)


@pytest.mark.parametrize(
    ("reads", "options", "message"),
    [
        (["ACGT", "ACXT"], {}, "read 2: symbol 'X' at position 3"),
        (["ACGT", "ACé\ud800"], {}, "read 2: symbol 'é'"),
        (["0101", "0121"], {}, "symbol '2'"),
        (["abab"], {}, "name the alphabet"),
        ([[0, 7]], {}, "symbol 7"),
        ([1.5], {}, "a trace is"),
        ("ACGT", {}, "list of traces"),
        (["ACGT"], {"length": 0}, "between 1 and"),
        (["ACGT"], {"length": 10**9}, "between 1 and"),
        (["ACGT"], {"length": 4.0}, "whole number"),
        (["ACGT"], {"length": 500}, "length 500"),
        (["ACGT" * 50], {"length": 20}, "length 20"),
        (["ACGT"], {"method": "best"}, "one of beam"),
        (["ACGT"], {"method": "bma"}, "needs the strand length"),
        (["ACGT"], {"effort": "max"}, "one of fast"),
        (["ACGT"], {"alphabet": "AA"}, "repeats"),
        (["ACGT"], {"channel": tr.channels.RemnantChannel(0.1)}, "decoding needs"),
    ],
)
def test_bad_input_is_named(reads, options, message):
    with pytest.raises(tr.TraceReconError, match=message) as caught:
        tr.reconstruct(reads, **options)
    assert isinstance(caught.value, ValueError)


def test_a_length_that_a_whole_pool_contradicts_is_refused():
    with pytest.raises(tr.InputError, match=r"typically 80 symbols long.*cannot be 50"):
        list(tr.reconstruct_many(pool(20, 4)[1], 50))


SPOILERS = {
    "foreign": lambda read, rng: random_word(rng, 80),
    "chimera": lambda read, rng: read[:40] + random_word(rng, 45),
    "foreign head": lambda read, rng: random_word(rng, 35) + read[40:],
    "stops short": lambda read, rng: read[:35],
    "starts late": lambda read, rng: read[35:],
    "leading adapter": lambda read, rng: random_word(rng, 28) + read,
    "trailing adapter": lambda read, rng: read + random_word(rng, 28),
    "repeated": lambda read, rng: read * 30,
    "far too long": lambda read, rng: random_word(rng, 20_000),
}


@pytest.mark.parametrize("name", SPOILERS)
def test_one_bad_read_does_not_spoil_the_strand(name):
    # Another seed than the pool's, or the foreign words would be pieces of its strands.
    rng = random.Random(1)
    strands, clusters = pool(600, 5)
    without = exact([reads[:4] for reads in clusters], strands)
    spoiled = [[*reads[:4], SPOILERS[name](reads[4], rng)] for reads in clusters]
    results = list(tr.reconstruct_many(spoiled, 80))
    is_useless = name in ("foreign", "far too long")
    assert tr.metrics.evaluate(results, strands).exact >= without + (-0.02 if is_useless else 0.01)
    assert sum(result.reads_used == (4 if is_useless else 5) for result in results) >= 555
    assert not any(result.status == "mixed" for result in results)


def test_reads_are_oriented_the_way_that_most_run():
    strands, clusters = pool(100, 9)
    clusters = [
        [reverse_complement(read) if index < 4 else read for index, read in enumerate(reads)]
        for reads in clusters
    ]
    assert exact(clusters, strands) >= 0.99
    assert all(result.reads_used <= 5 for result in tr.reconstruct_many(clusters, 80, orient=False))


@pytest.mark.parametrize("each", [1, 2, 5, 30])
@pytest.mark.parametrize("differences", [4, 80])
def test_an_even_mix_is_doubted(each, differences):
    rng = random.Random(each)
    for seed in range(15):
        first = random_word(rng, 80)
        places = set(range(10, 80, 20) if differences == 4 else range(80))
        second = "".join(
            rng.choice("ACGT".replace(base, "")) if place in places else base
            for place, base in enumerate(first)
        )
        result = tr.reconstruct(
            NOISY.transmit(first, each, seed=seed) + NOISY.transmit(second, each, seed=seed + 99),
            80,
        )
        assert result.status != "ok"


def test_qualities_break_a_tie():
    strand = random_word(random.Random(1), 50)
    other = strand[:20] + {"A": "C"}.get(strand[20], "A") + strand[21:]
    doubtful = "I" * 20 + "#" + "I" * 29
    for qualities, expected in [(["I" * 50, doubtful], strand), ([doubtful, "I" * 50], other)]:
        assert tr.reconstruct(tr.Cluster("a", [strand, other], qualities), 50).sequence == expected


def test_a_common_length_is_inferred_and_otherwise_each_strands_own():
    strands, clusters = pool(120, 4)
    run = tr.reconstruct_many(clusters)
    assert run.length == 80
    assert list(run) == list(tr.reconstruct_many(clusters, 80))

    for lengths in (range(60, 100), (79, 80, 81), (80, 80, 80, 80, 82), (70, 90)):
        strands = [
            random_word(random.Random(seed), lengths[seed % len(lengths)]) for seed in range(120)
        ]
        run = tr.reconstruct_many(
            NOISY.transmit(strand, 10, seed=seed) for seed, strand in enumerate(strands)
        )
        assert run.length is None
        assert tr.metrics.evaluate(run, strands).exact >= 0.97


@pytest.mark.parametrize(
    ("length", "count"), [(20, 12), (5_000, 12), (110, 10_000), (1_000, 1_000)]
)
def test_extreme_sizes(length, count):
    (strand,), (reads,) = pool(1, count, length)
    assert tr.reconstruct(reads, length).sequence == tr.reconstruct(reads).sequence == strand


def test_a_prior_fixes_what_the_reads_get_wrong():
    strand = random_word(random.Random(2), 60)
    prior = np.full((60, 4), 0.25)
    prior[30] = np.eye(4)["ACGT".index(strand[30])]
    wrong = strand[:30] + {"A": "C"}.get(strand[30], "A") + strand[31:]
    assert tr.reconstruct([wrong] * 2, prior=prior).sequence[30] == strand[30]


@pytest.mark.parametrize("count", [3, 4, 6])
def test_confidence_means_what_it_says(count):
    strands, clusters = pool(3000, count, 110, seed=count)
    found = tr.metrics.evaluate(tr.reconstruct_many(clusters, 110), strands)
    assert found.mean_confidence == pytest.approx(found.exact, abs=0.03)
    sure = found.with_confidence(0.99).scores
    assert sure or count == 3
    assert sum(not score.exact for score in sure) <= 0.02 * len(sure)


def test_more_effort_finds_likelier_strands():
    channel = IDSChannel(0.06, 0.06, 0.06)
    _, clusters = pool(40, 4, channel=channel)
    fast, default, thorough = (
        sum(
            result.log_likelihood
            for result in tr.reconstruct_many(clusters, 80, channel=channel, effort=effort)
        )
        for effort in ("fast", "default", "thorough")
    )
    assert fast < default <= thorough


@pytest.mark.parametrize("options", [{}, {"candidates": 8}])
def test_only_bases_that_no_read_shows_are_uncalled_in_the_answer(options):
    rng = random.Random(0)
    strands, clusters = pool(300, (1, 6))
    clusters = [
        ["".join("N" if rng.random() < 0.03 else base for base in read) for read in reads]
        for reads in clusters
    ]
    results = list(tr.reconstruct_many(clusters, 80, **options))
    assert all(len(result.sequence) == 80 for result in results)
    for result, reads in zip(results, clusters, strict=True):
        assert result.sequence.count("N") <= min(read.count("N") for read in reads)
    assert any("N" in result.sequence for result in results)
    right = sum(
        all(ours in ("N", theirs) for ours, theirs in zip(result.sequence, strand, strict=True))
        for result, strand in zip(results, strands, strict=True)
    )
    assert sum(result.confidence for result in results) == pytest.approx(right, abs=0.07 * 300)
