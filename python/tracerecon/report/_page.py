"""The figures of the HTML page. ``page.html`` has its text and layout."""

import bisect
import math
import statistics
from collections import Counter
from pathlib import Path

from .._core.summary import Figures, Summary
from .._native import SURE, VERSION, one_line
from . import _charts
from ._depth import sufficiency
from ._learned import learned

_SINGLE_BARS, _MOST_BARS, _MOST_POINTS, _MOST_NAMED = 4, 40, 400, 5


def rendered(template: str, inputs: list[str], **values: object) -> str:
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
    templates.filters["sufficiency"], templates.filters["one_line"] = sufficiency, one_line
    more = f" and {len(inputs) - _MOST_NAMED} more" if len(inputs) > _MOST_NAMED else ""
    names = ", ".join(map(one_line, inputs[:_MOST_NAMED])) + more
    return templates.get_template(template).render(names=names, version=VERSION, **values)


def page(inputs: list[str], summary: Summary, figures: Figures) -> str:
    bands = {f"{band['from']:g}": band["strands"] for band in summary["confidences"]}
    return rendered(
        "page.html",
        inputs,
        sure=SURE,
        summary=summary,
        wrong=round(summary["expected_wrong"] or 0),
        coverage=_coverage({level["reads"]: level["strands"] for level in summary["coverage"]}),
        errors=error_lines(list(summary["errors_by_position"].values())),
        confidences=_charts.bars(bands),
        statuses=dict(Counter(summary["statuses"]).most_common()),
        learned=list(learned(summary, figures)),
    )


def _coverage(by_reads: dict[int, int]) -> dict[str, object] | None:
    if not (depths := list(Counter(by_reads).elements())):
        return None
    return {
        "mean": statistics.fmean(depths),
        "median": statistics.median_high(depths),
        "chart": _charts.bars(histogram(by_reads)),
    }


def histogram(by_reads: dict[int, int]) -> dict[str, int]:
    """The counts ``by_reads``, which are in order, as labelled bars."""
    depths = list(Counter(by_reads).elements())
    top = max(depths[len(depths) * 99 // 100], 1)
    # Up to four reads each have a bar, since they decide what is lost. Wider bars follow.
    starts = [
        *range(min(depths[0], 1), min(top, _SINGLE_BARS) + 1),
        *range(_SINGLE_BARS + 1, top + 1, math.ceil(top / _MOST_BARS)),
    ]
    lasts = [start - 1 for start in starts[1:]] + [max(depths[-1], starts[-1])]
    counts = Counter(bisect.bisect(starts, depth) - 1 for depth in depths)
    return {
        str(start) if start == last else f"{start}-{last}": counts[index]
        for index, (start, last) in enumerate(zip(starts, lasts, strict=True))
    }


def error_lines(series: list[list[float]]) -> dict[str, object] | None:
    """The chart of each kind's rates by position, with the positions that each point pools."""
    if not series[0]:
        return None
    step = math.ceil(len(series[0]) / _MOST_POINTS)
    pooled = [
        [statistics.fmean(rates[start : start + step]) for start in range(0, len(rates), step)]
        for rates in series
    ]
    return {"step": step, "chart": _charts.lines(pooled)}
