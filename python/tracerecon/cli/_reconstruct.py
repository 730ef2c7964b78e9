"""Reconstruct the strand of every cluster of reads."""

import argparse
import contextlib
import re
import time
from collections import Counter

from .. import channels
from .._core.options import Options
from ..errors import InputError
from ..io import read_clusters
from ..io._output import OUTPUT_FORMATS, format_of
from ..methods import METHODS
from ..stream import Run, _dask
from ..stream._plan import ChannelLike, Request
from ..stream._run import Clustered
from ._shared import add_input_arguments, describe, output, progress, protect, say

_FAILURES = {
    "unexplained": (
        "no strand of this length explains the reads of any cluster; check --length, and "
        "--channel or --method if they rule out insertions"
    ),
    "too-large": (
        "every cluster is too large for this method; raise --memory-limit, or use --method beam"
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="default: standard output")
    add(
        "--output-format",
        choices=OUTPUT_FORMATS,
        help="default: by the output's suffix, or else fasta",
    )
    add(
        "--method",
        choices=METHODS,
        default="beam",
        metavar="M",
        help=f"{', '.join(METHODS)} (default: beam)",
    )
    add(
        "--channel",
        default="auto",
        metavar="auto|deletion|FILE",
        help="default: auto, which learns it from the reads",
    )
    add("--max-reads", type=int, metavar="T", help="take only the first T reads of each cluster")
    add(
        "--memory-limit",
        type=_size,
        metavar="SIZE",
        help="for an exact method, per cluster (default: 2G)",
    )
    add("--scheduler", metavar="ADDRESS", help="decode on this Dask scheduler's workers")


def run(options: argparse.Namespace) -> None:
    started = time.monotonic()
    is_file = options.channel not in ("auto", "deletion")
    protect([options.output], [*options.inputs, options.channel if is_file else None])
    channel: ChannelLike = channels.load(options.channel) if is_file else options.channel
    clusters = read_clusters(options.inputs, format=options.format, group_by=options.group_by)
    format = options.output_format or format_of(options.output)
    statuses: Counter[str] = Counter()
    with contextlib.ExitStack() as stack:
        client = options.scheduler and stack.enter_context(_dask.connect(options.scheduler))
        flow = Clustered(clusters, Request.of(Options.among(vars(options)), channel), client)
        results = Run(flow)
        file = stack.enter_context(output(options.output))
        answered = False
        for answers in stack.enter_context(
            progress(flow.answers(), "clusters", to_stdout=options.output is None)
        ):
            file.write(answers.text(format, not statuses, False))
            statuses.update(answers.statuses())
            answered = answered or answers.has_sequence
        if not statuses:
            raise InputError(f"there are no clusters in {', '.join(options.inputs)}")
        if not answered and (failed := [status for status in _FAILURES if statuses[status]]):
            raise InputError(_FAILURES[failed[0]])
    _summarise(options, results, statuses, time.monotonic() - started)


def _summarise(
    options: argparse.Namespace, results: Run, statuses: Counter[str], seconds: float
) -> None:
    doubts = {
        status: count
        for status, count in statuses.most_common()
        if count and status not in ("ok", "empty")
    }
    reasons = (
        f" ({', '.join(f'{count:,} {status}' for status, count in doubts.items())})"
        if doubts
        else ""
    )
    say(
        f"{statuses.total():,} clusters in {seconds:.1f} s: {statuses['ok']:,} ok, "
        f"{statuses['empty']:,} empty, {sum(doubts.values()):,} doubtful{reasons}"
    )
    if options.length is None:
        say(
            f"Strand length: {results.length}, inferred from the reads"
            if results.length
            else "Strand length: none in common, so each strand's own was inferred"
        )
    if results.channel is not None:
        say(
            f"{'Learned error' if options.channel in ('auto', 'deletion') else 'Error'} "
            f"rates: {describe(results.channel)}"
        )


def _size(text: str) -> int:
    match = re.fullmatch(r"(?i)(\d+(?:\.\d+)?)\s*([KMGT]?)i?B?", text)
    if not match:
        raise argparse.ArgumentTypeError(f"expected a size such as 500M or 8G, not {text!r}")
    return int(float(match[1]) * (1 << 10 * " KMGT".index(match[2].upper() or " ")))
