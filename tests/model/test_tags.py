"""Subpools behind the same primers, told apart by a tag."""

import gzip
import random
import statistics

import codes
import pytest
import tracerecon as tr
from oracles import PRIMERS, random_words, reverse_complement

CHANNEL = tr.channels.IDSChannel(0.002, 0.005, 0.005)
TAGS = ("ACG", "ACT", "GGA")


@pytest.fixture(scope="module")
def parts():
    """Two codes, whose tags differ in one base, and a part with no code."""
    words = [
        codes.strands(codes.crc(32), 450),
        codes.strands(codes.reed_solomon(8, 3), 450, seed=2),
    ]
    words.append(random_words(450, len(words[0][0]), 3))
    return [[word + tag for word in part] for part, tag in zip(words, TAGS, strict=True)]


def clusters_of(strands):
    return [CHANNEL.transmit(own, 1 + at % 5, seed=at) for at, own in enumerate(strands)]


def test_each_part_of_a_raw_run_read_both_ways_gets_what_it_gets_alone(parts):
    whole = [[PRIMERS[0] + own + reverse_complement(PRIMERS[1]) for own in part] for part in parts]
    flat = [[read for cluster in clusters_of(part) for read in cluster] for part in whole]
    reads = [[reverse_complement(r) if at % 2 else r for at, r in enumerate(own)] for own in flat]
    run = tr.recover([read for own in reads for read in own], primers=PRIMERS)
    found = {result.sequence: result.confidence for result in run}
    subpools = run.summary["files"][0]["subpools"]
    assert {part["tag"]: part["checks"] for part in subpools} == {"ACG": 38, "ACT": 30, "GGA": 6}
    assert {part["start"] for part in subpools} == {len(parts[0][0]) - 2}
    for part, own in zip(parts, reads, strict=True):
        alone = {result.sequence for result in tr.recover(own, primers=PRIMERS)}
        assert len(found.keys() & part) >= len(alone & set(part)) - 0.01 * len(part)
    right = found.keys() & {strand for part in parts for strand in part}
    assert sum(found.values()) == pytest.approx(len(right), rel=0.03)
    assert sum(sure >= 0.99 for own, sure in found.items() if own not in right) <= 0.01 * len(right)


def test_a_code_mends_a_tag_that_is_misread_as_another(parts):
    strands = random.Random(0).sample(parts[0] + parts[1], 900)
    clusters = [CHANNEL.transmit(own, 4, seed=at) for at, own in enumerate(strands)]
    misread = [[own[:-1] + "T"] for own in parts[0][:2]]
    unlisted = [[parts[2][0]] * 6]
    results = list(tr.reconstruct_many(clusters + misread + unlisted))
    assert [result.sequence for result in results[900:]] == [*parts[0][:2], parts[2][0]]
    assert results[-1].confidence > 0.9


def test_parts_of_one_code_are_decoded_as_one():
    strands = codes.strands(codes.crc(32), 900)
    run = tr.reconstruct_many(clusters_of(own + TAGS[at % 3] for at, own in enumerate(strands)))
    assert [(file["subpools"], file["checks"] >= 32) for file in run.summary["files"]] == [
        ([], True)
    ]


def real_pool(folder, seed):
    """Its designs, and seven reads for each."""
    if (folder / "centers.txt").exists():
        designs, text = ((folder / name).read_text() for name in ("centers.txt", "clusters.txt"))
    else:
        designs = (folder / "designs.txt").read_text()
        text = gzip.decompress((folder / "reads.txt.gz").read_bytes()).decode()
    reads = [read for read in text.split() if read[0] != "="]
    return set(designs.split()), random.Random(seed).sample(reads, 7 * len(designs.split()))


@pytest.mark.parametrize("others", [(), ("eth/goldman", "eth/singletons", "eth-raw/fountain")])
def test_a_real_mixture_gives_each_part_what_it_gets_alone(data, others):
    names = ("eth/coded", "eth-raw/with-coded-aeon", "eth-raw/with-coded-fountain", *others)
    losses = []
    for seed in range(3):
        parts = [real_pool(data / name, seed) for name in names]
        mixed = {result.sequence for result in tr.recover([r for _, own in parts for r in own])}
        alone = {result.sequence for _, own in parts for result in tr.recover(own)}
        losses.append([(len(alone & own) - len(mixed & own)) / len(own) for own, _ in parts])
    assert max(map(statistics.mean, zip(*losses, strict=True))) <= 0.01


@pytest.mark.parametrize("pool", ["goldman", "goldman-noisy", "coded"])
def test_a_real_pool_of_one_codec_has_no_tag(data, pool):
    run = tr.reconstruct_many(tr.read_clusters(data / "eth" / pool / "clusters.txt"), max_reads=5)
    assert run.summary["files"][0]["subpools"] == []
