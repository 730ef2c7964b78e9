import math
from collections import Counter

import pytest
import tracerecon as tr
from hypothesis import given
from hypothesis import strategies as st
from oracles import infiltrate_all


def test_the_papers_graph():
    graph = tr.EditGraph(["001", "101"])
    assert len(graph.vertices) == 16
    diagonals = {end for start, end, _ in graph.edges if sum(end) - sum(start) == 2}
    assert diagonals == {(1, 2), (2, 2), (3, 1), (3, 3)}
    assert len(graph.edges) == 24 + 4
    path = [
        ((0, 0), (1, 0), "0"),
        ((1, 0), (1, 1), "1"),
        ((1, 1), (2, 2), "0"),
        ((2, 2), (3, 3), "1"),
    ]
    assert set(path) <= set(graph.edges)
    assert graph.forward_potential((0, 0)) == graph.reverse_potential((3, 3)) == {0: 1}
    assert graph.forward_potential((1, 2)) == {2: 1, 3: 3}


@pytest.mark.parametrize(("second", "joined"), [("000001", True), ("000010", False)])
def test_the_four_dimensional_edge_compares_the_sixth_symbol(second, joined):
    graph = tr.EditGraph(["0" * 10, second, "000000001", "00"])
    assert (((10, 5, 8, 2), (10, 6, 9, 2), "1") in graph.edges) == joined


@given(st.lists(st.text("abc", max_size=3), min_size=1, max_size=3), st.none() | st.integers(1, 7))
def test_paths_are_the_infiltration_product(traces, most):
    terms = {
        word: ways for word, ways in infiltrate_all(traces).items() if len(word) <= (most or 99)
    }
    graph = tr.EditGraph(traces, most, alphabet="abc")
    by_length = Counter()
    for word, ways in terms.items():
        by_length[len(word)] += ways
    assert graph.path_counts() == by_length
    for length in filter(None, by_length):
        for position, counts in enumerate(graph.symbol_counts(length)):
            for symbol, count in counts.items():
                assert count == sum(
                    ways
                    for word, ways in terms.items()
                    if len(word) == length and word[position] == symbol
                )
    if terms:
        assert graph.forward_potential(graph.vertices[-1]) == by_length
    # Nothing is kept that lies on no short path.
    for start, end, _ in graph.edges:
        assert min(graph.forward_potential(start)) + 1 + min(graph.reverse_potential(end)) <= (
            most or 99
        )


def test_counts_go_on_past_u128():
    # A path of k edges between two runs of m has 2m - k diagonals.
    def paths(m, k):
        return math.comb(k, 2 * m - k) * math.comb(2 * (k - m), k - m)

    counts = tr.EditGraph(["a" * 70] * 2).path_counts()
    assert sorted(counts) == list(range(70, 141))
    for length, count in counts.items():
        expected = paths(70, length)
        assert count == (expected if expected < 2**128 else pytest.approx(expected, rel=1e-12))
    assert {type(count) for count in counts.values()} == {int, float}

    assert tr.EditGraph(["a" * 70] * 2).path_counts(log=True)[120] == pytest.approx(
        math.log(paths(70, 120))
    )


def test_a_huge_graph_is_refused():
    with pytest.raises(tr.TooLargeError, match=r"needs about .* limit of 2.0 GiB"):
        tr.EditGraph(["01" * 50] * 6)


def test_an_unknown_vertex_is_an_error():
    with pytest.raises(tr.InputError, match="not a vertex"):
        tr.EditGraph(["01", "10"]).forward_potential((3, 0))
