"""Candidates, the source, singletons and symbolwise decisions."""

import math
import random
import zlib

import numpy as np
import pytest
import tracerecon as tr
from oracles import (
    CLEAN,
    NOISY,
    ids_likelihood,
    pool,
    random_words,
    reverse_complement,
    substituted,
    words,
)


def no_repeats(count, length=117):
    rng, strands = random.Random(0), []
    for _ in range(count):
        strands.append(rng.choice("ACGT"))
        while len(strands[-1]) < length:
            strands[-1] += rng.choice("ACGT".replace(strands[-1][-1], ""))
    return strands


def evaluation(strands, count, channel=CLEAN, **options):
    clusters = [channel.transmit(strand, count, seed=seed) for seed, strand in enumerate(strands)]
    return tr.metrics.evaluate(tr.reconstruct_many(clusters, len(strands[0]), **options), strands)


def test_candidates_equal_brute_force():
    channel, reads = tr.channels.IDSChannel(0.1, 0.08, 0.06), ["0110101", "011011"]
    weights = {
        word: math.prod(ids_likelihood(word, read, 0.1, 0.08, 0.06, 2) for read in reads)
        for word in words(7)
    }
    found = tr.reconstruct(reads, 7, channel=channel, candidates=10).candidates
    total = sum(weights.values())
    assert [chance for _, chance in found] == pytest.approx(
        sorted((weight / total for weight in weights.values()), reverse=True)[:10], abs=1e-5
    )
    assert [chance for _, chance in found] == pytest.approx(
        [weights[word] / total for word, _ in found], abs=1e-5
    )


def test_candidates_are_distinct_and_calibrated():
    strands, clusters = pool(500, 3)
    results = list(tr.reconstruct_many(clusters, 80, candidates=16))
    assert all(len(dict(result.candidates)) == 16 for result in results)
    assert all(result.candidates[0] == (result.sequence, result.confidence) for result in results)
    among = np.mean(
        [strand in dict(result.candidates) for strand, result in zip(strands, results, strict=True)]
    )
    assert np.mean([sum(dict(result.candidates).values()) for result in results]) == pytest.approx(
        among, abs=0.04
    )


def test_a_checksum_picks_among_the_candidates():
    def checksum(data):
        return "".join("ACGT"[zlib.crc32(data.encode()) >> shift & 3] for shift in range(0, 16, 2))

    strands, asked = [word + checksum(word) for word in random_words(300, 72)], []

    def is_valid(strand):
        asked.append(strand)
        return strand[72:] == checksum(strand[:72])

    checked = evaluation(strands, 3, NOISY, accept=is_valid)
    assert checked.exact >= max(0.93, evaluation(strands, 3, NOISY).exact + 0.15)
    assert checked.with_confidence(0.5).exact >= 0.99
    assert len(asked) < 25 * len(strands)

    reads = NOISY.transmit(strands[0], 12, seed=0)
    asked.clear()
    assert tr.reconstruct(reads, 80, accept=is_valid).status == "ok" and asked == strands[:1]
    refused = tr.reconstruct(reads, 80, accept=lambda _: False)
    assert (refused.sequence, refused.status, refused.confidence) == (strands[0], "rejected", 0)
    assert [result.status for result in tr.recover(reads, accept=lambda _: False)] == ["rejected"]


def test_a_codes_pattern_is_learned_and_more_reads_never_do_worse():
    strands = no_repeats(600)
    found = [evaluation(strands, count) for count in (1, 2, 3)]
    assert [part.exact >= least for part, least in zip(found, (0.15, 0.7, 0.975), strict=True)] == [
        True
    ] * 3
    assert [part.mean_confidence for part in found] == pytest.approx(
        [part.exact for part in found], abs=0.04
    )
    assert evaluation(strands, 2, source="uniform", max_run=1).exact >= 0.7


def test_a_strand_that_breaks_the_pattern_wins_when_its_reads_are_clear():
    odd = random_words(1, 117)[0]
    strands = [*no_repeats(200), odd]
    clusters = [CLEAN.transmit(strand, 12, seed=seed) for seed, strand in enumerate(strands)]
    assert [result.sequence for result in tr.reconstruct_many(clusters)] == strands
    assert tr.reconstruct(clusters[-1], 117, max_run=2).sequence == odd


def test_learning_the_source_costs_a_random_pool_nothing():
    strands = random_words(500, 80)
    assert evaluation(strands, 3, NOISY) == evaluation(strands, 3, NOISY, source="uniform")


def test_a_template_mends_reads_and_orients_them():
    (strand,) = random_words(1, 60)
    template, wrong = strand[:20] + "N" * 40, substituted(strand, 10)
    for read in (wrong, reverse_complement(wrong)):
        assert tr.reconstruct([read] * 2, template=template).sequence == strand
    assert tr.reconstruct([wrong] * 12, template=template).sequence == wrong
    with pytest.raises(tr.InputError, match="'X' at position 2"):
        tr.reconstruct([strand], template="AX" + "N" * 58)
    with pytest.raises(tr.InputError, match="template has 60 symbols"):
        tr.reconstruct([strand], 61, template=template)


@pytest.mark.parametrize("lost", [0, 1, 2])
def test_a_singleton_agrees_with_the_search(lost):
    (strand,) = random_words(1, 30)
    channel, read = tr.channels.IDSChannel(0.002, 0.01, 0.003), strand[:10] + strand[10 + lost :]
    quick, searched = (
        tr.reconstruct([read], 30, channel=channel, effort=effort)
        for effort in ("default", "thorough")
    )
    assert quick.confidence == pytest.approx(searched.confidence, rel=0.25)
    assert quick.posteriors == pytest.approx(searched.posteriors, abs=0.06)


def test_the_closed_form_agrees_with_the_search():
    _, clusters = pool(200, (2, 12), 100, CLEAN)
    quick, searched = (
        list(tr.reconstruct_many(clusters, 100, channel=CLEAN, effort=effort))
        for effort in ("default", "thorough")
    )
    assert [result.confidence for result in quick] == pytest.approx(
        [result.confidence for result in searched], abs=0.06
    )
    assert all(
        one.sequence == other.sequence
        for one, other in zip(quick, searched, strict=True)
        if other.confidence > 0.6
    )


@pytest.mark.parametrize(("traces", "delta"), [(2, 0.1), (3, 0.2)])
def test_symbol_decisions_make_the_fewest_symbol_errors(traces, delta):
    channel = tr.channels.DeletionChannel(delta)
    strands, clusters = pool(100, traces, 100, channel, alphabet="01")
    symbols, *others = (
        tr.metrics.evaluate(
            tr.reconstruct_many(clusters, 100, channel=channel, **options), strands
        ).hamming_error_rate
        for options in ({"decide": "symbol"}, {}, {"method": "smap-sequential"})
    )
    assert symbols < min(others)


@pytest.mark.parametrize("deletion", [0.012, 0.02, 0.035])
def test_pairs_that_lean_short_give_no_wrong_common_length(deletion):
    _, clusters = pool(800, 2, 117, tr.channels.IDSChannel(0.001, deletion, 0.004))
    assert tr.reconstruct_many(clusters).length in ((117, None) if deletion > 0.015 else (117,))


@pytest.mark.parametrize("count", [3, 4])
def test_confidence_holds_with_no_common_length(count):
    rng = random.Random(0)
    strands = ["".join(rng.choices("ACGT", k=rng.randint(60, 120))) for _ in range(1500)]
    clusters = [NOISY.transmit(strand, count, seed=seed) for seed, strand in enumerate(strands)]
    found = tr.metrics.evaluate(tr.reconstruct_many(clusters), strands)
    assert found.mean_confidence == pytest.approx(found.exact, abs=0.03)
