"""The passes of a raw run on Dask, with their data going from worker to worker.

A Dask task runs a *lot* of buckets. What it makes stays with its worker, as a *shipment* to each
spool. A later lot depends on a *cut* of each shipment, which is all that Dask then has to move.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from .. import _native
from .._core.notes import Progress
from ._workers import Graph, Job, Made, Workers, new_key

_LOT_SHARE = 16
"""A lot's input is a sixteenth of the memory limit: a worker has a few, and two copies."""
_LEAST_LOT = 1 << 18
"""Fewer bytes than this are not worth a task of their own."""
_FAN = 32
"""Where more shipments than this meet more lots, they are relayed, or the cuts would be squared."""


class Shipment(NamedTuple):
    future: Any
    spool: int
    """Which of that task's spools it is."""
    buckets: range
    size: int
    shift: int = 0
    """What is added to the task's own numbers for its buckets."""

    def within(self, buckets: range) -> range:
        return range(max(buckets.start, self.buckets.start), min(buckets.stop, self.buckets.stop))

    def size_within(self, buckets: range) -> float:
        return self.size * len(self.within(buckets)) / max(len(self.buckets), 1)


Spool: TypeAlias = Sequence[Shipment]


def shipments(made: Made, shift: int = 0) -> list[Shipment]:
    """One for each spool of a task."""
    return [
        Shipment(made.future, spool, range(start + shift, end + shift), size, shift)
        for spool, (start, end, size) in enumerate(made.extents)
    ]


class Shuffle:
    """What the crate's driver calls."""

    def __init__(self, workers: Workers, memory_limit: int, progress: Progress) -> None:
        self.workers, self.memory_limit, self.progress = workers, memory_limit, progress
        self.lot_size = max(memory_limit // _LOT_SHARE, _LEAST_LOT)

    def run(
        self, activity: str, work: bytes, span: tuple[int, int], is_joint: bool, inputs: list[Spool]
    ) -> list[tuple[list[Shipment], list[bytes]]]:
        """For each lot of a pass: its shipment to each output, and the reports of its tasks."""
        buckets = range(*span)
        size = sum(shipment.size_within(buckets) for spool in inputs for shipment in spool)
        busy = min(self.workers.threads(), int(size / _LEAST_LOT))
        lots = _divided(buckets, 1 if is_joint else max(busy, int(size / self.lot_size) + 1))
        inputs = [self._relayed(spool, lots) for spool in inputs]

        def job(lot: range) -> Job:
            cuts = [_cuts(spool, lot) for spool in inputs]
            graph = {key: cut for graph_part in cuts for key, cut in graph_part.items()}
            return Job(partial(_run, work, lot), list(map(list, cuts)), graph)

        outcomes = []
        self.progress(activity, 0, len(lots))
        for made in self.workers.make(activity, map(job, lots), self.memory_limit):
            outcomes.append((shipments(made), made.note))
            self.progress(activity, len(outcomes), len(lots))
        return outcomes

    def fetch(self, spool: Spool) -> Iterator[bytes]:
        """All of ``spool``, a little at a time."""
        for shipment in spool:
            for buckets in _divided(shipment.buckets, shipment.size // self.lot_size + 1):
                graph = _cuts([shipment], buckets)
                for task in self.workers.start(graph, list(graph)):
                    yield task.result()

    def _relayed(self, spool: Spool, lots: list[range]) -> Spool:
        """The same data in shipments that each go to fewer of the ``lots``."""
        if len(lots) <= _FAN:
            return spool
        runs = [lots[span.start : span.stop] for span in _divided(range(len(lots)), _FAN)]
        relayed: list[Shipment] = []
        for run in runs:
            buckets = range(run[0].start, run[-1].stop)
            parts = [
                one._replace(buckets=one.within(buckets), size=int(one.size_within(buckets)) + 1)
                for one in spool
                if one.size and one.within(buckets)
            ]
            if len(parts) > len(run) > 1:
                merged = _divided(range(len(parts)), len(run))
                cuts = (_cuts(parts[some.start : some.stop], buckets) for some in merged)
                jobs = (Job(_relay, list(graph), graph) for graph in cuts)
                made = self.workers.make("Relaying", jobs, self.memory_limit)
                parts = [shipments(one)[0] for one in made]
            relayed += self._relayed(parts, run)
        return relayed


def _divided(whole: range, count: int) -> list[range]:
    """``whole`` in ``count`` runs of about one length, or as many as it has numbers."""
    count = min(count, len(whole))
    edges = [whole.start + len(whole) * index // count for index in range(count)]
    return list(itertools.starmap(range, itertools.pairwise([*edges, whole.stop])))


def _cuts(spool: Iterable[Shipment], buckets: range) -> Graph:
    # Dask knows by this name that a task is quick, and so never moves it away from its data.
    return {
        new_key("split-shuffle"): (
            partial(_cut, shipment.spool, within, shipment.shift),
            shipment.future,
        )
        for shipment in spool
        if shipment.size and (within := shipment.within(buckets))
    }


def _cut(spool: int, buckets: range, shift: int, made: tuple[_native.Spools, ...]) -> object:
    return made[0].cut(spool, buckets.start, buckets.stop, shift)


def _run(work: bytes, lot: range, inputs: list[list[bytes]]) -> tuple[_native.Spools, list[bytes]]:
    return _native.run_tasks(work, lot.start, lot.stop, inputs)


def _relay(cuts: list[bytes]) -> tuple[_native.Spools, None]:
    return _native.Spools([cuts]), None
