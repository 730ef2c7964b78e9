"""Reading one sequence per strand: references, or results to evaluate."""

from collections.abc import Iterable, Iterator

from .. import _native
from .._core import atomic
from .._core.intake import clusters_of, tell
from .._core.records import Cluster
from .._core.strands import Strand
from . import _table, _technion, _toolkit
from ._detect import NAMED_FORMATS, detect
from ._paths import expand, file_id, path_list
from ._reads import lone_read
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
        yield from (Strand(None, lone_read(text, line, number)) for number, line in text.lines())


def _separated(text: Text, log: _native.Log) -> Iterator[Cluster]:
    """The clusters between separators. One with no name of its own is given none."""
    clusters = _native.Clusters(None, False, log)
    clusters.start(text.native, "separators", "", False)
    while clusters.fill(chunk := _native.Chunk(0, 1, 1, False, None), False):
        yield from clusters_of(chunk)


def _from_table(text: Text) -> Iterator[Strand]:
    layout, rows = _table.rows(text)
    for number, cells in rows:
        record = _table.record(text, layout, number, cells)
        values = dict(zip(layout.header or [], cells, strict=False))
        if layout.header and layout.header[layout.sequence] == "reads":
            del values["reads"]
        try:
            confidence = (
                float(cell.replace(",", ".")) if (cell := values.get("confidence")) else None
            )
            reads = int(cell) if (cell := values.get("reads")) else None
        except ValueError:
            raise text.error(f"expected a number, not {cell!r}", number) from None
        if confidence is not None and not 0 <= confidence <= 1:
            raise text.error(f"a confidence must be between 0 and 1, not {confidence}", number)
        yield Strand(record.name, record.sequence, confidence, reads)
