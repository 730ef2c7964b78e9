"""How close estimates are to the true strands."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from . import _native
from ._core.alphabets import reverse_complement
from ._core.strands import Named, matching, named
from .errors import InputError

__all__ = ["Evaluation", "Score", "evaluate"]

# The alphabet is told from the first 200 symbols of the first 200 strands.
_GLANCE = 200
_NO_BASE = "[^ACGTUNRYSWKMBDHV.-]"


class Score(NamedTuple):
    """One estimate against its strand. The error rates are distances over the strand's length."""

    exact: bool
    hamming: float
    edit: float
    confidence: float | None
    reads: int | None


@dataclass(frozen=True)
class Evaluation:
    """The scores of some estimates, and their averages. An average over none is NaN."""

    scores: list[Score]

    @property
    def exact(self) -> float:
        """The share of strands that are exactly right."""
        return _mean([score.exact for score in self.scores])

    @property
    def hamming_error_rate(self) -> float:
        return _mean([score.hamming for score in self.scores])

    @property
    def edit_error_rate(self) -> float:
        return _mean([score.edit for score in self.scores])

    @property
    def mean_confidence(self) -> float:
        """If confidence means what it says, this is close to :attr:`exact`."""
        return _mean([score.confidence for score in self.scores if score.confidence is not None])

    def with_confidence(self, least: float, below: float = math.inf) -> Evaluation:
        """The part whose confidence is at least ``least``, and below ``below``."""
        return Evaluation(
            [
                score
                for score in self.scores
                if score.confidence is not None and least <= score.confidence < below
            ]
        )

    def by_reads(self) -> dict[int, Evaluation]:
        """The parts by cluster size, smallest first."""
        parts = defaultdict(list)
        for score in self.scores:
            if score.reads is not None:
                parts[score.reads].append(score)
        return {reads: Evaluation(parts[reads]) for reads in sorted(parts)}


def evaluate(
    estimates: Iterable[Named | str],
    strands: Iterable[Named | str],
    *,
    either_orientation: bool = False,
) -> Evaluation:
    """Scores ``estimates`` against the true ``strands``.

    Both may be strings, results, or what :func:`tracerecon.read_strands` gives. They are matched by
    name where both have names, and otherwise in order. A strand with no estimate is left out.

    >>> evaluate(["ACGT", "ACGA"], ["ACGT", "ACGT"]).exact
    0.5
    """
    from rapidfuzz.distance import Hamming, Levenshtein

    found = [named(estimate) for estimate in estimates]
    known = [named(strand) for strand in strands]
    _require_one_alphabet(found, known)
    truths = matching([estimate.id for estimate in found], known)
    scores = []
    for estimate, truth in zip(found, truths, strict=True):
        sequence = estimate.sequence
        if set(truth.upper()) <= set("ACGTUN"):
            sequence, truth = (text.upper().replace("U", "T") for text in (sequence, truth))
        if either_orientation:
            sequence = min(
                sequence,
                reverse_complement(sequence),
                key=lambda option: Levenshtein.distance(option, truth),
            )
        hamming, edit = (
            measure.distance(sequence, truth) / len(truth) for measure in (Hamming, Levenshtein)
        )
        scores.append(Score(sequence == truth, hamming, edit, estimate.confidence, estimate.reads))
    return Evaluation(scores)


class _Recovery(NamedTuple):
    """A set of strands against the designs."""

    designs: int
    recovered: int
    """The designs that are among the strands, exactly and in either orientation."""
    wrong: int
    """The strands that are no design."""
    scores: Evaluation
    """Whether each strand is a design, for its confidence. It has no distances."""


def _recovery(estimates: Iterable[Named | str], designs: Iterable[Named | str]) -> _Recovery:
    found = [strand for strand in map(named, estimates) if strand.sequence]
    known = [named(design) for design in designs]
    _require_one_alphabet(found, known)
    truth = [design.sequence for design in known]
    count, recovered, wrong, are_right = _native.recovery([one.sequence for one in found], truth)
    scores = [
        Score(is_right, math.nan, math.nan, strand.confidence, strand.reads)
        for is_right, strand in zip(are_right, found, strict=True)
    ]
    return _Recovery(count, recovered, wrong, Evaluation(scores))


def _require_one_alphabet(estimates: Sequence[Named], strands: Sequence[Named]) -> None:
    """Fails if the estimates are DNA and the strands are not, as in a sheet of only names."""
    ours, theirs = (
        "".join(strand.sequence[:_GLANCE] for strand in side[:_GLANCE]).upper()
        for side in (estimates, strands)
    )
    if ours and set(ours) <= set("ACGTUN") and len(re.findall(_NO_BASE, theirs)) > len(theirs) / 4:
        example = next(strand.sequence for strand in strands if strand.sequence)
        raise InputError(
            f"the true strands, such as {example!r:.40}, are no DNA, and the results are; "
            "does their sheet have a column of sequences?"
        )


def _mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values) if values else math.nan
