"""The summed confidence against the strands that are right, where molecules or reads are few."""

import argparse
import gzip
import sys
import tempfile
from pathlib import Path

import harness
import tracerecon as tr
from rapidfuzz import distance, process
from tracerecon._core.alphabets import reverse_complement

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from lab import Lab, sequence  # type: ignore[import-not-found]

STRANDS = 1000
MOLECULES = {"nanopore": (1, 2, 3, 5, 10), "illumina": (1, 2, 3, 5)}
DEPTHS = (5, 12, 25)


def few_molecules(settings: list[Lab]) -> str:
    """Summed confidence / right, and the wrong of those given 0.99, over the runs of `settings`."""
    scores = []
    for own in settings:
        made = sequence(own)
        designs = {*made.designs, *map(reverse_complement, made.designs)}
        results = tr.recover([read for (read,) in made.reads])
        scores += [(result.confidence or 0, result.sequence in designs) for result in results]
    ratio = sum(chance for chance, _ in scores) / sum(right for _, right in scores)
    sure = [right for chance, right in scores if chance >= 0.99]
    return f"{ratio:.2f}; {sure.count(False)} of {len(sure):,}"


def single_reads(folder: Path, count: int) -> tuple[int, int]:
    """The summed confidence of the single reads among the first `count`, and how many are right."""
    designs, said, right = (folder / "designs.txt").read_text().split(), 0.0, 0
    with (
        gzip.open(folder / "reads.fastq.gz", "rt") as reads,
        tempfile.NamedTemporaryFile("w", suffix=".fastq") as first,
    ):
        first.writelines(reads.readlines()[: 4 * count])
        first.flush()
        results = [own for own in tr.recover(first.name, primers="auto") if own.reads == 1]
    for result in results:
        scorer = distance.Levenshtein.distance
        if nearest := process.extractOne(result.sequence, designs, scorer=scorer, score_cutoff=30):
            said += result.confidence or 0
            right += result.sequence in {nearest[0].replace("K", base) for base in "GT"}
    return round(said), right


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--thin", type=Path, help="the folder of a thin real nanopore run")
    parser.add_argument("--samples", type=int, default=3, help="default: %(default)s")
    options = parser.parse_args()

    harness.header("reads", "molecules", *(f"{depth} reads a strand" for depth in DEPTHS))
    for platform, counts in MOLECULES.items():
        for molecules in counts:
            cells = (
                [
                    Lab(seed, platform, strands=STRANDS, depth=depth, molecules=molecules)
                    for seed in range(100, 100 + options.samples)
                ]
                for depth in DEPTHS
            )
            harness.row(platform, molecules, *map(few_molecules, cells))
    if options.thin:
        harness.header("first reads", "summed confidence", "right")
        for count in (1000, 2000, 3014):
            harness.row(f"{count:,}", *single_reads(options.thin, count))


if __name__ == "__main__":
    main()
