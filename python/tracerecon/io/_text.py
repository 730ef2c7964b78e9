"""The crate's lines of text, for detection and for the formats that Python reads."""

import itertools
import sys
from collections.abc import Iterator

from .. import _native
from ..errors import FormatError
from ._paths import STDIN


class Text:
    """A file's text, in blocks of whole lines that end with ``\\n``."""

    def __init__(self, path: str, log: _native.Log) -> None:
        self.native = _native.Text(_replaced_stdin() if path == STDIN else None, path, log)
        self.name = "standard input" if path == STDIN else path
        self.format = self.native.format()
        """What the crate takes it for, with no look at titles or tables."""
        self.head = [] if self.format == "bam" else self.native.head()
        """The first lines, stripped."""

    def skip(self, count: int) -> None:
        """Drops the first ``count`` lines of the head."""
        self.native.skip(count)
        del self.head[:count]

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Each block, with the number of its first line."""
        return iter(self.native.block, None)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line, stripped, with its number."""
        numbered = (
            enumerate(map(str.strip, text.split("\n")[:-1]), first) for first, text in self.blocks()
        )
        return itertools.chain.from_iterable(numbered)

    def error(self, cause: str, line: int | None = None) -> FormatError:
        return FormatError(cause, self.name, line)

    def reject(self, error: FormatError) -> None:
        """Raises ``error``, about one record, unless bad records are skipped."""
        self.native.reject(error.cause, error.line)


def _replaced_stdin() -> bytes | None:
    """All of standard input, if the program has put something else in its place."""
    return None if sys.stdin is sys.__stdin__ else sys.stdin.buffer.read()
