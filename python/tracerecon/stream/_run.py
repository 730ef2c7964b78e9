"""The lazy iterator of results, and the flow of chunks behind it."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable, Iterator
from functools import cached_property
from typing import Any, Protocol

from .. import _native
from .._core import checks
from .._core.intake import ClusterSource, Intake, note
from .._core.options import Options
from .._core.records import ClusterLike, Result
from ..channels import Channel
from ..methods import Plan
from . import _dask
from ._accept import Screen
from ._executors import Threads, in_order
from ._plan import Request
from ._summary import Account, File, Tally, summary

# A chunk is large enough that its slowest cluster is lost in it, and bounded in memory.
_CLUSTERS_PER_THREAD = 128
# Files are read ahead anyway, and fewer chunks leave less to the one thread that hands them out.
_FILE_CLUSTERS_PER_THREAD = 512
_CLUSTERS_PER_DASK_TASK = 1024
_CHUNK_SYMBOLS = 8_000_000


class Flow(Protocol):
    """Where a run's answers come from."""

    @property
    def channel(self) -> Channel | None: ...
    @property
    def length(self) -> int | None: ...
    @property
    def decoder(self) -> _native.Decoder | None: ...
    @property
    def ids(self) -> dict[int, str]:
        """The names that the answers cannot carry, by their clusters' indices."""

    def answers(self) -> Iterator[_native.Answers]: ...
    def account(self, tally: Tally) -> Account: ...


class Run(Iterator[Result]):
    """Results, one after another. Nothing is read until something is asked for."""

    def __init__(self, flow: Flow, options: Options) -> None:
        self._flow, self._tally = flow, Tally()
        self._results = _results(flow, options, self._tally)

    def __next__(self) -> Result:
        return next(self._results)

    def close(self) -> None:
        """Gives up the work in flight."""
        self._results.close()

    @property
    def channel(self) -> Channel | None:
        """The channel as given or learned; None for a method that needs none."""
        return self._flow.channel

    @property
    def length(self) -> int | None:
        """The strands' length as given or inferred; None if each has its own."""
        return self._flow.length

    @property
    def primers(self) -> tuple[str, str] | None:
        """The primers of the first file, as given or found, each 5' to 3'."""
        return next(iter(self._flow.decoder.primers), None) if self._flow.decoder else None

    @property
    def summary(self) -> dict[str, Any]:
        """The run's reads, files and warnings. It is complete once every result is taken."""
        return summary(self._flow, self._tally)


def _results(flow: Flow, options: Options, tally: Tally) -> Generator[Result, None, None]:
    screen = Screen(options, drops=not isinstance(flow, Clustered))
    for answers in map(screen, flow.answers()):
        tally.add(answers)
        yield from results_of(answers, flow.ids)


def results_of(answers: _native.Answers, ids: dict[int, str]) -> list[Result]:
    rows, alphabet = answers.rows(), answers.alphabet
    names = {index: ids.pop(index) for index, *_ in rows if index in ids} if ids else {}
    return [
        Result(names.get(index, id), *row, reads, alphabet, tuple(candidates), rank, file, count)
        for index, id, reads, rank, (file, count), candidates, row in rows
    ]


def _warnings(plan: Plan) -> list[str]:
    return plan.decoder.warnings if plan.decoder else []


class Clustered:
    """The flow of clusters that are given."""

    def __init__(
        self, clusters: Iterable[ClusterLike], request: Request, client: _dask.Client | None
    ) -> None:
        if client is not None:
            _dask.check_client(client)
        self._clusters, self._request, self._client = clusters, request, client

    @cached_property
    def _start(self) -> tuple[Intake, Plan, list[_native.Chunk]]:
        self._owner = os.getpid()
        intake = self._request.intake(self._clusters)
        plan, sample = self._request.learn(intake)
        for warning in _warnings(plan):
            note(f"warning: {warning}")
        return intake, plan, [] if sample is None else sample.split(self._chunk_size(plan))

    def _chunk_size(self, plan: Plan) -> int:
        if plan.decoder and plan.decoder.block:
            return plan.decoder.block
        options = self._request.options
        if self._client:
            return options.chunk_size or _CLUSTERS_PER_DASK_TASK
        is_file = isinstance(self._clusters, ClusterSource)
        each = _FILE_CLUSTERS_PER_THREAD if is_file else _CLUSTERS_PER_THREAD
        return options.chunk_size or each * (options.threads or checks.cores())

    @property
    def plan(self) -> Plan:
        return self._start[1]

    @property
    def channel(self) -> Channel | None:
        return self.plan.channel

    @property
    def length(self) -> int | None:
        return self.plan.length

    @property
    def decoder(self) -> _native.Decoder | None:
        return self.plan.decoder

    @property
    def ids(self) -> dict[int, str]:
        return self._start[0].ids

    def account(self, tally: Tally) -> Account:
        primers = self.decoder.primers if self.decoder else []
        counts = [*tally.files, *[[0, 0]] * (len(primers) + 1)]
        shares = zip(primers, counts[1:], strict=False) if primers else [(None, counts[0])]
        checked = self.decoder.checked if self.decoder else lambda _: (0, [])
        files = [
            File(pair, self.length, reads, strands, None, *checked(index))
            for index, (pair, (reads, strands)) in enumerate(shares)
        ]
        fates = {"assigned": sum(reads for reads, _ in tally.files)}
        return Account(fates, files, _warnings(self.plan), [])

    def chunks(self) -> Iterator[_native.Chunk]:
        intake, plan, sample = self._start
        while sample:
            yield sample.pop(0)
        while chunk := intake.take(self._chunk_size(plan), _CHUNK_SYMBOLS):
            yield chunk

    def answers(self, chunks: Iterable[_native.Chunk] | None = None) -> Iterator[_native.Answers]:
        plan = self.plan
        _native.require_owner(self._owner)
        executor = Threads(plan) if self._client is None else _dask.Remote(self._client, plan)
        for answers in in_order(executor, self.chunks() if chunks is None else chunks):
            yield answers
            _native.require_owner(self._owner)
