"""The types of what a run came to. docs/formats.md gives each field's meaning."""

from typing import Literal, TypedDict

from .records import Status


class Rates(TypedDict):
    substitution: float
    insertion: float
    deletion: float


class Control(TypedDict):
    trials: int
    foretold: float
    seen: int


class Tagged(TypedDict):
    tag: str
    start: int
    share: float
    checks: int


class CompositeLetter(TypedDict):
    letter: str
    ratio: list[float]
    share: float


class Subpool(TypedDict):
    """The strands behind one pair of primers."""

    primers: list[str] | None
    length: int | None
    reads: int
    strands: int
    layout: str | None
    checks: int
    checked: list[list[int]]
    subpools: list[Tagged]
    letters: list[CompositeLetter]
    oriented_by: str | None


class Depth(TypedDict):
    reads: int
    strands: int


class Forecast(TypedDict):
    depth: float
    strands: float


class Sufficiency(TypedDict):
    strands: int
    probability: float
    advice: Literal["enough", "sequence-more", "too-shallow", "out-of-reach"]
    more_reads: int | None


class Sample(TypedDict):
    name: str
    summary: "Summary"


Band = TypedDict("Band", {"from": float, "strands": int})


class Summary(TypedDict):
    """A run's reads, files and warnings, as ``--summary`` writes them."""

    format: str
    version: int
    reads: int
    fates: dict[str, int]
    strands: int
    doubtful_left_out: int
    statuses: dict[Status, int]
    expected_wrong: float | None
    rates: Rates | None
    molecules: float | None
    breaks: float | None
    synthesis_rates: Rates | None
    sequencing_rates: Rates | None
    controls: dict[str, Control]
    warnings: list[str]
    notes: list[str]
    files: list[Subpool]
    sure: int
    confidences: list[Band]
    coverage: list[Depth]
    errors_by_position: dict[str, list[float]]
    forecast: list[Forecast]
    needed: Sufficiency | None
    samples: list[Sample]


class Figures(TypedDict):
    """What it takes besides to put a run in words. ``src/run/figures.rs`` has each."""

    clusters: int
    skipped: int
    are_pairs: bool
    min_confidence: float
    cuts_primers: bool
    only_deletes: bool
    is_length_given: bool
    is_channel_given: bool
    are_primers_given: bool
    spilled: int
