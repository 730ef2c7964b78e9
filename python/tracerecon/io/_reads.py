"""What the readers share: cleaning a read, and gathering reads into a cluster."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._checks import MAX_READS
from .._records import Cluster
from ._text import Text

# What a spreadsheet leaves around a lone value.
CELL_PADDING = " \t\u00a0\"',;"

_SPACE = re.compile(r"\s")


class Record(NamedTuple):
    """One read with the name or tag that it came with."""

    name: str
    sequence: str
    quality: str | None
    line: int


def lone_read(text: Text, content: str, line: int) -> str:
    """The read that is alone on its line."""
    read = content.strip(CELL_PADDING)
    if _SPACE.search(read):
        raise text.error(
            f"expected one read on the line, with no space in it, not {content!r:.50}", line
        )
    return read


class Gathering:
    """The reads of a cluster so far. Its ``id`` is empty until the cluster has a name or number."""

    def __init__(self, text: Text, id: str = "") -> None:
        self._text, self.id = text, id
        self.reads: list[str] = []
        self._qualities: list[str | None] = []
        self.lines: Sequence[int] = ()

    def add(self, read: str, quality: str | None, line: int) -> None:
        if not isinstance(self.lines, list):
            self.lines = list(self.lines)
        if quality is not None:
            self._qualities += [None] * (len(self.reads) - len(self._qualities))
            self._qualities.append(quality)
        self.reads.append(read)
        self.lines.append(line)
        self._check_size(line)

    def extend(self, reads: list[str], first_line: int) -> None:
        """Adds reads from consecutive lines."""
        lines = range(first_line, first_line + len(reads))
        self.lines = [*self.lines, *lines] if self.reads else lines
        self.reads += reads
        self._check_size(first_line)

    def cluster(self) -> Cluster:
        qualities = (
            self._qualities + [None] * (len(self.reads) - len(self._qualities))
            if self._qualities
            else None
        )
        return Cluster(self.id, self.reads, qualities, (self._text.name, self.lines))

    def _check_size(self, line: int) -> None:
        if len(self.reads) > MAX_READS:
            raise self._text.error(f"a cluster is over the limit of {MAX_READS:,} reads", line)
