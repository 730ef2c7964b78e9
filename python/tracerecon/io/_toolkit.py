"""The DNA Storage Toolkit's format: a cluster count, then for each a read count and its reads."""

import re
from collections.abc import Iterator

from .._core.intake import note
from .._core.records import Cluster
from .._native import CELL_PADDING
from ._reads import Gathering, line_read_or_blank
from ._text import Text

_COUNT = re.compile(r"[0-9]{1,9}")
_DELIMITER = re.compile(r"[,;\t]")


def looks_like(lines: list[str]) -> bool:
    """Whether non-blank ``lines`` start with counts, and not with binary reads."""
    cells = [line.strip(CELL_PADDING) for line in lines]
    counts = next(
        (index for index, cell in enumerate(cells) if not _COUNT.fullmatch(cell)), len(cells)
    )
    if counts == len(cells):
        return counts > 1 and cells[0] == str(counts - 1) and set(cells[1:]) == {"0"}
    return counts >= 2 and bool(
        _DELIMITER.search(cells[counts]) or re.fullmatch("(?i)[ACGTUN]+", cells[counts])
    )


def read(text: Text) -> Iterator[Cluster]:
    lines = ((number, line) for number, line in text.lines() if line.strip(CELL_PADDING))
    last, warned = None, False

    def expect(what: str) -> tuple[int, str]:
        nonlocal last
        if (entry := next(lines, None)) is None:
            raise text.error(f"the file ends where {what} should follow", last)
        last = entry[0]
        return entry

    def count(what: str) -> int:
        number, line = expect(what)
        if not _COUNT.fullmatch(cell := line.strip(CELL_PADDING)):
            raise text.error(f"expected {what}, not {line!r:.50}", number)
        return int(cell)

    clusters = count("the number of clusters")
    for index in range(1, clusters + 1):
        cluster = Gathering(text)
        for _ in range(count(f"the number of reads of cluster {index} of {clusters}")):
            number, line = expect(f"a read of cluster {index}")
            sequence, *rest = _DELIMITER.split(line, maxsplit=1)
            sequence = line_read_or_blank(text, sequence, number)
            quality = _quality(rest[0].strip() if rest else "", len(sequence))
            if quality is None and rest and rest[0].strip(CELL_PADDING) and not warned:
                note(
                    f"{text.name}, line {number}: passing over qualities that are not one per "
                    "symbol"
                )
                warned = True
            cluster.add(sequence, quality, number)
        yield cluster.cluster()
    if (extra := next(lines, None)) is not None:
        raise text.error(
            f"the file goes on after the {clusters} clusters that it announces", extra[0]
        )


def _quality(field: str, size: int) -> str | None:
    """Qualities may hold commas and quotes, so only their number tells what a spreadsheet added."""
    unquoted = field.rstrip(",;\t").removeprefix('"').removesuffix('"').replace('""', '"')
    padded = field[:size] if not field[size:].strip(CELL_PADDING) else field
    return next((quality for quality in (field, unquoted, padded) if len(quality) == size), None)
