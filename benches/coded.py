"""recover with a pool's code and without: strands recovered, their confidence, and time.

A depth is a random sample of the pool's reads, as a raw run. A time is of a whole process on
one core.
"""

import argparse
import random
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import harness
import tracerecon as tr
from matplotlib.figure import Figure
from tracerecon._core.alphabets import reverse_complement

SURE = 0.99


class Score(NamedTuple):
    recovered: float
    """The percentage of the designs."""
    sure: float
    sure_wrong: float
    confidence: float
    """Its sum, over the number of strands that are right."""
    checks: float
    seconds: float


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the folder of real reads")
    add("--crc", type=Path, help="a folder with run/ and truth.txt, whose strands end in a CRC")
    add("--samples", type=int, default=5, help="of each depth")
    add("--runs", type=int, default=3, help="the quickest of so many is timed")
    add("--largest", type=int, default=100_000, help="strands of a random pool")
    add("--plot", metavar="FILE.png", help="only draw the strands against depth")
    return parser.parse_args()


def scored(results: Sequence[tr.Result], designs: Sequence[str]) -> list[float]:
    known = {*designs, *map(reverse_complement, designs)}
    right = {
        min(own.sequence, reverse_complement(own.sequence))
        for own in results
        if own.sequence in known
    }
    sure = [own.sequence in known for own in results if (own.confidence or 0) >= SURE]
    confidence = sum(own.confidence or 0 for own in results) / len(right)
    return [100 * len(right) / len(designs), len(sure), sure.count(False), confidence]


def compared(
    reads: Sequence[str], designs: Sequence[str], examples: Sequence[str] | None, runs: int
) -> tuple[Score, Score, bool]:
    """With no code and with one, and whether their results are the same."""
    with tempfile.TemporaryDirectory() as folder:
        path, sheet = Path(folder, "reads.txt"), Path(folder, "examples.txt")
        path.write_text("\n".join(reads) + "\n")
        sheet.write_text("\n".join(examples or []) + "\n")
        codes = [None, sheet if examples else "auto"]
        command = [*harness.TRACERECON, "recover", path, "--threads", 1, "--code"]
        times = [
            [harness.run([*command, code or "none"], cores=1).seconds for code in codes]
            for _ in range(runs)
        ]
        scores, outputs = [], []
        for index, code in enumerate(codes):
            outputs.append(list(run := tr.recover(path, code=code)))
            seconds = min((own[index] for own in times), default=0)
            checks = run.summary["files"][0]["checks"]
            scores.append(Score._make([*scored(outputs[-1], designs), checks, seconds]))
    return scores[0], scores[1], outputs[0] == outputs[1]


def sampled(
    options: argparse.Namespace, depth: float, runs: int, *, halved: bool = False
) -> list[Score]:
    """The means for the real coded pool. If it is ``halved``, the other half are the examples."""
    folder = options.data / "eth" / "coded"
    designs = (folder / "centers.txt").read_text().split()
    pool, scores = list(zip(designs, tr.read_clusters(folder / "clusters.txt"), strict=True)), []
    for rng in map(random.Random, range(options.samples)):
        shuffled = rng.sample(pool, len(pool))
        kept, rest = (shuffled[::2], shuffled[1::2]) if halved else (pool, [])
        reads = rng.sample(
            [read for _, cluster in kept for read in cluster], int(depth * len(kept))
        )
        examples = [design for design, _ in rest]
        scores.append(compared(reads, [design for design, _ in kept], examples, runs)[:2])
    return [
        Score(*map(statistics.mean, zip(*own, strict=True))) for own in zip(*scores, strict=True)
    ]


def sequences(*paths: Path) -> list[str]:
    return [strand.sequence for strand in tr.read_strands(paths)]


def pools_with_no_code(options: argparse.Namespace) -> Iterator[tuple[str, list[str], list[str]]]:
    for name, reads, designs in [
        ("cnr", "clusters.txt", "centers.txt"),
        ("lcrc", "reads.fastq.gz", "designs.fasta"),
    ]:
        clusters = tr.read_clusters(options.data / name / reads)
        yield (
            name,
            [read for own in clusters for read in own],
            sequences(options.data / name / designs),
        )
    channel, count = tr.channels.IDSChannel(0.002, 0.004, 0.004), 100
    while count <= options.largest:
        pool = list(tr.experiments.simulate(channel, count, 120, 5, seed=0))
        yield (
            f"random, {count:,}",
            [read for _, own in pool for read in own],
            [strand for strand, _ in pool],
        )
        count *= 10


def row(name: str, scores: Sequence[Score], note: str = "") -> None:
    plain, coded = scores
    harness.row(
        name,
        f"{coded.checks:g}",
        f"{plain.recovered:.1f}",
        note or f"{coded.recovered:.1f}",
        f"{coded.sure_wrong:g} of {coded.sure:.0f}",
        f"{coded.confidence:.3f}",
        f"{coded.seconds / plain.seconds:.2f}",
    )


def plot(options: argparse.Namespace) -> None:
    depths = [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12]
    plain, found = zip(*(sampled(options, depth, 0) for depth in depths), strict=True)
    given = [sampled(options, depth, 0, halved=True)[1] for depth in depths]
    figure = Figure(figsize=(6.4, 3.6), layout="constrained", dpi=110)
    axes = figure.subplots()
    for scores, style, width, label in [
        (found, "o-", 2.6, "the code found in the run (the default)"),
        (given, "--", 1.3, "the code from examples (--code FILE)"),
        (plain, "o-", 1.3, "no code (--code none)"),
    ]:
        axes.plot(depths, [own.recovered for own in scores], style, lw=width, label=label)
    axes.set(xlabel="Mean reads per design", ylabel="Designs recovered (%)", ylim=(0, 100))
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(options.plot)


def main() -> None:
    options = parse_arguments()
    if options.plot:
        plot(options)
        return
    harness.header(
        "pool", "checks", "no code %", "code %", "wrong at 0.99", "confidence / right", "time ratio"
    )
    for depth in (3, 5, 8):
        row(f"coded, depth {depth}", sampled(options, depth, options.runs))
    row("half of it, depth 2, `--code`", sampled(options, 2, options.runs, halved=True))
    if options.crc:
        reads, designs = sequences(options.crc / "run"), sequences(options.crc / "truth.txt")
        row("CRC", compared(reads, designs, None, options.runs)[:2])
    for name, reads, designs in pools_with_no_code(options):
        plain, coded, is_same = compared(reads, designs, None, 3 * options.runs)
        row(name, [plain, coded], "the same output" if is_same else "")


if __name__ == "__main__":
    try:
        main()
    except (tr.TraceReconError, OSError) as error:
        sys.exit(f"coded.py: {error}")
