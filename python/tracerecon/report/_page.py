"""The page's text and layout."""

import math
import statistics
from collections import Counter
from html import escape
from typing import NamedTuple

from .._core.records import SURE
from .._native import VERSION, one_line
from ..stream._pooled import Figures
from ..stream._summary import Summary, Tally
from . import _charts

_MOST_BARS, _MOST_POINTS, _MOST_FILES = 40, 400, 5
_KINDS = ("Substitutions", "Insertions", "Deletions")
_FATES = {
    "assigned": "Of a strand that is written.",
    "too-few": "Of a strand with fewer reads than --min-reads.",
    "doubtful": "Of a strand with a lower confidence than --min-confidence.",
    "fragment": "With only one of its file's two primers.",
    "chimera": "The head of one strand and the tail of another, joined in PCR.",
    "stray": "Of no length that its file has.",
    "no-primers": "Without a file's primers: PhiX and other foreign DNA, or a file not asked for.",
    "no-payload": "Next to nothing between the primers: dimers and dark reads.",
    "unmerged": "The mates do not overlap in one clear way.",
}
_CONTROLS = {
    "length": "No indel that the reads share has won the vote.",
    "one read": "One read gives the same strand as half of the others.",
    "two reads": "So do two reads.",
    "three reads": "So do three.",
    "halves": "The two halves of the reads give the same strand.",
    "primers": "The primers are right, by the strand's own reads.",
    "pieces": "The strand is no piece of a longer one.",
    "overlaps": "The strand holds all of a piece that overlaps it.",
    "code": "The strand passes the pool's code unaided.",
}
_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1b1f24;max-width:760px;margin:2em auto;padding:0 1em}
h1{font-size:1.6em;margin:0}h2{font-size:1.15em;margin:1.8em 0 .4em}
p,li{overflow-wrap:anywhere}.quiet{color:#59636e}
.tiles{display:flex;flex-wrap:wrap;gap:.8em;margin:1.2em 0}
.tiles div{flex:1 1 12em;border:1px solid #d1d9e0;border-radius:6px;padding:.6em .8em}
.tiles b{display:block;font-size:1.5em}
.verdict{background:#f3f6f9;border-left:4px solid #0072b2;padding:.6em 1em}
.warning{background:#fff4e5;border-left:4px solid #d55e00;padding:.6em 1em}
li{white-space:pre-wrap}
table{border-collapse:collapse;width:100%}td,th{padding:.25em .6em;border-top:1px solid #d1d9e0}
th{text-align:left;white-space:nowrap}.number{text-align:right;font-variant-numeric:tabular-nums}
svg{width:100%;font-size:12px}.grid{stroke:#e3e8ed}
"""


class Findings(NamedTuple):
    """All that a run came to."""

    files: list[str]
    record: Summary
    figures: Figures
    tally: Tally
    learned: list[str]


def page(findings: Findings) -> str:
    files = [one_line(name) for name in findings.files]
    more = f" and {len(files) - _MOST_FILES:,} more" if len(files) > _MOST_FILES else ""
    names = escape(", ".join(files[:_MOST_FILES]) + more)
    learned = "".join(f"<li>{escape(line)}</li>" for line in findings.learned)
    warnings = "".join(
        f'<p class="warning"><b>warning:</b> {escape(text)}.</p>'
        for text in findings.record["warnings"]
    )
    sections = {
        "What became of the reads": _fates(findings.record["fates"]),
        "Coverage": _coverage(findings.figures),
        "Errors in the reads": _errors(findings.figures),
        "Confidence": _confidence(findings),
        "Controls": _controls(findings.record["controls"]),
        "Learned from the reads": f"<ul>{learned}</ul>",
    }
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>tracerecon: {names}</title><style>{_STYLE}</style></head>\n<body>"
        f'<h1>Run report</h1><p class="quiet">{names} · tracerecon {VERSION}</p>\n'
        f"{warnings}{_overview(findings)}\n"
        + "".join(f"<h2>{title}</h2>{body}\n" for title, body in sections.items())
        + "</body></html>\n"
    )


def _overview(findings: Findings) -> str:
    figures, record = findings.figures, findings.record
    wrong = round(record["expected_wrong"])
    tiles = {
        "reads": f"{record['reads']:,}",
        "strands found": f"{record['strands']:,}",
        "expected right": f"{record['strands'] - wrong:,}",
        "expected wrong": f"{wrong:,}",
        f"sure, at {SURE} or more": f"{findings.tally.sure:,}",
        "strands missed": "unknown" if figures.missed is None else f"about {figures.missed:,}",
    }
    cells = "".join(f"<div><b>{value}</b>{name}</div>" for name, value in tiles.items())
    return f'<div class="tiles">{cells}</div><p class="verdict">{_verdict(findings)}</p>'


def _verdict(findings: Findings) -> str:
    missed, strands = findings.figures.missed, findings.record["strands"]
    if not strands:
        return "<b>No strand was found.</b> The table below says what became of the reads."
    if missed is None:
        return (
            "<b>Too shallow.</b> Nearly every strand has a single read, so most of the pool was "
            "probably not read at all. Sequence more."
        )
    wrong = round(findings.record["expected_wrong"])
    pool = strands + findings.figures.withheld + missed
    return (
        f"<b>About {strands - wrong:,} strands are right and {wrong:,} wrong,</b> going by their "
        f"confidences. That is at most {(strands - wrong) / pool:.1%} of the pool: a strand that "
        "lost all its molecules before sequencing leaves no trace in the coverage. The outer code "
        "must mend the wrong strands and the missing ones."
    )


def _table(rows: list[tuple[str, int, str]]) -> str:
    total = max(sum(count for _, count, _ in rows), 1)
    cells = (
        f'<tr><th>{name}</th><td class="number">{count:,}</td>'
        f'<td class="number">{count / total:.1%}</td><td class="quiet">{meaning}</td></tr>'
        for name, count, meaning in rows
    )
    return f"<table>{''.join(cells)}</table>"


def _fates(fates: dict[str, int]) -> str:
    return _table([(fate, fates[fate], _FATES[fate]) for fate in _FATES if fate in fates])


def _coverage(figures: Figures) -> str:
    depths = sorted(Counter(figures.coverage).elements())
    if not depths:
        return "<p>There are no strands.</p>"
    top = depths[len(depths) * 99 // 100]
    width = math.ceil(top / _MOST_BARS)
    starts = range(1, top + 1, width)
    labels = [str(start) if width == 1 else f"{start}-{start + width - 1}" for start in starts]
    if depths[-1] >= starts[-1] + width:
        labels[-1] = f"{starts[-1]}+"
    counts = Counter(min((depth - 1) // width, len(labels) - 1) for depth in depths)
    bars = {label: counts[index] for index, label in enumerate(labels)}
    return (
        f"<p>A strand has {statistics.fmean(depths):.1f} reads on average, and half have "
        f"{statistics.median_high(depths):,} or more. The number missed is estimated from those "
        "with one to four reads, and is too low where coverage is very uneven.</p>"
        + _charts.bars(bars, "reads of a strand", "strands")
    )


def _errors(figures: Figures) -> str:
    if not figures.errors:
        return "<p>No strand has enough reads to show their errors by position.</p>"
    series = list(zip(*figures.errors, strict=True))
    legend = " · ".join(
        f'<span style="color:{colour}">■</span> {kind} {statistics.fmean(rates):.2%}'
        for kind, rates, colour in zip(_KINDS, series, _charts.COLOURS, strict=True)
    )
    width = math.ceil(len(figures.errors) / _MOST_POINTS)
    pooled = [
        [statistics.fmean(rates[start : start + width]) for start in range(0, len(rates), width)]
        for rates in series
    ]
    unit = "position in the payload" + (f", in steps of {width}" if width > 1 else "")
    return f"<p>{legend}</p>{_charts.lines(pooled, unit, 'errors a base')}"


def _confidence(findings: Findings) -> str:
    bars = {
        f"{tenth / 10:.1f}-{(tenth + 1) / 10:.1f}": count
        for tenth, count in enumerate(findings.tally.tenths)
    }
    statuses = [
        (status, count, "") for status, count in Counter(findings.tally.statuses).most_common()
    ]
    return _charts.bars(bars, "probability that the whole strand is right", "strands") + _table(
        statuses
    )


def _controls(controls: dict[str, dict[str, float]]) -> str:
    if not controls:
        return "<p>The run is too small to have any.</p>"
    heads = "".join(f'<th class="number">{head}</th>' for head in ("tried", "foretold", "seen"))
    rows = (
        f"<tr><th>{name}</th>"
        + "".join(f'<td class="number">{round(count):,}</td>' for count in counts.values())
        + f'<td class="quiet">{_CONTROLS[name]}</td></tr>'
        for name, counts in controls.items()
    )
    return (
        "<p>Each is a test that right strands pass. Where clearly fewer pass than the model "
        "foretold, the confidences are lowered to match. A wrong strand may pass too, so more "
        f"are no fault.</p><table><tr><th></th>{heads}<th></th></tr>{''.join(rows)}</table>"
    )
