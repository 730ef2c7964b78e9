"""Clusters that a caller gives in memory, as the crate takes them."""

from __future__ import annotations

import abc
import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from .. import _native
from ..errors import FormatError, InputError, ReadError
from . import alphabets, checks
from .alphabets import Trace
from .notes import note
from .records import Cluster, ClusterLike

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# The alphabet is told from the first 2,000 symbols, if the first 100,000 clusters have them.
_GLANCED_SYMBOLS, _GLANCED_CLUSTERS = 2_000, 100_000


class NativeClusters(Iterator[Cluster], abc.ABC):
    """Clusters that the crate can also read by itself, with no Python object for a read."""

    native: _native.Clusters

    def tell(self) -> None:
        """Tells the user what the readers have passed over or assumed."""
        for text in self.native.untold_notes():
            note(text)


class Given(Iterator[Cluster]):
    """``clusters`` as text, lazily. The alphabet is that of the first, unless it is ``known``."""

    def __init__(
        self, clusters: Iterable[ClusterLike], known: str | None, prior: ArrayLike | None = None
    ) -> None:
        if isinstance(clusters, (str, bytes)) or not isinstance(clusters, Iterable):
            raise InputError(
                f"expected an iterable of clusters, not {clusters!r:.60}; read_clusters opens "
                "a file"
            )
        self._items = (
            item if isinstance(item, Cluster) else alphabets.listed(item) for item in clusters
        )
        self._glanced: deque[Cluster | list[Trace]] = deque()
        self._known, self._prior, self._indices = known, prior, itertools.count()
        self.ids: dict[int, str] = {}
        """By index, the names that cannot cross into the crate as they are."""

    @cached_property
    def alphabet(self) -> str:
        if self._known:
            return self._known
        words: list[str | list[int]] = []
        size = 0
        for item in itertools.islice(self._items, _GLANCED_CLUSTERS):
            self._glanced.append(item)
            reads = [alphabets.text_or_indices(read) for read in item]
            words += reads
            if (size := size + sum(map(len, reads))) >= _GLANCED_SYMBOLS:
                break
        try:
            return alphabets.detect_alphabet(words, self._prior)
        except InputError as error:
            origins = (item._origin for item in self._glanced if isinstance(item, Cluster) and item)
            origin = next(origins, None)
            raise (FormatError(str(error), origin[0], origin[1][0]) if origin else error) from None

    def __next__(self) -> Cluster:
        item = self._glanced.popleft() if self._glanced else next(self._items)
        index = next(self._indices)
        if isinstance(item, Cluster) and not (isinstance(item.id, str) and item.id.isascii()):
            self.ids[index] = item.id
        if isinstance(item, Cluster) and item._origin is not None:
            return item
        try:
            reads = alphabets.spelled(map(alphabets.text_or_indices, item), self.alphabet)
        except ReadError as error:
            raise ReadError(error.cause, error.read, index) from None
        return (
            _checked(item, reads) if isinstance(item, Cluster) else Cluster(str(index + 1), reads)
        )


def source_of(
    clusters: Iterable[ClusterLike], alphabet: str | None, prior: ArrayLike | None = None
) -> Given | _native.Clusters:
    if isinstance(clusters, NativeClusters):
        return clusters.native
    return Given(clusters, alphabet, prior)


def clusters_of(chunk: _native.Chunk) -> list[Cluster]:
    return [Cluster(**fields) for fields in chunk.clusters()]


def _checked(cluster: Cluster, reads: list[str]) -> Cluster:
    """``cluster`` with these ``reads``, if its qualities and copies fit them."""
    qualities = None if cluster.qualities is None else list(cluster.qualities)
    if qualities is not None and (
        len(qualities) != len(reads) or not all(isinstance(text, str | None) for text in qualities)
    ):
        raise InputError(f"cluster {cluster.id}: qualities must be one string, or None, per read")
    copies = None
    if cluster.copies is not None:
        copies = [checks.integer("copies", count, 1, 2**32 - 1) for count in cluster.copies]
        if len(copies) != len(reads):
            raise InputError(f"cluster {cluster.id}: copies must be one number per read")
    return Cluster(cluster.id, reads, qualities, copies)
