"""Telling a file that is one cluster from a whole run that was never clustered."""

from .._symbols import reverse_complement
from ._text import Text

# A file this small is taken for a cluster, and one that grows past the second size is looked at
# straight away.
_TRUSTED_READS, EARLY_LOOK = 100, 20_000
# Edit similarity: unrelated DNA has about 0.5, and two very noisy reads of one strand 0.7.
_RELATED = 0.65
_PAIRS, _LONGEST = 60, 10_000


def check_one_strand(text: Text, reads: list[str]) -> None:
    """Fails if ``reads``, which are all that a file has so far, are mostly of different strands."""
    if len(reads) <= _TRUSTED_READS:
        return
    from rapidfuzz.distance.Levenshtein import normalized_similarity

    half = len(reads) // 2
    similarities = []
    for index in range(0, half, max(1, half // _PAIRS)):
        first, second = (read[:_LONGEST].upper() for read in (reads[index], reads[index + half]))
        similarities.append(
            max(
                normalized_similarity(first, other)
                for other in (second, reverse_complement(second))
            )
        )
    if sorted(similarities)[3 * len(similarities) // 4] < _RELATED:
        raise text.error(
            "the reads are of many strands and nothing groups them. They must be clustered first; "
            "then name them <cluster>_<k>, tag them MI:Z:<cluster>, or say how with --group-by"
        )
