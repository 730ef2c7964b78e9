"""Files as users store them with no scrambler, so that strands share much of their payloads."""

import argparse
import inspect
import itertools
import json
import pydoc_data.topics
import struct

WORDS = "the of and to in that data file strand read pool base error from with which".split()  # noqa: SIM905


def words(rng):
    while True:
        yield f"{rng.choices(WORDS, [1 / rank for rank in range(1, 17)])[0]} ".encode()


def excerpt(text, rng):
    data = text.encode()
    start = rng.randrange(len(data) // 2)
    return itertools.cycle([data[start:] + data[:start]])


def prose(rng):
    return excerpt("".join(pydoc_data.topics.topics.values()), rng)


def source(rng):
    return excerpt(inspect.getsource(argparse), rng)


def log(rng):
    for number in itertools.count():
        line = {"id": number, "sensor": rng.choice(["wind", "rain"]), "ok": rng.random() < 0.9}
        yield f"{json.dumps(line)}\n".encode()


def table(rng):
    for day in itertools.count():
        date = f"2025-{1 + day // 28 % 12:02}-{1 + day % 28:02}"
        yield f"{date},{rng.uniform(10, 30):.2f},{rng.uniform(990, 1030):6.1f}\n".encode()


def bitmap(rng):
    """Runs of white, and of a few greys."""
    while True:
        yield b"\xff" * rng.randint(1, 14) + bytes([rng.choice([0, 85, 128])]) * rng.randint(1, 4)


def integers(rng):
    while True:
        yield struct.pack("<i", int(rng.expovariate(1 / 40)))


def zeros(rng):
    while True:
        yield bytes([rng.randrange(256) if rng.random() < 0.05 else 0])


def blocks(rng):
    some = [rng.randbytes(24) for _ in range(30)]
    while True:
        yield rng.choice(some)


FILES = {
    file.__name__: file
    for file in (words, prose, source, log, table, bitmap, integers, zeros, blocks)
}


def payloads(name, rng, size):
    """Those of one file, each a two-byte index and ``size`` bytes, at two bits a base."""
    stream = itertools.chain.from_iterable(FILES[name](rng))
    for number in itertools.count():
        data = number.to_bytes(2, "big") + bytes(itertools.islice(stream, size))
        yield "".join("ACGT"[byte >> shift & 3] for byte in data for shift in (6, 4, 2, 0))
