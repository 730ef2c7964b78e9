"""Running work on a Dask cluster."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from typing import Any, Generic, TypeAlias, TypeVar

from .. import _native
from .._core import checks
from .._core.intake import note
from ..errors import InputError, TraceReconError
from ..methods import Plan

T = TypeVar("T")

Client: TypeAlias = Any
"""A ``distributed.Client``."""

_POLL_SECONDS, _PATIENCE_SECONDS = 0.1, 2.0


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
        while not self._have_workers():
            time.sleep(_POLL_SECONDS)

        # Defined here so that it travels by value, to a worker with any tracerecon or none.
        def version() -> str:
            try:
                return f"tracerecon {__import__('tracerecon').__version__}"
            except ImportError:
                return "no tracerecon"

        for address, found in client.run(version, on_error="ignore").items():
            _check_version(found, f"the Dask worker at {address}")

    def _have_workers(self) -> bool:
        was_awaiting, self._is_awaiting = self._is_awaiting, not self._client.nthreads()
        if self._is_awaiting and not was_awaiting:
            address = self._client.scheduler.address
            note(
                f"the Dask scheduler at {address} has no workers; waiting for one to join "
                f"(dask worker {address})"
            )
        return not self._is_awaiting

    def capacity(self) -> int:
        """How many tasks keep every worker busy. Workers may come and go."""
        return 2 * max(1, sum(self._client.nthreads().values()))

    def share(self, value: object) -> Any:
        """A handle on ``value``, for many tasks."""
        # A task's result, unlike scattered data, is made again if the worker that holds it dies.
        return self._client.submit(_identity, value, _native.VERSION, pure=False)

    def submit(self, work: Callable[..., T], *arguments: object) -> Task[T]:
        return Task(self, self._client.submit(work, *arguments, pure=False))


class Task(Generic[T]):
    def __init__(self, workers: Workers, future: Any) -> None:
        self._workers, self.future = workers, future

    def result(self) -> T:
        while True:
            try:
                outcome: T = self.future.result(timeout=_PATIENCE_SECONDS)
            except TraceReconError:
                raise
            except Exception as error:
                if not isinstance(error, TimeoutError) or self.future.status == "error":
                    raise TraceReconError(
                        f"the Dask cluster could not finish a batch: {error!r}"
                    ) from error
                self._workers._have_workers()
            else:
                return outcome


class Remote:
    """An executor whose chunks are decoded on the workers."""

    def __init__(self, client: Client, plan: Plan) -> None:
        self._workers = Workers(client)
        self._plan = self._workers.share(plan)

    def capacity(self) -> int:
        return self._workers.capacity()

    def submit(self, chunk: _native.Chunk) -> Task[_native.Answers]:
        return self._workers.submit(_decode, self._plan, chunk, _native.VERSION)


class StageWorkers:
    """The workers, for the crate to run a raw run's stages on."""

    def __init__(self, client: Client) -> None:
        self._workers, self._stage = Workers(client), None

    def capacity(self) -> int:
        return self._workers.capacity()

    def start(self, stage: bytes) -> None:
        # Dask sends a task's arguments through the scheduler, and warns of large ones. Scattered
        # data would be quicker, but would be lost with the worker that holds it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._stage = self._workers.submit(_restore, stage, _native.VERSION).future

    def submit(self, task: bytes) -> Task[bytes]:
        return self._workers.submit(_run_task, self._stage, task, _native.VERSION)


def _restore(stage: bytes, version: str) -> _native.Stage:
    _check_own_version(version)
    return _native.Stage(stage)


def _run_task(stage: _native.Stage, task: bytes, version: str) -> bytes:
    _check_own_version(version)
    return stage.run(task)


def _check_own_version(wanted: str) -> None:
    """Runs on a worker, which may have joined after the others were checked."""
    _check_version(f"tracerecon {_native.VERSION}", "a Dask worker", wanted)


def _check_version(found: str, worker: str, wanted: str = _native.VERSION) -> None:
    if found != f"tracerecon {wanted}":
        raise InputError(f"{worker} has {found}, and this client {wanted}; install the same one")


def _identity(value: T, version: str) -> T:
    _check_own_version(version)
    return value


def _decode(plan: Plan, chunk: _native.Chunk, version: str) -> _native.Answers:
    _check_own_version(version)
    return plan.solver().submit(chunk, None).result()
