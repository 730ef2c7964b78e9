"""The options of decoding, as one value that is checked once.

A new option is a field here, a keyword of the public functions or a flag, and its use.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from . import alphabets, checks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclasses.dataclass(frozen=True)
class Options:
    """:func:`tracerecon.reconstruct_many` describes them. The crate reads them by name."""

    length: int | None = None
    method: str = "beam"
    alphabet: str | None = None
    prior: ArrayLike | None = None
    effort: str = "default"
    orient: bool = True
    max_reads: int | None = None
    memory_limit: int | None = None
    threads: int | None = None
    chunk_size: int | None = None

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            object.__setattr__(self, name, check(getattr(self, name)))

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Options:
        """The options among a function's ``locals()``, or among parsed flags."""
        names = (field.name for field in dataclasses.fields(cls))
        return cls(**{name: arguments[name] for name in names if name in arguments})


def _count(name: str, most: int) -> Callable[[object], int | None]:
    return lambda value: None if value is None else checks.integer(name, value, 1, most)


_CHECKS: dict[str, Callable[[Any], object]] = {
    "length": lambda value: None if value is None else checks.length(value),
    "effort": checks.effort,
    "alphabet": alphabets.check_alphabet,
    "orient": bool,
    "max_reads": _count("max_reads", checks.MAX_READS),
    "memory_limit": checks.memory_limit,
    "threads": checks.threads,
    "chunk_size": _count("chunk_size", 10**7),
}
