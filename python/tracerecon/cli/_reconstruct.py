"""Reconstruct the strand of every cluster of reads."""

import argparse
import contextlib
import time
import zlib
from collections import deque
from collections.abc import Iterator

from .. import _native
from .._core.options import Options
from ..errors import InputError
from ..io import read_clusters
from ..io._resume import Resumable, refusal
from ..stream import _dask
from ..stream._accept import Screen, listing
from ..stream._dask import Progress
from ..stream._plan import Request
from ..stream._run import Clustered
from ..stream._summary import Tally, summary
from . import _arguments, _results
from ._progress import display
from ._shared import SideOutputs, protect, say

_FAILURES = {
    "unexplained": (
        "no strand of this length explains the reads of any cluster; check --length, and "
        "--channel or --method if they rule out insertions"
    ),
    "too-large": (
        "every cluster is too large for this method; raise --memory-limit, or use --method beam"
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_input_arguments(parser)
    _arguments.add_run_arguments(parser, "for an exact method, per cluster")
    _arguments.add_decoding_arguments(parser)
    parser.add_argument("--split", action="store_true", help="write each strand of a mixed cluster")


def run(options: argparse.Namespace) -> None:
    started = time.monotonic()
    _results.check_one_output(options)
    protect([options.output, options.summary], [*options.inputs, *_results.given_files(options)])
    asked = _results.options_of(options)
    request = Request.of(listing(asked), _results.channel_of(options))
    clusters = read_clusters(
        options.inputs,
        format=options.format,
        group_by=options.group_by,
        duplex=options.duplex,
        skip_bad=options.skip_bad,
    )
    with contextlib.ExitStack() as stack:
        client = options.scheduler and stack.enter_context(_dask.connect(options.scheduler))
        flow = Clustered(clusters, request, client)
        sides = stack.enter_context(SideOutputs())
        sides.add(options.summary, lambda: _results.as_json(record))
        with (
            _results.results_file(options, options.output, clusters.files) as file,
            display(to_stdout=options.output is None) as show,
        ):
            count, tally = _write(options, asked, flow, file, show)
        record = summary(flow, tally)
        sides.write()
    strands = f", {sum(record['statuses'].values()):,} strands," if options.split else ""
    seconds, counts = time.monotonic() - started, _results.tally(record["statuses"], "ok", "empty")
    say(f"{count:,} clusters{strands} in {seconds:.1f} s: {counts}")
    _results.say_expected(record)
    _results.say_skipped(clusters.log)
    if "mixed" in tally.statuses and not options.split:
        say("--split writes each strand of a mixed cluster; a raw run needs `tracerecon recover`")
    for line in _results.learned(options, flow, record):
        say(line)


def _write(
    options: argparse.Namespace,
    asked: Options,
    flow: Clustered,
    file: Resumable | _results.Stream,
    show: Progress,
) -> tuple[int, Tally]:
    """Decodes what is not yet in ``file``. Returns the number of clusters, and their tally."""
    format, is_ranked = _results.output_format(options), options.split or bool(options.candidates)
    names_files = flow.decoder is not None and len(flow.decoder.primers) > 1
    style = (format, is_ranked, names_files)
    count, tally = file.state.get("clusters", 0), Tally(**file.state.get("tally", {}))
    answered, digests = file.state.get("answered", False), deque[int]()
    screen = Screen(asked, drops=False, state=file.state.get("screen"))
    if count:
        say(f"Resuming after {count:,} clusters")
    chunks = _remaining(flow, count, file.state.get("digest", 0), digests)
    for answers in flow.answers(chunk.written_as(style) for chunk in chunks):
        answered = answered or answers.has_sequence
        file.write(screen(answers).text(style, not count))
        count += len(answers)
        tally.add(answers)
        digest = digests.popleft()
        file.checkpoint(
            {
                "clusters": count,
                "digest": digest,
                "tally": vars(tally),
                "answered": answered,
                "screen": screen.state,
            }
        )
        show("Clusters", count, None)
    if not count:
        raise InputError(f"there are no clusters in {', '.join(options.inputs)}")
    if not answered and (failed := [status for status in _FAILURES if status in tally.statuses]):
        raise InputError(_FAILURES[failed[0]])
    return count, tally


def _remaining(
    flow: Clustered, done: int, expected: int, digests: deque[int]
) -> Iterator[_native.Chunk]:
    """The chunks after the first ``done`` clusters, which must hash as ``expected``.

    The hash of the input up to the end of each chunk goes to ``digests``. It starts from the
    learned channel, so it also stands for the clusters that this was learned from.
    """
    digest = zlib.crc32(repr((flow.channel, flow.length)).encode())
    for chunk in flow.chunks():
        if done:
            passed, chunk = chunk.cut(done)
            digest, done = passed.digest(digest), done - len(passed)
            if not done and digest != expected:
                raise refusal("the input has changed")
        if chunk:
            digests.append(digest := chunk.digest(digest))
            yield chunk
    if done:
        raise refusal("the input has changed")
