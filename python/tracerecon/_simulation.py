"""What ``tracerecon simulate`` draws: raw runs, and the reads of a lab's own designs."""

import itertools
import math
import random
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ._core import alphabets, checks
from .channels import Channel, IDSChannel
from .experiments import simulate

# A simulated raw run: its primers, the spread of its log coverage, and its longest overhang.
_RAW_PRIMERS = ("ACACGACGCTCTTCCGATCT", "GTTCAGACGTGTGCTCTTCC")
_UNEVENNESS, _OVERHANG = 0.5, 12
# The insertions, deletions and substitutions of cheap synthesis, and how unevenly PCR copies.
_SYNTHESIS = (0.0005, 0.006, 0.002)
_AMPLIFICATION = 0.5
# A library's clean-up loses shorter pieces.
_SHORTEST_PIECE = 25
# Each file then has the 3% of the reads that `recover` needs.
_MOST_FILES = 32

_BASES = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_BASES |= {"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT"}
_AMBIGUOUS = re.compile(f"[{''.join(_BASES)}]")


class Design(NamedTuple):
    """A payload, and the primers before and after it, in which synthesis makes no errors."""

    payload: str
    head: str = ""
    tail: str = ""


def raw_primers(files: int, seed: int) -> list[tuple[str, str]]:
    """A pair for each of the ``files``."""
    rng = random.Random(f"primers {seed}")

    def primer() -> str:
        return "".join(rng.choices(alphabets.DNA, k=len(_RAW_PRIMERS[0])))

    others = range(checks.integer("files", files, 1, _MOST_FILES) - 1)
    return [_RAW_PRIMERS, *((primer(), primer()) for _ in others)]


def random_designs(
    channel: Channel, count: int, files: Sequence[tuple[tuple[str, str], int]], seed: int
) -> Iterator[Design]:
    """Random payloads, dealt in turn to the ``files``: each is its primers and a length."""
    longest = max(length for _, length in files)
    payloads = simulate(channel, count, longest, 0, alphabet=alphabets.DNA, seed=seed)
    for (payload, _), ((forward, reverse), length) in zip(payloads, itertools.cycle(files)):
        yield Design(payload[:length], forward, alphabets.reverse_complement(reverse))


def _synthesised(design: str, count: int, rng: random.Random) -> Counter[str]:
    """``count`` molecules of a ``design``. Each has any one of the bases of each IUPAC letter."""
    if _AMBIGUOUS.search(design) is None:
        return Counter({design: count})
    return Counter(
        _AMBIGUOUS.sub(lambda letter: rng.choice(_BASES[letter[0]]), design) for _ in range(count)
    )


def _pieces(molecule: str, breaks: float, rng: random.Random) -> Iterator[str]:
    """The pieces of a ``molecule`` that are long enough to be read."""
    while molecule:
        size = 1 + (int(math.log(1 - rng.random(), 1 - breaks)) if breaks < 1 else 0)
        piece, molecule = molecule[:size], molecule[size:]
        if len(piece) >= _SHORTEST_PIECE:
            yield piece


def clusters_of(
    channel: Channel, designs: Iterable[str], reads: tuple[int, int], seed: int
) -> Iterator[tuple[str, list[str]]]:
    """Each of the ``designs`` with its reads, which number from the least to the most ``reads``."""
    least = checks.integer("reads", reads[0], 0, checks.MAX_READS)
    most = checks.integer("reads", reads[1], least, checks.MAX_READS)
    rng = random.Random(f"designs {seed}")
    for design in designs:
        found = []
        for molecule, count in _synthesised(design, rng.randint(least, most), rng).items():
            found += channel.transmit(molecule, count, seed=rng.getrandbits(64))
        yield design, found


def raw_run(
    channel: Channel,
    designs: Iterable[Design],
    reads: tuple[int, int],
    seed: int,
    molecules: int | None = None,
    breaks: float | None = None,
) -> Iterator[tuple[str, list[str]]]:
    """Each of the ``designs`` with its reads: either way round, in ragged adapters.

    If ``reads`` is no range, it is the mean of a log-normal coverage. With ``molecules``,
    that is how often a strand is synthesised, with errors, and its reads are of those. With
    ``breaks``, each molecule breaks after that share of its bases, and each piece is a read.
    """
    if molecules is not None:
        checks.integer("molecules", molecules, 1, checks.MAX_READS)
    if breaks is not None:
        checks.probability("breaks", breaks)
    least = checks.integer("reads", reads[0], 0, checks.MAX_READS)
    most = checks.integer("reads", reads[1], least, checks.MAX_READS)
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
        if breaks:
            return [piece for read in found for piece in _pieces(read, breaks, rng)]
        return [adapter() + read + adapter() for read in found]

    synthesis = IDSChannel(*_SYNTHESIS)

    def families(payload: str, count: int) -> Iterable[tuple[str, int]]:
        if molecules is None:
            return _synthesised(payload, count, rng).items()
        sizes = [rng.lognormvariate(0, _AMPLIFICATION) for _ in range(molecules)]
        drawn = Counter(rng.choices(range(molecules), sizes, k=count))
        made = []
        for molecule, copies in _synthesised(payload, len(drawn), rng).items():
            made += synthesis.transmit(molecule, copies, seed=rng.getrandbits(64))
        return zip(made, drawn.values(), strict=True)

    for payload, head, tail in designs:
        found = []
        for made, count in families(payload, coverage()):
            molecule, flipped = head + made + tail, rng.getrandbits(count).bit_count()
            found += sequenced(molecule, count - flipped)
            found += sequenced(alphabets.reverse_complement(molecule), flipped)
        yield head + payload + tail, found
