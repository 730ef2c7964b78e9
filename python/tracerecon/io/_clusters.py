"""The one way in for clusters of reads."""

import re
from collections.abc import Iterable

from .. import _native
from .._core import atomic, checks
from .._core.intake import ClusterSource, clusters_of, tell
from .._core.records import Cluster
from ..errors import InputError
from ._paths import path_list, replaced_stdin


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
        checks.choice("format", format, _native.FORMATS)
    options = {"format": format, "duplex": bool(duplex), "skip_bad": bool(skip_bad)}
    files, options["group_by"] = path_list(paths), _pattern(group_by)
    return ClusterFiles(_native.Clusters(files, options, replaced_stdin(files)))


def _pattern(group_by: object) -> str | None:
    if isinstance(group_by, re.Pattern):
        flags = "i" * bool(group_by.flags & re.I) + "x" * bool(group_by.flags & re.X)
        return f"(?{flags}){group_by.pattern}" if flags else str(group_by.pattern)
    if isinstance(group_by, str | None):
        return group_by
    raise InputError(f"{group_by!r} is not a regular expression")


class ClusterFiles(ClusterSource):
    """The clusters of some files."""

    def __init__(self, native: _native.Clusters) -> None:
        self._native, self.files, self.log = native, native.files, native.log

    def __next__(self) -> Cluster:
        chunk = _native.Chunk(0, 1, 1, False, None)
        self.fill(chunk)
        if not chunk:
            raise StopIteration
        return clusters_of(chunk)[0]

    def close(self) -> None:
        self._native.close()

    def fill(self, chunk: _native.Chunk) -> None:
        try:
            if self.threads != 0:
                self._native.read_ahead(self.threads)
            self._native.fill(chunk)
        finally:
            tell(self.log)
