"""Telling the user what was passed over or assumed, and how far a run has come."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int | None], None]
"""Hears of an activity, how many of its steps are done, and of how many, if that is known."""


def note(message: str) -> None:
    import logging

    logging.getLogger("tracerecon").warning(message)


class Listener:
    """What the crate tells of a run."""

    def __init__(self) -> None:
        self.note = note
        self.progress: Progress = lambda *_: None
