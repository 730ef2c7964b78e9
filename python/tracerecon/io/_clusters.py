"""The one way in for clusters of reads."""

import re
from collections.abc import Callable, Generator, Iterable, Iterator

from .. import _native
from .._core import atomic, checks
from .._core.intake import ClusterSource, clusters_of, tell
from .._core.records import Cluster
from ..errors import InputError
from . import _table, _technion, _toolkit
from ._detect import FORMATS, NAMED_FORMATS, detect
from ._paths import existing, file_id, path_list
from ._text import Text


def read_clusters(
    paths: atomic.Path | Iterable[atomic.Path],
    *,
    format: str | None = None,
    group_by: str | re.Pattern[str] | None = None,
    duplex: bool = False,
    skip_bad: bool = False,
) -> "ClusterFiles":
    """The clusters in a file, a folder, standard input (``"-"``) or a list of them, lazily.

    Compression, encoding and format are told from the content. A cluster with no name of its own
    is numbered, from 1.

    Args:
        format: ``separators``, ``technion``, ``toolkit``, ``table``, ``fasta``, ``fastq``, ``sam``
            or ``bam``.
        group_by: A regex whose first group, or else whole match, in a record's header is its
            cluster.
        duplex: Whether ``7/A`` and ``7/B``, the two strands of one molecule, are one cluster.
        skip_bad: Whether to pass over a bad record, with a note, where it would be an error.
    """
    if format is not None:
        checks.choice("format", format, FORMATS)
    try:
        pattern = None if group_by is None else re.compile(group_by)
    except (re.error, TypeError) as error:
        raise InputError(f"{group_by!r} is not a regular expression: {error}") from None
    return ClusterFiles(path_list(paths), format, pattern, bool(duplex), bool(skip_bad))


class ClusterFiles(ClusterSource):
    """The clusters of some files. The crate reads the common formats, and Python the rest."""

    def __init__(
        self,
        paths: list[str],
        format: str | None,
        pattern: re.Pattern[str] | None,
        duplex: bool,
        skip_bad: bool,
    ) -> None:
        self.files, self.log = existing(paths), _native.Log(skip_bad)
        self._is_many = self.files != paths or len(self.files) > 1
        self._format, self._pattern = format, pattern
        rule = pattern and (self._group_of, f"a match of {pattern.pattern!r}")
        self._native = _native.Clusters(rule, duplex, self.log)
        self._parts = self._read()

    def __next__(self) -> Cluster:
        chunk = _native.Chunk(0, 1, 1, False, None)
        self.fill(chunk)
        if not chunk:
            raise StopIteration
        return clusters_of(chunk)[0]

    def close(self) -> None:
        self._parts.close()
        self._native.close()

    def fill(self, chunk: _native.Chunk) -> None:
        try:
            self._native.fill(chunk, True)
            while not chunk.is_full and (part := next(self._parts, False)) is not False:
                if isinstance(part, Cluster):
                    chunk.append(part)
                else:
                    if self.threads != 0:
                        self._native.read_ahead(self.threads)
                    self._native.fill(chunk, True)
        except InputError:
            self.close()
            raise
        finally:
            tell(self.log)

    def _group_of(self, header: str) -> str | None:
        match = self._pattern and self._pattern.search(header)
        return (match[1 if match.re.groups else 0] or None) if match else None

    def _read(self) -> Generator[Cluster | None, None, None]:
        """Each cluster that Python reads, and None where the crate has a file to read."""
        for path in self.files:
            text, earlier = Text(path, self.log), self._native.count
            kind = detect(text, self._format)
            if self._pattern is not None and kind not in NAMED_FORMATS and any(text.head):
                raise text.error(
                    f"grouping by name needs FASTA or FASTQ, and this file's format is {kind}"
                )
            if kind in (*NAMED_FORMATS, "separators"):
                self._native.start(text.native, kind, file_id(path), self._is_many)
                yield None
            else:
                for cluster in rare_clusters(text, kind, self._native.claim):
                    self._native.count += 1
                    cluster.id = cluster.id or str(self._native.count)
                    yield cluster
            if self._is_many and self._native.count == earlier:
                self._native.count += 1
                yield Cluster(file_id(path), [], None, (text.name, []))


def rare_clusters(text: Text, kind: str, claim: Callable[[str], str | None]) -> Iterator[Cluster]:
    """The clusters of a format that Python reads. ``claim`` says why a name is not new, if so."""
    if kind == "table":
        return _table.clusters(text, claim)
    return _technion.read(text) if kind == "technion" else _toolkit.read(text)
