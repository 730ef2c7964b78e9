"""Trace reconstruction: recover a sequence from a few noisy copies of it.

>>> import tracerecon as tr
>>> tr.reconstruct(["GATTACAGGC", "GATACAGGC", "GATTACAGC"], length=10).sequence
'GATTACAGGC'

The public names are those in the ``__all__`` of this package and of the modules listed there.
"""

from . import baselines, channels, deletion, experiments, metrics, plots
from ._native import VERSION as __version__
from ._records import Cluster, Result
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
    "relaxed_binomial",
    "relaxed_binomial_gradient",
]
