"""The names of the methods, and running the baselines, which are written in Python."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from . import _native, baselines
from ._core import alphabets, checks
from ._core.given import clusters_of
from ._core.records import Cluster, Status
from .errors import InputError, ReadError, TooLargeError, UnexplainedError

__all__ = ["METHODS"]


class Executor(Protocol):
    """What decodes a run's chunks, where the crate's own threads do not."""

    def capacity(self, plan: _native.Plan) -> int:
        """How many chunks in flight keep it busy."""

    def submit(self, plan: _native.Plan, chunk: _native.Chunk) -> Callable[[], bytes]:
        """Starts on ``chunk``, and returns what waits for its strands."""


class Problem(NamedTuple):
    """All that a baseline needs besides the reads."""

    alphabet: str
    length: int
    delta: float | None
    prior: bytes | None


class Estimate(NamedTuple):
    sequence: str
    posteriors: bytes | None = None
    reads_used: int = 0
    status: Status = "ok"


def _bma(reads: list[str], problem: Problem) -> Estimate:
    return Estimate(baselines.bma(reads, problem.length, alphabet=problem.alphabet))


def _independent_posteriors(reads: list[str], problem: Problem) -> Estimate:
    alphabet, length, _, packed = problem
    prior = None if packed is None else alphabets.unpacked(packed, alphabet)
    posteriors = baselines.independent_posteriors(reads, length, prior, alphabet=alphabet)
    return Estimate(baselines._modes(posteriors, alphabet), posteriors.tobytes())


def _trace_statistics(reads: list[str], problem: Problem) -> Estimate:
    alphabet, length, delta, _ = problem
    return Estimate(baselines.trace_statistics(reads, length, delta, alphabet=alphabet))


BASELINES = {
    "bma": _bma,
    "independent-posteriors": _independent_posteriors,
    "trace-statistics": _trace_statistics,
}

METHODS = (
    "beam",
    "smap-exact",
    "smap-sequential",
    "gradient-ascent",
    "coordinate-switch",
    "coordinate-switch-lattice",
    "ml-exact",
    *BASELINES,
)
"""The names that ``method`` takes."""


def crate_method(method: object, has_prior: bool) -> object:
    """``method`` as the crate's options have it."""
    name = checks.choice("method", method, METHODS)
    if has_prior and name in ("bma", "trace-statistics"):
        raise InputError(f"the method {name} takes no prior")
    return {"baseline": name} if name in BASELINES else name


def decode(plan: _native.Plan, chunk: _native.Chunk) -> bytes:
    """The encoded strands of ``chunk``, by any method."""
    if plan.method not in BASELINES:
        return plan.decode(chunk)
    from concurrent.futures import ThreadPoolExecutor

    problem = Problem(**plan.problem())
    estimate = partial(_estimate, BASELINES[plan.method], problem, chunk)
    # The native kernels and the LP solver release the GIL, so threads do help.
    pool = ThreadPoolExecutor(plan.threads or checks.cores())
    try:
        spread = map if chunk.is_alone else pool.map
        estimates = list(spread(estimate, itertools.count(), clusters_of(chunk)))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return chunk.answered(problem.alphabet, estimates)


def _estimate(
    baseline: Callable[[list[str], Problem], Estimate],
    problem: Problem,
    chunk: _native.Chunk,
    index: int,
    cluster: Cluster,
) -> Estimate:
    counted = zip(cluster, cluster.copies or itertools.repeat(1), strict=False)
    reads = [read for read, copies in counted for _ in range(min(copies, checks.MAX_READS))]
    if not (used := sum(map(bool, reads))):
        return Estimate("", status="empty")
    try:
        return baseline(reads, problem)._replace(reads_used=used)
    except (UnexplainedError, TooLargeError) as error:
        if chunk.is_alone:
            raise
        return Estimate(
            "", status="too-large" if isinstance(error, TooLargeError) else "unexplained"
        )
    except ReadError as error:
        raise chunk.fault(index, error.read, error.cause) from None


class Baselines:
    """The executor of the baselines, in this process."""

    def capacity(self, plan: _native.Plan) -> int:
        return 1

    def submit(self, plan: _native.Plan, chunk: _native.Chunk) -> Callable[[], bytes]:
        return partial(decode, plan, chunk)
