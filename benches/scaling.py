"""How time and memory grow with threads, clusters and length, and what start-up costs."""

import binascii
import itertools
import random
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import harness
import tracerecon as tr

CHANNEL = tr.channels.IDSChannel(0.02, 0.02, 0.02)
RECONSTRUCT = [*harness.TRACERECON, "reconstruct", "-n", 110]


def clusters(count: int, reads: int, length: int = 110) -> Iterator[list[str]]:
    """``count`` clusters, which repeat after a few thousand to save simulating them."""
    drawn = tr.experiments.simulate(CHANNEL, min(count, 5_000), length, reads)
    return itertools.islice(itertools.cycle(cluster for _, cluster in drawn), count)


def write_fastq(path: Path, pool: Iterator[list[str]]) -> None:
    with path.open("w") as file:
        for number, reads in enumerate(pool):
            for index, read in enumerate(reads):
                file.write(f"@c{number}_{index}\n{read}\n+\n{'5' * len(read)}\n")


def threads(path: Path) -> None:
    """The serial share is the Python thread's, which hands out work and writes what comes back."""
    from tracerecon.cli import main

    harness.header("reads", "file", "one thread s", "two s", "speed-up", "serial share")
    for reads, kind, write in [
        (4, "separators", harness.write_clusters),
        (28, "separators", harness.write_clusters),
        (28, "FASTQ", write_fastq),
    ]:
        write(path, clusters(60_000, reads))
        one, two = harness.quickest_on([*RECONSTRUCT, path], (1, 2))
        own, everyone = time.thread_time(), time.process_time()
        main(["reconstruct", str(path), "-n", "110", "--threads", "1", "-o", "/dev/null"])
        serial = (time.thread_time() - own) / (time.process_time() - everyone)
        harness.row(reads, kind, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{serial:.1%}")


def streaming(path: Path) -> None:
    harness.header("clusters of 6 reads", "s", "µs a cluster", "peak MB")
    for count in (100_000, 1_000_000):
        harness.write_clusters(path, clusters(count, 6))
        seconds, megabytes, _ = harness.run([*RECONSTRUCT, path])
        harness.row(
            f"{count:,}", f"{seconds:.0f}", f"{1e6 * seconds / count:.0f}", f"{megabytes:.0f}"
        )


def raw_speed(path: Path) -> None:
    """All of recover on 800,000 reads, beside only the clustering of MMseqs2, if that is found."""
    harness.simulate_raw(path, 80_000)
    one, two = harness.quickest_on([*harness.TRACERECON, "recover", path], (1, 2), rounds=5)
    harness.header("one thread s", "two s", "speed-up", "easy-linclust s", "times ours")
    peer = ["", ""]
    if shutil.which("mmseqs"):
        # It gets only the payloads, since the k-mers of the primers slow it down.
        files = [path.with_name(name) for name in ("payloads.fasta", "out", "tmp")]
        harness.run([*harness.TRACERECON, "cluster", path, "--primers", "auto", "-o", files[0]])
        command = ["mmseqs", "easy-linclust", *files, "--min-seq-id", 0.85, "--threads", 1]
        seconds = min(harness.run(command, cores=1).seconds for _ in range(2))
        peer = [f"{seconds:.1f}", f"{seconds / one:.1f}"]
    harness.row(f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", *peer)


def raw_sizes(path: Path) -> None:
    """Each kind of run at two sizes, and the largest under a limit."""
    harness.header("run", "reads", "limit", "s", "µs a read", "peak MB")
    for name, flags, sizes in [
        ("plain", [], [(20_000, "2G"), (200_000, "2G"), (200_000, "200M"), (2_000_000, "1G")]),
        ("ten files", ["--files", 10], [(20_000, "2G"), (200_000, "2G")]),
        ("few molecules", ["--molecules", 3], [(20_000, "2G"), (200_000, "2G")]),
        ("a 16-bit CRC", None, [(20_000, "2G"), (200_000, "2G")]),
    ]:
        for strands, limit in sizes:
            if flags is None:
                write_coded(path, strands)
            else:
                harness.simulate_raw(path, strands, *flags)
            cost = harness.run([*harness.TRACERECON, "recover", path, "--memory-limit", limit])
            figures = f"{cost.seconds:.1f}", f"{1e5 * cost.seconds / strands:.1f}"
            harness.row(name, f"{10 * strands:,}", limit, *figures, f"{cost.megabytes:.0f}")


def write_coded(path: Path, strands: int) -> None:
    """Ten reads each of strands of 112 bases, with 1% errors."""
    rng, channel = random.Random(0), tr.channels.IDSChannel(0.001, 0.005, 0.004)
    with path.open("w") as file:
        for seed in range(strands):
            data = rng.randbytes(26)
            word = data + binascii.crc_hqx(data, 0).to_bytes(2)
            strand = "".join("ACGT"[byte >> shift & 3] for byte in word for shift in (6, 4, 2, 0))
            file.writelines(f"{read}\n" for read in channel.transmit(strand, 10, seed=seed))


def lengths(path: Path) -> None:
    def decode(pool: list[list[str]], length: int) -> None:
        list(tr.reconstruct_many(pool, length, channel=CHANNEL, threads=1))

    harness.header("length, with 10 reads", "µs a symbol", "peak MB")
    for length in (20, 110, 500, 1_000, 5_000, 20_000):
        count = 200_000 // length
        seconds = harness.least_seconds(partial(decode, list(clusters(count, 10, length)), length))
        harness.write_clusters(path, clusters(count, 10, length))
        cost = harness.run([*harness.TRACERECON, "reconstruct", path, "-n", length, "--threads", 1])
        harness.row(
            f"{length:,}", f"{1e6 * seconds / (count * length):.1f}", f"{cost.megabytes:.0f}"
        )


def special_cases(path: Path) -> None:
    """Singletons, and the deletion channel."""
    harness.header("clusters", "µs a cluster")
    illumina, deletion = tr.channels.IDSChannel(1e-4, 1.4e-3, 1.3e-3), tr.channels.DeletionChannel
    for name, count, channel, length, reads, alphabet in [
        ("one Illumina read of 200", 50_000, illumina, 200, 1, "ACGT"),
        ("10 traces of 100 bits, δ = 0.1", 2_000, deletion(0.1), 100, 10, "01"),
        ("10 traces of 100 bits, δ = 0.2", 1_000, deletion(0.2), 100, 10, "01"),
    ]:
        drawn = tr.experiments.simulate(channel, count, length, reads, alphabet=alphabet)
        harness.write_clusters(path, (cluster for _, cluster in drawn))
        command = [*harness.TRACERECON, "reconstruct", path, "-n", length, "--threads", 1]
        command += ["--channel", "deletion"] * (reads > 1)
        seconds = min(harness.run(command, cores=1).seconds for _ in range(2))
        harness.row(name, f"{1e6 * seconds / count:.0f}")


def start_up(_: Path) -> None:
    harness.header("python ...", "ms")
    for words in ("-c pass", "-c import numpy", "-c import tracerecon", "-m tracerecon --help"):
        command = [sys.executable, *words.split(maxsplit=1 if words.startswith("-c") else -1)]
        seconds = min(harness.run(command).seconds for _ in range(15))
        harness.row(f"`{words}`", f"{1000 * seconds:.0f}")


if __name__ == "__main__":
    sections = {
        section.__name__: section
        for section in (threads, streaming, raw_speed, raw_sizes, lengths, special_cases, start_up)
    }
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or sections:
            sections[name](Path(folder) / "reads.txt")
