"""How time and memory grow with threads, clusters and length, and what start-up costs."""

import itertools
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


def threads(path: Path) -> None:
    """The serial share is the Python thread's, which reads and writes while others decode."""
    from tracerecon.cli import main

    harness.header("reads", "one thread s", "two s", "speed-up", "serial share", "most on 64 cores")
    for reads in (4, 28):
        harness.write_clusters(path, clusters(60_000, reads))
        rounds = [
            [
                harness.run([*RECONSTRUCT, path, "--threads", count], cores=count).seconds
                for count in (1, 2)
            ]
            for _ in range(3)
        ]
        one, two = map(min, zip(*rounds, strict=True))
        own, everyone = time.thread_time(), time.process_time()
        main(["reconstruct", str(path), "-n", "110", "--threads", "1", "-o", "/dev/null"])
        serial = (time.thread_time() - own) / (time.process_time() - everyone)
        # The serial work overlaps the rest, so it caps the speed-up and does not add to the time.
        most = min(64, 1 / serial)
        harness.row(
            reads, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{serial:.1%}", f"{most:.0f}"
        )


def streaming(path: Path) -> None:
    harness.header("clusters of 6 reads", "s", "µs a cluster", "peak MB")
    for count in (100_000, 1_000_000):
        harness.write_clusters(path, clusters(count, 6))
        seconds, megabytes = harness.run([*RECONSTRUCT, path])
        harness.row(
            f"{count:,}", f"{seconds:.0f}", f"{1e6 * seconds / count:.0f}", f"{megabytes:.0f}"
        )


def raw_runs(path: Path) -> None:
    """Illumina-like reads of 110 bases between primers, ten a strand on average."""
    harness.header("strands", "threads", "s", "µs a read", "peak MB")
    rates = ["--insertion", 0.001, "--deletion", 0.005, "--substitution", 0.004]
    for count, cores in ((10_000, 1), (10_000, 2), (100_000, 2), (1_000_000, 2)):
        harness.run([*harness.TRACERECON, "simulate", "--raw", "--clusters", count, *rates], path)
        command = [*harness.TRACERECON, "recover", path, "--threads", cores]
        seconds, megabytes = harness.run(command, cores=cores)
        harness.row(
            f"{count:,}",
            cores,
            f"{seconds:.1f}",
            f"{1e5 * seconds / count:.0f}",
            f"{megabytes:.0f}",
        )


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
        for section in (threads, streaming, raw_runs, lengths, special_cases, start_up)
    }
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or sections:
            sections[name](Path(folder) / "reads.txt")
