"""What a run came to, as one record."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from .. import _native
from .._core.records import SURE
from ..channels import Channel, DeletionChannel, IDSChannel

if TYPE_CHECKING:
    from ._run import Flow

Summary: TypeAlias = dict[str, Any]

_VERSION = 1
KINDS = ("substitution", "insertion", "deletion")


class File(NamedTuple):
    """The strands behind one pair of primers."""

    primers: tuple[str, str] | None
    length: int | None
    reads: int
    strands: int
    layout: str | None
    checks: int
    checked: list[list[int]]
    """The first and the last position, from 1, of each stretch that the checks cover."""
    oriented_by: str | None = None
    """What makes a raw run's strands run one way, if anything does."""


class Account(NamedTuple):
    """Where a run's reads went, and what there is to say of them."""

    fates: dict[str, int]
    files: list[File]
    warnings: list[str]
    notes: list[str]
    doubtful: int = 0
    """How many strands are left out for their confidence."""


@dataclass
class Tally:
    """The results so far. Its fields go into a checkpoint as they are."""

    statuses: dict[str, int] = field(default_factory=dict)
    tenths: list[int] = field(default_factory=lambda: [0] * 10)
    """How many have a confidence in each tenth of the range."""
    sure: int = 0
    expected_wrong: float | None = 0.0
    """None once a method has given no confidence."""
    files: list[list[int]] = field(default_factory=list)
    """The reads and the strands of no file, and then of each by its number."""

    def add(self, answers: _native.Answers) -> None:
        so_far = (
            list(self.statuses.items()),
            self.tenths,
            self.sure,
            self.expected_wrong,
            self.files,
        )
        statuses, self.tenths, self.sure, self.expected_wrong, self.files = answers.added_to(
            so_far, SURE
        )
        self.statuses = dict(statuses)


def summary(flow: Flow, tally: Tally) -> Summary:
    """The record that docs/formats.md describes. All else that is said of a run is made from it."""
    account = flow.account(tally)
    return {
        "format": "tracerecon-summary",
        "version": _VERSION,
        "reads": sum(account.fates.values()),
        "fates": account.fates,
        "strands": sum(strands for _, strands in tally.files),
        "doubtful_left_out": account.doubtful,
        "statuses": tally.statuses,
        "expected_wrong": tally.expected_wrong,
        "rates": _rates(flow.channel),
        **_molecular(flow.decoder),
        "controls": _controls(flow.decoder),
        "warnings": account.warnings,
        "notes": account.notes,
        "files": [
            {**file._asdict(), "primers": file.primers and list(file.primers)}
            for file in account.files
        ],
    }


def _molecular(decoder: _native.Decoder | None) -> dict[str, Any]:
    """The molecules of a strand and the two sets of rates, each None unless the pool shows it."""
    molecules, parts = (decoder and decoder.synthesis) or (None, None)
    rates = [dict(zip(KINDS, part, strict=True)) for part in parts] if parts else [None, None]
    return {"molecules": molecules, "synthesis_rates": rates[0], "sequencing_rates": rates[1]}


def _controls(decoder: _native.Decoder | None) -> dict[str, dict[str, float]]:
    return {
        name: {"trials": trials, "foretold": round(foretold, 1), "seen": seen}
        for name, trials, foretold, seen in (decoder.controls if decoder else [])
    }


def _rates(channel: Channel | None) -> dict[str, float] | None:
    if isinstance(channel, DeletionChannel):
        return {"substitution": 0.0, "insertion": 0.0, "deletion": channel.delta}
    if isinstance(channel, IDSChannel):
        return {kind: getattr(channel, kind) for kind in KINDS}
    return None
