"""The geometry of small charts, which ``charts.html`` draws.

A place is a share of the plot's width or height, from its lower left corner.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

_MOST_LABELS = 14


class Chart(NamedTuple):
    x_labels: list[tuple[float, str]]
    y_labels: list[tuple[float, str]]
    bars: Sequence[tuple[float, str]] = ()
    """Each one's height, and its text under the pointer."""
    lines: Sequence[list[tuple[float, float]]] = ()


def bars(counts: Mapping[str, int]) -> Chart:
    top, y_labels = _y_axis(max(counts.values(), default=0), 1, lambda value: f"{value:,.0f}")
    x_labels = [((index + 0.5) / len(counts), label) for index, label in enumerate(counts)]
    heights = [(count / top, f"{label}: {count:,}") for label, count in counts.items()]
    return Chart(x_labels[:: math.ceil(len(counts) / _MOST_LABELS)], y_labels, bars=heights)


def lines(series: Sequence[Sequence[float]]) -> Chart:
    """Of shares by position, from 1."""
    size = len(series[0])
    top, y_labels = _y_axis(max(map(max, series)), 1e-4, lambda value: f"{100 * value:.3g}%")
    places = [index / max(size - 1, 1) for index in range(size)]
    step = int(_round_step(size, 1))
    x_labels = [(places[at - 1], str(at)) for at in sorted({1, *range(step, size + 1, step)})]
    points = [[(x, y / top) for x, y in zip(places, values, strict=True)] for values in series]
    return Chart(x_labels, y_labels, lines=points)


def _round_step(most: float, least_step: float) -> float:
    """1, 2 or 5 times a power of ten, of which about four reach ``most``."""
    rough = max(most / 5, least_step)
    unit = 10.0 ** math.floor(math.log10(rough))
    return next(factor * unit for factor in (1, 2, 5, 10) if factor * unit >= rough)


def _y_axis(
    most: float, least_step: float, spell: Callable[[float], str]
) -> tuple[float, list[tuple[float, str]]]:
    """The value at the top of an axis that holds ``most``, and its labels."""
    step = _round_step(most, least_step)
    steps = max(math.ceil(most / step), 1)
    return steps * step, [(line / steps, spell(line * step)) for line in range(steps + 1)]
