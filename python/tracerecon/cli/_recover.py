"""Recover the strands of a raw sequencing run."""

import argparse
import contextlib
import time
from collections.abc import Callable

from .._core.options import Options
from ..report import Findings, page
from ..stream import _dask
from ..stream._accept import Screen, listing, screens_late
from ..stream._plan import Request
from ..stream._pooled import Pooled
from ..stream._summary import Tally, summary
from . import _arguments, _raw, _results
from ._progress import display
from ._shared import SideOutputs, output, protect, say

# A wrong strand costs a Reed-Solomon code two erasures, and a missing one costs one.
_WORTH_WRITING = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _raw.add_arguments(parser)
    _arguments.add_decoding_arguments(parser)
    parser.add_argument("--report", metavar="FILE.html", help="write a page on how good the run is")


def run(options: argparse.Namespace) -> None:
    started = time.monotonic()
    reads, format = _raw.reads_of(options), _results.output_format(options)
    if options.min_confidence is None and format not in ("tsv", "csv") and not options.candidates:
        options.min_confidence = _WORTH_WRITING
    inputs = [*reads.files, *_results.given_files(options)]
    others = [options.assignments, options.report, options.summary]
    protect([_name(options, 1), *others], inputs)
    asked, tally = _results.options_of(options), Tally()
    request = Request.of(listing(asked), _results.channel_of(options))

    def report() -> list[str]:
        lines = [*record["notes"], *_results.learned(options, flow, record)]
        return [page(Findings(reads.files, record, flow.figures, tally, lines))]

    def opened(number: int) -> Callable[[str], object]:
        protect([name := _name(options, number), *others], inputs)
        return _results.blaming(name, strands.enter_context(output(name)).write)

    with contextlib.ExitStack() as stack:
        client = options.scheduler and stack.enter_context(_dask.connect(options.scheduler))
        sides = stack.enter_context(SideOutputs())
        sides.add(options.summary, lambda: _results.as_json(record))
        sides.add(options.report, report)
        sides.add(options.assignments, lambda: _raw.assignments(flow))
        with contextlib.ExitStack() as strands:
            name, tracks = _name(options, 1), bool(options.assignments)
            file = strands.enter_context(_results.results_file(options, name, reads.files))
            show = strands.enter_context(display())
            file.checkpoint({})
            flow = Pooled(
                reads,
                request,
                client,
                tracks_reads=tracks,
                progress=show,
                journal=file.journal,
                screens_late=screens_late(asked),
            )
            _raw.require_reads(options, flow)
            _write(options, asked, flow, format, _results.blaming(name, file.write), opened, tally)
        record = summary(flow, tally)
        sides.write()

    _raw.say_reads(reads, record, flow.figures, started)
    say(f"{record['strands']:,} strands: {_results.tally(record['statuses'], 'ok')}")
    _results.say_expected(record)
    if count := record["doubtful_left_out"]:
        say(
            f"Left out {count:,} strand{'s' * (count > 1)} with a confidence below "
            f"{asked.min_confidence:g}; --min-confidence 0 writes them, for a codec that mends "
            "indels itself"
        )
    if missed := flow.figures.missed:
        say(f"About {missed:,} more strands have no read, judging by the coverage")
    for line in _results.learned(options, flow, record) if record["strands"] or count else []:
        say(line)


def _name(options: argparse.Namespace, file: int) -> str | None:
    name: str | None = options.output
    return name and name.replace(_results.FILE_FIELD, str(file))


def _write(
    options: argparse.Namespace,
    asked: Options,
    flow: Pooled,
    format: str,
    first: Callable[[str], object],
    opened: Callable[[int], Callable[[str], object]],
    tally: Tally,
) -> None:
    """Writes the strands to the ``first`` output, or each file's to its own if the name asks."""
    are_apart, files = _results.FILE_FIELD in (options.output or ""), len(flow.figures.files)
    style = (format, bool(options.candidates), files > 1)
    writers: dict[int, Callable[[str], object]] = {}

    def writer(number: int) -> Callable[[str], object]:
        if number not in writers:
            writers[number] = first if number == 1 else opened(number)
            writers[number](flow.strands.answers(0, False).text(style, True))
        return writers[number]

    for number in range(1, max(files * are_apart, 1) + 1):
        writer(number)
    # Only FASTQ is written from the posteriors, though `accept` may decide by them.
    strands = flow.answers(with_posteriors=format == "fastq" or asked.accept is not None)
    for answers in map(Screen(asked, drops=True), strands):
        for number, part in (answers.by_file() if are_apart else {1: answers}).items():
            writer(number)(part.text(style, False))
        tally.add(answers)
        if options.assignments:
            flow.strands.follow(answers)
