"""The one table from a method's name to its implementation."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from . import _native, baselines
from ._core import alphabets, checks
from ._core.intake import clusters_of
from ._core.options import Options
from ._core.records import Cluster, Row
from .channels import DeletionChannel, IDSChannel
from .errors import InputError, ReadError, TooLargeError, UnexplainedError

__all__ = ["METHODS"]


@dataclass(frozen=True)
class Plan:
    """All that a method needs besides the reads. It pickles, so that a worker can follow it."""

    options: Options
    alphabet: str
    length: int | None
    channel: DeletionChannel | IDSChannel | None
    prior: bytes | None
    decoder: _native.Decoder | None = None
    """What ``beam`` has learned."""

    def solver(self) -> Solver:
        return _SOLVERS[self.options.method](self)

    @property
    def known_length(self) -> int:
        if self.length is None:
            raise InputError(f"the method {self.options.method} needs the strand length")
        return self.length

    @property
    def delta(self) -> float | None:
        return self.channel.delta if isinstance(self.channel, DeletionChannel) else None


class Pending(Protocol):
    def result(self) -> _native.Answers: ...


class Solver(Protocol):
    def decode(self, chunk: _native.Chunk) -> _native.Answers:
        """The answer for a chunk of one cluster. If there is none, it raises."""

    def submit(self, chunk: _native.Chunk, threads: int | None) -> Pending:
        """Starts on ``chunk``. A cluster that has no answer gets a status."""


def beam(plan: Plan) -> _native.Decoder:
    if plan.decoder is not None:
        return plan.decoder
    model = (
        plan.channel._model(plan.alphabet)
        if plan.channel
        else _native.Channel.generic(plan.alphabet)
    )
    return _native.Decoder(model, replace(plan.options, length=plan.length), plan.prior)


def _estimator(plan: Plan) -> Solver:
    return _native.Estimator(plan.options, plan.alphabet, plan.known_length, plan.prior, plan.delta)


@dataclass(frozen=True)
class _Baseline:
    """A method written in Python: ``estimate`` gives a sequence, and posteriors if it has them."""

    alphabet: str
    estimate: Callable[[list[str]], tuple[str, bytes | None]]

    def row(self, cluster: Cluster) -> Row:
        counted = zip(cluster, cluster.copies or itertools.repeat(1), strict=False)
        reads = [read for read, copies in counted for _ in range(min(copies, checks.MAX_READS))]
        used = sum(map(bool, reads))
        sequence, posteriors = self.estimate(reads) if used else ("", None)
        return sequence, None, posteriors, None, used, "ok" if used else "empty"

    def decode(self, chunk: _native.Chunk) -> _native.Answers:
        try:
            return chunk.answers(self.alphabet, [self.row(clusters_of(chunk)[0])])
        except ReadError as error:
            raise chunk.fault(None, error.read, error.cause) from None

    def submit(self, chunk: _native.Chunk, threads: int | None) -> Pending:
        return _BaselineBatch(self, chunk, threads)


@dataclass(frozen=True)
class _BaselineBatch:
    baseline: _Baseline
    chunk: _native.Chunk
    threads: int | None

    def result(self) -> _native.Answers:
        from concurrent.futures import ThreadPoolExecutor

        # The native kernels and the LP solver release the GIL, so threads do help.
        pool = ThreadPoolExecutor(self.threads or checks.cores())
        try:
            rows = list(pool.map(self._row, range(len(self.chunk)), clusters_of(self.chunk)))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return self.chunk.answers(self.baseline.alphabet, rows)

    def _row(self, index: int, cluster: Cluster) -> Row:
        try:
            return self.baseline.row(cluster)
        except (UnexplainedError, TooLargeError) as error:
            status = "too-large" if isinstance(error, TooLargeError) else "unexplained"
            return "", None, None, None, 0, status
        except ReadError as error:
            raise self.chunk.fault(index, error.read, error.cause) from None


def _bma(plan: Plan) -> Solver:
    length = plan.known_length
    return _Baseline(
        plan.alphabet, lambda reads: (baselines.bma(reads, length, alphabet=plan.alphabet), None)
    )


def _independent_posteriors(plan: Plan) -> Solver:
    length = plan.known_length
    prior = None if plan.prior is None else alphabets.unpacked(plan.prior, plan.alphabet)

    def estimate(reads: list[str]) -> tuple[str, bytes]:
        posteriors = baselines.independent_posteriors(reads, length, prior, alphabet=plan.alphabet)
        return baselines._modes(posteriors, plan.alphabet), posteriors.tobytes()

    return _Baseline(plan.alphabet, estimate)


def _trace_statistics(plan: Plan) -> Solver:
    length = plan.known_length
    return _Baseline(
        plan.alphabet,
        lambda reads: (
            baselines.trace_statistics(reads, length, plan.delta, alphabet=plan.alphabet),
            None,
        ),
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
