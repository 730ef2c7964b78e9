"""Keeping threads or workers busy with chunks, and taking their answers in order."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Protocol

from .. import _native
from ..methods import Pending, Plan


class Executor(Protocol):
    def capacity(self) -> int:
        """How many chunks in flight keep it busy."""

    def submit(self, chunk: _native.Chunk) -> Pending: ...


class Threads:
    def __init__(self, plan: Plan) -> None:
        self._solver, self._threads = plan.solver(), plan.options.threads

    def capacity(self) -> int:
        # Spare chunks keep the threads busy while this one reads and writes. One thread means
        # one, so then there are none.
        return 1 if self._threads == 1 else 3

    def submit(self, chunk: _native.Chunk) -> Pending:
        return self._solver.submit(chunk, self._threads)


def in_order(executor: Executor, chunks: Iterable[_native.Chunk]) -> Iterator[_native.Answers]:
    in_flight: deque[Pending] = deque()
    # No name holds a chunk, so the thread that answers it also frees it.
    for pending in map(executor.submit, chunks):
        in_flight.append(pending)
        while len(in_flight) >= executor.capacity():
            yield in_flight.popleft().result()
    while in_flight:
        yield in_flight.popleft().result()
