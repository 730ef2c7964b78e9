"""What goes into a reconstruction, and what comes out."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias, overload

from . import _symbols
from ._symbols import Trace
from .errors import FormatError, InputError, ReadError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._symbols import Array

Row: TypeAlias = tuple[str, float | None, bytes | None, float | None, int, str]
"""A solver's answer: sequence, confidence, posteriors, log likelihood, reads used and status."""


@dataclass(slots=True)
class Cluster(Sequence[str]):
    """The reads of one strand. It is a sequence of them."""

    id: str
    reads: list[str]
    qualities: list[str | None] | None = None
    """Each read's Phred+33 string, if there are any."""
    # The file, and each read's line in it, to place an error.
    _origin: tuple[str, Sequence[int]] | None = field(default=None, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.reads)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        return self.reads[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self.reads)


@dataclass(frozen=True)
class Result:
    """The estimate of one cluster's strand."""

    id: str
    """The cluster's name, or its number from 1."""
    sequence: str
    confidence: float | None
    """The probability that the whole sequence is right; None if the method cannot tell."""
    _posteriors: bytes | None = field(repr=False)
    log_likelihood: float | None
    """The natural log of the probability of the reads that were weighed, given the sequence."""
    reads_used: int
    """How many reads counted: neither strays nor those left over once the answer was certain."""
    status: str
    """``ok``, ``empty``, ``low-confidence``, ``mixed``, ``unexplained`` or ``too-large``."""
    reads: int
    """How many reads the cluster has."""
    alphabet: str
    """The symbols that the columns of ``posteriors`` stand for."""

    @cached_property
    def posteriors(self) -> Array | None:
        """The probability of each symbol at each position; None if the method cannot tell."""
        return (
            None if self._posteriors is None else _symbols.unpacked(self._posteriors, self.alphabet)
        )


ClusterLike: TypeAlias = "Cluster | Iterable[Trace]"


class Intake:
    """Turns whatever a caller gives as clusters into :class:`Cluster` objects, lazily.

    The alphabet is that of the first clusters, unless it is given.
    """

    # Enough symbols to tell the alphabet by, and enough clusters to give up after.
    _GLANCE_SYMBOLS, _GLANCE_CLUSTERS = 2_000, 100_000

    def __init__(
        self, clusters: Iterable[ClusterLike], alphabet: str | None, prior: ArrayLike | None = None
    ) -> None:
        if isinstance(clusters, (str, bytes)) or not isinstance(clusters, Iterable):
            raise InputError(
                f"expected an iterable of clusters, not {clusters!r:.60}; read_clusters opens "
                "a file"
            )
        source = (item if isinstance(item, Cluster) else _symbols.listed(item) for item in clusters)
        head: list[Cluster | list[Trace]] = []
        if alphabet is None:
            words: list[str | list[int]] = []
            size = 0
            for item in itertools.islice(source, self._GLANCE_CLUSTERS):
                head.append(item)
                reads = [_symbols.text_or_indices(read) for read in item]
                words += reads
                if (size := size + sum(map(len, reads))) >= self._GLANCE_SYMBOLS:
                    break
            try:
                alphabet = _symbols.detect_alphabet(words, prior)
            except InputError as error:
                origin = next(
                    (item._origin for item in head if isinstance(item, Cluster) and item), None
                )
                raise (
                    FormatError(str(error), origin[0], origin[1][0]) if origin else error
                ) from None
        self.alphabet = alphabet
        self.clusters = map(self._convert, itertools.count(), itertools.chain(head, source))

    def _convert(self, index: int, item: Cluster | list[Trace]) -> Cluster:
        if isinstance(item, Cluster) and item._origin is not None:
            return item
        try:
            reads = _symbols.spelled(map(_symbols.text_or_indices, item), self.alphabet)
        except ReadError as error:
            raise ReadError(error.cause, error.read, index) from None
        if not isinstance(item, Cluster):
            return Cluster(str(index + 1), reads)
        qualities = None if item.qualities is None else list(item.qualities)
        if qualities is not None and (
            len(qualities) != len(reads)
            or not all(isinstance(text, str | None) for text in qualities)
        ):
            raise InputError(f"cluster {item.id}: qualities must be one string, or None, per read")
        return Cluster(item.id, reads, qualities)


def placed(error: ReadError, clusters: Sequence[Cluster], first: int = 0) -> InputError:
    """``error``, raised about ``clusters``, by file and line if they came from one.

    ``first`` is the index of the first of ``clusters`` in the whole input.
    """
    origin = clusters[error.cluster or 0]._origin
    if origin is not None and error.read < len(origin[1]):
        return FormatError(error.cause, origin[0], origin[1][error.read])
    return ReadError(
        error.cause, error.read, None if error.cluster is None else first + error.cluster
    )


def take(
    clusters: Iterator[Cluster], count: int, symbols: int, *, skip_empty: bool = False
) -> list[Cluster]:
    """The next ``count`` clusters, or as many as hold about ``symbols`` symbols.

    With ``skip_empty``, empty ones are taken but count for little.
    """
    taken, room = [], float(count)
    for cluster in clusters:
        taken.append(cluster)
        room -= 0.01 if skip_empty and not cluster.reads else 1
        symbols -= sum(map(len, cluster.reads))
        if room <= 0 or symbols <= 0:
            break
    return taken
