"""The figures of the page on a run against its order sheet. ``qc.html`` has its text and layout."""

from typing import Any

from . import _charts
from ._page import error_lines, histogram, rendered


def qc_page(inputs: list[str], summary: dict[str, Any]) -> str:
    samples = [sample | {"charts": _charts_of(sample)} for sample in summary["samples"]]
    return rendered("qc.html", inputs, samples=samples, summary=summary["run"])


def _charts_of(sample: dict[str, Any]) -> dict[str, object]:
    kinds = ("substitution", "insertion", "deletion")
    return {
        "coverage": _charts.bars(
            histogram({int(level["from"]): level["designs"] for level in sample["by_reads"]})
        ),
        "errors": error_lines(
            [[rates[kind] for rates in sample["rates_by_position"]] for kind in kinds]
        ),
    }
