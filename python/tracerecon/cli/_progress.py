"""Showing how far long work has come."""

import contextlib
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from .._core.notes import Progress
from ._shared import say

T = TypeVar("T")

_SECONDS_BETWEEN_LINES = 30


@contextlib.contextmanager
def display(*, to_stdout: bool = False) -> Iterator[Progress]:
    """A bar on a terminal, unless the results go there too; in a log, a line now and then."""
    if to_stdout and sys.stdout.isatty() and sys.stderr.isatty():
        yield lambda *_: None
    elif sys.stderr.isatty():
        with _bar() as show:
            yield show
    else:
        yield _Lines()


@contextlib.contextmanager
def counted(
    items: Iterable[T], unit: str, total: int, *, to_stdout: bool = False
) -> Iterator[Iterator[T]]:
    """``items``, with a display of how many were taken."""

    def count(show: Progress) -> Iterator[T]:
        for done, item in enumerate(items):
            show(unit.capitalize(), done, total)
            yield item

    with display(to_stdout=to_stdout) as show:
        yield count(show)


def _text(activity: str, done: int, total: int | None) -> str:
    return f"{activity}: {done:,}" if total is None else f"{activity}: {done / max(total, 1):.0%}"


class _Lines:
    def __init__(self) -> None:
        self._said_at = time.monotonic()

    def __call__(self, activity: str, done: int, total: int | None) -> None:
        if time.monotonic() - self._said_at >= _SECONDS_BETWEEN_LINES:
            say(_text(activity, done, total))
            self._said_at = time.monotonic()


@contextlib.contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TextColumn("{task.description}"),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)

        def show(activity: str, done: int, total: int | None) -> None:
            # A bar that is full would stop its clock, though another activity follows.
            text = _text(activity, done, total)
            bar.update(task, description=text, completed=done, total=total and total + 1e-9)

        yield show
