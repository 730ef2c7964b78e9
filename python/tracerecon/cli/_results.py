"""Writing a run's results, and saying what they came to."""

import argparse
import contextlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any

from .. import _native, channels
from .._core import atomic
from .._core.alphabets import reverse_complement
from .._core.options import Options
from ..errors import InputError
from ..io._output import format_of
from ..io._paths import STDIN
from ..io._resume import Resumable, origin_of, resumable_file
from ..stream._plan import ChannelLike
from ..stream._run import Flow
from ..stream._summary import Summary
from ._accept import imported
from ._shared import output, say, spelled

# The flags that change no byte of what is already written.
_INCIDENTAL = {
    "run",
    "inputs",
    "mates",
    "output",
    "resume",
    "threads",
    "scheduler",
    "skip_bad",
    "summary",
    "report",
    "assignments",
}

_WAYS = {
    "primers": "from the forward primer",
    "reads": "as the reads run",
    "template": "as the template runs",
    "examples": "as the examples of the code run",
    "code": "one way, by the code",
    "marker": "one way, by the bases that strands favour at some positions",
    "pattern": "one way, by the patterns of the bases",
    None: "nothing shows a way, so each strand has the one that is first in the alphabet",
}

FILE_FIELD = "{file}"
"""In an output's name, it stands for the number of each file of a run."""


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


def given_files(options: argparse.Namespace) -> list[str]:
    """The files that are read besides the inputs."""
    code = None if options.code in ("auto", "none") else options.code
    return [path for path in (channel_file(options), code) if path]


def options_of(flags: argparse.Namespace) -> Options:
    return Options.among({**vars(flags), "accept": imported(flags.accept)})


def channel_of(options: argparse.Namespace) -> ChannelLike:
    channel: ChannelLike = (
        channels.load(options.channel) if channel_file(options) else options.channel
    )
    return channel


def output_format(options: argparse.Namespace) -> str:
    return str(options.output_format or format_of(options.output))


@contextlib.contextmanager
def results_file(
    options: argparse.Namespace, path: str | None, files: list[str]
) -> Iterator[Resumable | Stream]:
    if path is None or path == STDIN or atomic.is_device(path):
        if options.resume:
            raise InputError("--resume needs an output file; name one with -o")
        with output(path) as file:
            yield Stream(file)
        return
    flags = {name: value for name, value in vars(options).items() if name not in _INCIDENTAL}
    if options.method == "beam":
        # Only an exact method answers otherwise for lack of memory.
        del flags["memory_limit"]
    origin = origin_of([*files, *_native.expanded(given_files(options))], flags)
    with resumable_file(path, origin, options.resume) as resumable:
        yield resumable


def check_one_output(options: argparse.Namespace) -> None:
    if FILE_FIELD in (options.output or ""):
        raise InputError(f"only `tracerecon recover` fills in {FILE_FIELD}; give one name with -o")


def blaming(path: str | None, write: Callable[[str], object]) -> Callable[[str], object]:
    """``write``, with its failures named after ``path`` though other outputs are open."""
    return write if path is None else atomic.blamed_on(path)(write)


def as_json(record: Summary) -> list[str]:
    import json

    return [json.dumps(record, indent=2), "\n"]


def say_expected(record: Summary) -> None:
    if record["strands"] and (wrong := record["expected_wrong"]) is not None:
        right = record["strands"] - round(wrong)
        say(f"By their confidences, about {right:,} strands are right and {round(wrong):,} wrong")


def tally(counts: Mapping[str, int], *always: str) -> str:
    """How many results have each of the statuses to show ``always``, and how many are doubtful."""
    statuses = Counter(counts)
    doubts = {status: count for status, count in statuses.most_common() if status not in always}
    reasons = ", ".join(f"{count:,} {status}" for status, count in doubts.items())
    shown = "".join(f"{statuses[status]:,} {status}, " for status in always)
    return f"{shown}{sum(doubts.values()):,} doubtful{reasons and f' ({reasons})'}"


def learned(options: argparse.Namespace, flow: Flow, record: Summary) -> Iterator[str]:
    """A line for each thing that was learned from the reads."""
    are_several = len(record["files"]) > 1
    for number, file in enumerate(record["files"], 1):
        if are_several:
            yield f"File {number}: {file['reads']:,} reads, {file['strands']:,} strands"
        yield from ("  " * are_several + line for line in _of_file(options, flow, file))
    if rates := record["rates"]:
        is_learned = getattr(options, "channel", "auto") in ("auto", "deletion")
        if isinstance(flow.channel, channels.DeletionChannel):
            rates = {"deletion": rates["deletion"]}
        yield f"{'Learned error' if is_learned else 'Error'} rates: {spelled(rates)}"
    for step in ("synthesis", "sequencing"):
        if rates := record[f"{step}_rates"]:
            yield f"  of {step}: {spelled(rates)}"
    if record["molecules"] is not None:
        yield f"Molecules a strand: about {record['molecules']:.0f}"


def _of_file(options: argparse.Namespace, flow: Flow, file: Mapping[str, Any]) -> Iterator[str]:
    if file["layout"]:
        yield f"Layout: {file['layout']}"
        yield f"Orientation: {_WAYS[file['oriented_by']]}"
    if flow.decoder and file["primers"]:
        ends = " ".join(end or '""' for end in file["primers"])
        yield f"Shared ends, {'cut' if flow.decoder.cuts_primers else 'kept'}: --primers {ends}"
        if file["primers"][1] and options.primers in (None, ["auto"]):
            yield f"  so each strand ends with {reverse_complement(file['primers'][1])}"
        if flow.decoder.cuts_primers:
            first, last = map(len, file["primers"])
            left = f"{file['length']} bases" if file["length"] else "no common length"
            yield f"  {first} bases cut from the start and {last} from the end, leaving {left}"
    if checks := file["checks"]:
        stretches = (
            f"{first}-{last}" if last > first else first for first, last in file["checked"]
        )
        yield (
            f"Code: {checks} parity check{'s' * (checks > 1)}, "
            f"on positions {', '.join(map(str, stretches))}"
        )
    if options.length is None and getattr(options, "template", None) is None:
        yield (
            f"Strand length: {file['length']}, inferred from the reads"
            if file["length"]
            else "Strand length: none in common, so each strand's own was inferred"
        )


def say_skipped(log: _native.Log) -> None:
    if log.skipped:
        say(f"Skipped {log.skipped:,} bad record{'s' * (log.skipped > 1)}")
