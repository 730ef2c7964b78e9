"""The lazy iterator of results, and the flow of chunks behind it."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from functools import cached_property
from typing import Protocol

from .. import _native
from .._core import checks
from .._core.intake import Intake
from .._core.options import Options
from .._core.records import ClusterLike, Result
from ..channels import Channel
from ..methods import Plan
from . import _dask
from ._accept import Acceptor
from ._executors import Threads, in_order
from ._plan import Request

# A chunk is large enough that its slowest cluster is lost in it, and bounded in memory.
_CLUSTERS_PER_THREAD = 128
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


class Run(Iterator[Result]):
    """Results, one after another. Nothing is read until something is asked for."""

    def __init__(self, flow: Flow, options: Options) -> None:
        self._flow, self._results = flow, _results(flow, options)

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
        """The primers as given, or the ends that the pool shares, each 5' to 3'."""
        found = self._flow.decoder and self._flow.decoder.primers
        return found[:2] if found else None


def _results(flow: Flow, options: Options) -> Generator[Result, None, None]:
    results = (result for answers in flow.answers() for result in results_of(answers, flow.ids))
    yield from accepted(results, options)


def accepted(results: Iterable[Result], options: Options) -> Iterator[Result]:
    if options.accept is None:
        return iter(results)
    return map(Acceptor(options.accept, options.candidates is not None), results)


def results_of(answers: _native.Answers, ids: dict[int, str]) -> list[Result]:
    rows, alphabet = answers.rows(), answers.alphabet
    names = {index: ids.pop(index) for index, *_ in rows if index in ids} if ids else {}
    return [
        Result(names.get(index, id), *row, reads, alphabet, tuple(candidates), rank)
        for index, id, reads, rank, candidates, row in rows
    ]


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
        intake = self._request.intake(self._clusters)
        plan, sample = self._request.learn(intake)
        return intake, plan, [] if sample is None else sample.split(self._chunk_size)

    @property
    def _chunk_size(self) -> int:
        options = self._request.options
        threads = 8 if self._client else options.threads or checks.cores()
        return options.chunk_size or _CLUSTERS_PER_THREAD * threads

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

    def chunks(self) -> Iterator[_native.Chunk]:
        intake, _, sample = self._start
        while sample:
            yield sample.pop(0)
        while chunk := intake.take(self._chunk_size, _CHUNK_SYMBOLS):
            yield chunk

    def answers(self, chunks: Iterable[_native.Chunk] | None = None) -> Iterator[_native.Answers]:
        plan = self.plan
        executor = Threads(plan) if self._client is None else _dask.Remote(self._client, plan)
        return in_order(executor, self.chunks() if chunks is None else chunks)
