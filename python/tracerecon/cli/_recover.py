"""Recover the strands of a raw sequencing run."""

import argparse
import contextlib
import time
from collections.abc import Callable

from .._core.options import Options
from ..report import Findings, page
from ..stream import _dask
from ..stream._plan import Request
from ..stream._pooled import Pooled
from ..stream._summary import Tally, summary
from . import _arguments, _raw, _results
from ._progress import display
from ._shared import output, protect, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _raw.add_arguments(parser)
    _arguments.add_decoding_arguments(parser)
    parser.add_argument("--report", metavar="FILE.html", help="write a page on how good the run is")


def run(options: argparse.Namespace) -> None:
    started = time.monotonic()
    reads, format = _raw.reads_of(options), _results.output_format(options)
    inputs = [*reads.files, _results.channel_file(options)]
    others = [options.assignments, options.report, options.summary]
    protect([_name(options, 1), *others], inputs)
    request, tally = Request.of(Options.among(vars(options)), _results.channel_of(options)), Tally()
    with contextlib.ExitStack() as stack:
        client = options.scheduler and stack.enter_context(_dask.connect(options.scheduler))
        file = stack.enter_context(_results.results_file(options, _name(options, 1), reads.files))
        report = options.report and stack.enter_context(output(options.report))
        record = stack.enter_context(_results.summary_file(options))
        show = stack.enter_context(display())
        file.checkpoint({})
        flow = Pooled(
            reads,
            request,
            client,
            tracks_reads=bool(options.assignments),
            progress=show,
            journal=file.journal,
        )

        def opened(number: int) -> Callable[[str], object]:
            protect([_name(options, number), *others], inputs)
            return stack.enter_context(output(_name(options, number))).write

        with _raw.assignments(options, flow):
            if flow.figures.fates:
                _write(options, flow, format, file.write, opened, tally)
        account = flow.account(tally)
        record.update(summary(account, tally, flow.channel, flow.decoder))
        learned = list(_results.learned(options, flow, account.files))
        if report:
            report.write(page(Findings(reads.files, flow.figures, tally, reads.notes + learned)))

    _raw.say_reads(reads, flow.figures, started)
    say(f"{record['strands']:,} strands: {_results.tally(tally.statuses, 'ok')}")
    if missed := flow.figures.missed:
        say(f"About {missed:,} more strands have no read, judging by the coverage")
    for line in learned if tally.statuses else []:
        say(line)


def _name(options: argparse.Namespace, file: int) -> str | None:
    name: str | None = options.output
    return name and name.replace(_results.FILE_FIELD, str(file))


def _write(
    options: argparse.Namespace,
    flow: Pooled,
    format: str,
    first: Callable[[str], object],
    opened: Callable[[int], Callable[[str], object]],
    tally: Tally,
) -> None:
    """Writes the strands to the ``first`` output, or each file's to its own if the name asks."""
    are_apart, files = _results.FILE_FIELD in (options.output or ""), len(flow.figures.files)
    style = (bool(options.candidates), files > 1)
    writers: dict[int, Callable[[str], object]] = {}

    def writer(number: int) -> Callable[[str], object]:
        if number not in writers:
            writers[number] = first if number == 1 else opened(number)
            writers[number](flow.strands.answers(0).text(format, True, *style))
        return writers[number]

    for number in range(1, max(files * are_apart, 1) + 1):
        writer(number)
    for answers in flow.answers():
        for number, part in (answers.by_file() if are_apart else {1: answers}).items():
            writer(number)(part.text(format, False, *style))
        tally.add(*answers.columns())
