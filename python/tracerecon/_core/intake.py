"""From whatever a caller gives as clusters to the chunks that the crate takes."""

from __future__ import annotations

import abc
import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from .. import _native
from ..errors import FormatError, InputError, ReadError
from . import alphabets, checks
from .alphabets import Trace
from .records import Cluster, ClusterLike

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Enough symbols to tell the alphabet by, and enough clusters to give up after.
_GLANCE_SYMBOLS, _GLANCE_CLUSTERS = 2_000, 100_000
# A sample stops early at this many read symbols, which bounds its memory.
_SAMPLE_SYMBOLS = 30_000_000


class ClusterSource(Iterator[Cluster]):
    """Clusters that can also go straight into a chunk, with no Python object for a read."""

    log: _native.Log
    threads: int | None = 0
    """How many may read ahead, or None for all."""

    @abc.abstractmethod
    def fill(self, chunk: _native.Chunk) -> None:
        """Adds the next clusters to ``chunk``, until it is full or there are no more."""


def tell(log: _native.Log) -> None:
    """Tells the user what the readers passed over or assumed."""
    for message in log.untold_notes():
        note(message)


def note(message: str) -> None:
    import logging

    logging.getLogger("tracerecon").warning(message)


class Intake:
    """Reads ``clusters`` lazily. The alphabet is that of the first, unless it is given."""

    def __init__(
        self,
        clusters: Iterable[ClusterLike],
        alphabet: str | None,
        prior: ArrayLike | None = None,
        max_reads: int | None = None,
        log: _native.Log | None = None,
        threads: int | None = None,
    ) -> None:
        if isinstance(clusters, (str, bytes)) or not isinstance(clusters, Iterable):
            raise InputError(
                f"expected an iterable of clusters, not {clusters!r:.60}; read_clusters opens "
                "a file"
            )
        if isinstance(clusters, ClusterSource):
            clusters.threads = threads
        items = (item if isinstance(item, Cluster) else alphabets.listed(item) for item in clusters)
        head: list[Cluster | list[Trace]] = []
        self.alphabet = alphabet or _glance(items, head, prior)
        self.ids: dict[int, str] = {}
        """By index, the names that cannot cross into the crate as they are."""
        self._source = clusters if isinstance(clusters, ClusterSource) else None
        self._items = itertools.chain(head, [] if self._source else items)
        self._log = self._source.log if self._source else log or _native.Log()
        self._max_reads, self._count = max_reads, 0

    def take(self, count: int, symbols: int, *, skip_empty: bool = False) -> _native.Chunk:
        """The next ``count`` clusters, or as many as hold about ``symbols`` symbols.

        With ``skip_empty``, empty ones are taken but count for little.
        """
        chunk = _native.Chunk(self._count, count, symbols, skip_empty, self._max_reads)
        for index, item in enumerate(self._items, self._count):
            chunk.append(self._convert(index, item))
            if chunk.is_full:
                break
        if self._source:
            self._source.fill(chunk)
        chunk.conform(self.alphabet, self._log)
        tell(self._log)
        self._count += len(chunk)
        return chunk

    def sample(self, effort: str) -> _native.Chunk:
        """The clusters to learn from. They do not depend on how the input is chunked."""
        size = _native.sample_size(checks.effort(effort))
        return self.take(size, _SAMPLE_SYMBOLS, skip_empty=True)

    def _convert(self, index: int, item: Cluster | list[Trace]) -> Cluster:
        if isinstance(item, Cluster) and not (isinstance(item.id, str) and item.id.isascii()):
            self.ids[index] = item.id
        if isinstance(item, Cluster) and item._origin is not None:
            return item
        try:
            reads = alphabets.spelled(map(alphabets.text_or_indices, item), self.alphabet)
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
        copies = None
        if item.copies is not None:
            copies = [checks.integer("copies", count, 1, 2**32 - 1) for count in item.copies]
            if len(copies) != len(reads):
                raise InputError(f"cluster {item.id}: copies must be one number per read")
        return Cluster(item.id, reads, qualities, copies=copies)


def clusters_of(chunk: _native.Chunk) -> list[Cluster]:
    return [
        Cluster(id, reads, qualities, origin, copies=copies)
        for id, reads, qualities, origin, copies in chunk.clusters()
    ]


def _glance(
    items: Iterator[Cluster | list[Trace]],
    head: list[Cluster | list[Trace]],
    prior: ArrayLike | None,
) -> str:
    """The alphabet of the first of ``items``, which are moved to ``head``."""
    words: list[str | list[int]] = []
    size = 0
    for item in itertools.islice(items, _GLANCE_CLUSTERS):
        head.append(item)
        reads = [alphabets.text_or_indices(read) for read in item]
        words += reads
        if (size := size + sum(map(len, reads))) >= _GLANCE_SYMBOLS:
            break
    try:
        return alphabets.detect_alphabet(words, prior)
    except InputError as error:
        origin = next((item._origin for item in head if isinstance(item, Cluster) and item), None)
        raise (FormatError(str(error), origin[0], origin[1][0]) if origin else error) from None
