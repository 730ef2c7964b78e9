"""Seeded simulations, and the comparison of methods on the deletion channel."""

from __future__ import annotations

import itertools
import math
import random
from collections import Counter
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
# A simulated raw run: its primers, the spread of its log coverage, and its longest overhang.
_RAW_PRIMERS = ("ACACGACGCTCTTCCGATCT", "GTTCAGACGTGTGCTCTTCC")
_UNEVENNESS, _OVERHANG = 0.5, 12
# The insertions, deletions and substitutions of cheap synthesis, and how unevenly PCR copies.
_SYNTHESIS = (0.0005, 0.006, 0.002)
_AMPLIFICATION = 0.5
# Each file then has the 3% of the reads that `recover` needs.
_MOST_FILES = 32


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


def _raw_primers(files: int, seed: int) -> list[tuple[str, str]]:
    """A pair for each of the ``files``."""
    rng = random.Random(f"primers {seed}")

    def primer() -> str:
        return "".join(rng.choices(alphabets.DNA, k=len(_RAW_PRIMERS[0])))

    others = range(checks.integer("files", files, 1, _MOST_FILES) - 1)
    return [_RAW_PRIMERS, *((primer(), primer()) for _ in others)]


def _raw_run(
    channel: Channel,
    strands: int,
    files: Sequence[tuple[tuple[str, str], int]],
    reads: tuple[int, int],
    seed: int,
    molecules: int | None = None,
) -> Iterator[tuple[str, list[str]]]:
    """Random payloads between primers, each with its reads: either way round, in ragged adapters.

    The strands are dealt to the ``files`` in turn, each of which is its primers and its payloads'
    length. If ``reads`` is no range, it is the mean of a log-normal coverage. With ``molecules``,
    that is how often a strand is synthesised, with errors, and its reads are of those.
    """
    if molecules is not None:
        checks.integer("molecules", molecules, 1, checks.MAX_READS)
    least = checks.integer("reads", reads[0], 0, checks.MAX_READS)
    most = checks.integer("reads", reads[1], least, checks.MAX_READS)
    longest = max(length for _, length in files)
    payloads = simulate(channel, strands, longest, 0, alphabet=alphabets.DNA, seed=seed)
    rng = random.Random(f"raw {seed}")

    def coverage() -> int:
        if least < most:
            return rng.randint(least, most)
        mean = most * rng.lognormvariate(-(_UNEVENNESS**2) / 2, _UNEVENNESS)
        # A Poisson count: how many unit waits fit into the mean.
        waits = itertools.accumulate(rng.expovariate(1) for _ in range(checks.MAX_READS))
        return sum(1 for _ in itertools.takewhile(lambda time: time < mean, waits))

    def sequenced(strand: str, count: int) -> list[str]:
        overhang = "".join(rng.choices(alphabets.DNA, k=4 * _OVERHANG))

        def adapter() -> str:
            bits = rng.getrandbits(16)
            return overhang[bits % (3 * _OVERHANG) :][: (bits >> 8) % (_OVERHANG + 1)]

        found = channel.transmit(strand, count, seed=rng.getrandbits(64))
        return [adapter() + read + adapter() for read in found]

    synthesis = IDSChannel(*_SYNTHESIS)

    def families(payload: str, count: int) -> Iterable[tuple[str, int]]:
        if molecules is None:
            return [(payload, count)]
        sizes = [rng.lognormvariate(0, _AMPLIFICATION) for _ in range(molecules)]
        drawn = Counter(rng.choices(range(molecules), sizes, k=count))
        made = synthesis.transmit(payload, len(drawn), seed=rng.getrandbits(64))
        return zip(made, drawn.values(), strict=True)

    for (payload, _), ((forward, reverse), length) in zip(payloads, itertools.cycle(files)):
        found, tail = [], alphabets.reverse_complement(reverse)
        for made, count in families(payload[:length], coverage()):
            molecule, flipped = forward + made + tail, rng.getrandbits(count).bit_count()
            found += sequenced(molecule, count - flipped)
            found += sequenced(alphabets.reverse_complement(molecule), flipped)
        yield forward + payload[:length] + tail, found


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
