"""Reading one sequence per strand: references, or results to evaluate."""

from collections.abc import Iterable, Iterator

from .. import _native
from .._core import atomic
from .._core.intake import clusters_of, tell
from .._core.records import Cluster
from .._core.strands import Strand
from . import _sheet, _table, _technion, _toolkit
from ._detect import NAMED_FORMATS, detect
from ._paths import expand, file_id, path_list
from ._reads import line_read
from ._text import Text


def read_strands(paths: atomic.Path | Iterable[atomic.Path]) -> list[Strand]:
    """The sequences in a file, a folder or a list of them, in any format that clusters come in.

    Each has an ``id`` (None if the file names none), a ``sequence``, and from a table with those
    columns a ``confidence`` and a number of ``reads``. A plain list has one sequence a line, and
    a blank line is an empty one. A Technion file gives its references.
    """
    files = expand(path_list(paths))
    strands, log = [], _native.Log(False)
    for path in files:
        found = list(_read(Text(path, log), log))
        tell(log)
        is_named_by_file = len(files) > 1 and len(found) == 1
        strands += [found[0]._replace(id=file_id(path))] if is_named_by_file else found
    return strands


def _read(text: Text, log: _native.Log) -> Iterator[Strand]:
    if sheet := _sheet.find(text):
        yield from _from_sheet(text, sheet)
        return
    format = detect(text)
    if format in NAMED_FORMATS:
        yield from (Strand(*record) for record in text.native.records(format))
    elif format == "technion":
        yield from (
            Strand(None, reference) for reference, _ in _technion.read_with_references(text)
        )
    elif format == "table":
        yield from _from_table(text)
    elif format == "toolkit" or any(map(_native.is_separator, text.head)):
        for cluster in _toolkit.read(text) if format == "toolkit" else _separated(text, log):
            if len(cluster) > 1:
                line = cluster._origin[1][1] if cluster._origin else None
                raise text.error(
                    "expected one sequence per strand, but these are clusters of reads", line
                )
            yield Strand(cluster.id or None, "".join(cluster))
    else:
        yield from (Strand(None, line_read(text, line, number)) for number, line in text.lines())


def _separated(text: Text, log: _native.Log) -> Iterator[Cluster]:
    """The clusters between separators. One with no name of its own is given none."""
    clusters = _native.Clusters(None, False, log)
    clusters.start(text.native, "separators", "", False)
    while clusters.fill(chunk := _native.Chunk(0, 1, 1, False, None), False):
        yield from clusters_of(chunk)


def _from_sheet(text: Text, sheet: _sheet.Sheet) -> Iterator[Strand]:
    keys, names = sheet.keys(), _name_column(sheet)
    for number, cells in sheet.rows:
        sequence = sheet.sequence(text, (number, cells))
        if not _sheet.is_iupac(sequence):
            is_repeated = sheet.header and cells[sheet.column] == sheet.header[sheet.column]
            raise text.error(
                "the header is repeated here; remove it, or give the parts as separate files"
                if is_repeated
                else f"expected a sequence in {sheet.name(sheet.column)}, not {sequence!r:.40}",
                number,
            )
        values = dict(zip(keys, cells, strict=False))
        values.pop(keys[sheet.column] if keys else "", None)
        name = None if names is None else cells[names] or None
        yield Strand(name, sequence.upper(), *_figures(text, values, number))


def _name_column(sheet: _sheet.Sheet) -> int | None:
    """The one that our results have, or else one that tells the rows apart."""
    keys = sheet.keys()
    if "cluster" in keys:
        return keys.index("cluster")
    columns = list(zip(*sheet.head, strict=False))
    distinct = [
        column
        for column, cells in enumerate(columns)
        if column != sheet.column and all(cells) and len(set(cells)) == len(cells)
    ]
    if not keys:
        return next((column for column in distinct if column < 2), None)
    named = [
        at for at in distinct if keys[at] in _table.CLUSTER or keys[at].endswith(("name", "id"))
    ]
    return next(iter(named or [at for at in distinct if at < sheet.column and keys[at]]), None)


def _from_table(text: Text) -> Iterator[Strand]:
    """Of another alphabet than DNA, or of very short strands."""
    layout, rows = _table.rows(text)
    for number, cells in rows:
        record = _table.record(text, layout, number, cells)
        values = dict(zip(layout.header or [], cells, strict=False))
        if layout.header and layout.header[layout.sequence] == "reads":
            del values["reads"]
        yield Strand(record.name, record.sequence, *_figures(text, values, number))


def _figures(text: Text, values: dict[str, str], line: int) -> tuple[float | None, int | None]:
    """A row's confidence and reads."""
    try:
        confidence = float(cell.replace(",", ".")) if (cell := values.get("confidence")) else None
        reads = int(cell) if (cell := values.get("reads")) else None
    except ValueError:
        raise text.error(f"expected a number, not {cell!r}", line) from None
    if confidence is not None and not 0 <= confidence <= 1:
        raise text.error(f"a confidence must be between 0 and 1, not {confidence}", line)
    return confidence, reads
