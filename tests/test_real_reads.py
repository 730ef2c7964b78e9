"""Accuracy on real reads. Shares are of strands exactly right."""

import random

import pytest
import tracerecon as tr
from oracles import reverse_complement


def load(folder):
    return [list(cluster) for cluster in tr.read_clusters(folder / "clusters.txt")], [
        strand.sequence for strand in tr.read_strands(folder / "centers.txt")
    ]


def first(count, clusters, strands):
    kept = [
        (reads[:count], strand)
        for reads, strand in zip(clusters, strands, strict=True)
        if len(reads) >= (count or 0)
    ]
    return [reads for reads, _ in kept], [strand for _, strand in kept]


@pytest.fixture(scope="module")
def cnr(data):
    return load(data / "cnr")


@pytest.mark.parametrize(
    ("count", "least"), [(2, 0.085), (3, 0.54), (4, 0.78), (6, 0.93), (10, 0.975), (None, 0.988)]
)
def test_nanopore(cnr, count, least):
    clusters, strands = first(count, *cnr)
    run = tr.reconstruct_many(clusters, 110, source="uniform")
    results = list(run)
    found = tr.metrics.evaluate(results, strands)
    assert found.exact >= least
    assert found.mean_confidence == pytest.approx(found.exact, abs=0.04)
    sure = found.with_confidence(0.99).scores
    assert sum(not score.exact for score in sure) <= 0.015 * len(sure)
    if count != 2:
        score = run.channel.log_likelihood
        missed = sum(
            result.sequence != strand
            and score(strand, reads) > score(result.sequence, reads) + 1e-6
            for result, strand, reads in zip(results, strands, clusters, strict=True)
        )
        assert missed <= 0.005 * len(strands)


def test_confidence_holds_for_pairs_at_the_least_effort(cnr):
    clusters, strands = first(2, *cnr)
    found = tr.metrics.evaluate(tr.reconstruct_many(clusters, 110, effort="fast"), strands)
    assert found.mean_confidence == pytest.approx(found.exact, abs=0.03)


@pytest.mark.parametrize(("count", "least"), [(3, 0.92), (4, 0.98)])
def test_the_true_strand_is_among_64_candidates(cnr, count, least):
    clusters, strands = first(count, *cnr)
    results = tr.reconstruct_many(clusters, 110, candidates=64, source="uniform")
    among = sum(
        strand in dict(result.candidates) for strand, result in zip(strands, results, strict=True)
    )
    assert among >= least * len(strands)


def test_nanopore_as_it_really_comes(cnr):
    rng = random.Random(0)
    clusters, strands = first(10, *cnr)

    def exact(clusters, length=110):
        return tr.metrics.evaluate(
            tr.reconstruct_many(clusters, length), strands, either_orientation=True
        ).exact

    least = exact(clusters) - 0.01
    assert exact(clusters, None) >= least
    assert (
        exact(
            [
                [
                    reverse_complement(read) if index % 2 else read
                    for index, read in enumerate(reads)
                ]
                for reads in clusters
            ]
        )
        >= least
    )
    foreign = [
        [rng.choice(clusters[index - rng.randrange(1, 500)]) for _ in range(2)]
        for index in range(len(clusters))
    ]
    assert exact([strays + reads for strays, reads in zip(foreign, clusters, strict=True)]) >= least


def test_very_noisy_nanopore(data):
    clusters, strands = load(data / "lambda")
    run = tr.reconstruct_many(clusters)
    assert run.length == 110
    assert tr.metrics.evaluate(run, strands).exact >= 0.60


def test_illumina_and_its_qualities(data):
    clusters = list(tr.read_clusters(data / "lcrc" / "reads.fastq.gz"))
    designs = tr.read_strands(data / "lcrc" / "designs.fasta")

    def exact(clusters):
        return tr.metrics.evaluate(
            tr.reconstruct_many(clusters), designs, either_orientation=True
        ).exact

    assert exact(clusters) >= max(
        0.944, exact([tr.Cluster(cluster.id, cluster.reads) for cluster in clusters])
    )


@pytest.mark.parametrize(("name", "count"), [("cnr", 1), ("cnr", 2), ("lambda", 6), ("lambda", 10)])
def test_reads_that_lean_short_never_give_a_wrong_common_length(data, name, count):
    clusters, _ = first(count, *load(data / name))
    assert tr.reconstruct_many(clusters[:400]).length in (110, None)


def test_a_long_homopolymer_that_most_reads_shorten_does_not_overrule_the_length(cnr):
    def has_long_homopolymer(strand):
        return any(6 * base in strand for base in "ACGT")

    clusters, strands = cnr
    results = zip(tr.reconstruct_many(clusters), strands, strict=True)
    found = [(result, strand) for result, strand in results if has_long_homopolymer(strand)]
    assert len(found) > 20 and {len(result.sequence) for result, _ in found} == {110}
    assert all(result.sequence == strand or result.confidence < 0.99 for result, strand in found)


def test_a_file_sorted_by_its_index_is_decoded_as_well_as_a_shuffled_one(data):
    pairs = list(zip(*load(data / "eth" / "goldman-noisy"), strict=True))

    def exact(pairs):
        clusters, strands = zip(*pairs, strict=True)
        return tr.metrics.evaluate(tr.reconstruct_many(clusters, 129), strands).exact

    assert exact(pairs) >= exact(random.Random(0).sample(pairs, len(pairs))) - 0.01


@pytest.mark.parametrize("length", [None, 129])
def test_the_repeats_that_pad_goldmans_strands_are_no_primers(length, data):
    clusters = tr.read_clusters(data / "eth" / "goldman" / "clusters.txt")
    designs = set((data / "eth" / "goldman" / "centers.txt").read_text().split())
    found = {result.sequence for result in tr.reconstruct_many(clusters, length)}
    assert len(found & designs) > 0.89 * len(designs)
