"""Combinatorics on words: the tools that the paper is built from."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import _native
from ._core import alphabets, checks
from ._core.alphabets import Trace, code_points
from .errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._core.alphabets import Array

__all__ = [
    "binomial",
    "infiltration",
    "infiltration_coefficient",
    "log_binomial",
    "relaxed_binomial",
    "relaxed_binomial_gradient",
]


def binomial(word: Trace, part: Trace) -> int:
    """The number of ways that ``part`` is a subsequence of ``word``, exactly.

    >>> binomial("apple", "ape")
    2
    """
    return _native.binomial(code_points(word), code_points(part))


def log_binomial(word: Trace, part: Trace) -> float:
    """The natural log of :func:`binomial`, in floating point: ``-inf`` for none."""
    return _native.log_binomial(code_points(word), code_points(part))


def relaxed_binomial(
    p: ArrayLike, word: Trace, *, alphabet: str | None = None, log: bool = False
) -> float:
    """F(p, word): the expected :func:`binomial` of a sequence drawn from ``p`` and ``word``.

    ``p`` has a row per position and a column per symbol; for binary, a vector of P(1) will do.
    ``log`` gives ln F, which is in range at any length.

    >>> round(relaxed_binomial([0.5] * 4, "10"), 9)
    1.5
    """
    log_value, _ = _relax(p, word, alphabet, log=True)
    return log_value if log else _in_range(log_value)


def relaxed_binomial_gradient(
    p: ArrayLike, word: Trace, *, alphabet: str | None = None, log: bool = False
) -> Array:
    """The gradient of :func:`relaxed_binomial` by ``p``, in the shape of ``p``.

    ``log`` gives the gradient of ln F, which is in range at any length.
    """
    import numpy as np

    log_value, gradient = _relax(p, word, alphabet, log=log)
    if not log:
        _in_range(log_value)
    elif log_value == -math.inf:
        raise InputError("F is 0 at this point, so ln F has no gradient")
    if not np.isfinite(gradient).all():
        raise InputError("the gradient is out of floating-point range")
    return gradient[:, 1] - gradient[:, 0] if np.ndim(p) == 1 else gradient


def infiltration(*words: Trace, memory_limit: int | None = None) -> dict[str, int]:
    """The infiltration product: each word that ``words`` cover, with its number of ways.

    >>> infiltration("ab", "ab")
    {'ab': 1, 'aab': 2, 'abb': 2, 'aabb': 4, 'abab': 2}
    """
    terms = _native.infiltration(
        [code_points(word) for word in words], checks.memory_limit(memory_limit)
    )
    terms.sort(key=lambda term: len(term[0]))
    return {alphabets.from_code_points(term): ways for term, ways in terms}


def infiltration_coefficient(
    words: Iterable[Trace], term: Trace, *, memory_limit: int | None = None
) -> int:
    """The coefficient of ``term`` in the :func:`infiltration` product, without expanding it.

    >>> infiltration_coefficient(["001", "101"], "01001")
    2
    """
    coded = [code_points(word) for word in alphabets.listed(words)]
    return _native.infiltration_coefficient(
        coded, code_points(term), checks.memory_limit(memory_limit)
    )


def _relax(p: ArrayLike, word: Trace, alphabet: str | None, *, log: bool) -> tuple[float, Array]:
    (text,), alphabet = alphabets.resolve([word], alphabet, p)
    log_value, gradient = _native.relaxed_binomial(
        alphabet, alphabets.probabilities(p, alphabet).tobytes(), text, log
    )
    return log_value, alphabets.unpacked(gradient, alphabet)


def _in_range(log_value: float) -> float:
    is_representable = math.log(sys.float_info.min) < log_value < math.log(sys.float_info.max)
    if not is_representable and log_value != -math.inf:
        raise InputError(f"F is e^{log_value:.1f}, out of floating-point range; pass log=True")
    return math.exp(log_value)
