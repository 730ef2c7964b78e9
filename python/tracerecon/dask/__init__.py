"""Running on a Dask cluster: chunks of clusters, or the passes of a raw run."""

from ._chunks import CLUSTERS_A_TASK, RemoteChunks
from ._pool import run_pool
from ._workers import Client, check_client, connect

__all__ = ["CLUSTERS_A_TASK", "Client", "RemoteChunks", "check_client", "connect", "run_pool"]
