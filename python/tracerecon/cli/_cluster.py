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
    protect([options.output, options.assignments], [*options.inputs, *(options.mates or [])])
    request = Request.of(Options.among(vars(options)), None)
    reads, format = _raw.reads_of(options), _results.output_format(options)
    with contextlib.ExitStack() as stack:
        client = options.scheduler and stack.enter_context(_dask.connect(options.scheduler))
        file = stack.enter_context(output(options.output))
        show = stack.enter_context(display())
        tracks = bool(options.assignments)
        flow = Pooled(reads, request, client, decodes=False, tracks_reads=tracks, progress=show)
        with _raw.assignments(options, flow):
            file.writelines(iter(lambda: flow.strands.reads_text(format), ""))
    _raw.say_reads(options, reads, flow.figures, started)
    say(f"{sum(flow.figures.coverage.values()):,} clusters")
    for line in _results.learned(options, flow) if flow.figures.coverage else []:
        say(line)
