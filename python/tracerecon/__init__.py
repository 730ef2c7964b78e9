"""Trace reconstruction: recover a sequence from a few noisy copies of it.

>>> import tracerecon as tr
>>> tr.reconstruct(["GATTACAGGC", "GATACAGGC", "GATTACAGC"], length=10).sequence
'GATTACAGGC'

The public names are those in the ``__all__`` of this package and of the modules listed there.
"""

import sys

from . import baselines, channels, deletion, experiments, metrics, plots
from ._core import records as _records
from ._core import strands as _strands
from ._core.records import Cluster, Result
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
from .io import read_clusters, read_strands
from .methods import METHODS
from .pool import cluster_reads, recover
from .stream import Run, reconstruct, reconstruct_many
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
    "FormatError",
    "InputError",
    "MissingExtraError",
    "ReadError",
    "Result",
    "Run",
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
    "read_clusters",
    "read_strands",
    "reconstruct",
    "reconstruct_many",
    "recover",
    "relaxed_binomial",
    "relaxed_binomial_gradient",
]

# Pickles from the first release name their classes by these modules.
sys.modules.update({f"{__name__}._records": _records, f"{__name__}._strands": _strands})
