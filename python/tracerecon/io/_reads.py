"""What the rare formats share: cleaning a read, and gathering reads into a cluster."""

from typing import NamedTuple

from .. import _native
from .._core.checks import MAX_READS
from .._core.records import Cluster
from ..errors import FormatError
from ._text import Text


class Record(NamedTuple):
    """One read with the name or tag that it came with."""

    name: str
    sequence: str
    quality: str | None
    line: int


def line_read(text: Text, content: str, line: int) -> str:
    """The read that is alone on its line."""
    return _native.line_read(content, text.name, line)


def line_read_or_blank(text: Text, content: str, line: int) -> str:
    """Like :func:`line_read`, but empty for a bad record that is skipped."""
    try:
        return line_read(text, content, line)
    except FormatError as error:
        text.reject(error)
        return ""


class Gathering:
    """The reads of a cluster so far. Its ``id`` is empty until the cluster has a name or number."""

    def __init__(self, text: Text, id: str = "") -> None:
        self._text, self.id = text, id
        self.reads: list[str] = []
        self._qualities: list[str | None] = []
        self._lines: list[int] = []

    def add(self, read: str, quality: str | None, line: int) -> None:
        if len(self.reads) == MAX_READS:
            raise self._text.error(f"a cluster is over the limit of {MAX_READS:,} reads", line)
        self.reads.append(read)
        self._qualities.append(quality)
        self._lines.append(line)

    def cluster(self) -> Cluster:
        return Cluster(self.id, self.reads, self._qualities, (self._text.name, self._lines))
