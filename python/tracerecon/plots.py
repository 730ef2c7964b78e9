"""Pictures, as matplotlib figures. They need the ``plot`` extra."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ._core import checks
from ._core.records import Result
from ._native import SURE
from .edit_graph import EditGraph
from .errors import InputError
from .experiments import Measurement
from .methods import METHODS
from .metrics import Evaluation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["calibration", "comparison", "edit_graph", "posteriors"]

_HIGHLIGHT = "#d62728"
_MARKERS = "osD^v<>Px*"


def comparison(measurements: Iterable[Measurement]) -> Figure:
    """Hamming and edit error rates against delta, with a column for each number of traces."""
    rows = sorted(measurements, key=lambda row: (METHODS.index(row.method), row.delta))
    counts = sorted({row.traces for row in rows})
    if not counts:
        raise InputError("there are no measurements to plot")
    figure = _figure(max(3.1 * len(counts), 6.5), 6.6)
    grid = figure.subplots(2, len(counts), sharex=True, sharey="row", squeeze=False)
    handles = {}
    for axes_row, metric in zip(grid, ("hamming", "edit"), strict=True):
        axes_row[0].set_ylabel(f"{metric.capitalize()} error rate")
        for axes, count in zip(axes_row, counts, strict=True):
            for method, group in itertools.groupby(
                (row for row in rows if row.traces == count), lambda row: row.method
            ):
                deltas, means, errors = zip(
                    *(
                        (row.delta, getattr(row, metric), getattr(row, f"{metric}_ci"))
                        for row in group
                    ),
                    strict=True,
                )
                style = METHODS.index(method)
                handles[method] = axes.errorbar(
                    deltas,
                    means,
                    errors,
                    color=f"C{style}",
                    marker=_MARKERS[style],
                    markersize=4,
                    linewidth=2.4 if method == "beam" else 1.2,
                    capsize=2,
                )
            axes.grid(alpha=0.25)
        axes_row[0].set_ylim(bottom=0)
    for top, bottom, count in zip(grid[0], grid[1], counts, strict=True):
        top.set_title(f"{count} trace{'s' * (count > 1)}, n = {rows[0].length}")
        bottom.set_xlabel("Deletion probability")
    figure.legend(
        handles.values(),
        handles,
        loc="outside lower center",
        ncols=max(3, len(counts)),
        frameon=False,
    )
    return figure


def edit_graph(graph: EditGraph, path: str | None = None) -> Figure:
    """The edit graph of two traces, with a path that spells ``path``, or else a shortest one."""
    if len(graph.traces) != 2 or not graph.vertices:
        raise InputError("only a graph of two traces, with a path in it, can be drawn")
    chosen = _path(graph, path)
    down, across = graph.traces
    figure = _figure(min(1.6 + 0.75 * len(across), 14), min(1.6 + 0.75 * len(down), 14))
    axes = figure.subplots()
    for edge in graph.edges:
        (row, column), (next_row, next_column), _ = edge
        color, width = (_HIGHLIGHT, 2.6) if edge in chosen else ("0.7", 1.0)
        arrow = {
            "arrowstyle": "-|>",
            "color": color,
            "linewidth": width,
            "shrinkA": 4,
            "shrinkB": 4,
        }
        axes.annotate("", (next_column, next_row), (column, row), arrowprops=arrow)
    rows, columns = zip(*graph.vertices, strict=True)
    axes.scatter(columns, rows, s=18, color="0.25")
    axes.set_xticks([index + 0.5 for index in range(len(across))], list(across), fontsize=13)
    axes.set_yticks([index + 0.5 for index in range(len(down))], list(down), fontsize=13)
    axes.xaxis.tick_top()
    axes.tick_params(length=0)
    axes.invert_yaxis()
    axes.set(aspect="equal", frame_on=False)
    axes.set_xlabel(f"The path spells {''.join(symbol for *_, symbol in chosen)}", color=_HIGHLIGHT)
    return figure


def posteriors(result: Result) -> Figure:
    """A result's posteriors, under the chance that each of its symbols is wrong."""
    if result.posteriors is None or not result.sequence:
        raise InputError("this result has no posteriors")
    size = len(result.sequence)
    figure = _figure(min(max(6, 0.11 * size), 14), 2.2 + 0.25 * len(result.alphabet))
    top, bottom = figure.subplots(2, sharex=True)
    wrong = [
        1 - row[result.alphabet.index(symbol)]
        for row, symbol in zip(result.posteriors, result.sequence, strict=True)
    ]
    top.bar(range(1, size + 1), wrong, color=_HIGHLIGHT)
    top.set(
        ylabel="P(wrong)",
        ylim=(0, None),
        title="" if result.confidence is None else f"Confidence {result.confidence:.2f}",
    )
    image = bottom.imshow(
        result.posteriors.T,
        aspect="auto",
        cmap="Blues",
        vmin=0,
        vmax=1,
        interpolation="nearest",
        extent=(0.5, size + 0.5, len(result.alphabet) - 0.5, -0.5),
    )
    bottom.set_yticks(range(len(result.alphabet)), list(result.alphabet))
    bottom.set_xlabel("Position")
    figure.colorbar(image, ax=bottom, label="Posterior", pad=0.01)
    return figure


def calibration(evaluation: Evaluation) -> Figure:
    """The share of strands that are right, against the confidence that they were given."""
    edges = [*(tenth / 10 for tenth in range(10)), SURE, 2.0]
    parts = [
        part
        for low, high in itertools.pairwise(edges)
        if (part := evaluation.with_confidence(low, high)).scores
    ]
    if not parts:
        raise InputError("these estimates have no confidence; TSV output has it")
    figure = _figure(4.6, 4.6)
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7", linestyle="--", label="Perfectly calibrated")
    errors = [1.96 * (part.exact * (1 - part.exact) / len(part.scores)) ** 0.5 for part in parts]
    axes.errorbar(
        [part.mean_confidence for part in parts],
        [part.exact for part in parts],
        errors,
        marker="o",
        capsize=2,
        label="Measured, with 95% interval",
    )
    axes.set(
        xlabel="Confidence",
        ylabel="Share exactly right",
        xlim=(0, 1.02),
        ylim=(0, 1.02),
        aspect="equal",
    )
    axes.legend(frameon=False)
    return figure


def _figure(width: float, height: float) -> Figure:
    checks.extra("plot", "matplotlib")
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained", dpi=110)


def _path(
    graph: EditGraph, word: str | None
) -> Sequence[tuple[tuple[int, ...], tuple[int, ...], str]]:
    """The edges of a path to the destination, found breadth first."""
    paths: dict[tuple[int, ...], list[tuple[tuple[int, ...], tuple[int, ...], str]]] = {
        graph.vertices[0]: []
    }
    for position in range(sum(map(len, graph.traces)) + 1):
        if graph.vertices[-1] in paths and (word is None or position == len(word)):
            return paths[graph.vertices[-1]]
        wanted = None if word is None else word[position : position + 1]
        paths = {
            edge[1]: [*paths[edge[0]], edge]
            for edge in graph.edges
            if edge[0] in paths and wanted in (None, edge[2])
        }
    raise InputError(f"no path of the graph spells {word!r}")
