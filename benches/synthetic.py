"""The synthetic benchmark of TReconLM (arXiv 2507.12927), and how well confidence holds on it."""

import math
import random

import harness
import tracerecon as tr

CLUSTERS, LENGTH = 5_000, 110
# Read off the paper's plot.
PUBLISHED = {3: "", 4: "15.6", 6: "51.3", 8: "76.8", 10: "90.7"}


def draw(reads: int, rng: random.Random) -> tuple[str, list[str]]:
    """A uniform strand, and its reads at error rates of the cluster's own."""
    strand = "".join(rng.choices("ACGT", k=LENGTH))
    channel = tr.channels.IDSChannel(*(rng.uniform(0.01, 0.1) for _ in range(3)))
    return strand, channel.transmit(strand, reads, seed=rng.getrandbits(64))


def main() -> None:
    harness.header("reads", "exact %", "TReconLM", "confidence %", "given 0.99", "of those, wrong")
    for reads, published in PUBLISHED.items():
        rng = random.Random(reads)
        strands, clusters = zip(*(draw(reads, rng) for _ in range(CLUSTERS)), strict=True)
        found = tr.metrics.evaluate(tr.reconstruct_many(clusters, LENGTH), strands)
        margin = 1.96 * math.sqrt(found.exact * (1 - found.exact) / CLUSTERS)
        sure = found.with_confidence(0.99).scores
        harness.row(
            reads,
            f"{100 * found.exact:.1f} ± {100 * margin:.1f}",
            published,
            f"{100 * found.mean_confidence:.1f}",
            len(sure),
            sum(not score.exact for score in sure),
        )


if __name__ == "__main__":
    main()
