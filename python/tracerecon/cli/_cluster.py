"""Group the reads of a raw sequencing run by strand, for another decoder."""

import argparse
import contextlib
import time

from .._core.options import Options
from ..stream import _dask
from ..stream._plan import Request
from ..stream._pooled import Pooled
from ..stream._summary import Tally, summary
from . import _raw, _results
from ._progress import display
from ._shared import SideOutputs, output, protect, say

add_arguments = _raw.add_arguments


def run(options: argparse.Namespace) -> None:
    started = time.monotonic()
    _results.check_one_output(options)
    reads, format = _raw.reads_of(options), _results.output_format(options)
    protect([options.output, options.assignments], reads.files)
    request = Request.of(Options.among(vars(options)), None)
    with contextlib.ExitStack() as stack:
        client = options.scheduler and stack.enter_context(_dask.connect(options.scheduler))
        sides = stack.enter_context(SideOutputs())
        sides.add(options.assignments, lambda: _raw.assignments(flow))
        with output(options.output) as file, display() as show:
            tracks = bool(options.assignments)
            flow = Pooled(reads, request, client, decodes=False, tracks_reads=tracks, progress=show)
            _raw.require_reads(options, flow)
            file.writelines(iter(lambda: flow.strands.reads_text(format), ""))
        sides.write()
    record = summary(flow, Tally())
    _raw.say_reads(reads, record, flow.figures, started)
    say(f"{sum(flow.figures.coverage.values()):,} clusters")
    for line in _results.learned(options, flow, record) if flow.figures.coverage else []:
        say(line)
