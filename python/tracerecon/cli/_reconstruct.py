"""Reconstruct the strand of every cluster of reads."""

import argparse
import time

from ..reading import read_clusters
from ..reconstruction import reconstruct_many
from . import _arguments, _runs
from ._shared import say, say_skipped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_input_arguments(parser)
    _arguments.add_run_arguments(parser, "for an exact method, per cluster")
    _arguments.add_decoding_arguments(parser)
    parser.add_argument("--split", action="store_true", help="write each strand of a mixed cluster")


def run(flags: argparse.Namespace) -> None:
    started = time.monotonic()
    with _runs.keywords_of(flags) as keywords:
        reading = {name: keywords.pop(name) for name in _arguments.READING}
        results = reconstruct_many(read_clusters(flags.inputs, **reading), **keywords)
        summary, figures = _runs.write(results, flags, streams=True)
    statuses = summary["statuses"]
    strands = f", {sum(statuses.values()):,} strands," if flags.split else ""
    seconds, counts = time.monotonic() - started, _runs.tally(statuses, "ok", "empty")
    say(f"{figures['clusters']:,} clusters{strands} in {seconds:.1f} s: {counts}")
    _runs.say_expected(summary)
    say_skipped(figures["skipped"])
    if "mixed" in statuses and not flags.split:
        say("--split writes each strand of a mixed cluster; a raw run needs `tracerecon recover`")
    _runs.say_learned(summary, figures)
