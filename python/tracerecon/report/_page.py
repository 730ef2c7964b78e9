"""The figures of the HTML page. ``page.html`` has its text and layout."""

import bisect
import math
import statistics
from collections import Counter
from pathlib import Path

from .._core.summary import Depth, Figures, Summary
from .._native import SURE, VERSION, one_line
from . import _charts
from ._depth import sufficiency
from ._learned import learned

_SINGLE_BARS, _MOST_BARS, _MOST_POINTS = 4, 40, 400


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
    bands = {f"{band['from']:g}": band["strands"] for band in summary["confidences"]}
    templates.filters["sufficiency"], templates.filters["one_line"] = sufficiency, one_line
    return templates.get_template("page.html").render(
        inputs=list(map(one_line, inputs)),
        version=VERSION,
        sure=SURE,
        summary=summary,
        wrong=round(summary["expected_wrong"] or 0),
        coverage=_coverage(summary["coverage"]),
        errors=_errors(list(summary["errors_by_position"].values())),
        confidences=_charts.bars(bands),
        statuses=dict(Counter(summary["statuses"]).most_common()),
        learned=list(learned(summary, figures)),
    )


def _coverage(coverage: list[Depth]) -> dict[str, object] | None:
    depths = [level["reads"] for level in coverage for _ in range(level["strands"])]
    if not depths:
        return None
    top = depths[len(depths) * 99 // 100]
    # One to four reads each have a bar, since they decide what is lost. Wider bars follow.
    width = math.ceil(top / _MOST_BARS)
    starts = [*range(1, min(top, _SINGLE_BARS) + 1), *range(_SINGLE_BARS + 1, top + 1, width)]
    lasts = [start - 1 for start in starts[1:]] + [depths[-1]]
    counts = Counter(bisect.bisect(starts, depth) - 1 for depth in depths)
    labels = [
        str(start) if start == last else f"{start}-{last}"
        for start, last in zip(starts, lasts, strict=True)
    ]
    return {
        "mean": statistics.fmean(depths),
        "median": statistics.median_high(depths),
        "chart": _charts.bars({label: counts[index] for index, label in enumerate(labels)}),
    }


def _errors(series: list[list[float]]) -> dict[str, object] | None:
    if not series[0]:
        return None
    step = math.ceil(len(series[0]) / _MOST_POINTS)
    pooled = [
        [statistics.fmean(rates[start : start + step]) for start in range(0, len(rates), step)]
        for rates in series
    ]
    return {
        "step": step,
        "chart": _charts.lines(pooled),
    }
