"""From what a caller names as input to a list of files."""

import os
import re
from collections.abc import Iterable

from .._core import atomic
from .._core.intake import note
from ..errors import InputError

STDIN = "-"

_COMPRESSED = (*atomic.COMPRESSED_SUFFIXES, ".bgz", ".bgzf", ".gzip", ".zstd")
_SUFFIXES = {
    "",
    ".fa",
    ".fasta",
    ".fna",
    ".fas",
    ".fq",
    ".fastq",
    ".txt",
    ".csv",
    ".tsv",
    ".seq",
    ".sam",
    ".bam",
}


_NOTES = re.compile(r"(?i)^(readme|licen[cs]e)\b|(^|[\W_])(md5|sha\d+|check)(sums?)?($|[\W_])")


def path_list(paths: atomic.Path | Iterable[atomic.Path]) -> list[str]:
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
    if name.lower().endswith(_COMPRESSED):
        name = os.path.splitext(name)[0]
    return os.path.splitext(name)[0].encode(errors="backslashreplace").decode()


def existing(paths: atomic.Path | Iterable[atomic.Path]) -> list[str]:
    """The files that ``paths`` name. A missing one fails now, and not after the others are read."""
    files = expand(path_list(paths))
    for path in files:
        if path != STDIN:
            os.stat(path)
    return files


def expand(paths: list[str], *, quietly: bool = False) -> list[str]:
    """``paths`` with each folder replaced by its sequence files, in natural order."""
    files = []
    for path in paths:
        if path == STDIN or not os.path.isdir(path):
            files.append(path)
            continue
        names = [name for name in os.listdir(path) if not name.startswith(".")]
        wanted = [
            name
            for name in names
            if atomic.suffix(name, _COMPRESSED) in _SUFFIXES
            and not _NOTES.search(name)
            and not os.path.isdir(os.path.join(path, name))
        ]
        if not wanted:
            raise InputError(f"{path}: the folder holds no sequence files")
        if not quietly and (skipped := sorted(set(names) - set(wanted))):
            note(
                f"{path}: passed over {len(skipped)} entries that are not sequence files, "
                f"such as {skipped[0]}"
            )
        files += [os.path.join(path, name) for name in sorted(wanted, key=_natural)]
    return files


def _natural(name: str) -> list[tuple[int, str]]:
    return [(int(digits or -1), text) for digits, text in re.findall(r"(\d*)(\D*)", name)]
