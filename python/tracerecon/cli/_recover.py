"""Recover the strands of a raw sequencing run."""

import argparse

from .._core.summary import Summary
from .._native import one_line
from ..report import forecast, sufficiency
from . import _arguments, _runs
from ._shared import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_raw_arguments(parser)
    _arguments.add_decoding_arguments(parser)
    parser.add_argument("--report", metavar="FILE.html", help="write a page on how good the run is")
    parser.add_argument("--multiqc", metavar="FILE_mqc.json", help="write a table for MultiQC")
    parser.add_argument(
        "--needed",
        type=int,
        metavar="N",
        help="say whether the run has N right strands, or how many more reads that takes",
    )


def run(flags: argparse.Namespace) -> None:
    summary, figures = _runs.write_raw(flags, decodes=True)
    say(f"{summary['strands']:,} strands: {_runs.tally(summary['statuses'], 'ok')}")
    _runs.say_expected(summary)
    if count := summary["doubtful_left_out"]:
        say(
            f"Left out {count:,} strand{'s' * (count > 1)} with a confidence below "
            f"{figures['min_confidence']:g}; --min-confidence 0 writes them, for a codec that "
            "mends indels itself"
        )
    if summary["strands"] or count:
        say(forecast(summary))
    if verdict := sufficiency(summary):
        say(verdict)
    if summary["samples"]:
        _say_samples(summary)
    elif summary["strands"] or count:
        _runs.say_learned(summary, figures)


def _say_samples(summary: Summary) -> None:
    say(f"{len(summary['samples'])} samples were recovered apart; --merge-samples pools them")
    for sample in summary["samples"]:
        part = sample["summary"]
        right = part["strands"] - round(part["expected_wrong"] or 0)
        counts = f"{part['reads']:,} reads, {part['strands']:,} strands, about {right:,} right"
        verdict = sufficiency(part)
        say(f"  {one_line(sample['name'])}: {counts}{f'. {verdict}' if verdict else ''}")
