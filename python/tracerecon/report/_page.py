"""The figures of the HTML page. ``page.html`` has its text and layout."""

import math
import statistics
from collections import Counter
from pathlib import Path

from .._core.summary import Figures, Summary
from .._native import SURE, VERSION, one_line
from . import _charts
from ._learned import learned

_MOST_BARS, _MOST_POINTS = 40, 400


def page(inputs: list[str], summary: Summary, figures: Figures) -> str:
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["count"] = lambda number: f"{round(number):,}"
    templates.filters["percent"] = lambda share, places=1: f"{share:.{places}%}"
    tenths = {
        f"{tenth / 10:.1f}-{(tenth + 1) / 10:.1f}": count
        for tenth, count in enumerate(figures["tenths"])
    }
    return templates.get_template("page.html").render(
        inputs=list(map(one_line, inputs)),
        version=VERSION,
        sure=SURE,
        summary=summary,
        figures=figures,
        wrong=round(summary["expected_wrong"] or 0),
        coverage=_coverage(figures["coverage"]),
        errors=_errors(figures["errors"]),
        confidences=_charts.bars(tenths),
        statuses=dict(Counter(summary["statuses"]).most_common()),
        learned=list(learned(summary, figures)),
    )


def _coverage(strands_by_depth: dict[int, int]) -> dict[str, object] | None:
    depths = sorted(Counter(strands_by_depth).elements())
    if not depths:
        return None
    top = depths[len(depths) * 99 // 100]
    width = math.ceil(top / _MOST_BARS)
    starts = range(1, top + 1, width)
    labels = [str(start) if width == 1 else f"{start}-{start + width - 1}" for start in starts]
    if depths[-1] >= starts[-1] + width:
        labels[-1] = f"{starts[-1]}+"
    counts = Counter(min((depth - 1) // width, len(labels) - 1) for depth in depths)
    return {
        "mean": statistics.fmean(depths),
        "median": statistics.median_high(depths),
        "chart": _charts.bars({label: counts[index] for index, label in enumerate(labels)}),
    }


def _errors(by_position: list[tuple[float, float, float]]) -> dict[str, object] | None:
    if not by_position:
        return None
    series = list(zip(*by_position, strict=True))
    step = math.ceil(len(by_position) / _MOST_POINTS)
    pooled = [
        [statistics.fmean(rates[start : start + step]) for start in range(0, len(rates), step)]
        for rates in series
    ]
    return {
        "means": list(map(statistics.fmean, series)),
        "step": step,
        "chart": _charts.lines(pooled),
    }
