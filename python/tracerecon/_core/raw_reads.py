"""The reads of a raw run as a caller gives them: paths, or the reads themselves."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from ..errors import InputError
from .alphabets import DNA, Trace
from .files import STANDARD, Path, path_list, replaced_stdin
from .given import Given
from .records import Cluster
from .strands import Strand

Reads: TypeAlias = Path | Iterable[Path] | Iterable["Trace | Cluster | Strand"]
"""A path, some paths, or the reads themselves."""

_READ = re.compile(r"(?i)[ACGTUN.-]*|[A-Z]*")


class RawReads(NamedTuple):
    """What the crate takes."""

    paths: list[str]
    mate_paths: list[str] | None
    stdin: bytes | None
    given: Given | None
    are_given_in_pairs: bool

    @classmethod
    def of(cls, reads: Reads, mates: Reads | None) -> RawReads:
        """``mates`` are the other reads of the pairs, in the same order."""
        paths, items = _sorted_out(reads)
        mate_paths, mate_items = (None, None) if mates is None else _sorted_out(mates)
        if items is not None and mate_items is not None:
            items = _pairs(items, mate_items)
        stdin = replaced_stdin([*paths, *(mate_paths or [])])
        given = None if items is None else Given(items, DNA)
        return cls(paths, mate_paths, stdin, given, mate_items is not None)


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
        return item == STANDARD or bool(looks_like_one) or os.path.exists(item)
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
