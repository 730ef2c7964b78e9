"""Small charts as inline SVG."""

import math
from collections.abc import Callable, Mapping, Sequence
from html import escape

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 720, 220, 64, 12, 12, 44
_PLOT_WIDTH, _PLOT_HEIGHT = _WIDTH - _LEFT - _RIGHT, _HEIGHT - _TOP - _BOTTOM
# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73")


def bars(counts: Mapping[str, int], x_title: str, y_title: str) -> str:
    step, top = _scale(max(counts.values(), default=0), least_step=1)
    width, shapes = _PLOT_WIDTH / max(len(counts), 1), []
    for index, (label, count) in enumerate(counts.items()):
        x, height = _LEFT + index * width, _PLOT_HEIGHT * count / top
        shapes.append(
            f'<rect x="{x + 0.1 * width:.1f}" y="{_TOP + _PLOT_HEIGHT - height:.1f}" '
            f'width="{0.8 * width:.1f}" height="{height:.1f}" fill="{COLOURS[0]}">'
            f"<title>{escape(label)}: {count:,}</title></rect>"
        )
        if index % math.ceil(len(counts) / 14) == 0:
            shapes.append(_x_label(x + width / 2, label))
    return _frame(shapes, step, top, lambda value: f"{value:,.0f}", x_title, y_title)


def lines(series: Sequence[Sequence[float]], x_title: str, y_title: str) -> str:
    """Shares by position from 1, a line in each of the colours."""
    size = len(series[0])
    step, top = _scale(max(map(max, series)), least_step=1e-4)

    def x(index: int) -> float:
        return _LEFT + _PLOT_WIDTH * index / max(size - 1, 1)

    shapes = []
    for values, colour in zip(series, COLOURS, strict=False):
        points = " ".join(
            f"{x(index):.1f},{_TOP + _PLOT_HEIGHT * (1 - value / top):.1f}"
            for index, value in enumerate(values)
        )
        shapes.append(
            f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="1.5"/>'
        )
    tick = int(_scale(size, least_step=1)[0])
    shapes += [
        _x_label(x(position - 1), str(position)) for position in [1, *range(tick, size + 1, tick)]
    ]
    return _frame(shapes, step, top, lambda value: f"{100 * value:.3g}%", x_title, y_title)


def _scale(most: float, least_step: float) -> tuple[float, float]:
    """A round step for about four grid lines, and the first multiple of it that holds ``most``."""
    rough = max(most / 5, least_step)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * unit for factor in (1, 2, 5, 10) if factor * unit >= rough)
    return step, step * max(math.ceil(most / step), 1)


def _x_label(x: float, label: str) -> str:
    return (
        f'<text x="{x:.1f}" y="{_TOP + _PLOT_HEIGHT + 16}" '
        f'text-anchor="middle">{escape(label)}</text>'
    )


def _frame(
    shapes: list[str],
    step: float,
    top: float,
    spell: Callable[[float], str],
    x_title: str,
    y_title: str,
) -> str:
    grid = []
    for line in range(round(top / step) + 1):
        y = _TOP + _PLOT_HEIGHT * (1 - line * step / top)
        grid.append(
            f'<line x1="{_LEFT}" x2="{_WIDTH - _RIGHT}" y1="{y:.1f}" y2="{y:.1f}" class="grid"/>'
            f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{spell(line * step)}</text>'
        )
    titles = (
        f'<text x="{_LEFT + _PLOT_WIDTH / 2}" y="{_HEIGHT - 6}" '
        f'text-anchor="middle">{x_title}</text>'
        f'<text transform="translate(12 {_TOP + _PLOT_HEIGHT / 2}) rotate(-90)" '
        f'text-anchor="middle">{y_title}</text>'
    )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{y_title} by {x_title}">'
        f"{''.join(grid + shapes)}{titles}</svg>"
    )
