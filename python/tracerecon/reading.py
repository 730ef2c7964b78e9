"""Reading clusters and strands in the field's formats. The crate parses them all."""

import re
from collections.abc import Iterable

from . import _native
from ._core import checks
from ._core.files import Path, path_list, replaced_stdin
from ._core.given import NativeClusters
from ._core.notes import note
from ._core.records import Cluster
from ._core.strands import Strand
from .errors import InputError


def read_clusters(
    paths: Path | Iterable[Path],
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
    options = {
        "format": format,
        "group_by": _pattern(group_by),
        "duplex": bool(duplex),
        "skip_bad": bool(skip_bad),
    }
    files = path_list(paths)
    return ClusterFiles(_native.Clusters(files, options, replaced_stdin(files)))


def read_strands(paths: Path | Iterable[Path]) -> list[Strand]:
    """The sequences in a file, a folder or a list of them, in any format that clusters come in.

    Each has an ``id`` (None if the file names none), a ``sequence``, and from a table with those
    columns a ``confidence`` and a number of ``reads``. A plain list has one sequence a line, and
    a blank line is an empty one. A Technion file gives its references.
    """
    files = path_list(paths)
    return list(map(Strand._make, _native.read_strands(files, replaced_stdin(files), note)))


def _pattern(group_by: object) -> str | None:
    if isinstance(group_by, re.Pattern):
        flags = "i" * bool(group_by.flags & re.I) + "x" * bool(group_by.flags & re.X)
        return f"(?{flags}){group_by.pattern}" if flags else str(group_by.pattern)
    if isinstance(group_by, str | None):
        return group_by
    raise InputError(f"{group_by!r} is not a regular expression")


class ClusterFiles(NativeClusters):
    """The clusters of some files."""

    def __init__(self, native: _native.Clusters) -> None:
        self.native = native
        self.tell()

    def __next__(self) -> Cluster:
        try:
            fields = self.native.next()
        finally:
            self.tell()
        if fields is None:
            raise StopIteration
        return Cluster(**fields)

    def close(self) -> None:
        self.native.close()
