"""The paper's estimators for the deletion channel, with their own options.

None takes the deletion probability: given the length, it only scales the likelihood. A ``prior``
or ``p`` has a row per position and a column per symbol; for binary, a vector of P(1) will do.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from . import _native
from ._core import alphabets, checks
from ._core.alphabets import Trace

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._core.alphabets import Array

__all__ = [
    "coordinate_switch",
    "gradient_ascent",
    "ml_sequences",
    "posteriors",
    "remnant_posteriors",
    "round_relaxed",
    "sequential_posteriors",
]


def posteriors(
    traces: Iterable[Trace],
    length: int,
    prior: ArrayLike | None = None,
    *,
    alphabet: str | None = None,
    route: Literal["trellis", "edit-graph"] = "trellis",
    memory_limit: int | None = None,
    threads: int | None = None,
) -> Array:
    """The exact posterior of each symbol at each position, as a (length, symbols) array.

    The edit graph is the paper's route; it is slower and takes no prior.

    >>> posteriors(["1010"], 6)[:, 1].round(3).tolist()
    [0.833, 0.433, 0.433, 0.567, 0.567, 0.167]
    """
    problem, alphabet = _problem(traces, length, prior, alphabet, memory_limit, threads)
    by_trellis = checks.choice("route", route, ("trellis", "edit-graph")) == "trellis"
    return alphabets.unpacked(
        problem.posteriors() if by_trellis else problem.posteriors_by_edit_graph(), alphabet
    )


def remnant_posteriors(
    traces: Iterable[Trace],
    length: int,
    *,
    alphabet: str | None = None,
    memory_limit: int | None = None,
) -> Array:
    """The exact posteriors if every symbol is in at least one trace."""
    problem, alphabet = _problem(traces, length, None, alphabet, memory_limit)
    return alphabets.unpacked(problem.remnant_posteriors(), alphabet)


def sequential_posteriors(
    traces: Iterable[Trace],
    length: int,
    prior: ArrayLike | None = None,
    *,
    alphabet: str | None = None,
) -> Array:
    """Posteriors updated by one trace at a time: exact for one, a heuristic for more."""
    problem, alphabet = _problem(traces, length, prior, alphabet)
    return alphabets.unpacked(problem.sequential_posteriors(), alphabet)


def ml_sequences(
    traces: Iterable[Trace],
    length: int,
    *,
    alphabet: str | None = None,
    memory_limit: int | None = None,
) -> list[str]:
    """Every sequence with the highest likelihood, sorted. The time is exponential at worst.

    >>> ml_sequences(["111101"], 10)
    ['1111111001', '1111111011', '1111111101']
    """
    return _problem(traces, length, None, alphabet, memory_limit)[0].ml_sequences()


def gradient_ascent(
    traces: Iterable[Trace],
    length: int,
    start: ArrayLike | None = None,
    *,
    alphabet: str | None = None,
    step: float | None = None,
    iterations: int = 100,
) -> str:
    """A likely sequence, by projected gradient ascent on the sum over traces of ln F.

    It starts from uniform probabilities, with a step of 0.05 over the number of traces.
    """
    problem, _ = _problem(traces, length, start, alphabet)
    step = None if step is None else checks.real("step", step)
    return problem.gradient_ascent(step, checks.integer("iterations", iterations, 0, 10**9))


def coordinate_switch(
    traces: Iterable[Trace],
    length: int,
    start: ArrayLike | Literal["interior", "lattice"] = "interior",
    *,
    alphabet: str | None = None,
) -> str:
    """A likely sequence, by setting each position in turn to its best symbol.

    It starts from uniform probabilities (``interior``), from the longest trace padded with the
    first symbol (``lattice``), or from the probabilities given.
    """
    if not isinstance(start, str):
        return _problem(traces, length, start, alphabet)[0].coordinate_switch(False)
    from_lattice = checks.choice("start", start, ("interior", "lattice")) == "lattice"
    return _problem(traces, length, None, alphabet)[0].coordinate_switch(from_lattice)


def round_relaxed(
    p: ArrayLike,
    traces: Iterable[Trace],
    *,
    alphabet: str | None = None,
    memory_limit: int | None = None,
) -> str:
    """A sequence at least as likely as one drawn from ``p`` is on average.

    For one trace, its binomial coefficient is at least F(p, trace).
    """
    texts, alphabet = alphabets.resolve(traces, alphabet, p)
    point = alphabets.probabilities(p, alphabet)
    return _problem(texts, len(point), None, alphabet, memory_limit)[0].round(point.tobytes())


def _problem(
    traces: Iterable[Trace],
    length: int,
    prior: ArrayLike | None,
    alphabet: str | None,
    memory_limit: int | None = None,
    threads: int | None = None,
) -> tuple[_native.Traces, str]:
    texts, alphabet = alphabets.resolve(traces, alphabet, prior)
    problem = _native.Traces(
        alphabet,
        texts,
        checks.length(length),
        alphabets.packed(prior, alphabet),
        checks.memory_limit(memory_limit),
        checks.threads(threads),
    )
    return problem, alphabet
