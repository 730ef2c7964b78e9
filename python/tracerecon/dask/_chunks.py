"""Decoding chunks of clusters on the workers."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from .. import _native, methods
from ._workers import Client, Workers, check_own_version

# A task of 1,024 clusters takes far longer than Dask takes to schedule it.
CLUSTERS_A_TASK = 1024


class RemoteChunks:
    """An executor. It first looks at the cluster when there is work."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._shared_plan: Any = None

    @cached_property
    def _workers(self) -> Workers:
        return Workers(self._client)

    def capacity(self, plan: _native.Plan) -> int:
        return self._workers.capacity()

    def submit(self, plan: _native.Plan, chunk: _native.Chunk) -> Callable[[], bytes]:
        if self._shared_plan is None:
            self._shared_plan = self._workers.share(plan)
        return self._workers.submit(_decode, self._shared_plan, chunk, _native.VERSION).result


def _decode(plan: _native.Plan, chunk: _native.Chunk, version: str) -> bytes:
    check_own_version(version)
    return methods.decode(plan, chunk)
