"""What a caller names as input."""

import os
import sys
from collections.abc import Iterable

from .._core import atomic
from ..errors import InputError

STDIN = "-"


def path_list(paths: atomic.Path | Iterable[atomic.Path]) -> list[str]:
    try:
        return [
            os.fsdecode(path)
            for path in ([paths] if isinstance(paths, (str, bytes, os.PathLike)) else paths)
        ]
    except TypeError:
        raise InputError(f"expected a path or a list of paths, not {paths!r:.60}") from None


def replaced_stdin(paths: list[str]) -> bytes | None:
    """All of standard input, if it is wanted and the program has put something in its place."""
    return sys.stdin.buffer.read() if STDIN in paths and sys.stdin is not sys.__stdin__ else None
