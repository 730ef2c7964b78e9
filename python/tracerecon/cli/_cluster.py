"""Group the reads of a raw sequencing run by strand, for another decoder."""

import argparse
import contextlib
import time

from .._core.options import Options
from ..stream import _dask
from ..stream._plan import Request
from ..stream._pooled import Pooled
from . import _raw, _results
from ._progress import display
from ._shared import output, protect, say

add_arguments = _raw.add_arguments


def run(options: argparse.Namespace) -> None:
    started = time.monotonic()
    _results.check_one_output(options)
    reads, format = _raw.reads_of(options), _results.output_format(options)
    protect([options.output, options.assignments], reads.files)
    request = Request.of(Options.among(vars(options)), None)
    with contextlib.ExitStack() as stack:
        client = options.scheduler and stack.enter_context(_dask.connect(options.scheduler))
        file = stack.enter_context(output(options.output))
        show = stack.enter_context(display())
        tracks = bool(options.assignments)
        flow = Pooled(reads, request, client, decodes=False, tracks_reads=tracks, progress=show)
        with _raw.assignments(options, flow):
            file.writelines(iter(lambda: flow.strands.reads_text(format), ""))
    _raw.say_reads(reads, flow.figures, started)
    say(f"{sum(flow.figures.coverage.values()):,} clusters")
    for line in (
        _results.learned(options, flow, flow.figures.files) if flow.figures.coverage else []
    ):
        say(line)
