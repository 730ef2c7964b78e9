"""The one way in for clusters of reads."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator

from .. import _checks, _files
from .._records import Cluster
from ..errors import InputError
from . import _fastx, _grouping, _separators, _table, _technion, _toolkit
from ._detect import FORMATS, detect
from ._text import STDIN, Text, expand

_UNNAMED = {"separators": _separators.read, "technion": _technion.read, "toolkit": _toolkit.read}


def read_clusters(
    paths: _files.Path | Iterable[_files.Path],
    *,
    format: str | None = None,
    group_by: str | re.Pattern[str] | None = None,
) -> Iterator[Cluster]:
    """The clusters in a file, a folder, standard input (``"-"``) or a list of them, lazily.

    Compression, encoding and format are told from the content. A cluster with no name of its own
    is numbered, from 1.

    Args:
        format: ``separators``, ``technion``, ``toolkit``, ``table``, ``fasta`` or ``fastq``.
        group_by: A regex whose first group, or else whole match, in a FASTA or FASTQ header is
            the record's cluster.
    """
    if format is not None:
        _checks.choice("format", format, FORMATS)
    try:
        pattern = None if group_by is None else re.compile(group_by)
    except (re.error, TypeError) as error:
        raise InputError(f"{group_by!r} is not a regular expression: {error}") from None
    given = path_list(paths)
    files = expand(given)
    for path in files:
        if path != STDIN:
            os.stat(path)
    return _read(files, format, pattern, is_many=files != given or len(files) > 1)


def path_list(paths: _files.Path | Iterable[_files.Path]) -> list[str]:
    try:
        return [
            os.fsdecode(path)
            for path in ([paths] if isinstance(paths, (str, bytes, os.PathLike)) else paths)
        ]
    except TypeError:
        raise InputError(f"expected a path or a list of paths, not {paths!r:.60}") from None


def file_id(path: str) -> str:
    """The file's name without its folder and suffixes."""
    name = "stdin" if path == STDIN else os.path.basename(path)
    if name.lower().endswith(_files.COMPRESSED_SUFFIXES):
        name = os.path.splitext(name)[0]
    return os.path.splitext(name)[0]


def _read(
    files: list[str], format: str | None, pattern: re.Pattern[str] | None, is_many: bool
) -> Iterator[Cluster]:
    number = 0
    with contextlib.closing(_grouping.Names()) as names:
        for path in files:
            text = Text(path)
            kind = detect(text, format)
            if pattern is not None and kind not in ("fasta", "fastq") and any(text.head):
                raise text.error(
                    f"grouping by name needs FASTA or FASTQ, and this file's format is {kind}"
                )
            if kind in _UNNAMED:
                clusters = _UNNAMED[kind](text)
            elif kind == "table":
                clusters = _grouping.by_tag(text, _table.records(text), names)
            else:
                records = _fastx.fasta(text) if kind == "fasta" else _fastx.fastq(text)
                clusters = _grouping.by_name(text, records, names, pattern, file_id(path), is_many)
            earlier = number
            for number, cluster in enumerate(clusters, earlier + 1):
                cluster.id = cluster.id or str(number)
                yield cluster
            if is_many and number == earlier:
                number += 1
                yield Cluster(file_id(path), [])
