"""Letting the caller's own check, such as a CRC, pick among a result's candidates."""

from collections.abc import Callable
from dataclasses import replace

from .._core.options import Options
from .._core.records import Result

# How many candidates are tried, unless the caller says.
_TRIED = 256


def listing(options: Options, *, is_one_cluster: bool = False) -> Options:
    """``options`` as the decoder must have them, for ``accept`` to have candidates."""
    if options.accept is None:
        return options
    spares = options.candidates is None and not is_one_cluster
    tried = options.candidates or _TRIED
    return replace(options, accept=None, candidates=tried, lists_only_doubts=spares)


class Acceptor:
    """Asks ``accept`` about candidates, best first, until it takes one.

    The strand that it takes is right unless the truth is further down and this one passed by
    chance. How often a wrong one passes is learned from those that it has turned down so far.
    """

    def __init__(self, accept: Callable[[str], object], keeps_candidates: bool) -> None:
        self._accept, self._keeps_candidates = accept, keeps_candidates
        self._turned_down = self._passed_wrongly = 0.0

    def __call__(self, result: Result) -> Result:
        kept = result.candidates if self._keeps_candidates else ()
        if not result.sequence:
            return result
        rest = 1.0
        for sequence, chance in result.candidates or [(result.sequence, result.confidence or 0.0)]:
            rest = max(rest - chance, 0.0)
            if self._accept(sequence):
                break
            self._turned_down += 1
        else:
            return replace(result, confidence=0.0, status="rejected", candidates=kept)
        leniency = (self._passed_wrongly + 1) / (self._passed_wrongly + self._turned_down + 2)
        # If the reads are in doubt as a whole, so is the rest of the probability.
        is_doubted = result.status not in ("ok", "low-confidence")
        confidence = chance if is_doubted else chance / (chance + leniency * rest or 1.0)
        self._passed_wrongly += 1 - confidence
        is_best = sequence == result.sequence
        return replace(
            result,
            sequence=sequence,
            confidence=confidence,
            log_likelihood=result.log_likelihood if is_best else None,
            status=result.status if is_doubted else "ok" if confidence >= 0.5 else "low-confidence",
            candidates=kept,
        )
