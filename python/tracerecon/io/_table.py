"""Tagged reads: ``tag read`` lines, or a CSV or TSV with a cluster column and a sequence column."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._core.intake import note
from .._core.records import Cluster
from .._native import MAX_LINE
from ..errors import FormatError
from ._reads import Gathering, Record, line_read
from ._text import Text

# Column names, compared without case or punctuation, likeliest first.
CLUSTER = (
    "cluster",
    "clusterid",
    "clustername",
    "clusterindex",
    "tag",
    "label",
    "group",
    "groupid",
    "umi",
    "barcode",
    "strandid",
    "oligo",
    "design",
    "id",
    "name",
    "index",
)
_SEQUENCE = (
    "sequence",
    "seq",
    "readsequence",
    "read",
    "reads",
    "trace",
    "strand",
    "reference",
    "dna",
)
QUALITY = ("quality", "qualities", "qual", "phred")


class Layout(NamedTuple):
    """A delimiter of None stands for any white space."""

    delimiter: str | None
    header: list[str] | None
    cluster: int
    sequence: int
    quality: int | None


def delimiter_of(lines: list[str]) -> str | None:
    """What splits most of the non-blank ``lines`` into several values; ``""`` if nothing does."""
    for delimiter in ("\t", ";", ",", "|", None):
        filled = [sum(bool(cell.strip(" \"'")) for cell in line.split(delimiter)) for line in lines]
        if 2 * sum(count > 1 for count in filled) > sum(count > 0 for count in filled):
            return delimiter
    return ""


def is_header(line: str, delimiter: str | None) -> bool:
    return (
        _find(_SEQUENCE, [key(cell) for cell in line.split(delimiter)]) is not None
        and len(line.split(delimiter)) > 1
    )


def is_sequence_title(cell: str) -> bool:
    """Whether ``cell`` heads a column of sequences. Some such words are spelled in IUPAC codes."""
    return bool(re.search(r"seq|^(dna|rna|reads?|strands?|oligos?|bases|insert|data)$", key(cell)))


def rows(text: Text) -> tuple[Layout, Iterator[tuple[int, list[str]]]]:
    """The table's layout, and each of its data rows with its line number."""
    delimiter = delimiter_of([line for line in text.head if line])
    if delimiter == "":
        raise text.error("expected a cluster and a read on each line")
    filled = ((number, cells) for number, cells in split(text, delimiter) if any(cells))
    head = list(itertools.islice(filled, 50))
    if not head:
        raise text.error("the table has no rows")
    number, first = head[0]
    keys = [key(cell) for cell in first]
    sequence = _find(_SEQUENCE, keys)
    if sequence is None:
        layout = _guess(text, delimiter, [cells for _, cells in head], number)
    elif (cluster := _find(CLUSTER, keys)) is not None:
        layout = Layout(delimiter, keys, cluster, sequence, _find(QUALITY, keys))
    elif len(others := [index for index, own in enumerate(keys) if own and index != sequence]) == 1:
        layout = Layout(delimiter, keys, others[0], sequence, None)
    else:
        raise text.error("no column is named cluster", number)
    return layout, itertools.chain(head[layout.header is not None :], filled)


def records(text: Text) -> Iterator[Record]:
    layout, data = rows(text)
    for number, cells in data:
        try:
            yield record(text, layout, number, cells)
        except FormatError as error:
            text.reject(error)


def clusters(text: Text, claim: Callable[[str], str | None]) -> Iterator[Cluster]:
    """Clusters of consecutive rows with one tag. ``claim`` says why a tag is not new, if so."""
    if looks_counted(text.head):
        note(
            f"{text.name}: taking the numbers for clusters; if they count copies of each read, "
            "use `tracerecon recover`"
        )
    noted = False
    for tag, tagged in itertools.groupby(records(text), lambda record: record.name):
        cluster = Gathering(text, tag)
        for index, row in enumerate(tagged):
            if index == 0 and (cause := claim(tag)):
                raise text.error(cause, row.line)
            if row.sequence:
                cluster.add(row.sequence, row.quality, row.line)
        # A row of units or totals looks just like a cluster that was never read.
        if not (cluster.reads or noted):
            note(f"{text.name}, line {row.line}: {tag!r:.40} has no read, so it is empty")
            noted = True
        yield cluster.cluster()


def looks_counted(lines: list[str]) -> bool:
    """Whether ``lines`` are reads with falling counts, as Starcode writes them."""
    cells = [line.split("\t") for line in lines if line]
    if not all(len(row) > 1 and row[0].isalpha() and row[1][:18].isdecimal() for row in cells):
        return False
    counts = [int(row[1][:18]) for row in cells]
    return len(set(counts)) > 1 and counts == sorted(counts, reverse=True)


def record(text: Text, layout: Layout, number: int, cells: list[str]) -> Record:
    """A row with a cluster and no sequence stands for an empty cluster."""
    width = (
        len(layout.header)
        if layout.header
        else max(layout.cluster, layout.sequence, layout.quality or 0) + 1
    )
    if any(cells[width:]):
        raise text.error(f"expected {width} values on the line, not {len(cells)}", number)
    if len(cells) <= layout.sequence and _is_sequence(cells[0], least=12):
        raise text.error("the read has no cluster beside it", number)
    cells += [""] * (width - len(cells))
    if not cells[layout.cluster]:
        raise text.error("the read has no cluster beside it", number)
    if layout.header and key(cells[layout.sequence]) == layout.header[layout.sequence]:
        raise text.error(
            "the header is repeated here; remove it, or give the parts as separate files", number
        )
    quality = None if layout.quality is None else cells[layout.quality] or None
    return Record(
        cells[layout.cluster], line_read(text, cells[layout.sequence], number), quality, number
    )


def split(text: Text, delimiter: str | None) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and its cells."""
    if delimiter is None:
        yield from ((number, line.split()) for number, line in text.lines())
        return
    number = 0

    def lines() -> Iterator[str]:
        nonlocal number
        for first, block in text.blocks():
            for number, line in enumerate(block.split("\n")[:-1], first):  # noqa: B007
                yield line + "\n"

    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            yield number, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise text.error(str(error), number) from None


def _guess(text: Text, delimiter: str | None, head: list[list[str]], number: int) -> Layout:
    """With no header that we know: the reads are the longer of the first two columns."""
    sizes = [
        sum(
            len(cells[column])
            for cells in head
            if len(cells) > column and _is_sequence(cells[column])
        )
        for column in (0, 1)
    ]
    # Tags 0 and 1 look like bits, and reads of an unknown alphabet look like nothing.
    least = sum(min(len(cells[1]), 4) for cells in head[1:] or head if len(cells) > 1)
    cluster, sequence = (1, 0) if sizes[0] > sizes[1] and sizes[0] >= least else (0, 1)
    body = [cells for cells in head[1:] or head if len(cells) > 1]
    has_header = (
        len(head[0]) > 1
        and not _is_sequence(head[0][sequence])
        and any(_is_sequence(cells[sequence]) for cells in body)
    )
    width = max(max(index for index, cell in enumerate(cells) if cell) for cells in head) + 1
    has_qualities = width == 3 and all(
        len(cells[2]) == len(cells[sequence]) for cells in body if len(cells) > 2
    )
    if width > 2 + has_qualities and sum(any(cells[2:]) for cells in head) * 2 > len(head):
        raise text.error(
            "with more than two columns, a header must name the cluster and sequence ones", number
        )
    return Layout(
        delimiter,
        [key(cell) for cell in head[0]] if has_header else None,
        cluster,
        sequence,
        2 if has_qualities else None,
    )


def _is_sequence(cell: str, least: int = 0) -> bool:
    """Whether ``cell`` is mostly bases or bits. One bad symbol must not make a read a header."""
    return len(cell) >= least and 4 * len(re.findall("(?i)[ACGTUN01]", cell)) >= 3 * len(cell)


def key(cell: str) -> str:
    """What a column's title is compared by."""
    return re.sub(r"[\W_]", "", cell).lower()


def _find(names: tuple[str, ...], keys: list[str]) -> int | None:
    return next((keys.index(name) for name in names if name in keys), None)
