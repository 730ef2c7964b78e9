"""Decoding chunks of clusters on a Dask cluster."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _checks
from ._records import Cluster, Row
from .errors import InputError, TraceReconError
from .methods import Plan

if TYPE_CHECKING:
    Client: TypeAlias = Any
    """A ``distributed.Client``."""


def connect(address: str) -> Client:
    _checks.extra("dask", "distributed")
    import distributed

    try:
        return distributed.Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None


def check_client(client: Client) -> None:
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise InputError(f"client must be a distributed.Client, not {client!r:.60}")


class Remote:
    """A solver whose batches run on the workers."""

    def __init__(self, client: Client, plan: Plan) -> None:
        self._client = client
        # A task's result, unlike scattered data, is made again if the worker that holds it dies.
        self._plan = client.submit(_identity, plan, pure=False)

    def capacity(self) -> int:
        """How many batches keep every worker busy. Workers may come and go."""
        return 2 * max(1, sum(self._client.nthreads().values()))

    def submit(self, clusters: Sequence[Cluster], threads: int | None) -> _Batch:
        return _Batch(
            self._client.submit(_decode, self._plan, _Opaque(clusters), threads, pure=False)
        )


class _Opaque:
    """Keeps Dask from searching every read for futures."""

    def __init__(self, clusters: Sequence[Cluster]) -> None:
        self.clusters = clusters


class _Batch:
    def __init__(self, future: Any) -> None:
        self._future = future

    def result(self) -> list[Row]:
        try:
            rows: list[Row] = self._future.result()
        except TraceReconError:
            raise
        except Exception as error:
            raise TraceReconError(
                f"the Dask cluster could not finish a batch: {error!r}"
            ) from error
        return rows


def _identity(plan: Plan) -> Plan:
    return plan


def _decode(plan: Plan, chunk: _Opaque, threads: int | None) -> list[Row]:
    return plan.solver().submit(chunk.clusters, threads).result()
