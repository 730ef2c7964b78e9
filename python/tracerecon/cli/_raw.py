"""What the commands for a raw run have in common."""

import argparse
import itertools
import time
from collections.abc import Iterator

from ..errors import InputError
from ..io._raw import RawReads
from ..stream._pooled import Figures, Pooled
from ..stream._summary import Summary
from . import _arguments, _results
from ._shared import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_input_arguments(parser, is_raw=True)
    _arguments.add_run_arguments(parser, "for each process; the rest spills to disk")


def reads_of(options: argparse.Namespace) -> RawReads:
    # As paths, so that a file whose name is spelled in bases is never taken for a read.
    inputs, mates = (paths and list(map(_Name, paths)) for paths in (options.inputs, options.mates))
    return RawReads(inputs, mates, options.format, options.skip_bad)


class _Name:
    def __init__(self, path: str) -> None:
        self._path = path

    def __fspath__(self) -> str:
        return self._path


def require_reads(options: argparse.Namespace, flow: Pooled) -> None:
    if not flow.figures.fates:
        raise InputError(f"there are no reads in {', '.join(options.inputs)}")


def assignments(flow: Pooled) -> Iterator[str]:
    """The table of what became of each read."""
    pages = map(flow.strands.assignments, itertools.count())
    return map(str, itertools.takewhile(lambda page: page is not None, pages))


def say_reads(reads: RawReads, record: Summary, figures: Figures, started: float) -> None:
    fates = sorted(record["fates"].items(), key=lambda fate: (fate[0] != "assigned", -fate[1]))
    say(
        f"{record['reads']:,} {'pairs' if reads.are_pairs else 'reads'} in "
        f"{time.monotonic() - started:.1f} s: "
        + ", ".join(f"{count:,} {fate}" for fate, count in fates)
    )
    _results.say_skipped(reads.log)
    if figures.spilled:
        say(f"Spilled {figures.spilled / 2**20:,.1f} MiB to temporary files")
