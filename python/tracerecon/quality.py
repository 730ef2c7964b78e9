"""Quality control: a raw run against its order sheet."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple, overload

from . import _native
from ._core import files
from ._core.files import Path, Target
from ._core.raw_reads import Reads
from ._core.strands import Named, named
from .errors import InputError
from .pool import recover
from .reading import read_strands
from .run import Run


class QcRow(NamedTuple):
    """What became of one design."""

    design: str
    reads: int
    """The reads that are nearest to it, whether or not a strand came of them."""
    outcome: Literal["exact", "wrong", "unread"]
    confidence: float | None
    edits: int | None
    """Between it and its strand; None if it has none."""
    gc: float
    sequence: str
    """Its strand as it was recovered, or nothing."""
    sample: str | None


class QcTable(Sequence[QcRow]):
    """A row for each design in the sheet's order, and for each sample. ``summary`` sums them up."""

    def __init__(self, run: Run, designs: Path | Iterable[Named | str]) -> None:
        is_path = isinstance(designs, str | os.PathLike)
        if not (is_path or isinstance(designs, Iterable)):
            raise InputError(f"expected an order sheet or some designs, not {designs!r:.60}")
        sheet = read_strands(designs) if is_path else map(named, designs)  # type: ignore[arg-type]
        self._native = run._native.qc([(design.id, design.sequence) for design in sheet])
        self._inputs = run._native.inputs()
        self._protected = [*self._inputs, *run._setup.other_inputs, *files.named_files(designs)]  # type: ignore[arg-type]
        self.summary: dict[str, Any] = self._native.summary()

    @cached_property
    def _rows(self) -> list[QcRow]:
        return [QcRow(**fields) for fields in self._native.rows()]

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> QcRow: ...
    @overload
    def __getitem__(self, index: slice) -> list[QcRow]: ...
    def __getitem__(self, index: int | slice) -> QcRow | list[QcRow]:
        return self._rows[index]

    def write(
        self,
        output: Target,
        format: str | None = None,
        *,
        summary: Target | None = None,
        report: Target | None = None,
    ) -> None:
        """Writes the rows as ``tsv`` or ``csv``, the ``summary`` as JSON, and an HTML ``report``.

        Each target is a path or a text file. Without a ``format``, a path's suffix tells it.
        """
        from .report import qc_page

        _native.protect(files.named_files(output, summary, report), self._protected)
        texts: list[tuple[Target | None, Callable[[], str]]] = [
            (output, lambda: self._native.table(table_format(output, format))),
            (summary, lambda: json.dumps(self.summary, indent=2) + "\n"),
            (report, lambda: qc_page(self._inputs, self.summary)),
        ]
        with contextlib.ExitStack() as stack:
            files.call_each(files.page_writers(stack, texts))


def table_format(output: Target, format: str | None) -> str:
    by_suffix = (_native.format_of(path) for path in files.named_files(output))
    format = format or next(by_suffix, None) or "tsv"
    if format not in ("tsv", "csv"):
        raise InputError(f"qc writes tsv or csv, not {format}")
    return format


def qc(reads: Reads, designs: Path | Iterable[Named | str], **options: Any) -> QcTable:
    """Recovers a raw run with no sight of its ``designs``, and then holds it against them.

    Args:
        reads: As :func:`tracerecon.recover` takes them, which also describes the ``options``.
        designs: An order sheet, or the designs themselves. They may be as they were ordered: with
            other primers or adapters than the reads, in either orientation, and with IUPAC letters.
    """
    return QcTable(recover(reads, **options), designs)
