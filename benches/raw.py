"""recover beside clustering tools: strands recovered from a raw run, and CPU time.

The reads are shuffled, half are reversed and their names are dropped. A peer gets the payloads,
oriented where the pool has primers; its clusters are decoded by tracerecon, which is not timed.
"""

import argparse
import random
import resource
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import harness
import tracerecon as tr
from tracerecon._core.alphabets import reverse_complement

Groups = Iterable[list[int]]
"""Clusters, as the indices of their reads."""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("reads", help="a raw run as FASTA or FASTQ, or with --clustered any clusters")
    add("designs", help="the true strands")
    add("--clustered", action="store_true", help="also decode the file's own clusters")
    add("--one-way", action="store_true", help="reverse no read")
    add("--share", type=float, default=1.0, help="of the reads to keep")
    add("--primer-length", type=int, default=0, help="score between primers of this length")
    add("--identity", type=float, default=0.85, help="for CD-HIT, vsearch and MMseqs2")
    add("--distance", type=int, default=3, help="for Starcode")
    add("--peers", default=",".join(PEERS), help="those on the PATH are run (default: all)")
    add("--timeout", type=float, default=300, help="seconds that a peer may take")
    options = parser.parse_args()
    if unknown := set(filter(None, options.peers.split(","))) - set(PEERS):
        parser.error(f"no such peer: {', '.join(sorted(unknown))}; there are {', '.join(PEERS)}")
    return options


def cpu_seconds(command: Sequence[object], folder: Path, timeout: float | None = None) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    words = [str(word) for word in command]
    subprocess.run(words, cwd=folder, check=True, capture_output=True, timeout=timeout)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def by_leader(pairs: Iterable[tuple[str, str]]) -> Groups:
    groups = defaultdict(list)
    for leader, member in pairs:
        groups[leader].append(int(member))
    return groups.values()


def cd_hit(options: argparse.Namespace) -> tuple[str, Callable[[Path], Groups]]:
    def groups(folder: Path) -> Groups:
        for text in (folder / "out.clstr").read_text().split(">Cluster")[1:]:
            yield [int(line.partition("...")[0]) for line in text.split(", >")[1:]]

    word = 6 if options.identity >= 0.85 else 5
    return f"cd-hit-est -i in.fa -o out -c {options.identity} -n {word} -M 0 -T 1", groups


def vsearch(options: argparse.Namespace) -> tuple[str, Callable[[Path], Groups]]:
    def groups(folder: Path) -> Groups:
        rows = (line.split("\t") for line in (folder / "out").read_text().splitlines())
        return by_leader((row[1], row[8]) for row in rows if row[0] in "SH")

    flags = f"--id {options.identity} --strand both --threads 1"
    return f"vsearch --cluster_size in.fa --uc out {flags}", groups


def mmseqs(options: argparse.Namespace) -> tuple[str, Callable[[Path], Groups]]:
    def groups(folder: Path) -> Groups:
        words = (folder / "out_cluster.tsv").read_text().split()
        return by_leader(zip(words[::2], words[1::2], strict=True))

    return f"mmseqs easy-linclust in.fa out tmp --min-seq-id {options.identity} --threads 1", groups


def starcode(options: argparse.Namespace) -> tuple[str, Callable[[Path], Groups]]:
    def groups(folder: Path) -> Groups:
        for line in (folder / "out").read_text().splitlines():
            yield [int(number) - 1 for number in line.split("\t")[-1].split(",")]

    return f"starcode -i in.fa -o out -d {options.distance} --sphere --seq-id -t 1", groups


PEERS = {"CD-HIT": cd_hit, "vsearch": vsearch, "MMseqs2": mmseqs, "Starcode": starcode}


def load(options: argparse.Namespace) -> list[list[str]]:
    """The reads by their true clusters, or as one if those are unknown."""
    rng = random.Random(0)
    if options.clustered:
        clusters = [list(cluster) for cluster in tr.read_clusters(options.reads)]
    else:
        clusters = [[read.sequence for read in tr.read_strands(options.reads)]]
    return [
        [
            read if options.one_way else rng.choice([read, reverse_complement(read)])
            for read in reads
            if rng.random() < options.share
        ]
        for reads in clusters
    ]


def main() -> None:
    options = parse_arguments()
    size, clusters = options.primer_length, load(options)
    designs = [design.sequence for design in tr.read_strands(options.designs)]
    designs = [design[size : len(design) - size] for design in designs]
    reads = [read for cluster in clusters for read in cluster]
    random.Random(0).shuffle(reads)

    def row(name: str, strands: Iterable[str], seconds: float | None = None) -> None:
        scores = tr.metrics.evaluate(strands, designs, unordered=True)
        count, recovered, wrong = scores.designs or 0, scores.recovered or 0, scores.wrong or 0
        harness.row(
            name, f"{100 * recovered / count:.1f}", wrong, f"{seconds:.1f}" if seconds else ""
        )

    def decoded(groups: Iterable[list[str]]) -> Iterable[str]:
        ordered = sorted(groups, key=lambda group: len(group) < 2)
        return (result.sequence for result in tr.reconstruct_many(ordered, len(designs[0])))

    harness.header("clusters from", "recovered %", "wrong", "CPU s")
    if options.clustered:
        row("the truth", decoded(clusters))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "reads.txt").write_text("\n".join(reads) + "\n")
        command = [*harness.TRACERECON, "recover", "reads.txt", "-o", "strands.txt", "--threads", 1]
        command += ["--min-confidence", 0]
        seconds = cpu_seconds(command + ["--primers", "auto"] * bool(size), folder)
        row("tracerecon", (folder / "strands.txt").read_text().split(), seconds)

        if size:
            reads = [
                read for cluster in tr.cluster_reads(reads, primers="auto") for read in cluster
            ]
            random.Random(0).shuffle(reads)
        (folder / "in.fa").write_text("".join(f">{k}\n{read}\n" for k, read in enumerate(reads)))
        for peer in filter(None, options.peers.split(",")):
            line, groups = PEERS[peer](options)
            if not shutil.which(line.split()[0]):
                continue
            try:
                seconds = cpu_seconds(line.split(), folder, options.timeout)
            except subprocess.TimeoutExpired:
                harness.row(peer, "", "", f"over {options.timeout:.0f}")
                continue
            row(peer, decoded([reads[k] for k in group] for group in groups(folder)), seconds)


if __name__ == "__main__":
    try:
        main()
    except (tr.TraceReconError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"raw.py: {error}")
