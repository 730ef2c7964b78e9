"""A run's figures as a table of MultiQC's custom content."""

import html
import json
from pathlib import Path

from .._core.summary import Summary

_COLUMNS = {
    "reads": ("Reads", "Reads, a pair counting once", "{:,.0f}"),
    "assigned": ("% assigned", "Reads that belong to a strand that is written", "{:,.1f}"),
    "strands": ("Strands", "Strands that are written", "{:,.0f}"),
    "right": ("Expected right", "The sum of their confidences", "{:,.0f}"),
    "sure": ("Sure", "Strands with a confidence of 0.99 or more", "{:,.0f}"),
    "doubled": ("Right at 2x", "Strands expected right from twice the reads", "{:,.0f}"),
    "substitution": ("% substitutions", "Substitutions for 100 bases of a read", "{:,.2f}"),
    "insertion": ("% insertions", "Insertions for 100 bases of a read", "{:,.2f}"),
    "deletion": ("% deletions", "Deletions for 100 bases of a read", "{:,.2f}"),
    "warnings": ("Warnings", "Reasons why the reads may not give the strands", "{:,.0f}"),
}


def multiqc(inputs: list[str], summary: Summary) -> str:
    """The JSON text, with a row for each sample. A run of one is named for its first input."""
    name = Path(inputs[0]).name.partition(".")[0] if inputs else "reads"
    samples = {sample["name"]: sample["summary"] for sample in summary["samples"]} or {
        name: summary
    }
    content = {
        "id": "tracerecon",
        "section_name": "tracerecon",
        "description": "Strands that were recovered from each sample's reads.",
        "plot_type": "table",
        "pconfig": {"id": "tracerecon_table", "title": "tracerecon: strands"},
        "headers": {
            key: {"title": title, "description": description, "format": form}
            for key, (title, description, form) in _COLUMNS.items()
        },
        # MultiQC puts a sample's name into its page as it stands.
        "data": {html.escape(name): _row(sample) for name, sample in samples.items()},
    }
    return json.dumps(content, indent=2) + "\n"


def _row(summary: Summary) -> dict[str, float]:
    rates: dict[str, float] = dict(summary["rates"] or {})  # type: ignore[arg-type]
    return {
        "reads": summary["reads"],
        "assigned": 100 * summary["fates"].get("assigned", 0) / max(summary["reads"], 1),
        "strands": summary["strands"],
        "right": summary["strands"] - (summary["expected_wrong"] or 0),
        "sure": summary["sure"],
        "doubled": sum(point["strands"] for point in summary["forecast"] if point["depth"] == 2),
        **{kind: 100 * rate for kind, rate in rates.items()},
        "warnings": len(summary["warnings"]),
    }
