"""Make noisy reads of random strands, or of your own designs."""

import argparse
import contextlib
import csv
import random
import re
import tempfile
from collections.abc import Iterator

from .. import _native, _simulation, channels
from .._core.files import Output
from ..errors import InputError
from ..experiments import simulate
from ..reading import read_strands
from ._progress import counted
from ._shared import describe, output, protect, say

_DEFAULT_RATE, _DEFAULT_CLUSTERS = 0.02, 1000
# The length of the first file, and how much longer each next one is, unless one is given for all.
_DEFAULT_LENGTH, _LENGTH_STEP = 110, 5
# The simulated errors are alike everywhere, so one quality serves all bases.
_QUALITY = "5"
_RATES = ("insertion", "deletion", "substitution")

_Drawn = tuple[Iterator[tuple[str, list[str]]], int, str]
"""Strands with their reads, their number, and what they are."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="the reads, in the format of its suffix, or else with a line of = before each "
        "cluster (default: standard output)",
    )
    add(
        "--strands",
        metavar="FILE",
        help="the true strands, in the format of its suffix, or else as FASTA",
    )
    add("--designs", metavar="SHEET", help="read these strands as they are, and not random ones")
    add("--clusters", type=int, metavar="C", help=f"default: {_DEFAULT_CLUSTERS}")
    add(
        "-n",
        "--length",
        type=int,
        metavar="N",
        help="default: 110, and 5 more for each further file",
    )
    add(
        "--reads",
        type=_reads,
        default=(10, 10),
        metavar="T|LEAST-MOST",
        help="reads per cluster (default: 10); with --raw, one number is their mean",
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
    add(
        "--raw",
        action="store_true",
        help="a raw run as shuffled FASTQ: both orientations, primers, uneven coverage; "
        "the true strands are written with their primers",
    )
    add(
        "--files",
        type=int,
        default=1,
        metavar="K",
        help="with --raw: the number of pairs of primers",
    )
    add(
        "--molecules",
        type=int,
        metavar="M",
        help="with --raw: a strand's reads are of M molecules, with errors of synthesis",
    )
    add(
        "--breaks",
        type=float,
        metavar="RATE",
        help="with --raw: molecules break at this share of their bases, and each piece of 25 bases "
        "or more is a read. --reads then counts the molecules",
    )


def run(options: argparse.Namespace) -> None:
    protect(
        [options.output, options.strands],
        [None if options.channel == "deletion" else options.channel, options.designs],
    )
    channel = _channel(options)
    for flag, is_given in (
        ("files", options.files != 1),
        ("molecules", options.molecules is not None),
        ("breaks", options.breaks is not None),
    ):
        if is_given and not options.raw:
            raise InputError(f"--{flag} goes only with --raw")
    if options.raw and options.alphabet not in (None, "ACGT"):
        raise InputError("a raw run has the alphabet ACGT")
    drawn, count, what = (_of_designs if options.designs else _of_random)(options, channel)
    with contextlib.ExitStack() as stack:
        reads_file = _Records(stack, options.output, "fastq" if options.raw else "lines")
        strands_file = options.strands and _Records(stack, options.strands, "fasta")
        shuffled = stack.enter_context(_Shuffle(options.seed)) if options.raw else None
        taken = stack.enter_context(
            counted(drawn, "clusters", count, to_stdout=options.output is None)
        )
        for number, (strand, reads) in enumerate(taken, 1):
            if shuffled is None:
                reads_file.add_cluster(number, reads)
            else:
                shuffled.add(reads)
            if strands_file:
                strands_file.add(str(number), strand)
        for number, read in enumerate(() if shuffled is None else shuffled, 1):
            reads_file.add(f"read{number}", read)
    rates = describe(channel)
    say(f"{count:,} {what}{rates and '; '}{rates}")


def _of_random(options: argparse.Namespace, channel: channels.Channel) -> _Drawn:
    count = _DEFAULT_CLUSTERS if options.clusters is None else options.clusters
    length, step = (
        (_DEFAULT_LENGTH, _LENGTH_STEP) if options.length is None else (options.length, 0)
    )
    if not options.raw:
        drawn = simulate(
            channel, count, length, options.reads, alphabet=options.alphabet, seed=options.seed
        )
        return drawn, count, f"clusters of length {length}"
    pairs = _simulation.raw_primers(options.files, options.seed)
    files = [(pair, length + step * index) for index, pair in enumerate(pairs)]
    designs = _simulation.random_designs(channel, count, files, options.seed)
    drawn = _simulation.raw_run(
        channel, designs, options.reads, options.seed, options.molecules, options.breaks
    )
    kinds = [f"of length {size}, between the primers {' '.join(pair)}" for pair, size in files]
    return drawn, count, f"strands {'; '.join(kinds)}"


def _of_designs(options: argparse.Namespace, channel: channels.Channel) -> _Drawn:
    for flag, usual in (("clusters", None), ("length", None), ("alphabet", None), ("files", 1)):
        if getattr(options, flag) != usual:
            raise InputError(f"--{flag} does not go with --designs, which are read as they are")
    sheet = [strand.sequence for strand in read_strands(options.designs) if strand.sequence]
    designs = [design.upper().replace("U", "T") for design in sheet]
    if not designs:
        raise InputError(f"there are no designs in {options.designs}")
    for number, design in enumerate(designs, 1):
        if odd := re.search("[^ACGTRYSWKMBDHVN]", design):
            raise InputError(
                f"design {number} of {options.designs} has {odd[0]!r}, which is no base"
            )
    if options.raw:
        whole = map(_simulation.Design, designs)
        drawn = _simulation.raw_run(
            channel, whole, options.reads, options.seed, options.molecules, options.breaks
        )
    else:
        drawn = _simulation.clusters_of(channel, designs, options.reads, options.seed)
    return drawn, len(designs), f"designs of {options.designs}"


class _Records:
    """Named sequences, in the format of the suffix of ``path``, or else in the ``usual`` one."""

    def __init__(self, stack: contextlib.ExitStack, path: str | None, usual: str) -> None:
        self._format = _native.format_of(path or "") or usual
        self._file: Output = stack.enter_context(output(path))
        delimiter = "," if self._format == "csv" else "\t"
        self._table = csv.writer(self._file, delimiter=delimiter, lineterminator="\n")
        self._has_header = False

    def add(self, name: str, sequence: str, title: str = "name") -> None:
        if self._format == "fasta":
            self._file.write(f">{name}\n{sequence}\n")
        elif self._format == "fastq":
            self._file.write(f"@{name}\n{sequence}\n+\n{_QUALITY * len(sequence)}\n")
        elif self._format == "lines":
            self._file.write(f"{sequence}\n")
        else:
            self._table.writerows([(title, "sequence"), (name, sequence)][self._has_header :])
            self._has_header = True

    def add_cluster(self, number: int, reads: list[str]) -> None:
        if self._format == "lines":
            self._file.write("\n".join(["=" * 31, *reads, ""]))
        elif self._format in ("tsv", "csv"):
            for read in reads or [""]:
                self.add(str(number), read, "cluster")
        else:
            for k, read in enumerate(reads, 1):
                self.add(f"{number}_{k}", read)


class _Shuffle(contextlib.ExitStack):
    """Reads in a random order. They are dealt to temporary files, each small enough to shuffle."""

    _PILES = 64

    def __init__(self, seed: int) -> None:
        super().__init__()
        self._rng = random.Random(seed)
        self._piles = [
            self.enter_context(tempfile.SpooledTemporaryFile(1 << 18, "w+"))  # noqa: SIM115
            for _ in range(self._PILES)
        ]

    def add(self, reads: list[str]) -> None:
        for read, pile in zip(reads, self._rng.choices(self._piles, k=len(reads)), strict=True):
            pile.write(read + "\n")

    def __iter__(self) -> Iterator[str]:
        for pile in self._piles:
            pile.seek(0)
            reads = pile.read().split()
            self._rng.shuffle(reads)
            yield from reads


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
