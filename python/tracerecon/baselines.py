"""The paper's baselines for the deletion channel."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import _native
from ._core import alphabets, checks
from ._core.alphabets import Trace
from .deletion import sequential_posteriors
from .errors import InputError, TooLargeError, TraceReconError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._core.alphabets import Array

__all__ = ["bma", "independent_posteriors", "trace_statistics"]

# Values closer than this differ only by rounding or by the LP solver's tolerance.
_TIE = 1e-9
_LONGEST_LP = 2_000


def bma(traces: Iterable[Trace], length: int, *, alphabet: str | None = None) -> str:
    """Bitwise majority alignment (Batu, Kannan, Khanna and McGregor, 2004).

    Each trace votes with its next symbol and moves on if it wins. Ties go to the later symbol.

    >>> bma(["0110", "010", "110"], 4)
    '0110'
    """
    texts, alphabet = _checked(traces, length, alphabet)
    used = [0] * len(texts)
    estimate = []
    for _ in range(length):
        votes = [text[position : position + 1] for text, position in zip(texts, used, strict=True)]
        winner = max(reversed(alphabet), key=votes.count)
        used = [position + (vote == winner) for position, vote in zip(used, votes, strict=True)]
        estimate.append(winner)
    return "".join(estimate)


def independent_posteriors(
    traces: Iterable[Trace],
    length: int,
    prior: ArrayLike | None = None,
    *,
    alphabet: str | None = None,
) -> Array:
    """Each trace's own posteriors, combined as if the channel had no memory."""
    import numpy as np

    texts, alphabet = _checked(traces, length, alphabet, prior)
    base = sequential_posteriors([], length, prior, alphabet=alphabet)
    # The floor keeps traces that are certain of different symbols from leaving none.
    log_base = np.log(np.maximum(base, 1e-300))
    total = np.where(base > 0, log_base, -np.inf)
    for text in texts:
        total += (
            np.log(
                np.maximum(sequential_posteriors([text], length, prior, alphabet=alphabet), 1e-300)
            )
            - log_base
        )
    weights = np.exp(total - total.max(axis=1, keepdims=True))
    combined: Array = weights / weights.sum(axis=1, keepdims=True)
    return combined


def trace_statistics(
    traces: Iterable[Trace], length: int, delta: float | None = None, *, alphabet: str | None = None
) -> str:
    """The mean-based method of Holenstein, Mitzenmacher, Panigrahy and Wieder (2008), for binary.

    Each bit takes the value under which the expected mean trace best fits the observed one, with
    the later bits left fractional. ``delta`` is estimated from the lengths unless it is given.
    """
    import numpy as np
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.stats import binom

    texts, alphabet = _checked(traces, length, alphabet)
    if len(alphabet) != 2:
        raise InputError(f"trace statistics needs a binary alphabet, not {alphabet}")
    if length > _LONGEST_LP:
        raise TooLargeError(
            f"trace statistics solves {2 * length:,} dense linear programs; above length "
            f"{_LONGEST_LP:,}, use the method beam"
        )
    count = max(len(texts), 1)
    delta = (
        1 - sum(map(len, texts)) / (count * length)
        if delta is None
        else checks.probability("delta", delta)
    )
    means = np.zeros(length)
    for text in texts:
        means[: len(text)] += [(symbol == alphabet[1]) / count for symbol in text]
    # lands[j, k] is the probability that bit k of the sequence becomes bit j of a trace.
    positions = np.arange(length)
    lands = np.asarray(binom.pmf(positions[:, None], positions[None, :], 1 - delta)) * (1 - delta)

    def misfit(position: int, residual: Array) -> float:
        """The least summed error over the later bits, as a linear program with two slacks a row."""
        free = length - position - 1
        solution = milp(
            np.r_[np.zeros(free), np.ones(2 * length)],
            constraints=LinearConstraint(
                np.c_[lands[:, position + 1 :], np.eye(length), -np.eye(length)], residual, residual
            ),
            bounds=Bounds(0, np.r_[np.ones(free), np.full(2 * length, np.inf)]),
            options={"presolve": False},
        )
        if solution.fun is None:
            raise TraceReconError(
                f"the linear program for bit {position + 1} failed: {solution.message}"
            )
        return float(solution.fun)

    estimate = []
    for position in range(length):
        with_one = means - lands[:, position]
        bit = int(misfit(position, with_one) <= misfit(position, means) + _TIE)
        means = with_one if bit else means
        estimate.append(alphabet[bit])
    return "".join(estimate)


def _modes(posteriors: Array, alphabet: str) -> str:
    """The likeliest symbol at each position. Ties go to the later symbol."""
    is_best = posteriors >= posteriors.max(axis=1, keepdims=True) * (1 - _TIE)
    return "".join(alphabet[-1 - index] for index in is_best[:, ::-1].argmax(axis=1))


def _checked(
    traces: Iterable[Trace], length: int, alphabet: str | None, prior: ArrayLike | None = None
) -> tuple[list[str], str]:
    """The traces in the alphabet's own spelling, once the crate has found them possible."""
    texts, alphabet = alphabets.resolve(traces, alphabet, prior)
    return _native.checked_traces(alphabet, texts, checks.length(length)), alphabet
