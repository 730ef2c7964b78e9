"""What goes into a reconstruction, and what comes out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias, overload

from . import alphabets
from .alphabets import Trace

if TYPE_CHECKING:
    from .alphabets import Array

Status: TypeAlias = Literal[
    "ok",
    "empty",
    "low-confidence",
    "mixed",
    "unexplained",
    "too-large",
    "length-mismatch",
    "partial",
    "rejected",
]
"""Whether a result can be trusted, and if not, why."""


@dataclass(slots=True)
class Cluster(Sequence[str]):
    """The reads of one strand. It is a sequence of them."""

    id: str
    reads: list[str]
    qualities: list[str | None] | None = None
    """Each read's Phred+33 string, if there are any."""
    copies: list[int] | None = None
    """How many reads each stands for, if identical ones were counted and not repeated."""
    # The file, and each read's line in it, to place an error.
    _origin: tuple[str, Sequence[int]] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )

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
    status: Status
    """``ok``, or what is against it, such as ``low-confidence`` or ``mixed``."""
    reads: int
    """How many reads the cluster has."""
    alphabet: str
    """The symbols that the columns of ``posteriors`` stand for."""
    candidates: tuple[tuple[str, float], ...] = field(default=(), repr=False)
    """If asked for: the likeliest distinct strands with their probabilities, best first."""
    rank: int = field(default=1, repr=False)
    """Its place among the strands of a cluster that was split."""
    file: int | None = field(default=None, repr=False)
    """The number of its file, from 1 with most reads first; None if that is unknown."""
    molecules: int | None = field(default=None, repr=False)
    """About how many synthesised molecules its reads are of; None if the pool does not show it."""
    sample: str | None = field(default=None, repr=False)
    """Its sample, if it is of a raw run that has several."""

    @cached_property
    def posteriors(self) -> Array | None:
        """The probability of each symbol at each position; None if the method cannot tell."""
        return (
            None
            if self._posteriors is None
            else alphabets.unpacked(self._posteriors, self.alphabet)
        )


ClusterLike: TypeAlias = "Cluster | Iterable[Trace]"
