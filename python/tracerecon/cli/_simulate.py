"""Make random strands and noisy reads of them."""

import argparse
import contextlib

from .. import channels
from ..errors import InputError
from ..experiments import simulate
from ..io._output import format_of
from ._shared import describe, output, progress, protect, say

_DEFAULT_RATE = 0.02
_RATES = ("insertion", "deletion", "substitution")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="the reads, with a line of = before each cluster (default: standard output)",
    )
    add(
        "--strands",
        metavar="FILE",
        help="the true strands: one a line if FILE ends in .txt, or else FASTA",
    )
    add("--clusters", type=int, default=1000, metavar="C", help="default: 1000")
    add("-n", "--length", type=int, default=110, metavar="N", help="default: 110")
    add(
        "--reads",
        type=_reads,
        default=10,
        metavar="T|LEAST-MOST",
        help="reads per cluster (default: 10)",
    )
    for rate in _RATES:
        add(f"--{rate}", type=float, metavar="P", help=f"default: {_DEFAULT_RATE}")
    add(
        "--channel",
        metavar="deletion|FILE",
        help="only deletions, or a saved channel, instead of the three rates",
    )
    add("--alphabet", metavar="SYMBOLS", help="default: ACGT")
    add("--seed", type=int, default=0, help="default: 0")


def run(options: argparse.Namespace) -> None:
    protect(
        [options.output, options.strands],
        [None if options.channel == "deletion" else options.channel],
    )
    channel = _channel(options)
    drawn = simulate(
        channel,
        options.clusters,
        options.length,
        options.reads,
        alphabet=options.alphabet,
        seed=options.seed,
    )
    with contextlib.ExitStack() as stack:
        reads_file = stack.enter_context(output(options.output))
        strands_file = options.strands and stack.enter_context(output(options.strands))
        is_named = format_of(options.strands) != "lines"
        counted = stack.enter_context(
            progress(drawn, "clusters", options.clusters, to_stdout=options.output is None)
        )
        for number, (strand, reads) in enumerate(counted, 1):
            reads_file.write("\n".join(["=" * 31, *reads, ""]))
            if strands_file:
                strands_file.write(f">{number}\n{strand}\n" if is_named else f"{strand}\n")
    rates = describe(channel)
    say(f"{options.clusters:,} clusters of length {options.length}{rates and '; '}{rates}")


def _channel(options: argparse.Namespace) -> channels.Channel:
    given = {rate: value for rate in _RATES if (value := getattr(options, rate)) is not None}
    if options.channel is None:
        return channels.IDSChannel(*(given.get(rate, _DEFAULT_RATE) for rate in _RATES))
    if unused := set(given) - ({"deletion"} if options.channel == "deletion" else set()):
        raise InputError(f"--{min(unused)} does not go with --channel {options.channel}")
    if options.channel == "deletion":
        return channels.DeletionChannel(given.get("deletion", _DEFAULT_RATE))
    return channels.load(options.channel)


def _reads(text: str) -> tuple[int, int]:
    least, _, most = text.partition("-")
    try:
        return int(least), int(most or least)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a number or a range such as 3-10, not {text!r}"
        ) from None
