"""Recover the strands of a raw sequencing run."""

import argparse
import contextlib
import time
from collections import Counter

from .._core.options import Options
from ..metrics import SURE
from ..report import Findings, page
from ..stream import _dask
from ..stream._plan import Request
from ..stream._pooled import Pooled
from . import _arguments, _raw, _results
from ._progress import display
from ._shared import output, protect, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _raw.add_arguments(parser)
    _arguments.add_decoding_arguments(parser)
    parser.add_argument("--report", metavar="FILE.html", help="write a page on how good the run is")


def run(options: argparse.Namespace) -> None:
    started = time.monotonic()
    inputs = [*options.inputs, *(options.mates or []), _results.channel_file(options)]
    protect([options.output, options.assignments, options.report], inputs)
    request = Request.of(Options.among(vars(options)), _results.channel_of(options))
    reads, format = _raw.reads_of(options), _results.output_format(options)
    statuses, tenths, sure = Counter[str](), [0] * 10, 0
    with contextlib.ExitStack() as stack:
        client = options.scheduler and stack.enter_context(_dask.connect(options.scheduler))
        file = stack.enter_context(_results.results_file(options, reads.files + reads.mate_files))
        report = options.report and stack.enter_context(output(options.report))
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
        with _raw.assignments(options, flow):
            if flow.figures.fates:
                file.write(flow.strands.answers(0).text(format, True, bool(options.candidates)))
            for answers in flow.answers():
                file.write(answers.text(format, False, bool(options.candidates)))
                statuses.update(answers.statuses())
                more_tenths, more_sure = answers.confidences(SURE)
                tenths, sure = (
                    list(map(sum, zip(tenths, more_tenths, strict=True))),
                    sure + more_sure,
                )
        learned = list(_results.learned(options, flow))
        if report:
            files = reads.files + reads.mate_files
            report.write(page(Findings(files, flow.figures, statuses, tenths, sure, learned)))

    _raw.say_reads(options, reads, flow.figures, started)
    say(f"{statuses.total():,} strands: {_results.tally(statuses, 'ok')}")
    if missed := flow.figures.missed:
        say(f"About {missed:,} more strands have no read, judging by the coverage")
    for line in learned if statuses else []:
        say(line)
