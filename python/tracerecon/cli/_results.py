"""Writing a run's results, and saying what they came to."""

import argparse
import contextlib
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import IO, Any

from .. import _native, channels
from .._core import atomic
from .._core.alphabets import reverse_complement
from ..errors import InputError
from ..io._output import format_of
from ..io._paths import STDIN
from ..io._resume import Resumable, origin_of, resumable_file
from ..stream._plan import ChannelLike
from ..stream._run import Flow
from ._shared import describe, output, say

# The flags that change no byte of what is already written.
_INCIDENTAL = {"run", "inputs", "mates", "output", "resume", "threads", "scheduler", "skip_bad"}


class Stream:
    """An output that cannot be resumed."""

    journal = None

    def __init__(self, file: IO[str]) -> None:
        self.write = file.write
        self.state: dict[str, Any] = {}

    def checkpoint(self, state: Mapping[str, Any]) -> None:
        """There is nowhere to keep it."""


def channel_file(options: argparse.Namespace) -> str | None:
    return None if options.channel in ("auto", "deletion") else str(options.channel)


def channel_of(options: argparse.Namespace) -> ChannelLike:
    channel: ChannelLike = (
        channels.load(options.channel) if channel_file(options) else options.channel
    )
    return channel


def output_format(options: argparse.Namespace) -> str:
    return str(options.output_format or format_of(options.output))


@contextlib.contextmanager
def results_file(options: argparse.Namespace, files: list[str]) -> Iterator[Resumable | Stream]:
    if options.output in (None, STDIN) or atomic.is_device(options.output):
        if options.resume:
            raise InputError("--resume needs an output file; name one with -o")
        with output(options.output) as file:
            yield Stream(file)
        return
    flags = {name: value for name, value in vars(options).items() if name not in _INCIDENTAL}
    origin = origin_of([*files, *filter(None, [channel_file(options)])], flags)
    with resumable_file(options.output, origin, options.resume) as resumable:
        yield resumable


def tally(statuses: Counter[str], *always: str) -> str:
    """How many results have each of the statuses to show ``always``, and how many are doubtful."""
    doubts = {status: count for status, count in statuses.most_common() if status not in always}
    reasons = ", ".join(f"{count:,} {status}" for status, count in doubts.items())
    counts = "".join(f"{statuses[status]:,} {status}, " for status in always)
    return f"{counts}{sum(doubts.values()):,} doubtful{reasons and f' ({reasons})'}"


def learned(options: argparse.Namespace, flow: Flow) -> Iterator[str]:
    """A line for each thing that was learned from the reads."""
    if flow.decoder and (primers := flow.decoder.primers) and options.primers in (None, ["auto"]):
        forward, reverse, are_cut = primers
        ends = " ".join(end or '""' for end in (forward, reverse))
        yield f"Shared ends, {'cut' if are_cut else 'kept'}: --primers {ends}"
        if reverse:
            yield f"  so each strand ends with {reverse_complement(reverse)}"
    if options.length is None and getattr(options, "template", None) is None:
        yield (
            f"Strand length: {flow.length}, inferred from the reads"
            if flow.length
            else "Strand length: none in common, so each strand's own was inferred"
        )
    if flow.channel is not None:
        is_learned = getattr(options, "channel", "auto") in ("auto", "deletion")
        yield f"{'Learned error' if is_learned else 'Error'} rates: {describe(flow.channel)}"


def say_skipped(log: _native.Log) -> None:
    if log.skipped:
        say(f"Skipped {log.skipped:,} bad record{'s' * (log.skipped > 1)}")
