"""A raw run as a table: one read a row, perhaps with how often it was seen."""

import itertools
import re
from collections.abc import Iterator

from .._core.intake import note
from .._core.records import Cluster
from ..errors import FormatError
from . import _sheet, _table
from ._sheet import Sheet
from ._text import Text

_COUNT_TITLE = re.compile(
    r"(n|no|num|number|total|raw)?(of)?(reads?|seq(uence)?)?"
    r"(n|reads|counts?|cnt|copies|copynumber|(cluster)?size|abundance|freq(uency)?|coverage|depth"
    r"|occurrences?|multiplicity|times|hits|number|total)"
)
# One group of three digits after a point may be thousands or decimals, so it is neither.
_WHOLE = re.compile(r"(\d{1,12})(?:[.,](?!000$)0+)?")
_THOUSANDS = re.compile(r"\d{1,3}(?:[,'\u2019\s]\d{3})+(?:\.0+)?|\d{1,3}(?:\.\d{3}){2,}")
_SCIENTIFIC = re.compile(r"(?i)\d(?:\.\d+)?e\+?\d{1,2}")
_MOST_COPIES = 2**32 - 1
_BATCH = 1024


def reads(text: Text, sheet: Sheet) -> Iterator[Cluster]:
    """The reads of ``sheet``, some at a time."""
    counts, qualities = _count_column(text, sheet), _quality_column(sheet)

    def records() -> Iterator[tuple[str, str | None, int, int]]:
        for number, cells in sheet.rows:
            try:
                read = sheet.sequence(text, (number, cells))
                copies = _copies(text, cells[counts], number) if read and counts is not None else 1
            except FormatError as error:
                text.reject(error)
                continue
            if read and copies:
                yield read, None if qualities is None else cells[qualities] or None, copies, number

    found = records()
    while batch := list(itertools.islice(found, _BATCH)):
        bases, scores, copies, lines = map(list, zip(*batch, strict=True))
        yield Cluster("", bases, scores, (text.name, lines), copies=copies)


def _number(cell: str) -> int | None:
    if match := _WHOLE.fullmatch(cell):
        return int(match[1])
    if _THOUSANDS.fullmatch(cell):
        return int(re.sub(r"\.0{1,2}$|\D", "", cell))
    is_whole = _SCIENTIFIC.fullmatch(cell) and float(cell).is_integer()
    return int(float(cell)) if is_whole else None


def _copies(text: Text, cell: str, line: int) -> int:
    if (copies := _number(cell)) is None or copies > _MOST_COPIES:
        raise text.error(
            f"expected a whole number of reads, up to {_MOST_COPIES:,}, not {cell!r:.40}", line
        )
    return copies


def _count_column(text: Text, sheet: Sheet) -> int | None:
    values = [[_number(cell) for cell in column] for column in zip(*sheet.head, strict=False)]
    numeric = [
        column
        for column, own in enumerate(values)
        if 2 * sum(value is not None for value in own) > len(own)
    ]
    if sheet.header:
        keys = sheet.keys()[: len(values)]
        titled = [column for column, key in enumerate(keys) if _COUNT_TITLE.fullmatch(key)]
        likely = [column for column in titled if column != sheet.column]
        likely = [column for column in likely if column in numeric] or likely
    else:
        likely = [column for column in numeric if _may_count(sheet, column, values[column])]
        likely = [column for column in likely if column > sheet.column][:1] or likely[-1:]
    if len(likely) > 1:
        raise text.error(f"{' and '.join(map(sheet.name, likely))} may be the counts; keep one")
    if likely:
        note(f"{text.name}: taking {sheet.name(likely[0])} for the number of reads")
    elif numeric:
        note(
            f"{text.name}: each row is one read; to count by {sheet.name(numeric[0])}, "
            "give it the header `count`"
        )
    return next(iter(likely), None)


def _may_count(sheet: Sheet, column: int, values: list[int | None]) -> bool:
    """Whether a column with no header is neither lengths, row numbers nor the tags of clusters."""
    numbers = [value or 0 for value in values]
    if numbers == [len(_sheet.bases(cells[sheet.column])) for cells in sheet.head]:
        return False
    steps = {later - earlier for earlier, later in itertools.pairwise(numbers)}
    is_tag = numbers[0] <= 1 and steps <= {0, 1} and len(numbers) > 1
    return sheet.is_aligned or column > sheet.column or not is_tag


def _quality_column(sheet: Sheet) -> int | None:
    if sheet.header:
        return next((at for at, key in enumerate(sheet.keys()) if key in _table.QUALITY), None)
    later = range(sheet.column + 1, len(sheet.head[0]))
    fitting = (
        at for at in later if all(len(row[at]) == len(row[sheet.column]) for row in sheet.head)
    )
    return next(fitting, None)
