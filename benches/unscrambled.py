"""Files with no scrambler: what `recover` finds beside the true clusters, and in what time.

The pools come from the tests' simulator. A time is on one thread, against a random pool's.
"""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path

import harness
import tracerecon as tr

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import lab  # type: ignore[import-not-found]
import payloads  # type: ignore[import-not-found]


def timed(settings: lab.Lab) -> tuple[set[str], list[tr.Result], float]:
    made = lab.sequence(settings)
    reads, started = [read for (read,) in made.reads], time.process_time()
    results = list(tr.recover(reads, threads=1))
    designs = {*made.designs, *map(lab.reverse_complement, made.designs)}
    return designs, results, time.process_time() - started


def from_true_clusters(settings: lab.Lab) -> float:
    """The share that is right, of the first thousand strands."""
    bench = lab.Bench(settings)
    designs = bench.pool().designs[:1000]
    rates = lab.NANOPORE if settings.platform == "nanopore" else lab.ILLUMINA
    clusters = [[bench.noisy(design, rates) for _ in range(settings.depth)] for design in designs]
    pairs = zip(tr.reconstruct_many(clusters), designs, strict=True)
    return sum(result.sequence == design for result, design in pairs) / len(designs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("files", nargs="*", default=list(payloads.FILES), help="the kinds of file (default: all)")
    add("--platform", choices=["illumina", "nanopore"], default="illumina")
    add("--strands", type=int, default=1000, help="of ten reads each (default: %(default)s)")
    add("--seed", type=int, default=0)
    options = parser.parse_args()
    plain = lab.Lab(seed=options.seed, platform=options.platform, strands=options.strands)
    unit = min(timed(plain)[2] for _ in range(2))
    figures = "recovered %", "true clusters", "wrong", "of those, given 0.99"
    harness.header("file", *figures, "summed confidence / right", "time ratio")
    for name in options.files:
        settings = replace(plain, content=name)
        designs, results, seconds = timed(settings)
        wrong = [result for result in results if result.sequence not in designs]
        right = len(results) - len(wrong)
        harness.row(
            name,
            f"{100 * right / options.strands:.1f}",
            f"{100 * from_true_clusters(settings):.1f}",
            str(len(wrong)),
            str(sum((result.confidence or 0) >= 0.99 for result in wrong)),
            f"{sum(result.confidence or 0 for result in results) / max(right, 1):.2f}",
            f"{seconds / unit:.1f}",
        )


if __name__ == "__main__":
    main()
