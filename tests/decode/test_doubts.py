"""What must never come out as sure: mixtures, contradicted answers and other lengths."""

import csv

import pytest
import tracerecon as tr
from oracles import (
    CLEAN,
    PRIMERS,
    fasta,
    pool,
    random_words,
    reverse_complement,
    sequenced,
    substituted,
    with_primers,
)

(STRAND,) = random_words(1, 120)
REPEATS = [STRAND[:30] + "GATA" * copies + STRAND[80:] for copies in (11, 12, 13)]


def reads_of(strands, count):
    return [
        read
        for seed, strand in enumerate(strands)
        for read in CLEAN.transmit(strand, count, seed=seed)
    ]


@pytest.mark.parametrize(("strands", "each"), [(4, 3), (30, 5), (12, 1), (3, 1), (2, 400)])
@pytest.mark.parametrize("wrap", [str, with_primers])
def test_an_answer_that_most_reads_contradict_is_never_ok(strands, each, wrap):
    for seed in range(5):
        result = tr.reconstruct(reads_of(map(wrap, random_words(strands, 40, seed)), each))
        assert result.status != "ok" and result.confidence < 0.6


def test_a_raw_run_is_sent_to_recover_whatever_its_names(cli, tmp_path):
    reads = sequenced(map(with_primers, random_words(30, 40)), 5)
    for text in (fasta(reads, "S1_{}"), fasta(reads), "\n".join(reads)):
        assert "tracerecon recover" in cli("reconstruct", "-", input=text, status=1).stderr


@pytest.mark.parametrize(
    "alleles",
    [[STRAND, substituted(STRAND, 60)], [STRAND, STRAND[:50] + STRAND[52:]], REPEATS[:2], REPEATS],
    ids=["base", "indel", "two repeats", "three repeats"],
)
@pytest.mark.parametrize("each", [10, 300])
def test_close_strands_are_mixed_and_can_be_split(alleles, each):
    reads = reads_of(alleles, each)
    for result in (tr.reconstruct(reads), next(tr.reconstruct_many([reads]))):
        assert result.status == "mixed" and result.confidence < 0.7 and result.sequence in alleles
    parts = list(tr.reconstruct_many([reads], split=True))
    assert sorted(part.sequence for part in parts) == sorted(alleles)
    assert [part.rank for part in parts] == list(range(1, len(alleles) + 1))
    assert [part.reads for part in parts] == pytest.approx([each] * len(alleles), rel=0.2)
    assert sum(part.reads for part in parts) == len(reads)


def test_split_strands_are_ranked_in_a_table(cli):
    text = fasta(reads_of(REPEATS[:2], 10), "a_{}") + fasta(reads_of([STRAND], 5), "b_{}")
    table = cli("reconstruct", "-", "--split", "--output-format", "csv", input=text).stdout
    rows = [(row["cluster"], row["rank"]) for row in csv.DictReader(table.splitlines())]
    assert rows == [("a", "1"), ("a", "2"), ("b", "1")]


def test_fragments_and_adapters_are_no_second_strand():
    reads = reads_of([STRAND, STRAND + "AGATCGGAAGAGCACACGTC", STRAND[:90]], 8) + reads_of(
        [STRAND], 4
    )
    result = tr.reconstruct(reads, 120)
    assert (result.sequence, result.status) == (STRAND, "ok")


def test_clear_reads_overrule_an_inferred_length_and_object_to_a_given_one():
    strands = [
        word[: 120 - (index % 12 == 0) * (1 + index % 3)]
        for index, word in enumerate(random_words(100, 120))
    ]
    clusters = [CLEAN.transmit(strand, 15, seed=seed) for seed, strand in enumerate(strands)]
    run = tr.reconstruct_many(clusters)
    assert run.length == 120 and [result.sequence for result in run] == strands
    statuses = [result.status for result in tr.reconstruct_many(clusters, 120)]
    assert statuses == ["ok" if len(strand) == 120 else "length-mismatch" for strand in strands]


@pytest.mark.parametrize("method", ["beam", "smap-exact", "bma"])
def test_a_count_weighs_as_so_many_reads(tmp_path, method):
    other = substituted(STRAND, 60) if method == "beam" else STRAND[:60] + STRAND[61:]
    (tmp_path / "a.fa").write_text(
        f">a;size=50\n{STRAND}\n>b;size=1\n{other}\n>c;size=1;\n{other}\n"
    )
    (cluster,) = tr.read_clusters(tmp_path / "a.fa")
    assert cluster.copies == [50, 1, 1]
    if method == "smap-exact":
        cluster.copies = [3, 1, 1]
    result = tr.reconstruct(cluster, 120, method=method)
    assert (result.sequence, result.status, result.reads) == (STRAND, "ok", sum(cluster.copies))


def test_clustered_reads_may_have_primers_and_adapters_on():
    payloads = random_words(20, 100)
    clusters = [
        sequenced([with_primers(word)], 11, seed=seed, overhang=30)
        for seed, word in enumerate(payloads)
    ]
    for options in ({"length": 100}, {"primers": "auto"}, {"primers": PRIMERS}):
        assert [result.sequence for result in tr.reconstruct_many(clusters, **options)] == payloads
    whole = tr.metrics.evaluate(
        tr.reconstruct_many(clusters), map(with_primers, payloads), either_orientation=True
    )
    assert whole.exact == 1
    spelled = (PRIMERS[0], reverse_complement(PRIMERS[1]))
    assert tr.reconstruct(clusters[0], primers=spelled).sequence == payloads[0]


def test_variants_in_a_stretch_that_most_strands_share_are_kept():
    head, tail = random_words(2, 40, 1)
    strands = [
        (substituted(head, index % 40) if index % 8 == 0 else head) + word + tail
        for index, word in enumerate(random_words(200, 40))
    ]
    clusters = [CLEAN.transmit(strand, 5, seed=seed) for seed, strand in enumerate(strands)]
    assert [result.sequence for result in tr.reconstruct_many(clusters)] == strands


def test_shared_nanopore_errors_are_seldom_called_mixed(data):
    statuses = [
        result.status
        for result in tr.reconstruct_many(tr.read_clusters(data / "cnr" / "clusters.txt"))
    ]
    assert statuses.count("mixed") <= 0.01 * len(statuses)


@pytest.mark.parametrize(("count", "reads", "length"), [(500, 10, 110), (100, 6, 500)])
def test_an_error_of_the_draft_is_no_second_strand(count, reads, length):
    _, clusters = pool(count, reads, length, tr.channels.IDSChannel(0.02, 0.02, 0.02))
    assert sum(result.status == "mixed" for result in tr.reconstruct_many(clusters, length)) <= 1


@pytest.mark.parametrize("tail", ["", reverse_complement(PRIMERS[0])])
def test_one_primer_is_not_taken_for_two(tail):
    strands = [PRIMERS[0] + payload + tail for payload in random_words(300, 100)]
    results = tr.reconstruct_many([[strand] * 3 for strand in strands])
    assert [result.sequence for result in results] == strands


@pytest.mark.parametrize("lacking", [3, 210])
def test_an_end_that_a_strand_lacks_is_not_written(lacking):
    payloads = random_words(300, 100)
    strands = [PRIMERS[0] + payload for payload in payloads[:lacking]]
    strands += map(with_primers, payloads[lacking:])
    results = tr.reconstruct_many([[strand] * 6 for strand in strands])
    assert all(
        result.sequence in strand or result.confidence < 0.5
        for result, strand in zip(results, strands, strict=True)
    )
