"""What each heuristic is worth: it is turned off, and all the real pools are decoded again.

The heuristics are the parameters that have an ``off`` value. Only a build with the feature
``ablation`` lets them be set: ``make ablate`` makes one.
"""

import argparse
import json
import os
import random
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

import harness
import tracerecon as tr
from tracerecon._core.alphabets import reverse_complement

SOURCE = Path(__file__).parents[1] / "src"
ETH = ("few-molecules", "goldman-noisy", "goldman", "singletons", "coded")
ROWS = {
    "decode": [
        *(f"cnr:{reads}" for reads in (1, 2, 3, 4, 6, "all")),
        *("cnr:4:fast", "lambda:10", "lambda:all", "lcrc:1", "lcrc:2", "lcrc:all"),
        *(f"eth/{pool}:{reads}" for pool in ETH for reads in (1, 3, "all")),
    ],
    "pool": ["cnr:raw", "lambda:raw", "lcrc:raw", *(f"eth/{pool}:raw" for pool in ETH)],
    "layout": ["cnr:raw", "cnr:all", "lcrc:raw", "lcrc:all", "eth/goldman:raw", "eth/coded:raw"],
}
"""By the folder whose parameters they test: a pool, its reads a cluster, and an effort."""


class Score(NamedTuple):
    """One row on one sample. Shares are in percent of the designs."""

    exact: float
    wrong: float
    overconfidence: float
    sure: float
    sure_wrong: float
    seconds: float


Scores = dict[str, list[Score]]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the folder of real reads")
    add("trials", nargs="*", help="each NAME to turn off, or 'NAME=JSON ...' (default: all)")
    add("--folder", choices=ROWS, default="decode", help="whose parameters (default: %(default)s)")
    add("--rows", help="in place of that folder's, such as cnr:3,cnr:3:fast,lcrc:all,cnr:raw")
    add("--samples", type=int, default=3, help="of each pool (default: %(default)s)")
    add("--by-row", action="store_true", help="print the figures of each row, and no differences")
    add("--worker", action="store_true", help=argparse.SUPPRESS)
    return parser.parse_intermixed_args()


def parameters(folder: str) -> str:
    return (SOURCE / folder / "parameters.rs").read_text()


def switches(folder: str) -> dict[str, str]:
    """The value that turns each heuristic off."""
    return dict(re.findall(r"(?m)^    (\w+): .*,\s+off (.*);$", parameters(folder)))


def load(folder: Path) -> list[tuple[str, tr.Cluster]]:
    if (folder / "clusters.txt").exists():
        strands = [strand.sequence for strand in tr.read_strands(folder / "centers.txt")]
        return list(zip(strands, tr.read_clusters(folder / "clusters.txt"), strict=True))
    designs = {design.id: design.sequence for design in tr.read_strands(folder / "designs.fasta")}
    return [(designs[reads.id], reads) for reads in tr.read_clusters(folder / "reads.fastq.gz")]


def score(data: Path, row: str, sample: int) -> Score:
    """Sample 0 has each cluster's first reads. Any other has random ones, in a random order."""
    (name, depth, named_effort, *_), rng = [*row.split(":"), "default"], random.Random(sample)
    effort = cast(tr.Effort, named_effort)
    count, pool = int(depth) if depth.isdigit() else None, load(data / name)
    shuffled = (lambda items: rng.sample(items, len(items))) if sample else list
    designs, clusters = [], []
    for design, cluster in shuffled([pair for pair in pool if len(pair[1]) >= (count or 1)]):
        order = shuffled(list(range(len(cluster))))[:count]
        qualities = cluster.qualities and [cluster.qualities[read] for read in order]
        designs.append(design)
        clusters.append(tr.Cluster(cluster.id, [cluster.reads[read] for read in order], qualities))

    # These strands have patterns by accident, which no decoder should gain from.
    source = "uniform" if name == "cnr" else "auto"
    started = time.process_time()
    if depth == "raw":
        reads = shuffled([read for cluster in clusters for read in cluster])
        results = list(tr.recover(reads, effort=effort, source=source, threads=1))
        wanted = [set(designs)] * len(results)
    else:
        length = len(designs[0])
        results = list(
            tr.reconstruct_many(clusters, length, effort=effort, source=source, threads=1)
        )
        wanted = [{design} for design in designs]
    seconds = time.process_time() - started

    are_right = [
        not own.isdisjoint([result.sequence, reverse_complement(result.sequence)])
        for result, own in zip(results, wanted, strict=True)
    ]
    confidences = [result.confidence or 0 for result in results]
    sure = [right for right, chance in zip(are_right, confidences, strict=True) if chance >= 0.99]
    right = sum(are_right)
    counts = (right, len(results) - right, sum(confidences) - right, len(sure), sure.count(False))
    return Score._make([*(100 * count / len(designs) for count in counts), seconds])


def run_trial(options: argparse.Namespace, rows: list[str], trial: str) -> Scores:
    """In a process of its own, since the parameters are read once."""
    settings = re.findall(r"(\w+)(?:=(\S+))?", trial)
    off = switches(options.folder)
    for name, value in settings:
        if not (f"    {name}: " in parameters(options.folder) if value else name in off):
            sys.exit(f"ablate.py: src/{options.folder}/parameters.rs has no such {name} to set")
    variables = {f"TRACERECON_{name.upper()}": value or off[name] for name, value in settings}
    flags = ["--worker", "--rows", ",".join(rows), "--samples", str(options.samples)]
    done = subprocess.run(
        [sys.executable, __file__, options.data, *flags],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"ablate.py: {trial or 'the baseline'} failed:\n{done.stderr}")
    return {row: list(map(Score._make, own)) for row, own in json.loads(done.stdout).items()}


def is_settable() -> bool:
    """Only a build that reads its parameters fails on a malformed one."""
    probe = [sys.executable, "-c", "import tracerecon; tracerecon.reconstruct(['GATTACA'])"]
    malformed = os.environ | {"TRACERECON_MOST_RANKED": "?"}
    return subprocess.run(probe, env=malformed, capture_output=True).returncode != 0


def changes(
    base: Scores, trial: Scores, figure: Callable[[Score], float]
) -> Iterator[tuple[float, str]]:
    """What the trial adds to a figure in each row, where that is beyond two standard errors."""
    for row in base:
        each = [figure(new) - figure(old) for old, new in zip(base[row], trial[row], strict=True)]
        mean = statistics.fmean(each)
        # One strand in a thousand is chance, however alike the samples are.
        if abs(mean) > max(0.1, 2 * statistics.stdev(each) / len(each) ** 0.5):
            yield mean, row


def print_differences(base: Scores, trials: Iterator[tuple[str, Scores]]) -> None:
    def describe(change: tuple[float, str] | None) -> str:
        return f"{change[0]:+.1f} {change[1]}" if change else ""

    def seconds(scores: Scores) -> float:
        return sum(own.seconds for row in scores.values() for own in row)

    harness.header(
        "turned off", "exact, at worst", "at best", "wrong or miscalibrated, at worst", "time"
    )
    for name, trial in trials:
        exact = list(changes(base, trial, lambda own: own.exact))
        faults = [
            *changes(base, trial, lambda own: abs(own.overconfidence)),
            *changes(base, trial, lambda own: own.wrong + own.exact),
            *changes(base, trial, lambda own: own.sure_wrong),
        ]
        harness.row(
            name,
            describe(min((change for change in exact if change[0] < 0), default=None)),
            describe(max((change for change in exact if change[0] > 0), default=None)),
            describe(max((change for change in faults if change[0] > 0), default=None)),
            f"{seconds(trial) / seconds(base):.2f}",
        )


def print_rows(trials: list[tuple[str, Scores]]) -> None:
    harness.header("row", "trial", "exact %", "confidence less that", "wrong % at 0.99", "s")
    for row in trials[0][1]:
        for name, scores in trials:
            mean = Score._make(map(statistics.fmean, zip(*scores[row], strict=True)))
            wrong = f"{100 * mean.sure_wrong / mean.sure:.1f}" if mean.sure else ""
            figures = f"{mean.exact:.1f}", f"{mean.overconfidence:+.1f}", wrong
            harness.row(row, name, *figures, f"{mean.seconds:.2f}")


def main() -> None:
    options = parse_arguments()
    rows = options.rows.split(",") if options.rows else ROWS[options.folder]
    if options.worker:
        samples = range(options.samples)
        json.dump({row: [score(options.data, row, k) for k in samples] for row in rows}, sys.stdout)
        return
    if options.samples < 2 and not options.by_row:
        sys.exit("ablate.py: it takes two samples to tell a change from chance")
    names = options.trials or ([] if options.by_row else list(switches(options.folder)))
    if names and not is_settable():
        sys.exit("ablate.py: this build's parameters are constants; run it by `make ablate`")
    with ThreadPoolExecutor(os.cpu_count()) as executor:
        scores = executor.map(partial(run_trial, options, rows), ["", *names])
        base, trials = next(scores), zip(names, scores, strict=True)
        if options.by_row:
            print_rows([("", base), *trials])
        else:
            print_differences(base, trials)


if __name__ == "__main__":
    main()
