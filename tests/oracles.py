"""Independent truth, by brute force, and simulated pools."""

import itertools
import math
import random
import struct
import zlib
from collections import Counter
from functools import cache

import numpy as np
import tracerecon as tr

NOISY = tr.channels.IDSChannel(0.02, 0.02, 0.02)


def words(length, alphabet="01"):
    return ["".join(word) for word in itertools.product(alphabet, repeat=length)]


def words_up_to(length, alphabet="01"):
    return [word for size in range(length + 1) for word in words(size, alphabet)]


@cache
def embeddings(word, part):
    return sum("".join(chosen) == part for chosen in itertools.combinations(word, len(part)))


def likelihood(word, traces):
    return math.prod(embeddings(word, trace) for trace in traces)


def chance(prior, word, alphabet):
    return math.prod(row[alphabet.index(symbol)] for row, symbol in zip(prior, word, strict=True))


def marginals(weights, alphabet):
    """The distribution of each position, from a weight for each word."""
    found = np.zeros((len(next(iter(weights))), len(alphabet)))
    for word, weight in weights.items():
        found[range(len(word)), [alphabet.index(symbol) for symbol in word]] += weight
    return found / sum(weights.values())


@cache
def infiltrate(first, second):
    """The algebraic definition of the infiltration product, from the paper's appendix."""
    if not first or not second:
        return Counter([first + second])
    parts = [(first[:-1], second, first[-1]), (first, second[:-1], second[-1])]
    if first[-1] == second[-1]:
        parts.append((first[:-1], second[:-1], first[-1]))
    product = Counter()
    for left, right, last in parts:
        product.update({word + last: ways for word, ways in infiltrate(left, right).items()})
    return product


def infiltrate_all(traces):
    product = Counter([""])
    for trace in traces:
        terms, product = product, Counter()
        for word, ways in terms.items():
            product.update({term: ways * more for term, more in infiltrate(word, trace).items()})
    return product


def ids_likelihood(strand, read, insertion, deletion, substitution, symbols):
    @cache
    def rest(i, j):
        if i == len(strand):
            return float(j == len(read))
        total = deletion * rest(i + 1, j)
        if j < len(read):
            copy = 1 - insertion - deletion - substitution
            total += (copy if strand[i] == read[j] else substitution / (symbols - 1)) * rest(
                i + 1, j + 1
            )
            total += insertion / symbols * rest(i, j + 1)
        return total

    return rest(0, 0)


def random_word(rng: random.Random, length, alphabet="ACGT"):
    return "".join(rng.choices(alphabet, k=length))


def reverse_complement(word):
    return word[::-1].translate(str.maketrans("ACGT", "TGCA"))


def pool(clusters, reads, length=80, channel=NOISY, seed=0, alphabet=None):
    """True strands, and their clusters."""
    drawn = list(
        tr.experiments.simulate(channel, clusters, length, reads, seed=seed, alphabet=alphabet)
    )
    return [strand for strand, _ in drawn], [reads for _, reads in drawn]


def separated(clusters):
    return "".join("\n".join(["====", *reads, ""]) for reads in clusters)


PRIMERS = ("ACACGACGCTCTTCCGATCT", "GTTCAGACGTGTGCTCTTCC")
CLEAN = tr.channels.IDSChannel(0.001, 0.01, 0.004)


def with_primers(payload):
    return PRIMERS[0] + payload + reverse_complement(PRIMERS[1])


def canonical(word):
    return min(word, reverse_complement(word))


def sequenced(strands, count, channel=CLEAN, seed=0, overhang=0):
    """A raw run: ``count`` reads of each strand, either way round and shuffled."""
    rng = random.Random(f"run {seed}")
    reads = [
        random_word(rng, rng.randint(0, overhang))
        + rng.choice([read, reverse_complement(read)])
        + random_word(rng, rng.randint(0, overhang))
        for strand in strands
        for read in channel.transmit(strand, count, seed=rng.getrandbits(64))
    ]
    return rng.sample(reads, len(reads))


def random_words(count, length, seed=0):
    rng = random.Random(f"words {seed}")
    return [random_word(rng, length) for _ in range(count)]


def substituted(word, position):
    return word[:position] + {"A": "C"}.get(word[position], "A") + word[position + 1 :]


def fasta(reads, name="r{}"):
    return "".join(f">{name.format(index)}\n{read}\n" for index, read in enumerate(reads))


def bgzf(data, level=6):
    """One block."""
    deflated = zlib.compress(data, level, wbits=-15)
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(deflated) + 25)
    return header + deflated + struct.pack("<II", zlib.crc32(data), len(data))
