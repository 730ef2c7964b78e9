"""Trace reconstruction: recover a sequence from a few noisy copies of it.

>>> import tracerecon as tr
>>> tr.reconstruct(["GATTACAGGC", "GATACAGGC", "GATTACAGC"], length=10).sequence
'GATTACAGGC'

The public names are those in the ``__all__`` of this package and of the modules listed there.
"""

from . import baselines, channels, deletion, experiments, metrics, plots
from ._core.options import Effort
from ._core.records import Cluster, Result, Status
from ._core.summary import Summary
from ._native import VERSION as __version__
from .deletion import ml_sequences, posteriors
from .edit_graph import EditGraph
from .errors import (
    FormatError,
    InputError,
    MissingExtraError,
    ReadError,
    TooLargeError,
    TraceReconError,
    UnexplainedError,
)
from .methods import METHODS
from .pool import cluster_reads, recover
from .quality import qc
from .reading import read_clusters, read_strands
from .reconstruction import reconstruct, reconstruct_many
from .run import Run
from .words import (
    binomial,
    infiltration,
    infiltration_coefficient,
    log_binomial,
    relaxed_binomial,
    relaxed_binomial_gradient,
)

__all__ = [
    "METHODS",
    "Cluster",
    "EditGraph",
    "Effort",
    "FormatError",
    "InputError",
    "MissingExtraError",
    "ReadError",
    "Result",
    "Run",
    "Status",
    "Summary",
    "TooLargeError",
    "TraceReconError",
    "UnexplainedError",
    "__version__",
    "baselines",
    "binomial",
    "channels",
    "cluster_reads",
    "deletion",
    "experiments",
    "infiltration",
    "infiltration_coefficient",
    "log_binomial",
    "metrics",
    "ml_sequences",
    "plots",
    "posteriors",
    "qc",
    "read_clusters",
    "read_strands",
    "reconstruct",
    "reconstruct_many",
    "recover",
    "relaxed_binomial",
    "relaxed_binomial_gradient",
]
