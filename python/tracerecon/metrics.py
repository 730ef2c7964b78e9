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
from ._core.notes import note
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
    designs: int | None = None
    """If the strands were unordered: the distinct designs. The scores then have no distances."""
    recovered: int | None = None
    """The designs that are among those strands."""
    wrong: int | None = None
    """The distinct ones of those strands that are no design."""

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
    unordered: bool = False,
) -> Evaluation:
    """Scores ``estimates`` against the true ``strands``.

    Both may be strings, results, or what :func:`tracerecon.read_strands` gives. They are matched by
    name where both have names, and otherwise in order. A strand with no estimate is left out. If
    they are ``unordered``, as a raw run's are, an estimate is right if it is any of the strands.

    DNA may be as it was ordered: with IUPAC letters, and with constant ends that only one side has.

    >>> evaluate(["ACGT", "ACGA"], ["ACGT", "ACGT"]).exact
    0.5
    """
    from rapidfuzz.distance import Hamming, Levenshtein

    found = [named(estimate) for estimate in estimates]
    known = [named(strand) for strand in strands]
    _require_one_alphabet(found, known)
    if unordered:
        return _unordered(found, known)
    truths = matching([estimate.id for estimate in found], known)
    truths = _native.as_recovered([estimate.sequence for estimate in found], truths)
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


def _unordered(estimates: Sequence[Named], designs: Sequence[Named]) -> Evaluation:
    found = [strand for strand in estimates if strand.sequence]
    count, recovered, wrong, are_right, unshared = _native.recovery(
        [strand.sequence for strand in found], [design.sequence for design in designs]
    )
    for side, (start, end) in zip(("designs", "strands"), unshared, strict=True):
        if start or end:
            note(
                f"only the {side} have their first {start} and last {end} bases, which are constant"
            )
    scores = [
        Score(is_right, math.nan, math.nan, strand.confidence, strand.reads)
        for is_right, strand in zip(are_right, found, strict=True)
    ]
    return Evaluation(scores, count, recovered, wrong)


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
