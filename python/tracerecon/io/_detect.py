"""Telling a file's format from its first lines, and passing over a title."""

import re

from .._core.intake import note
from .._native import CELL_PADDING, is_separator
from . import _table, _technion, _toolkit
from ._text import Text

NAMED_FORMATS = ("fasta", "fastq", "sam", "bam")
FORMATS = ("separators", "technion", "toolkit", "table", *NAMED_FORMATS)

_MOST_TITLE_LINES = 5


def detect(text: Text, format: str | None = None) -> str:
    """The format of ``text``, unless it is given. Lines before the data are skipped."""
    if (binary_or_sam := format or text.format) in ("sam", "bam"):
        return binary_or_sam
    filled = [(index, line) for index, line in enumerate(text.head) if line.strip(CELL_PADDING)]
    lines = [line for _, line in filled]
    format = format or layout(lines)
    titles = 0
    while titles < len(lines) - 1 and _is_title(format, lines[titles], lines[titles + 1 :], titles):
        titles += 1
    if titles:
        note(f"{text.name}, line {filled[0][0] + 1}: passed over the title {lines[0]!r:.60}")
        text.skip(filled[titles - 1][0] + 1)
    return format


def layout(lines: list[str]) -> str:
    """The format of a text that starts with these ``lines``, none of them blank."""
    start = next((index for index, line in enumerate(lines) if not line.startswith(("#", ";"))), 0)
    lines = lines[start:]
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        if line.startswith(">"):
            return "fasta"
        if line.startswith("@") and (
            any(later.startswith("+") for later in lines[index + 1 :])
            or _table.delimiter_of(lines) == ""
        ):
            return "fastq"
    if any(map(_technion.is_rule, lines[:_MOST_TITLE_LINES])):
        return "technion"
    if any(_toolkit.looks_like(lines[skipped:]) for skipped in range(3)):
        return "toolkit"
    # A table's header and tags may start with "cluster" too, but its rows hold reads.
    has_separators = any(is_separator(line) and not _has_read(line) for line in lines[1:])
    is_table = _table.delimiter_of(lines) != "" and (
        not has_separators or 2 * sum(map(_has_read, lines)) >= len(lines)
    )
    return "table" if is_table else "separators"


def _has_read(line: str) -> bool:
    return bool(re.search(r"(?i)[\s,;|][\"']?([ACGTUN]{4,}|[01]{8,})", line))


def _is_title(format: str, line: str, later: list[str], skipped: int) -> bool:
    if line.startswith("#") and not (
        format == "table"
        and _table.is_header(line.lstrip("# "), _table.delimiter_of(later) or None)
    ):
        return True
    if skipped >= _MOST_TITLE_LINES:
        return False
    if format in ("fasta", "fastq"):
        return not line.startswith((">", "@")) and not _is_read(line, later)
    if format == "toolkit":
        return not line.strip(CELL_PADDING).isdigit()
    if format == "table":
        delimiter = _table.delimiter_of(later) or None
        if _table.is_header(line, delimiter) and not _table.is_header(later[0], delimiter):
            return delimiter is None and len(line.split()) > max(
                len(other.split()) for other in later
            )
        cells = [cell for cell in line.split(delimiter) if cell.strip(CELL_PADDING)]
        is_row = any(_is_read(cell, later) for cell in cells if len(cell) > 3)
        # A single word may be a cluster with no reads, but not above the header.
        return not is_row and (
            any(_table.is_header(other, delimiter) for other in later[:3])
            or len(line.split()) > len(cells)
            or len(cells) > len(later[0].split(delimiter))
            or line.lower().startswith("sep=")
        )
    is_marker = _technion.is_rule(line) or is_separator(line)
    return not is_marker and not _is_read(line, later)


def _is_read(line: str, later: list[str]) -> bool:
    """Whether ``line`` is spelled like the reads in ``later``, give or take a bad symbol."""
    content = line.strip(CELL_PADDING)
    values = [
        value
        for other in later[:40]
        if _has_read(other) or not (other.startswith((">", "@")) or is_separator(other))
        for value in re.split(r"[\s,;|]", other)
    ]
    longest = max(map(len, values), default=0)
    symbols = set("".join(value[:1000] for value in values if 2 * len(value) >= longest).upper())
    symbols |= set("01" if symbols <= set("01=*") and symbols & set("01") else "ACGTUN")
    share = sum(symbol in symbols for symbol in content[:1000].upper()) / len(content[:1000] or " ")
    is_prose = not (content.isupper() or content.islower() or content.isdigit()) or " " in content
    return share >= (0.9 if is_prose else 0.6)
