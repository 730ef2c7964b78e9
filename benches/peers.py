"""tracerecon beside abPOA, spoa and BBS: accuracy, time and memory by coverage.

Each tool is one whole process on one core, reading the same reads as text with no qualities.
"""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import harness
import tracerecon as tr
from matplotlib.figure import Figure
from rapidfuzz.distance import Levenshtein
from tracerecon._core.alphabets import reverse_complement
from tracerecon._core.strands import matching

OURS = "tracerecon"


class Pool(NamedTuple):
    strands: list[str]
    clusters: list[list[str]]
    oriented: list[list[str]]
    """The reads oriented as their strand, which the peers cannot do themselves."""

    def first(self, reads: int | None) -> "Pool":
        """The first ``reads`` of every cluster that has as many."""
        kept = [index for index, found in enumerate(self.clusters) if len(found) >= (reads or 1)]
        return Pool(
            [self.strands[index] for index in kept],
            [self.clusters[index][:reads] for index in kept],
            [self.oriented[index][:reads] for index in kept],
        )


class Figures(NamedTuple):
    tool: str
    reads: str
    exact: float
    edit_distance: float
    search_errors: float | None
    confidence: float | None
    milliseconds: float
    megabytes: float


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("clusters", help="reads in any format that tracerecon takes")
    add("references", help="the true strands")
    add("--reads", default="2,3,4,6,10,all", help="coverages (default: %(default)s)")
    add("--bbs", help="a BBS binary")
    add("--efforts", default="default", help="ours to run (default: %(default)s)")
    add("--source", default="auto", help="ours: auto or uniform (default: %(default)s)")
    add("--repeat", type=int, default=4, help="copies of the clusters in the timed file")
    add("--runs", type=int, default=1, help="time each tool so often, and take the quickest")
    add("--either-orientation", action="store_true", help="reads come from both DNA strands")
    add("--plot", help="a picture to write")
    return parser.parse_args()


def oriented_as(strand: str, read: str) -> str:
    return min(read, reverse_complement(read), key=lambda own: Levenshtein.distance(own, strand))


def load(options: argparse.Namespace) -> Pool:
    found = list(tr.read_clusters(options.clusters))
    strands = matching([cluster.id for cluster in found], tr.read_strands(options.references))
    clusters = [[read.upper() for read in cluster if read] for cluster in found]
    oriented = [
        [oriented_as(strand, read) for read in reads] if options.either_orientation else reads
        for strand, reads in zip(strands, clusters, strict=True)
    ]
    return Pool(strands, clusters, oriented)


def efforts(options: argparse.Namespace) -> dict[str, tr.Effort]:
    """Our efforts to run, by the name that each has in the table."""
    names = options.efforts.split(",")
    return {OURS if name == "default" else f"{OURS} {name}": name for name in names}


def commands(
    options: argparse.Namespace, length: int, given: Path, oriented: Path
) -> dict[str, list[object]]:
    ours = [
        *harness.TRACERECON,
        "reconstruct",
        given,
        "-n",
        length,
        "--threads",
        1,
        "--source",
        options.source,
    ]
    poa = [sys.executable, Path(__file__).with_name("poa.py")]
    tools: dict[str, list[object]] = {}
    for name, effort in efforts(options).items():
        tools[name] = [*ours, "--output-format", "tsv", "--effort", effort]
    if options.bbs:
        tools["BBS"] = [options.bbs, oriented, "-l", length, "-t", 1]
    return tools | {"abPOA": [*poa, "abpoa", oriented], "spoa": [*poa, "spoa", oriented]}


def measure(options: argparse.Namespace, pool: Pool, label: str, folder: Path) -> Iterator[Figures]:
    count, length = len(pool.strands), statistics.mode(map(len, pool.strands))
    given, oriented = folder / "given.txt", folder / "oriented.txt"
    harness.write_clusters(given, pool.clusters * options.repeat)
    harness.write_clusters(oriented, pool.oriented * options.repeat)
    tools = commands(options, length, given, oriented)
    # Taking turns spreads any change in the machine's load over all the tools.
    rounds = [
        {tool: harness.run(command, folder / tool, cores=1) for tool, command in tools.items()}
        for _ in range(options.runs)
    ]

    for tool in tools:
        confidence = search_errors = None
        if tool in efforts(options):
            results = tr.read_strands(folder / tool)[:count]
            answers = [result.sequence for result in results]
            confidence = statistics.fmean(result.confidence or 0 for result in results)
        else:
            answers = (folder / tool).read_text().splitlines()[:count]
        if options.either_orientation:
            answers = list(map(oriented_as, pool.strands, answers))
        wrong = [
            (strand, answer, reads)
            for strand, answer, reads in zip(pool.strands, answers, pool.oriented, strict=True)
            if strand != answer
        ]
        if tool in efforts(options):
            # The same reads and effort give the channel that the timed run learned.
            repeated = pool.clusters * options.repeat
            channel = tr.reconstruct_many(
                repeated, length, effort=efforts(options)[tool], source=options.source
            ).channel
            assert channel is not None
            score = channel.log_likelihood
            missed = (
                score(true, reads) > score(found, reads) + 1e-6 for true, found, reads in wrong
            )
            search_errors = sum(missed) / count
        cost = min(costs[tool] for costs in rounds)
        yield Figures(
            tool,
            label,
            1 - len(wrong) / count,
            sum(Levenshtein.distance(strand, answer) for strand, answer, _ in wrong) / count,
            search_errors,
            confidence,
            1000 * cost.seconds / (count * options.repeat),
            cost.megabytes,
        )


def plot(measured: list[Figures], path: str) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained", dpi=110)
    accuracy, speed = figure.subplots(1, 2)
    for tool in dict.fromkeys(figures.tool for figures in measured):
        own = [figures for figures in measured if figures.tool == tool]
        reads, width = [figures.reads for figures in own], 2.6 if tool == OURS else 1.3
        accuracy.plot(reads, [100 * figures.exact for figures in own], "o-", lw=width, label=tool)
        speed.plot(reads, [figures.milliseconds for figures in own], "o-", lw=width)
    accuracy.set(ylabel="Strands exactly right (%)", ylim=(0, 102))
    speed.set(ylabel="Milliseconds per cluster, one thread", yscale="log")
    for axes in (accuracy, speed):
        axes.set_xlabel("Reads per cluster")
        axes.grid(alpha=0.25)
    accuracy.legend(frameon=False)
    figure.savefig(path)


def percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.1f}"


def main() -> None:
    options = parse_arguments()
    pool = load(options)
    harness.header(
        *("reads", "tool", "exact %", "confidence %", "edit distance", "search errors %"),
        *("ms a cluster", "time ratio", "peak MB"),
    )
    measured: list[Figures] = []
    for label in options.reads.split(","):
        part = pool.first(None if label == "all" else int(label))
        if not part.strands:
            continue
        with tempfile.TemporaryDirectory() as folder:
            tools = list(measure(options, part, label, Path(folder)))
        for figures in tools:
            harness.row(
                label,
                figures.tool,
                percent(figures.exact),
                percent(figures.confidence),
                f"{figures.edit_distance:.3f}",
                percent(figures.search_errors),
                f"{figures.milliseconds:.2f}",
                f"{figures.milliseconds / tools[0].milliseconds:.1f}",
                f"{figures.megabytes:.0f}",
            )
        measured += tools
    if options.plot:
        plot(measured, options.plot)


if __name__ == "__main__":
    try:
        main()
    except (tr.TraceReconError, OSError) as error:
        sys.exit(f"peers.py: {error}")
