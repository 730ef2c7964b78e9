"""The one table from a method's name to its implementation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from . import _checks, _native, _symbols, baselines
from ._records import Cluster, Row
from .channels import DeletionChannel, IDSChannel
from .errors import InputError, ReadError, TooLargeError, UnexplainedError

__all__ = ["METHODS"]


@dataclass(frozen=True)
class Plan:
    """All that a method needs besides the reads. It pickles, so that a worker can follow it."""

    method: str
    alphabet: str
    length: int | None
    channel: DeletionChannel | IDSChannel | None
    prior: bytes | None
    effort: str
    orient: bool
    memory_limit: int

    def solver(self) -> Solver:
        return _SOLVERS[self.method](self)

    @property
    def known_length(self) -> int:
        if self.length is None:
            raise InputError(f"the method {self.method} needs the strand length")
        return self.length

    @property
    def delta(self) -> float | None:
        return self.channel.delta if isinstance(self.channel, DeletionChannel) else None


class Pending(Protocol):
    def result(self) -> list[Row]: ...


class Solver(Protocol):
    def decode(self, cluster: Cluster) -> Row:
        """The answer for one cluster. If there is none, it raises."""

    def submit(self, clusters: Sequence[Cluster], threads: int | None) -> Pending:
        """Starts on ``clusters``. One that has no answer gets a status."""


def beam(plan: Plan) -> _native.Decoder:
    model = (
        plan.channel._model(plan.alphabet)
        if plan.channel
        else _native.Channel.generic(plan.alphabet)
    )
    return _native.Decoder(model, plan.length, plan.prior, plan.effort, plan.orient)


def _estimator(plan: Plan) -> Solver:
    return _native.Estimator(
        plan.method, plan.alphabet, plan.known_length, plan.prior, plan.delta, plan.memory_limit
    )


@dataclass(frozen=True)
class _Baseline:
    """A method written in Python: ``estimate`` gives a sequence, and posteriors if it has them."""

    estimate: Callable[[list[str]], tuple[str, bytes | None]]

    def decode(self, cluster: Cluster) -> Row:
        used = sum(map(bool, cluster.reads))
        sequence, posteriors = self.estimate(cluster.reads) if used else ("", None)
        return sequence, None, posteriors, None, used, "ok" if used else "empty"

    def submit(self, clusters: Sequence[Cluster], threads: int | None) -> Pending:
        return _BaselineBatch(self, clusters, threads)


@dataclass(frozen=True)
class _BaselineBatch:
    baseline: _Baseline
    clusters: Sequence[Cluster]
    threads: int | None

    def result(self) -> list[Row]:
        from concurrent.futures import ThreadPoolExecutor

        # The native kernels and the LP solver release the GIL, so threads do help.
        pool = ThreadPoolExecutor(self.threads or _checks.cores())
        try:
            return list(pool.map(self._row, range(len(self.clusters))))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _row(self, index: int) -> Row:
        try:
            return self.baseline.decode(self.clusters[index])
        except (UnexplainedError, TooLargeError) as error:
            return (
                "",
                None,
                None,
                None,
                0,
                "too-large" if isinstance(error, TooLargeError) else "unexplained",
            )
        except ReadError as error:
            raise ReadError(error.cause, error.read, index) from None


def _bma(plan: Plan) -> Solver:
    length = plan.known_length
    return _Baseline(lambda reads: (baselines.bma(reads, length, alphabet=plan.alphabet), None))


def _independent_posteriors(plan: Plan) -> Solver:
    length = plan.known_length
    prior = None if plan.prior is None else _symbols.unpacked(plan.prior, plan.alphabet)

    def estimate(reads: list[str]) -> tuple[str, bytes]:
        posteriors = baselines.independent_posteriors(reads, length, prior, alphabet=plan.alphabet)
        return baselines._modes(posteriors, plan.alphabet), posteriors.tobytes()

    return _Baseline(estimate)


def _trace_statistics(plan: Plan) -> Solver:
    length = plan.known_length
    return _Baseline(
        lambda reads: (
            baselines.trace_statistics(reads, length, plan.delta, alphabet=plan.alphabet),
            None,
        )
    )


_SOLVERS: dict[str, Callable[[Plan], Solver]] = {
    "beam": beam,
    "smap-exact": _estimator,
    "smap-sequential": _estimator,
    "gradient-ascent": _estimator,
    "coordinate-switch": _estimator,
    "coordinate-switch-lattice": _estimator,
    "ml-exact": _estimator,
    "bma": _bma,
    "independent-posteriors": _independent_posteriors,
    "trace-statistics": _trace_statistics,
}

METHODS = tuple(_SOLVERS)
"""The names that ``method`` takes."""

TAKE_NO_PRIOR = frozenset({"coordinate-switch-lattice", "ml-exact", "bma", "trace-statistics"})
