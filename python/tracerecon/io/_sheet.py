"""Tables of DNA as people keep them, whose column of sequences is known by its content."""

import itertools
import re
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from .._core.intake import note
from .._native import CELL_PADDING, is_separator
from . import _detect, _table
from ._text import Text

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

# A shorter cell of bases may as well be a name, and this share of its letters must be plain bases.
_SHORTEST, _PLAIN = 8, 0.9
# The rows that the columns are judged by.
_JUDGED = 1000
_PRIME = "[\u0027\u2018\u2019\u2032\u02b9\u00b4`]"
_MARKS = re.compile(rf"/[^/]*/|\[[^\]]*\]|[35]\s*{_PRIME}|{_PRIME}\s*[35]|[\s*\u2010-\u2015-]")
_IUPAC = re.compile("(?i)[ACGTUNRYSWKMBDHV.]*")
_NOT_PLAIN = re.compile("(?i)[^ACGTUN.]")
# In a table between spaces, a sequence in threes or tens is still one cell.
_GROUP = r"[ACGTUNacgtun]{2,10}"
_WORDS = re.compile(rf"(?:\S*-)?(?:{_GROUP} ){{2,}}[ACGTUNacgtun]{{1,10}}(?:-\S*)?(?!\S)|\S+")


class Sheet(NamedTuple):
    """``head`` is the first of ``rows``, and ``column`` the one of the sequences."""

    header: list[str] | None
    column: int
    width: int
    """How many cells a row has."""
    head: list[list[str]]
    rows: Iterator[Row]
    is_aligned: bool
    """Whether its rows are padded on the left, as ``uniq -c`` pads its counts."""

    def name(self, column: int) -> str:
        title = self.header[column] if self.header else ""
        return f"column {column + 1}" + (f" ({title!r:.40})" if title else "")

    def sequence(self, text: Text, row: Row) -> str:
        """That of ``row``, which may be empty, unless its cells have slipped."""
        number, cells = row
        if len(cells) > self.width and any(
            cell and (cell.isdecimal() or is_iupac(cell)) for cell in cells[self.width :]
        ):
            raise text.error(f"expected {self.width} values on the line, not {len(cells)}", number)
        if not cells[self.column] and any(map(_is_dna, cells)):
            raise text.error(
                f"the line has a sequence, but not in {self.name(self.column)}", number
            )
        return bases(cells[self.column])

    def keys(self) -> list[str]:
        return [_table.key(title) for title in self.header or []]


def bases(cell: str) -> str:
    """``cell`` without the marks of its ends, its modifications and its spaces."""
    return cell if cell.isalpha() else _MARKS.sub("", cell).strip(CELL_PADDING)


def is_iupac(sequence: str) -> bool:
    return _IUPAC.fullmatch(sequence) is not None


def _is_dna(cell: str) -> bool:
    sequence = bases(cell[:2000])
    odd = len(_NOT_PLAIN.findall(sequence))
    is_list = odd > 0 and re.search("[,;|]", sequence)
    return not is_list and len(sequence) >= _SHORTEST and odd <= (1 - _PLAIN) * len(sequence)


def find(text: Text, *, needs_columns: bool = False) -> Sheet | None:
    """``text`` as a sheet. If it is a plain list or of another format, it is left unread."""
    lines = [line for line in text.head if line.strip(CELL_PADDING)]
    if text.format != "lines" or _detect.layout(lines) not in ("table", "separators"):
        return None
    filled = [line for line in lines if any(map(_is_dna, [line, *re.split(r"[\s,;|]", line)]))]
    filled += [line for line in lines if any(map(_is_dna, re.split(r"[\t,;|]", line)))]
    is_clustered = any(is_separator(line) and line not in filled for line in lines[1:])
    if not filled or all(_is_dna(line) and line.isalpha() for line in lines):
        return None
    if needs_columns and 2 * sum(is_iupac(bases(line)) for line in filled) > len(filled):
        return None
    delimiter = _delimiter(filled)
    if is_clustered or (delimiter == "\n" and is_separator(lines[0])):
        return None
    return _read(text, delimiter)


def _delimiter(lines: list[str]) -> str | None:
    """None stands for spaces, and a line break for a single column."""
    for delimiter in "\t;,|":
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            return delimiter
    if 2 * sum(is_iupac(bases(line)) for line in lines) <= len(lines):
        return None
    # A row's empty first cell is stripped from these lines, with its tab.
    return next((mark for mark in "\t;," if any(mark in line for line in lines)), "\n")


def _read(text: Text, delimiter: str | None) -> Sheet:
    is_aligned = False

    def spaced() -> Iterator[Row]:
        nonlocal is_aligned
        for first, block in text.blocks():
            is_aligned |= block.startswith("  ")
            for number, line in enumerate(block.split("\n")[:-1], first):
                yield number, [line.strip()] if delimiter else _WORDS.findall(line)

    rows = spaced() if delimiter in (None, "\n") else _table.split(text, delimiter)
    above: list[Row] = []
    for row in rows:
        if any(map(_is_dna, row[1])) and not row[1][0].startswith("# "):
            rows = itertools.chain([row], rows)
            break
        above += [row] if any(row[1]) else []
    if delimiter != "\n":
        rows = (row for row in rows if any(row[1]))
    rows = (row for row in rows if not row[1][0].startswith("#") or any(map(_is_dna, row[1][1:])))
    head = list(itertools.islice(rows, _JUDGED))
    width = statistics.mode([len(cells) for _, cells in head if any(cells)] or [1])

    def padded(row: Row) -> Row:
        return row[0], row[1] + [""] * (width - len(row[1]))

    head = list(map(padded, head))
    columns = _sequence_columns([cells for _, cells in head], width)
    if not columns:
        raise text.error("no column holds a sequence in most rows", head[0][0] if head else None)
    header, early = _header(text, list(map(padded, above)), columns[0], width)
    rest = itertools.chain(early, head, map(padded, rows))
    size = max(width, len(header or []))
    sheet = Sheet(header, columns[0], size, [cells for _, cells in head], rest, is_aligned)
    return sheet._replace(column=_chosen(text, sheet, columns))


def _header(
    text: Text, above: list[Row], column: int, width: int
) -> tuple[list[str] | None, list[Row]]:
    """Of the rows ``above`` the first sequence: the header, and the data that has none."""
    titled = [
        index
        for index, (_, cells) in enumerate(above)
        if not is_iupac(cells[column]) or _table.is_sequence_title(cells[column])
    ]
    named = [index for index in titled if _table.is_sequence_title(above[index][1][column])]
    full = [index for index in titled if sum(map(bool, above[index][1])) >= min(width, 2)]
    last = next(iter(named[-1:] or full[-1:]), None)
    # Below a header that names the sequences, all is data, however bad.
    titles = above[: max(named or titled, default=-1) + 1]
    if others := [row for index, row in enumerate(titles) if index != last]:
        title = " ".join(others[0][1]).strip()
        note(f"{text.name}, line {others[0][0]}: passed over the title {title!r:.60}")
    return None if last is None else above[last][1], above[len(titles) :]


def _sequence_columns(rows: list[list[str]], width: int) -> list[int]:
    """Those that mostly hold DNA, with the longest first."""
    sizes = {}
    for column in range(width):
        cells = [cells[column] for cells in rows if cells[column]]
        found = [len(bases(cell)) for cell in cells if _is_dna(cell)]
        if found and 2 * len(found) >= len(cells):
            sizes[column] = statistics.median(found)
    return sorted(sizes, key=lambda column: -sizes[column])


def _chosen(text: Text, sheet: Sheet, columns: list[int]) -> int:
    """Primers are the same in every row, and an index or a barcode is far shorter than a strand."""
    keys = sheet.keys()
    columns = [column for column in columns if not keys or keys[column] not in _table.QUALITY]
    values = {column: [bases(cells[column]) for cells in sheet.head] for column in columns}
    varied = [column for column in columns if len(set(values[column]) - {""}) > 1] or columns
    sizes = {column: max(map(len, values[column])) for column in varied}
    long = [column for column in varied if 2 * sizes[column] > max(sizes.values())]
    named = [column for column in long if keys and keys[column] in ("sequence", "seq")]
    if not keys and all(cells[1:2] and cells[1].isdecimal() for cells in sheet.head):
        # Starcode lists a cluster's members after its count.
        named = [column for column in long if column == 0]
    if len(likely := named or long) != 1:
        raise text.error(
            f"{' and '.join(map(sheet.name, sorted(long)))} hold sequences; keep one of them, "
            "or name just one `sequence`"
        )
    if others := [sheet.name(column) for column in columns if column != likely[0]]:
        note(
            f"{text.name}: taking {sheet.name(likely[0])} for the sequences, "
            f"and not {' or '.join(others)}"
        )
    return likely[0]
