"""The forecast from some of a pool's reads, against what more or fewer of them then give."""

import argparse
import random
from pathlib import Path

import harness
import tracerecon as tr

ETH = ("few-molecules", "goldman-noisy", "goldman", "singletons", "coded")
DEPTHS = (3, 6)
SEEDS = (10, 11, 12)


def misses(folder: Path, seed: int) -> dict[float, list[float]]:
    """By the multiple of the reads: forecast less outcome, in points, from each of `DEPTHS`."""
    reads = [read for cluster in tr.read_clusters(folder / "clusters.txt") for read in cluster]
    random.Random(seed).shuffle(reads)
    designs = tr.read_strands(folder / "centers.txt")
    source = "uniform" if folder.name == "cnr" else "auto"
    right, summaries = {}, {}
    for depth in (0.75, 1.5, 3, 6, 12, 24):
        run = tr.recover(reads[: int(depth * len(designs))], source=source)
        right[depth] = tr.metrics.evaluate(run, designs, unordered=True).recovered or 0
        summaries[depth] = run.summary
    found: dict[float, list[float]] = {}
    for depth in DEPTHS:
        for point in summaries[depth]["forecast"]:
            miss = point["strands"] - right[depth * point["depth"]]
            found.setdefault(point["depth"], []).append(100 * miss / len(designs))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real reads")
    data = parser.parse_args().data
    harness.header("pool", "a quarter", "half", "the same", "twice", "four times")
    for pool in ("cnr", *(f"eth/{name}" for name in ETH)):
        samples = [misses(data / pool, seed) for seed in SEEDS]
        columns = ([miss for sample in samples for miss in sample[depth]] for depth in samples[0])
        harness.row(pool, *(f"{min(column):+.1f} to {max(column):+.1f}" for column in columns))


if __name__ == "__main__":
    main()
