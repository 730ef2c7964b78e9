"""Seeded simulations, and the comparison of methods on the deletion channel."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ._core import alphabets, checks
from .channels import Channel, DeletionChannel, IDSChannel
from .errors import InputError
from .methods import METHODS
from .metrics import evaluate
from .reconstruction import reconstruct_many

__all__ = ["Measurement", "compare", "simulate"]

# Half the width of a 95% interval, in standard errors.
_Z = 1.96


class Measurement(NamedTuple):
    """A method's mean error rates in one setting, each with the half-width of its 95% interval."""

    method: str
    length: int
    traces: int
    delta: float
    trials: int
    hamming: float
    hamming_ci: float
    edit: float
    edit_ci: float
    exact: float
    exact_ci: float


def simulate(
    channel: Channel,
    clusters: int,
    length: int,
    reads: int | tuple[int, int],
    *,
    alphabet: str | None = None,
    seed: int = 0,
) -> Iterator[tuple[str, list[str]]]:
    """Uniformly random strands, each with its reads through ``channel``, lazily.

    ``reads`` is a number, or the least and the most. The alphabet is the channel's, or else ACGT.
    """
    known = channel.alphabet if isinstance(channel, IDSChannel) else None
    symbols = alphabets.check_alphabet(alphabet) or known or alphabets.DNA
    if known not in (None, symbols):
        raise InputError(f"the channel's alphabet is {known}, not {symbols}")
    if isinstance(channel, IDSChannel) and known is None:
        channel = IDSChannel(
            channel.insertion, channel.deletion, channel.substitution, alphabet=symbols
        )
    least, most = reads if isinstance(reads, tuple) else (reads, reads)
    least = checks.integer("reads", least, 0, checks.MAX_READS)
    most = checks.integer("reads", most, least, checks.MAX_READS)
    length = checks.length(length)
    rng = random.Random(checks.integer("seed", seed, 0, 2**64 - 1))

    def draw() -> tuple[str, list[str]]:
        strand = "".join(rng.choices(symbols, k=length))
        return strand, channel.transmit(strand, rng.randint(least, most), seed=rng.getrandbits(64))

    return (draw() for _ in range(checks.integer("clusters", clusters, 0, 10**12)))


def compare(
    methods: Iterable[str],
    length: int,
    traces: Iterable[int],
    deltas: Iterable[float],
    *,
    trials: int = 100,
    alphabet: str = "01",
    seed: int = 0,
    threads: int | None = None,
) -> Iterator[Measurement]:
    """Measures each of ``methods`` for each number of ``traces`` and each of ``deltas``, lazily.

    Every method sees the same trials, which depend only on ``seed`` and the setting. A method that
    is too large for some trial of a setting has no measurement there.
    """
    names = [checks.choice("method", method, METHODS) for method in methods]
    trials = checks.integer("trials", trials, 2, 10**7)
    channels = [DeletionChannel(delta) for delta in deltas]
    for count in [checks.integer("traces", count, 1, checks.MAX_READS) for count in traces]:
        for channel in channels:
            setting_seed = random.Random(f"{seed} {length} {count} {channel.delta}").getrandbits(64)
            strands, clusters = zip(
                *simulate(channel, trials, length, count, alphabet=alphabet, seed=setting_seed),
                strict=True,
            )
            for method in names:
                results = []
                for result in reconstruct_many(
                    clusters,
                    length,
                    method=method,
                    channel=channel,
                    alphabet=alphabet,
                    threads=threads,
                ):
                    if result.status == "too-large":
                        break
                    results.append(result)
                else:
                    scores = evaluate(results, strands).scores
                    hamming, edit, exact = (
                        _interval([getattr(score, name) for score in scores])
                        for name in ("hamming", "edit", "exact")
                    )
                    yield Measurement(
                        method, length, count, channel.delta, trials, *hamming, *edit, *exact
                    )


def _interval(values: Sequence[float]) -> tuple[float, float]:
    mean = math.fsum(values) / len(values)
    variance = math.fsum((value - mean) ** 2 for value in values) / (len(values) - 1)
    return mean, _Z * math.sqrt(variance / len(values))
