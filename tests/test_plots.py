import pytest
import tracerecon as tr


def test_the_edit_graph_highlights_the_path_asked_for():
    graph = tr.EditGraph(["001", "101"])
    (axes,) = tr.plots.edit_graph(graph, "01001").axes
    widths = [arrow.arrow_patch.get_linewidth() for arrow in axes.texts]
    assert (len(widths), widths.count(max(widths))) == (len(graph.edges), 5)
    with pytest.raises(tr.InputError, match="spells '0000'"):
        tr.plots.edit_graph(graph, "0000")


def test_the_posteriors_are_drawn_as_they_are():
    result = tr.reconstruct(["1010"], 6, method="smap-exact")
    top, bottom, _ = tr.plots.posteriors(result).axes
    assert (bottom.images[0].get_array() == result.posteriors.T).all()
    assert [bar.get_height() for bar in top.patches] == pytest.approx(result.posteriors.min(axis=1))
