"""What a caller names as input or output."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Iterable
from typing import TextIO, TypeAlias

from .. import _native
from ..errors import InputError

Path: TypeAlias = str | os.PathLike[str]
Target: TypeAlias = Path | TextIO
"""A path, ``"-"`` for standard output, or an open text file."""

STANDARD = "-"


def path_list(paths: Path | Iterable[Path]) -> list[str]:
    try:
        return [
            os.fsdecode(path)
            for path in ([paths] if isinstance(paths, (str, bytes, os.PathLike)) else paths)
        ]
    except TypeError:
        raise InputError(f"expected a path or a list of paths, not {paths!r:.60}") from None


def named_files(*targets: Target | None) -> list[str]:
    """Those of ``targets`` that are paths."""
    return [os.fspath(target) for target in targets if isinstance(target, str | os.PathLike)]


def replaced_stdin(paths: list[str]) -> bytes | None:
    """All of standard input, if it is wanted and the program has put something in its place."""
    is_replaced = STANDARD in paths and sys.stdin is not sys.__stdin__
    return sys.stdin.buffer.read() if is_replaced else None


def destination(target: Target) -> str | TextIO:
    """``target`` as the crate takes it."""
    if isinstance(target, str | os.PathLike):
        return sys.stdout if target == STANDARD else os.fspath(target)
    if not hasattr(target, "write"):
        raise InputError(f"expected a path or an open text file, not {target!r:.60}")
    return target


def check_writable(path: str) -> None:
    """Fails if no file can be made at ``path``. A pipe or a device is left unopened."""
    if path != STANDARD and (os.path.isfile(path) or not os.path.exists(path)):
        _native.Output(path).abandon()


class Output(contextlib.AbstractContextManager["Output"]):
    """A file that appears only if its block ends with no error, or once it is finished."""

    def __init__(self, target: Target) -> None:
        self._native: _native.Output | None = _native.Output(destination(target))

    def write(self, text: str | bytes) -> None:
        if isinstance(text, str):
            text = text.encode(errors="backslashreplace")
        if self._native:
            self._native.write(text)

    def finish(self) -> None:
        native, self._native = self._native, None
        if native:
            native.finish()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.finish()
        self._native = None


def page_writers(
    stack: contextlib.ExitStack, pages: Iterable[tuple[Target | None, Callable[[], str]]]
) -> list[Callable[[], None]]:
    """Opens the target of each page that has one, and returns what writes its text there."""

    def writer(output: Output, text: Callable[[], str]) -> Callable[[], None]:
        def write() -> None:
            with output:
                output.write(text())

        return write

    wanted = ((target, text) for target, text in pages if target is not None)
    return [writer(stack.enter_context(Output(target)), text) for target, text in wanted]


def call_each(writers: Iterable[Callable[[], None]]) -> None:
    """Calls each, whatever becomes of the others, and then raises the first failure."""
    failures = []
    for write in writers:
        try:
            write()
        except OSError as error:
            failures.append(error)
    if failures:
        raise failures[0]
