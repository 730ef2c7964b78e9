"""What the commands that write a run have in common: from flags to keywords, and back to words."""

import argparse
import contextlib
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from .. import channels, dask
from .._core import files
from .._core.summary import Figures, Summary
from ..report import learned
from ..run import Run, raw_run
from ._accept import imported
from ._progress import display
from ._shared import say, say_skipped

# The flags that say where input comes from and where output goes. Every other is a keyword.
_WRITING = ("summary", "report", "multiqc", "assignments", "resume")
_NO_KEYWORDS = ("run", "inputs", "designs", "scheduler", "output", "output_format", *_WRITING)


@contextlib.contextmanager
def keywords_of(flags: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The ``flags`` as the keywords of a run. Any Dask client stays open inside the block."""
    keywords = {name: value for name, value in vars(flags).items() if name not in _NO_KEYWORDS}
    if "accept" in keywords:
        keywords["accept"] = imported(flags.accept)
    if _channel_files(flags):
        keywords["channel"] = channels.load(flags.channel)
    with dask.connect(flags.scheduler) if flags.scheduler else contextlib.nullcontext() as client:
        yield {**keywords, "client": client}


def write(run: Run, flags: argparse.Namespace, *, streams: bool = False) -> tuple[Summary, Figures]:
    """Writes ``run``. If it ``streams``, its results come while the progress is shown."""
    targets = {name: getattr(flags, name) for name in _WRITING if name in flags}
    run._setup.other_inputs += _channel_files(flags)
    with display(to_stdout=streams and flags.output is None) as show:
        run._setup.listener.progress = show
        run.write(flags.output or files.STANDARD, flags.output_format, **targets)
    return run.summary, run._native.figures()


def raw(flags: argparse.Namespace, keywords: dict[str, Any], *, decodes: bool) -> Run:
    # As paths, so that a missing file whose name is spelled in bases is not taken for a read.
    keywords["mates"] = flags.mates and list(map(PurePath, flags.mates))
    return raw_run(list(map(PurePath, flags.inputs)), decodes=decodes, **keywords)


def write_raw(flags: argparse.Namespace, *, decodes: bool) -> tuple[Summary, Figures]:
    """Writes a raw run, and says what became of its reads."""
    started = time.monotonic()
    with keywords_of(flags) as keywords:
        summary, figures = write(raw(flags, keywords, decodes=decodes), flags)
    fates = sorted(summary["fates"].items(), key=lambda fate: (fate[0] != "assigned", -fate[1]))
    say(
        f"{summary['reads']:,} {'pairs' if figures['are_pairs'] else 'reads'} in "
        f"{time.monotonic() - started:.1f} s: "
        + ", ".join(f"{count:,} {fate}" for fate, count in fates)
    )
    say_skipped(figures["skipped"])
    if figures["spilled"]:
        say(f"Spilled {figures['spilled'] / 2**20:,.1f} MiB to temporary files")
    return summary, figures


def say_expected(summary: Summary) -> None:
    if summary["strands"] and (wrong := summary["expected_wrong"]) is not None:
        right = summary["strands"] - round(wrong)
        say(f"By their confidences, about {right:,} strands are right and {round(wrong):,} wrong")


def say_learned(summary: Summary, figures: Figures) -> None:
    for line in learned(summary, figures):
        say(line)


def tally(counts: Mapping[Any, int], *always: str) -> str:
    """How many results have each of the statuses to show ``always``, and how many are doubtful."""
    statuses = Counter(counts)
    doubts = {status: count for status, count in statuses.most_common() if status not in always}
    reasons = ", ".join(f"{count:,} {status}" for status, count in doubts.items())
    shown = "".join(f"{statuses[status]:,} {status}, " for status in always)
    return f"{shown}{sum(doubts.values()):,} doubtful{reasons and f' ({reasons})'}"


def _channel_files(flags: argparse.Namespace) -> list[str]:
    channel = getattr(flags, "channel", "auto")
    return [] if channel in ("auto", "deletion") else [channel]
