"""Recover the strands of a raw sequencing run."""

import argparse

from . import _arguments, _runs
from ._shared import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_raw_arguments(parser)
    _arguments.add_decoding_arguments(parser)
    parser.add_argument("--report", metavar="FILE.html", help="write a page on how good the run is")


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
    if missed := figures["missed"]:
        say(f"About {missed:,} more strands have no read, judging by the coverage")
    if summary["strands"] or count:
        _runs.say_learned(summary, figures)
