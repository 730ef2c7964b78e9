"""The edit graph of any number of traces."""

import math
import sys
from collections.abc import Iterable, Sequence
from functools import cached_property

from . import _native
from ._core import alphabets, checks
from ._core.alphabets import Trace
from .errors import InputError

__all__ = ["EditGraph"]

Vertex = tuple[int, ...]


class EditGraph:
    """The graph whose paths spell the common supersequences that ``traces`` cover.

    A vertex says how many symbols of each trace are used. With ``max_length``, only what lies on
    a path of at most that many edges is kept, which is far smaller.

    Counts are exact ints below 2**128 and floats beyond. ``log=True`` gives their natural logs,
    which are in range at any size.

    >>> EditGraph(["001", "101"]).path_counts()
    {4: 3, 5: 14, 6: 20}
    """

    def __init__(
        self,
        traces: Iterable[Trace],
        max_length: int | None = None,
        *,
        alphabet: str | None = None,
        memory_limit: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.traces, self.alphabet = alphabets.resolve_any(traces, alphabet)
        self._graph = _native.EditGraph(
            self.alphabet,
            self.traces,
            None if max_length is None else checks.length(max_length),
            checks.memory_limit(memory_limit),
            checks.threads(threads),
        )

    @cached_property
    def vertices(self) -> list[Vertex]:
        """Every vertex, the origin first and the destination last."""
        return [tuple(vertex) for vertex in self._graph.vertices()]

    @cached_property
    def edges(self) -> list[tuple[Vertex, Vertex, str]]:
        """Every edge, as its start, its end and the symbol that it spells."""
        vertices = self.vertices
        return [
            (vertices[start], vertices[end], self.alphabet[symbol])
            for start, end, symbol in self._graph.edges()
        ]

    def forward_potential(self, vertex: Sequence[int], *, log: bool = False) -> dict[int, float]:
        """The number of paths from the origin to ``vertex``, by their length."""
        return self._potential(vertex, reverse=False, log=log)

    def reverse_potential(self, vertex: Sequence[int], *, log: bool = False) -> dict[int, float]:
        """The number of paths from ``vertex`` to the destination, by their length."""
        return self._potential(vertex, reverse=True, log=log)

    def path_counts(self, *, log: bool = False) -> dict[int, float]:
        """The number of paths from the origin to the destination, by their length."""
        return {length: _number(count, log) for length, count in self._graph.path_counts()}

    def symbol_counts(self, length: int, *, log: bool = False) -> list[dict[str, float]]:
        """For each position of the paths of ``length`` edges, how many spell each symbol there."""
        counts = iter(self._graph.symbol_counts(checks.length(length)))
        return [
            {symbol: _number(next(counts), log) for symbol in self.alphabet} for _ in range(length)
        ]

    def _potential(self, vertex: Sequence[int], *, reverse: bool, log: bool) -> dict[int, float]:
        coordinates = [checks.integer("a coordinate", used, 0, sys.maxsize) for used in vertex]
        terms = self._graph.potential(coordinates, reverse)
        if terms is None:
            raise InputError(f"{tuple(vertex)} is not a vertex of this graph")
        return {length: _number(count, log) for length, count in terms}


def _number(count: tuple[int | None, float], log: bool) -> float:
    exact, log_value = count
    if log:
        return log_value
    if exact is not None:
        return exact
    if log_value >= math.log(sys.float_info.max):
        raise InputError(
            f"a count is e^{log_value:.1f}, out of floating-point range; pass log=True"
        )
    return math.exp(log_value)
