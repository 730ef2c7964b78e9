"""A seeded simulator of aged DNA. It shares no code with the product."""

import math
import random

from lab import Bench, Lab, reverse_complement

# Substitutions, insertions and deletions a base, about as in the ETH decay challenge.
MADE, READ = (0.005, 0.0003, 0.001), (0.002, 0.0001, 0.0002)


def pieces(designs, breaks, molecules, *, copies=1, tail=0, shortest=25, read=READ, seed=0):
    """For each design: the reads of its ``molecules``, which run either way and then break.

    A piece gets a ``tail`` of about that many bases, mostly C and T. It is read ``copies`` times
    on average, or with one copy, once.
    """
    bench = Bench(Lab(seed=seed))
    rng = bench.rng

    def broken(molecule):
        while molecule:
            size = 1 + int(math.log(1 - rng.random()) / math.log(1 - breaks))
            yield molecule[:size]
            molecule = molecule[size:]

    def reads_of(design):
        for _ in range(molecules):
            molecule = bench.noisy(rng.choice([design, reverse_complement(design)]), MADE)
            for piece in (piece for piece in broken(molecule) if len(piece) >= shortest):
                size = tail and rng.randint(tail - 1, tail + 1)
                tailed = piece + "".join(rng.choices("ACGT", (1, 24, 1, 24), k=size))
                count = 1 if copies == 1 else rng.randint(0, 2 * copies)
                yield from (bench.noisy(tailed, read) for _ in range(count))

    return [list(reads_of(design)) for design in designs]


def shuffled(clusters):
    reads = [read for cluster in clusters for read in cluster]
    return random.Random(0).sample(reads, len(reads))
