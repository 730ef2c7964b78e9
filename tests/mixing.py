"""A seeded simulator of composite letters. It shares no code with the product."""

import random

from lab import ILLUMINA, Bench, Lab, reverse_complement

EVEN = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
EVEN |= {"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT"}


def designs(count, length, letters, seed=0):
    rng = random.Random(f"composite {seed}")
    return ["".join(rng.choices(letters, k=length)) for _ in range(count)]


def clusters(strands, depth, *, mixtures=EVEN, rates=ILLUMINA, both_ways=True, seed=0):
    """Each strand's reads, about ``depth`` of them. A letter draws from its ``mixtures``."""
    bench = Bench(Lab(seed=seed))
    rng = bench.rng

    def read(strand):
        molecule = "".join(rng.choice(mixtures.get(letter, letter)) for letter in strand)
        is_reversed = both_ways and rng.random() < 0.5
        return bench.noisy(reverse_complement(molecule) if is_reversed else molecule, rates)

    depths = (rng.randint(depth // 2, 3 * depth // 2) for _ in strands)
    return [[read(own) for _ in range(count)] for own, count in zip(strands, depths, strict=True)]
