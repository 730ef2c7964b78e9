"""What the commands for a raw run have in common."""

import argparse
import contextlib
import itertools
import time
from collections.abc import Iterator

from ..errors import InputError
from ..io._raw import RawReads
from ..stream._pooled import Figures, Pooled
from . import _arguments, _results
from ._shared import output, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_input_arguments(parser, is_raw=True)
    _arguments.add_run_arguments(parser, "past it, reads spill to temporary files")


def reads_of(options: argparse.Namespace) -> RawReads:
    # As paths, so that a file whose name is spelled in bases is never taken for a read.
    inputs, mates = (paths and list(map(_Name, paths)) for paths in (options.inputs, options.mates))
    return RawReads(inputs, mates, options.format, options.skip_bad)


class _Name:
    def __init__(self, path: str) -> None:
        self._path = path

    def __fspath__(self) -> str:
        return self._path


@contextlib.contextmanager
def assignments(options: argparse.Namespace, flow: Pooled) -> Iterator[None]:
    """Writes what became of each read after the block, to a file that is opened before it."""
    with output(options.assignments) if options.assignments else contextlib.nullcontext() as file:
        yield
        if not flow.figures.fates:
            raise InputError(f"there are no reads in {', '.join(options.inputs)}")
        if file is not None:
            pages = map(flow.strands.assignments, itertools.count())
            file.writelines(map(str, itertools.takewhile(lambda page: page is not None, pages)))


def say_reads(reads: RawReads, figures: Figures, started: float) -> None:
    fates = sorted(figures.fates.items(), key=lambda fate: (fate[0] != "assigned", -fate[1]))
    say(
        f"{sum(figures.fates.values()):,} {'pairs' if reads.are_pairs else 'reads'} in "
        f"{time.monotonic() - started:.1f} s: "
        + ", ".join(f"{count:,} {fate}" for fate, count in fates)
    )
    _results.say_skipped(reads.log)
    if figures.spilled:
        say(f"Spilled {figures.spilled / 2**20:,.1f} MiB to temporary files")
