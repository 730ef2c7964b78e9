"""The reads of a raw run, from files or from memory, into the crate's pool."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from .. import _native
from .._core import alphabets, atomic
from .._core.alphabets import Trace
from .._core.intake import Intake, tell
from .._core.records import Cluster
from .._core.strands import Strand
from ..errors import InputError
from ._paths import STDIN, path_list, replaced_stdin

Reads: TypeAlias = atomic.Path | Iterable[atomic.Path] | Iterable["Trace | Cluster | Strand"]
"""A path, some paths, or the reads themselves."""

_READ = re.compile(r"(?i)[ACGTUN.-]*|[A-Z]*")
_BATCH = 4096


class Deferred(NamedTuple):
    """One file, or two of mates, that the client has only glanced at."""

    source: _native.Source
    paths: list[str]
    position: int
    """How many of the pool's own blocks come before it."""


class RawReads:
    """Reads, and perhaps their mates in the same order. Nothing is read until it is fed."""

    def __init__(
        self, reads: Reads, mates: Reads | None, format: str | None = None, skip_bad: bool = False
    ) -> None:
        paths, self._items = _sorted_out(reads)
        mate_paths, self._mate_items = (None, None) if mates is None else _sorted_out(mates)
        options = {"format": format, "skip_bad": skip_bad}
        stdin = replaced_stdin([*paths, *(mate_paths or [])])
        self._files = _native.RunFiles(paths, mate_paths, options, stdin)
        self._groups, self.log = self._files.groups, self._files.log
        self.files = [path for group in self._groups for path in group]

    @property
    def are_pairs(self) -> bool:
        """Whether every file has another with its mates."""
        return all(len(group) == 2 for group in self._groups)

    def feed(self, pool: _native.Pool, defers: bool) -> list[Deferred]:
        """Adds the reads to ``pool``. If it ``defers``, files that workers can read are left."""
        deferred, position = [], 0
        tell(self.log)
        try:
            for group, paths in enumerate(self._groups):
                source = pool.read(self._files, group, defers)
                position += len(pool.sizes(position))
                deferred += [Deferred(source, paths, position)] if source else []
        finally:
            tell(self.log)
        if self._items is not None and self._mate_items is not None:
            self._feed_clusters(pool, _pairs(self._items, self._mate_items), as_pairs=True)
        elif self._items is not None:
            self._feed_clusters(pool, self._items)
        return deferred

    def hear(self, logs: list[bytes]) -> None:
        """Takes in what workers have passed over or assumed."""
        for log in logs:
            self.log.merge(log)
        tell(self.log)

    def _feed_clusters(
        self, pool: _native.Pool, clusters: Iterable[Cluster], as_pairs: bool = False
    ) -> None:
        intake = Intake(clusters, alphabets.DNA, log=self.log)
        while chunk := intake.take(_BATCH, 250 * _BATCH):
            pool.add(chunk, as_pairs)


def _sorted_out(reads: Reads) -> tuple[list[str], Iterator[Cluster] | None]:
    """The paths that ``reads`` names, or else its reads."""
    if isinstance(reads, str | bytes | os.PathLike):
        return path_list(reads), None
    if not isinstance(reads, Iterable):
        raise InputError(f"expected a path, some paths or some reads, not {reads!r:.60}")
    if isinstance(reads, Cluster):
        return [], iter([reads])
    items = iter(reads)
    head = list(itertools.islice(items, 1))
    if head and _is_path(head[0]):
        return path_list([*head, *items]), None  # type: ignore[list-item]
    return [], map(_as_cluster, itertools.chain(head, items))


def _is_path(item: object) -> bool:
    if isinstance(item, str):
        looks_like_one = re.search(r"[/\\]|\.[a-z]\w*$", item) and not _READ.fullmatch(item)
        return item == STDIN or bool(looks_like_one) or os.path.exists(item)
    return isinstance(item, os.PathLike)


def _as_cluster(item: object) -> Cluster:
    if isinstance(item, Cluster):
        return item
    return Cluster("", [item.sequence if isinstance(item, Strand) else item])  # type: ignore[list-item]


def _pairs(firsts: Iterator[Cluster], seconds: Iterator[Cluster]) -> Iterator[Cluster]:
    def scored(clusters: Iterator[Cluster]) -> Iterator[tuple[str, str | None]]:
        for cluster in clusters:
            yield from itertools.zip_longest(cluster.reads, cluster.qualities or [])

    for first, second in itertools.zip_longest(scored(firsts), scored(seconds)):
        if first is None or second is None:
            raise InputError("the mates are out of step: there are not as many as there are reads")
        yield Cluster("", [first[0], second[0]], [first[1], second[1]])
