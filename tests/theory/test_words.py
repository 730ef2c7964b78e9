import itertools
import math
import random

import numpy as np
import pytest
import tracerecon as tr
from hypothesis import given
from hypothesis import strategies as st
from oracles import chance, embeddings, infiltrate_all, likelihood, random_word, words

bits = st.text("01", max_size=4)
points = st.lists(st.sampled_from([0, 0.1, 0.35, 0.5, 0.8, 1]), min_size=1, max_size=7)


def test_the_papers_examples():
    assert tr.binomial("apple", "ape") == 2
    assert tr.binomial("apple", "") == 1
    assert tr.infiltration("ab", "ab") == {"ab": 1, "aab": 2, "abb": 2, "aabb": 4, "abab": 2}
    assert tr.infiltration("ab", "ba") == {
        "aba": 1,
        "bab": 1,
        "abab": 1,
        "abba": 2,
        "baab": 2,
        "baba": 1,
    }
    assert tr.infiltration_coefficient(["001", "101"], "101001") == 1
    assert tr.infiltration_coefficient(["001", "101"], "01001") == 2


@pytest.mark.parametrize("n", [5, 127, 128, 3000])
def test_one_symbol_gives_the_classical_coefficient_at_any_size(n):
    assert tr.binomial("a" * n, "a" * (n // 2)) == math.comb(n, n // 2)
    assert tr.log_binomial("a" * n, "a" * (n // 2)) == pytest.approx(math.log(math.comb(n, n // 2)))


@given(st.text("abé", max_size=9), st.text("abé", max_size=4))
def test_binomial_counts_subsequences(word, part):
    assert tr.binomial(word, part) == embeddings(word, part)
    assert math.exp(tr.log_binomial(word, part)) == pytest.approx(embeddings(word, part))


def test_words_may_be_bytes_or_integers():
    assert tr.binomial(b"1010", np.array([1, 0])) == tr.binomial([1, 0, 1, 0], "10") == 3


@given(points, bits)
def test_f_is_the_expected_binomial(p, trace):
    prior = [[1 - one, one] for one in p]
    expected = sum(chance(prior, word, "01") * embeddings(word, trace) for word in words(len(p)))
    assert tr.relaxed_binomial(p, trace) == pytest.approx(expected)


@given(points, bits, st.data())
def test_the_decomposition_of_f_and_its_gradient(p, y, data):
    i = data.draw(st.integers(0, len(p) - 1))
    f = tr.relaxed_binomial
    zero, one = (
        sum(f(p[:i], y[:k]) * f(p[i + 1 :], y[k + 1 :]) for k in range(len(y)) if y[k] == bit)
        for bit in "01"
    )
    assert f(p, y) == pytest.approx(f(p[:i] + p[i + 1 :], y) + p[i] * one + (1 - p[i]) * zero)
    slope = f([*p[:i], 1, *p[i + 1 :]], y) - f([*p[:i], 0, *p[i + 1 :]], y)
    assert tr.relaxed_binomial_gradient(p, y)[i] == pytest.approx(slope, abs=1e-12)


def test_the_gradient_over_four_symbols_sums_over_embeddings():
    p = np.random.default_rng(0).dirichlet(np.ones(4), 6)
    expected = np.zeros_like(p)
    for places in itertools.combinations(range(6), 3):
        cells = list(zip(places, [2, 0, 3], strict=True))
        for cell in cells:
            expected[cell] += math.prod(p[other] for other in cells if other != cell)
    assert tr.relaxed_binomial_gradient(p, "GAT") == pytest.approx(expected)


@pytest.mark.parametrize("m", [9_000, 4_000])
def test_f_stays_in_range_at_length_10000(m):
    n, trace = 10_000, random_word(random.Random(0), m, "01")
    p = np.full((n, 2), 0.5)
    assert tr.relaxed_binomial(p, trace, log=True) == pytest.approx(
        math.log(math.comb(n, m)) - m * math.log(2), rel=1e-12
    )
    # F is homogeneous of degree m, so by Euler's theorem p times its log gradient sums to m.
    assert (p * tr.relaxed_binomial_gradient(p, trace, log=True)).sum() == pytest.approx(m)
    with pytest.raises(tr.InputError, match="log=True"):
        tr.relaxed_binomial(p, trace)


@given(st.lists(st.text("abc", max_size=3), max_size=3))
def test_infiltration_follows_its_algebraic_definition(traces):
    expected = infiltrate_all(traces)
    assert tr.infiltration(*traces) == expected
    for term in [*list(expected)[:20], "abcabc", ""]:
        assert tr.infiltration_coefficient(traces, term) == expected[term]


@given(st.text("01", max_size=8), st.lists(st.text("01", max_size=3), min_size=1, max_size=3))
def test_a_product_of_binomials_is_a_sum_over_the_infiltration(word, traces):
    terms = tr.infiltration(*traces).items()
    assert sum(ways * tr.binomial(word, term) for term, ways in terms) == likelihood(word, traces)


@given(bits, st.integers(4, 7), st.integers(1, 4), st.sampled_from("01"))
def test_the_sum_of_binomials_with_one_symbol_fixed(g, n, i, a):
    placed = sum(
        math.comb(i - 1, j - 1) * math.comb(n - i, len(g) - j)
        for j in range(1, len(g) + 1)
        if g[j - 1] == a
    )
    found = sum(tr.binomial(word, g) for word in words(n) if word[i - 1] == a)
    assert found == 2 ** (n - len(g)) * (math.comb(n - 1, len(g)) / 2 + placed)


def test_one_coefficient_of_a_product_too_large_to_expand():
    with pytest.raises(tr.TooLargeError, match="infiltration_coefficient"):
        tr.infiltration("01" * 40, "10" * 40)
    # Each trace leaves out 20 positions, and no position is left out by both.
    assert tr.infiltration_coefficient(["a" * 80] * 2, "a" * 100) == math.comb(100, 20) * math.comb(
        80, 20
    )
