"""Pools of other kinds: tagged subpools, broken strands and composite letters."""

import argparse
import random
import shutil
import statistics
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import harness
import raw
import tracerecon as tr

MIXTURE = ("eth/coded", "eth-raw/with-coded-aeon", "eth-raw/with-coded-fountain")
OTHER_CODECS = ("eth/goldman", "eth/singletons", "eth/few-molecules", "eth-raw/fountain")
SAMPLES = 5
RATES = ("--insertion", 0.0003, "--deletion", 0.001, "--substitution", 0.007)


def sequences(path: Path) -> list[str]:
    return [strand.sequence for strand in tr.read_strands(path)]


def recovered(results: Iterable[tr.Result], designs: Sequence[str]) -> float:
    return (
        100 * (tr.metrics.evaluate(results, designs, unordered=True).recovered or 0) / len(designs)
    )


def eth_pool(folder: Path) -> tuple[list[str], list[str]]:
    """Its designs and its reads."""
    if (folder / "designs.txt").exists():
        return sequences(folder / "designs.txt"), sequences(folder / "reads.txt.gz")
    reads = [read for cluster in tr.read_clusters(folder / "clusters.txt") for read in cluster]
    return sequences(folder / "centers.txt"), reads


def tags(data: Path) -> None:
    harness.header("part", "alone", "among three", "among seven")
    pools = [eth_pool(data / name) for name in (*MIXTURE, *OTHER_CODECS)]
    scores: list[list[list[float]]] = [[[], [], []] for _ in pools]
    for rng in map(random.Random, range(SAMPLES)):
        samples = [rng.sample(reads, 7 * len(designs)) for designs, reads in pools]
        mixed = [list(tr.recover([r for one in samples[:count] for r in one])) for count in (3, 7)]
        for (designs, _), sample, columns in zip(pools, samples, scores, strict=True):
            for column, results in zip(columns, [list(tr.recover(sample)), *mixed], strict=True):
                column.append(recovered(results, designs))
    for name, columns in zip((*MIXTURE, *OTHER_CODECS), scores, strict=True):
        means = map(statistics.mean, columns)
        harness.row(name, *(f"{mean:.1f}" if mean else "" for mean in means))


def row(name: str, run: Path, designs: Sequence[str], folder: Path, *, has_peer: bool) -> None:
    command = [*harness.TRACERECON, "recover", run.resolve(), "-o", "strands.tsv", "--threads", 1]
    seconds = raw.cpu_seconds(command, folder)
    strands = tr.read_strands(folder / "strands.tsv")
    scores = tr.metrics.evaluate(strands, designs, unordered=True)
    sure = [strand for strand in strands if (strand.confidence or 0) >= 0.99]
    said, right = sum(strand.confidence or 0 for strand in strands), scores.recovered or 0
    wrong = tr.metrics.evaluate(sure, designs, unordered=True).wrong
    cells = [
        f"{100 * right / len(designs):.1f}",
        f"{wrong} of {len(sure):,}",
        f"{said / right:.2f}",
    ]
    harness.row(name, *cells, f"{seconds:.1f}", *(cd_hit(run, designs, folder) if has_peer else ()))


def cd_hit(run: Path, designs: Sequence[str], folder: Path) -> list[str]:
    """What our decoder makes of CD-HIT's clusters of the merged reads, and CD-HIT's time."""
    line, groups = raw.cd_hit(argparse.Namespace(identity=0.85))
    if not shutil.which(line.split()[0]):
        return []
    reads = [read for cluster in tr.cluster_reads(run) for read in cluster]
    random.Random(0).shuffle(reads)
    (folder / "in.fa").write_text("".join(f">{k}\n{read}\n" for k, read in enumerate(reads)))
    seconds = raw.cpu_seconds(line.split(), folder)
    clusters = sorted(([reads[k] for k in group] for group in groups(folder)), key=len)[::-1]
    return [f"{recovered(tr.reconstruct_many(clusters), designs):.1f}", f"{seconds:.1f}"]


def runs(data: Path, folder: Path) -> None:
    harness.header(
        "run", "recovered %", "wrong at 0.99", "confidence / right", "CPU s", "CD-HIT %", "its s"
    )
    for name in ("decay", "photolithography"):
        challenge = data / "challenges" / name
        row(name, challenge / "run", sequences(challenge / "designs.txt"), folder, has_peer=True)
    designs = sequences(data / "composite" / "payloads.txt")
    row("composite", data / "composite" / "reads.fastq.gz", designs, folder, has_peer=True)
    for breaks, count in (
        (0.01, 500),
        (0.02, 500),
        (0.015, 10_000),
        (0.015, 100_000),
        (0, 100_000),
    ):
        made = ["-o", "reads.fastq", "--strands", "designs.fasta", "--clusters", count, *RATES]
        command = [*harness.TRACERECON, "simulate", "--raw", "--reads", "20-21", "--breaks", breaks]
        raw.cpu_seconds([*command, *made], folder)
        name, designs = f"{breaks:.1%} breaks, {count:,}", sequences(folder / "designs.fasta")
        row(name, folder / "reads.fastq", designs, folder, has_peer=count < 1000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the real pools")
    data = parser.parse_args().data
    tags(data)
    with tempfile.TemporaryDirectory() as folder:
        runs(data, Path(folder))


if __name__ == "__main__":
    main()
