"""Inner codes as DNA storage has them, each a function from a random source to a strand's bits."""

import random

BITS = 120
CRCS = {8: 0x07, 12: 0x80F, 16: 0x1021, 24: 0x864CFB, 32: 0x04C11DB7}
FIELDS = {4: 0x13, 6: 0x43, 8: 0x11D}


def bits_of(number, count):
    return [number >> shift & 1 for shift in reversed(range(count))]


def drawn(rng, count):
    return bits_of(rng.getrandbits(count), count)


def with_crc(data, width):
    register = (1 << width) - 1
    for bit in data:
        carry = register >> (width - 1) ^ bit
        register = (register << 1) % (1 << width) ^ CRCS[width] * carry
    return data + bits_of(register, width)


def crc(width):
    return lambda rng: with_crc(drawn(rng, BITS - width), width)


def reed_solomon(size, parities):
    """Over GF(2^size), in blocks as long as the field allows. The last may have no parities."""

    def times(a, b):
        product = 0
        for bit in bits_of(b, size):
            product = product << 1 ^ FIELDS[size] * (product >> (size - 1)) ^ a * bit
        return product

    generator, root = [1], 1
    for _ in range(parities):
        scaled = [0, *(times(term, root) for term in generator)]
        generator = [a ^ b for a, b in zip([*generator, 0], scaled, strict=True)]
        root = times(root, 2)

    def block(rng, count):
        data, remainder = [rng.getrandbits(size) for _ in range(count - parities)], [0] * parities
        for symbol in data:
            lead = symbol ^ remainder[0]
            remainder = [
                rest ^ times(term, lead)
                for rest, term in zip([*remainder[1:], 0], generator[1:], strict=True)
            ]
        return [bit for symbol in data + remainder for bit in bits_of(symbol, size)]

    count = min(BITS // size, 2**size - 1)
    return lambda rng: [bit for _ in range(BITS // size // count) for bit in block(rng, count)]


def convolutional(rng):
    """Of rate a half and memory 6, with the generators 171 and 133, and terminated."""
    register, bits = 0, []
    for bit in drawn(rng, BITS // 2 - 6) + [0] * 6:
        register = register >> 1 | bit << 6
        bits += [(register & taps).bit_count() % 2 for taps in (0o171, 0o133)]
    return bits


def scrambled(code):
    key = drawn(random.Random("key"), BITS)
    return lambda rng: [bit ^ other for bit, other in zip(code(rng), key, strict=True)]


def spelled(bits, mapping="ACGT"):
    return "".join(mapping[2 * high + low] for high, low in zip(bits[::2], bits[1::2], strict=True))


def strands(code, count, mapping="ACGT", seed=0):
    rng = random.Random(f"code {seed}")
    return [spelled(code(rng), mapping) for _ in range(count)]


def passes_crc16(strand):
    bits = [bit for base in strand for bit in bits_of("ACGT".find(base) % 4, 2)]
    return with_crc(bits[:-16], 16) == bits
