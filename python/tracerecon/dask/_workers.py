"""A Dask cluster's workers: waiting for them, and giving them tasks."""

from __future__ import annotations

import contextlib
import itertools
import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from .. import _native
from .._core import checks
from .._core.notes import note
from ..errors import InputError, TraceReconError

T = TypeVar("T")

Client: TypeAlias = Any
"""A ``distributed.Client``."""

Graph: TypeAlias = dict[str, tuple[Any, ...]]
"""Dask's tasks by their keys: each a function, and its arguments or the keys of those."""

_POLL_SECONDS, _PATIENCE_SECONDS = 0.1, 2.0


class Lost(TraceReconError):
    """Dask cannot make again what has gone, but a run that starts afresh can."""


class Job(NamedTuple):
    """Work that makes spools, which stay with its worker, and a note for the client."""

    work: Callable[[Any], tuple[Any, ...]]
    given: object
    """Its argument, which may hold futures and the keys of its ``graph``."""
    graph: Graph


class Made(NamedTuple):
    future: Any
    extents: list[tuple[int, int, int]]
    note: Any


def connect(address: str) -> Client:
    checks.extra("dask", "distributed")
    import distributed

    try:
        return distributed.Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None


def check_client(client: Client) -> None:
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise InputError(f"client must be a distributed.Client, not {client!r:.60}")


class Workers:
    """A cluster's workers, once there are some and they run this version of tracerecon."""

    def __init__(self, client: Client) -> None:
        self._client, self._is_awaiting = client, False
        self._needed: set[tuple[str, ...]] = set()
        while not self._have_workers():
            time.sleep(_POLL_SECONDS)

        # Defined here so that it travels by value, to a worker with any tracerecon or none.
        def version() -> str:
            try:
                return f"tracerecon {__import__('tracerecon').__version__}"
            except ImportError:
                return "no tracerecon"

        for address, found in self.ask(version).items():
            _check_version(found, f"the Dask worker at {address}")

    def _have_workers(self) -> bool:
        self._threads: dict[str, int] = self._client.nthreads()
        self._counted_at = time.monotonic()
        was_awaiting, self._is_awaiting = self._is_awaiting, not self._threads
        if self._is_awaiting and not was_awaiting:
            address = self._client.scheduler.address
            note(
                f"the Dask scheduler at {address} has no workers; waiting for one to join "
                f"(dask worker {address})"
            )
        return not self._is_awaiting

    def threads(self) -> int:
        """How many tasks they run at once. Workers may come and go."""
        if time.monotonic() - self._counted_at > _PATIENCE_SECONDS:
            self._have_workers()
        return max(1, sum(self._threads.values()))

    def capacity(self) -> int:
        """How many tasks keep every worker busy."""
        return 2 * self.threads()

    def ask(self, question: Callable[[], T]) -> dict[str, T]:
        """Each worker's answer, by its address."""
        answers: dict[str, T] = self._client.run(question, on_error="ignore")
        return answers

    def send(self, value: object) -> Any:
        """A handle on ``value``, which only one worker holds. It is `Lost` with that."""
        return self._client.scatter([value], hash=False)[0]

    def share(self, value: object) -> Any:
        """A handle on ``value``, for many tasks."""
        # A task's result, unlike scattered data, is made again if the worker that holds it dies.
        return self._client.submit(_identity, value, _native.VERSION, pure=False)

    def submit(self, work: Callable[..., T], *arguments: object) -> Task[T]:
        return Task(self, self._client.submit(work, *arguments, pure=False))

    def start(self, graph: Graph | Any, keys: list[str]) -> list[Task[Any]]:
        """The tasks of ``graph`` with these ``keys``."""
        with _as_lost(), warnings.catch_warnings():
            # Each lot of a pass has a copy of what was learned.
            warnings.filterwarnings("ignore", "Sending large graph")
            return [Task(self, future) for future in self._client.get(graph, keys, sync=False)]

    def make(
        self, activity: str, jobs: Iterable[Job], memory_limit: int, only: list[str] | None = None
    ) -> Iterator[Made]:
        """Starts a few of the ``jobs`` at once, and the others as what those made is taken.

        They run on the workers ``only``, if that names any.
        """
        numbered, name = enumerate(jobs), activity.lower().replace(" ", "_")
        self._needed.update([tuple(only)] if only else [])
        in_flight: deque[Task[Any]] = deque()

        def fill() -> None:
            graph: Graph = {}
            places, keys = {}, []
            room = max(self.capacity() - len(in_flight) // 2, 0)
            for number, job in itertools.islice(numbered, room):
                keys += [key := new_key(name), summary := new_key("split-stage")]
                work = partial(_make, job.work, _native.VERSION, memory_limit)
                graph |= {**job.graph, key: (work, job.given), summary: (_summary, key)}
                places[key] = {"workers": only} if only else self._place(job, number)
            in_flight.extend(self.start(_annotated(graph, places), keys) if keys else [])

        def made() -> Iterator[Made]:
            while in_flight:
                yield Made(in_flight.popleft().future, *in_flight.popleft().result())
                fill()

        fill()
        return made()

    def _place(self, job: Job, number: int) -> dict[str, Any]:
        """Dask would run a lot only where some of its data are, and leave a new worker idle.

        A job that is given whole futures, and no cuts, does best where those are.
        """
        threads = [worker for worker in sorted(self._threads) for _ in range(self._threads[worker])]
        if (job.given and not job.graph) or not threads:
            return {}
        return {"workers": [threads[number % len(threads)]], "allow_other_workers": True}

    def _check_in(self) -> None:
        """Looks at the cluster, while a task is awaited."""
        self._have_workers()
        if any(self._threads.keys().isdisjoint(needed) for needed in self._needed):
            raise Lost("every worker that sees the input has gone")


@contextlib.contextmanager
def _as_lost() -> Iterator[None]:
    from concurrent.futures import CancelledError

    try:
        yield
    except CancelledError as error:
        raise Lost("a worker has gone with data that the client had sent") from error


class Task(Generic[T]):
    def __init__(self, workers: Workers, future: Any) -> None:
        self._workers, self.future = workers, future

    def result(self) -> T:
        while True:
            try:
                with _as_lost():
                    outcome: T = self.future.result(timeout=_PATIENCE_SECONDS)
            except TraceReconError:
                raise
            except Exception as error:
                if not isinstance(error, TimeoutError) or self.future.status == "error":
                    raise TraceReconError(
                        f"the Dask cluster could not finish a batch: {error!r}"
                    ) from error
                self._workers._check_in()
            else:
                return outcome


def new_key(name: str) -> str:
    return f"{name}-{os.urandom(12).hex()}"


def _annotated(graph: Graph, annotations: dict[str, dict[str, Any]]) -> Any:
    """``graph`` with what Dask is to know of some of its keys."""
    from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

    layer: Any = MaterializedLayer
    layers = {
        key: layer({key: graph[key]}, annotations=hints) for key, hints in annotations.items()
    }
    layers["rest"] = layer({key: task for key, task in graph.items() if key not in annotations})
    return HighLevelGraph(layers, {name: set() for name in layers})


def _make(work: Callable[[Any], T], version: str, memory_limit: int, given: object) -> T:
    check_own_version(version)
    _native.limit_worker(memory_limit)
    try:
        return work(given)
    except OSError as error:
        from distributed import get_worker

        raise TraceReconError(
            f"the Dask worker at {get_worker().address}: {error.filename}: {error.strerror}"
        ) from None


def _summary(made: tuple[_native.Spools, object]) -> tuple[object, object]:
    return made[0].extents(), made[1]


def check_own_version(wanted: str) -> None:
    """Runs on a worker, which may have joined after the others were checked."""
    _check_version(f"tracerecon {_native.VERSION}", "a Dask worker", wanted)


def _check_version(found: str, worker: str, wanted: str = _native.VERSION) -> None:
    if found != f"tracerecon {wanted}":
        raise InputError(f"{worker} has {found}, and this client {wanted}; install the same one")


def _identity(value: T, version: str) -> T:
    check_own_version(version)
    return value
