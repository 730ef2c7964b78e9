"""Named sequences, and matching clusters to their true strands."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from .._native import one_line
from ..errors import InputError
from .notes import note

_UNORDERED = "To score one set against another, use `tracerecon evaluate --unordered`"
_FORMULA_STARTS = ("=", "+", "-", "@")


class Strand(NamedTuple):
    """A sequence, with whatever its file says of it."""

    id: str | None
    sequence: str
    confidence: float | None = None
    reads: int | None = None


class Named(Protocol):
    """A result, or a strand read from a file."""

    @property
    def id(self) -> str | None: ...
    @property
    def sequence(self) -> str: ...
    @property
    def confidence(self) -> float | None: ...
    @property
    def reads(self) -> int | None: ...


def _plain_name(name: str) -> str:
    """What a name is compared by, whether or not it has been through a writer."""
    name = one_line(name)
    return (
        name[1:] if name.startswith("'") and name[1:].lstrip().startswith(_FORMULA_STARTS) else name
    )


def named(item: Named | str) -> Named:
    return Strand(None, item) if isinstance(item, str) else item


def matching(ids: Sequence[str | None], strands: Sequence[Named]) -> list[str]:
    """The true sequence for each of ``ids``."""
    # A true strand is never empty, so a blank line among them is only a blank line.
    if len(strands) != len(ids):
        strands = [strand for strand in strands if strand.sequence or strand.id]
    names = [_plain_name(name) for name in ids if name is not None]
    by_name = _by_name(strands)
    keys = [name if name in by_name else next(iter(name.split()), name) for name in names]
    unknown = [key for key in keys if key not in by_name]
    are_only_numbered = names == [str(number) for number in range(1, len(ids) + 1)]
    if names and len(names) == len(ids) and not unknown:
        if ambiguous := [key for key in keys if by_name[key] is None]:
            raise InputError(f"several references are named {ambiguous[0]!r}")
        truths = [by_name[key] or "" for key in keys]
    elif 0 < len(unknown) < len(names) and not are_only_numbered:
        raise InputError(f"there is no reference named {unknown[0]!r}")
    elif len(strands) == len(ids):
        if names and by_name and len(unknown) == len(names):
            note(f"no name is on both sides, so they are paired in order. {_UNORDERED}")
        truths = [strand.sequence for strand in strands]
    else:
        raise InputError(
            f"there are {len(ids):,} clusters but {len(strands):,} references, and no names "
            f"to match them by. {_UNORDERED}"
        )
    if "" in truths:
        raise InputError(f"the reference of cluster {truths.index('') + 1} is empty")
    return truths


def _by_name(strands: Sequence[Named]) -> dict[str, str | None]:
    """Each sequence by its whole name and by its first word; None where two share one."""
    found: dict[str, str | None] = {}
    for strand in strands:
        name = _plain_name(strand.id or "")
        for key in {name, *name.split()[:1]} - {""}:
            found[key] = (
                strand.sequence if found.get(key, strand.sequence) == strand.sequence else None
            )
    return found
