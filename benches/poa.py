"""Runs a partial-order aligner on clusters, for peers.py: ``poa.py abpoa|spoa FILE``."""

import sys
from collections.abc import Callable


def abpoa() -> Callable[[list[str]], str]:
    import pyabpoa

    aligner = pyabpoa.msa_aligner()
    return lambda reads: "".join(aligner.msa(reads, out_cons=True, out_msa=False).cons_seq[:1])


def spoa() -> Callable[[list[str]], str]:
    from spoa import poa

    # Without local mode and a least coverage, one read's overhang gets into the consensus.
    return lambda reads: str(
        poa(reads, algorithm=0, genmsa=False, min_coverage=(len(reads) + 1) // 2)[0]
    )


if __name__ == "__main__":
    consensus = {"abpoa": abpoa, "spoa": spoa}[sys.argv[1]]()
    with open(sys.argv[2]) as file:
        for cluster in file.read().split("=" * 31)[1:]:
            print(consensus(cluster.split()))
