"""One read a line, with a line of ``=`` or one starting ``CLUSTER`` between clusters."""

import re
from collections.abc import Iterator

from .._records import Cluster
from ._reads import CELL_PADDING, Gathering, lone_read
from ._text import Text, note
from ._unclustered import EARLY_LOOK, check_one_strand

# Starting with a literal lets the regex engine skip ahead at full speed.
_SEPARATOR = re.compile(rf"\n[{CELL_PADDING}]*(?:=+[{CELL_PADDING}]*|(?i:CLUSTER)([^\n]*))(?=\n)")


def is_separator(line: str) -> bool:
    return bool(_SEPARATOR.match(f"\n{line}\n"))


def read(text: Text) -> Iterator[Cluster]:
    """A file that starts with a separator has one before each cluster, and may name it there."""
    current = Gathering(text)
    separators, leading, gap = 0, False, None
    for line, block in text.blocks():
        # The pieces alternate: the lines between separators, and a separator's label.
        pieces = _SEPARATOR.split("\n" + block)
        pieces[-1] = pieces[-1][:-1]
        for index in range(0, len(pieces), 2):
            if index:
                leading = leading or not (separators or current.reads)
                if separators or not leading:
                    yield current.cluster()
                label = pieces[index - 1] or ""
                current = Gathering(text, label.strip(CELL_PADDING + ":#_") if leading else "")
                separators, line = separators + 1, line + 1
            earlier = len(current.reads)
            lines = pieces[index].split("\n")[1:]
            blank = _add(text, current, pieces[index], lines, line)
            gap = gap or blank
            line += len(lines)
            if not separators and earlier < EARLY_LOOK <= len(current.reads):
                check_one_strand(text, current.reads)
    if not separators:
        check_one_strand(text, current.reads)
        if gap is not None and current.lines[-1] > gap:
            raise text.error(
                "a blank line does not separate clusters; put a line of = between them", gap
            )
    if leading and not current.reads:
        note(
            f"{text.name} both starts and ends with a separator; taking its last cluster to "
            "be empty"
        )
    if current.reads or leading:
        yield current.cluster()


def _add(
    text: Text, cluster: Gathering, piece: str, lines: list[str], first_line: int
) -> int | None:
    """Adds the reads of ``lines``. Returns the number of the first blank one after a read."""
    # Clean lines, which is nearly all of them, need no look of their own.
    if all(lines) and piece.isascii() and not any(map(piece.__contains__, CELL_PADDING)):
        cluster.extend(lines, first_line)
        return None
    gap = None
    for number, content in enumerate(lines, first_line):
        if read := lone_read(text, content, number):
            cluster.add(read, None, number)
        elif cluster.reads:
            gap = gap or number
    return gap
