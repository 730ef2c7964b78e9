import itertools
import math
import random

import numpy as np
import pytest
import tracerecon as tr
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    chance,
    embeddings,
    infiltrate_all,
    likelihood,
    marginals,
    pool,
    random_word,
    words,
)
from tracerecon.channels import DeletionChannel


@st.composite
def problems(draw, most_traces=3):
    """Traces that some sequence explains, with their length, alphabet and a prior."""
    alphabet, length = draw(st.sampled_from([("01", 7), ("01", 4), ("xyz", 5), ("ACGT", 4)]))
    word = draw(st.text(alphabet, min_size=length, max_size=length))
    masks = draw(
        st.lists(
            st.lists(st.booleans(), min_size=length, max_size=length),
            min_size=1,
            max_size=most_traces,
        )
    )
    prior = np.random.default_rng(draw(st.integers(0, 99))).dirichlet(
        np.ones(len(alphabet)), length
    )
    return ["".join(itertools.compress(word, mask)) for mask in masks], length, alphabet, prior


def test_symbolwise_and_sequencewise_estimates_differ():
    assert tr.posteriors(["1010"], 6)[:, 1] == pytest.approx(
        [5 / 6, 13 / 30, 13 / 30, 17 / 30, 17 / 30, 1 / 6]
    )
    assert tr.reconstruct(["1010"], 6, method="smap-exact").sequence == "100110"
    assert tr.ml_sequences(["1010"], 6) == ["101010"]


@pytest.mark.parametrize(
    ("trace", "ties"),
    [
        ("10111", ["1100111111"]),
        ("1010", ["1101010100"]),
        ("000100", ["0000001000", "0000010000", "0000011000"]),
        ("111101", ["1111111001", "1111111011", "1111111101"]),
    ],
)
def test_the_papers_ml_table_with_the_tie_that_it_omits(trace, ties):
    assert tr.ml_sequences([trace], 10) == ties


@given(problems())
def test_posteriors_equal_brute_force(problem):
    traces, length, alphabet, prior = problem
    weights = {word: likelihood(word, traces) for word in words(length, alphabet)}
    for route in ("trellis", "edit-graph"):
        found = tr.posteriors(traces, length, alphabet=alphabet, route=route)
        assert found == pytest.approx(marginals(weights, alphabet), abs=1e-12)
    weights = {word: weight * chance(prior, word, alphabet) for word, weight in weights.items()}
    assert tr.posteriors(traces, length, prior, alphabet=alphabet) == pytest.approx(
        marginals(weights, alphabet), abs=1e-12
    )
    if any(traces):
        result = tr.reconstruct(traces, length, method="smap-exact", prior=prior, alphabet=alphabet)
        assert result.confidence == pytest.approx(weights[result.sequence] / sum(weights.values()))


@given(problems())
def test_sequential_posteriors_chain_the_single_trace_formula(problem):
    traces, length, alphabet, belief = problem
    found = tr.deletion.sequential_posteriors(traces, length, belief, alphabet=alphabet)
    for trace in traces:
        belief = marginals(
            {
                word: embeddings(word, trace) * chance(belief, word, alphabet)
                for word in words(length, alphabet)
            },
            alphabet,
        )
    assert found == pytest.approx(belief, abs=1e-12)


@given(problems())
def test_remnant_posteriors_weigh_by_infiltration(problem):
    traces, length, alphabet, _ = problem
    traces = [trace[:3] for trace in traces]
    weights = {word: ways for word, ways in infiltrate_all(traces).items() if len(word) == length}
    if not weights:
        with pytest.raises(tr.UnexplainedError):
            tr.deletion.remnant_posteriors(traces, length, alphabet=alphabet)
    else:
        assert tr.deletion.remnant_posteriors(traces, length, alphabet=alphabet) == pytest.approx(
            marginals(weights, alphabet), abs=1e-12
        )


@given(problems())
def test_ml_finds_every_tie(problem):
    traces, length, alphabet, _ = problem
    weights = {word: likelihood(word, traces) for word in words(length, alphabet)}
    best = max(weights.values())
    assert tr.ml_sequences(traces, length, alphabet=alphabet) == [
        word for word in weights if weights[word] == best
    ]


@pytest.mark.parametrize("sizes", [[5], [11], [12, 13], [6, 9, 10]])
def test_ml_at_a_length_where_the_bounds_prune(sizes):
    rng = random.Random(sum(sizes))
    strand = random_word(rng, 16, "01")
    traces = ["".join(strand[i] for i in sorted(rng.sample(range(16), size))) for size in sizes]
    weights = {word: math.prod(tr.binomial(word, trace) for trace in traces) for word in words(16)}
    best = max(weights.values())
    assert tr.ml_sequences(traces, 16) == [word for word in weights if weights[word] == best]


def test_a_search_long_enough_to_be_shared_finds_the_same_ties_from_either_end():
    for seed in range(3):
        trace = random_word(random.Random(seed), 34, "01")
        mirrored = sorted(word[::-1] for word in tr.ml_sequences([trace[::-1]], 54))
        assert tr.ml_sequences([trace], 54) == mirrored


@given(problems())
def test_rounding_never_lowers_the_relaxed_likelihood(problem):
    traces, length, alphabet, p = problem
    relaxed = sum(
        chance(p, word, alphabet) * likelihood(word, traces) for word in words(length, alphabet)
    )
    assert likelihood(
        tr.deletion.round_relaxed(p, traces, alphabet=alphabet), traces
    ) >= relaxed * (1 - 1e-12)


@given(problems(most_traces=1), st.sampled_from(["interior", "lattice"]))
def test_coordinate_switch_ends_at_a_local_maximum(problem, start):
    (trace,), length, alphabet, _ = problem
    found = tr.deletion.coordinate_switch([trace], length, start, alphabet=alphabet)
    neighbours = [found[:i] + symbol + found[i + 1 :] for i in range(length) for symbol in alphabet]
    assert embeddings(found, trace) == max(embeddings(word, trace) for word in neighbours) > 0


def test_gradient_ascent_takes_the_papers_steps():
    traces, p = ["10110", "0110", "1011"], np.linspace(0.35, 0.62, 7)
    found = tr.deletion.gradient_ascent(traces, 7, p, step=0.04, iterations=5)
    for _ in range(5):
        p = np.clip(
            p
            + 0.04
            * sum(tr.relaxed_binomial_gradient(p, y) / tr.relaxed_binomial(p, y) for y in traces),
            0,
            1,
        )
    assert found == "".join(str(int(one >= 0.5)) for one in p)


def test_gradient_ascent_survives_a_step_that_would_rule_a_trace_out():
    strands, clusters = pool(10, 8, 40, DeletionChannel(0.1), alphabet="01")
    found = [tr.deletion.gradient_ascent(traces, 40, step=5.0) for traces in clusters]
    assert tr.metrics.evaluate(found, strands).edit_error_rate < 0.2


@pytest.mark.parametrize(
    ("count", "delta", "alphabet"), [(2, 0.3, "01"), (3, 0.1, "01"), (4, 0.1, "ACGT")]
)
def test_both_exact_routes_agree_at_length_100(count, delta, alphabet):
    _, (traces,) = pool(1, count, 100, DeletionChannel(delta), alphabet=alphabet)
    by_graph = tr.posteriors(traces, 100, route="edit-graph", threads=1)
    assert tr.posteriors(traces, 100) == pytest.approx(by_graph, abs=1e-9)
    assert (tr.posteriors(traces, 100, route="edit-graph", threads=3) == by_graph).all()


def test_checkpoints_change_nothing():
    _, (traces,) = pool(1, 3, 100, DeletionChannel(0.3), alphabet="01")
    assert (tr.posteriors(traces, 100, memory_limit=8_000_000) == tr.posteriors(traces, 100)).all()


def test_posteriors_beyond_the_range_of_floats():
    # Only the last 200 positions can hold the ones, though for long every early start is likelier.
    prior = [1e-3] * 400 + [0.5] * 200
    trace = "0" * 300 + "1" * 200
    assert tr.posteriors([trace], 600, prior) == pytest.approx(
        tr.deletion.sequential_posteriors([trace], 600, prior), abs=1e-9
    )
    _, (traces,) = pool(1, 1, 6000, DeletionChannel(0.3), alphabet="01")
    assert tr.posteriors(traces, 6000) == pytest.approx(
        tr.deletion.sequential_posteriors(traces, 6000), abs=1e-9
    )
    assert tr.posteriors(["11"], 3, [1e-250, 1e-250, 0])[:, 1].tolist() == [1, 1, 0]


def test_baselines_on_worked_examples():
    assert tr.baselines.bma(["10110", "1110", "1010"], 5) == "10110"
    assert tr.baselines.bma(["0", "1"], 3) == "101"
    product = tr.posteriors(["1010"], 6) * tr.posteriors(["0110"], 6)
    assert tr.baselines.independent_posteriors(["1010", "0110"], 6) == pytest.approx(
        product / product.sum(axis=1, keepdims=True)
    )
    traces = DeletionChannel(0.1).transmit("1101001110", 3000, seed=1)
    assert (
        tr.baselines.trace_statistics(traces, 10)
        == tr.baselines.trace_statistics(traces, 10, 0.1)
        == "1101001110"
    )


def test_the_authors_error_rates():
    published = {"smap-exact": 0.179, "gradient-ascent": 0.241, "smap-sequential": 0.241}
    for found in tr.experiments.compare(published, 40, [3], [0.2], trials=400):
        assert found.hamming == pytest.approx(published[found.method], abs=2 * found.hamming_ci)


def test_symbolwise_map_has_the_least_hamming_error():
    found = {
        row.method: row.hamming
        for row in tr.experiments.compare(tr.METHODS[:-1], 16, [2], [0.25], trials=400)
    }
    assert min(found, key=found.get) == "smap-exact"


@pytest.mark.parametrize(
    ("count", "delta", "trials", "most"), [(5, 0.1, 400, 0.004), (10, 0.2, 150, 0.007)]
)
def test_the_beam_on_the_deletion_channel(count, delta, trials, most):
    (found,) = tr.experiments.compare(["beam"], 100, [count], [delta], trials=trials)
    assert found.edit <= most


@pytest.mark.parametrize("method", tr.METHODS)
def test_every_method_in_a_batch_gives_bad_clusters_a_status(method):
    clusters = [["011010"] * 3, [], ["0110100"], ["000000", "111111"], ["011010"]]
    results = list(tr.reconstruct_many(clusters, 6, method=method, channel="deletion"))
    assert [result.status for result in results] == [
        "ok",
        "empty",
        "unexplained",
        "unexplained",
        "ok",
    ]
    assert [result.sequence for result in results] == ["011010", "", "", "", "011010"]
    for traces, message in [
        (clusters[2], "trace 1 has 7 symbols"),
        (clusters[3], "no sequence of length 6"),
    ]:
        with pytest.raises(tr.UnexplainedError, match=message):
            tr.reconstruct(traces, 6, method=method, channel="deletion")


@pytest.mark.parametrize("method", tr.METHODS[:-1])
def test_every_method_takes_other_alphabets(method):
    assert (
        tr.reconstruct(["xyzzy", "XYZZY", "xyzy"], 5, method=method, alphabet="xyz").sequence
        == "xyzzy"
    )


def test_a_job_too_large_is_refused_with_its_size_and_an_alternative():
    _, (traces,) = pool(1, 9, 100, DeletionChannel(0.3), alphabet="01")
    for route in ("trellis", "edit-graph"):
        with pytest.raises(tr.TooLargeError, match=r"needs about [\d.]+ .iB.*beam"):
            tr.posteriors(traces, 100, route=route)
    with pytest.raises(tr.TooLargeError):
        tr.posteriors(traces[:2], 100, memory_limit=1000)
    with pytest.raises(tr.TooLargeError):
        tr.ml_sequences([""], 60)
    results = tr.reconstruct_many([traces, ["01" * 50]], 100, method="smap-exact")
    assert [result.status for result in results] == ["too-large", "ok"]


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ([0.5, 1.5, 0.5], "position 2 are not a distribution"),
        ([0.5, math.nan, 0.5], "position 2 are not a distribution"),
        ([[0.5, 0.6]] * 3, "position 1 are not a distribution"),
        ([0.5, 0.5], "shape"),
        ([[0.5], [0.5, 0.5]], "rectangular"),
        ([0, 0, 0], "that the prior allows"),
    ],
)
def test_a_bad_prior_is_named(prior, message):
    for call in (
        tr.posteriors,
        tr.deletion.sequential_posteriors,
        tr.baselines.independent_posteriors,
    ):
        with pytest.raises(tr.InputError, match=message):
            call(["01"], 3, prior)
    with pytest.raises(tr.InputError, match=message):
        tr.reconstruct(["01"], 3, prior=prior, channel="deletion")
