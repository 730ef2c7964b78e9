"""The direction of sequencing, and the channel files that hold it."""

import json
import math
import pickle
import random

import pytest
import tracerecon as tr
from oracles import NOISY, pool, random_words, reverse_complement

TRANSITION = 0.1


def pore_read(strand, rng):
    """A read of either strand, by a pore that takes A for G and G for A."""
    orient = rng.choice([str, reverse_complement])
    other = {"A": "G", "G": "A"}
    read = "".join(other.get(s, s) if rng.random() < TRANSITION else s for s in orient(strand))
    return orient(
        tr.channels.IDSChannel(0.005, 0.005, 0.005).transmit(read, 1, seed=rng.getrandbits(64))[0]
    )


def saved(channel, path):
    channel.save(path)
    return json.loads(path.read_text())


def pore_document(**changes):
    """The pore's transitions and no other error, with three reads in four as sequenced."""

    def table(rates):
        events = [[[1 - rate, rate, 0, 0]] * 5 for rate in rates] * 7 + [[[0, 0, 1, 0]] * 5]
        substitutes = [float(abs(own - other) == 2) for own in range(4) for other in range(4)]
        return {
            "events": events,
            "substitutes": substitutes * 7 + [0.25] * 4,
            "inserts": [0.25] * 116,
        }

    return {
        "format": "tracerecon-channel",
        "version": 2,
        "kind": "table",
        "alphabet": "ACGT",
        "rates": {"insertion": 0, "deletion": 0, "substitution": TRANSITION / 2},
        "variation": {"clusters": [0, 0, 0], "dependence": 0},
        "quality_odds": None,
        "behind": 0,
        "ahead": 0,
        **table([TRANSITION / 2] * 4),
        "directed": {"as_given": 0.75, **table([TRANSITION, 0] * 2), **changes},
    }


def test_a_version_2_file_means_a_mixture_of_both_directions(tmp_path):
    path = tmp_path / "channel.json"
    path.write_text(json.dumps(pore_document()))
    channel, keep = tr.channels.load(path), 1 - TRANSITION
    for read, chance in [
        ("AGGCT", 0.75 * keep**3 + 0.25 * keep**2),
        ("GGGCT", 0.75 * TRANSITION * keep**2),
        ("AGGTT", 0.25 * TRANSITION * keep),
        ("GGGTT", 0),
    ]:
        assert math.exp(channel.log_likelihood("AGGCT", [read])) == pytest.approx(chance, rel=1e-5)
    reads = channel.transmit("AC" * 100, 400, seed=0)
    assert sum("G" in read for read in reads) == pytest.approx(300, abs=30)
    assert all(("G" in read) != ("T" in read) for read in reads)


@pytest.mark.parametrize(
    ("change", "message"), [({"as_given": 1}, "as_given"), ({"events": []}, "rows")]
)
def test_a_damaged_direction_is_named(tmp_path, change, message):
    path = tmp_path / "channel.json"
    path.write_text(json.dumps(pore_document(**change)))
    with pytest.raises(tr.FormatError, match=message):
        tr.channels.load(path)


def test_direction_is_learned_saved_and_changes_the_answers(tmp_path):
    rng, strands, path = random.Random(0), random_words(800, 80), tmp_path / "channel.json"
    clusters = [[pore_read(strand, rng) for _ in range(3)] for strand in strands]
    channel = tr.channels.fit(clusters, length=80)
    document = saved(channel, path)
    assert document["directed"]
    assert tr.channels.load(path) == channel == pickle.loads(pickle.dumps(channel))

    path.write_text(json.dumps(document | {"directed": None}))
    directed, blended = (
        tr.metrics.evaluate(tr.reconstruct_many(clusters, 80, channel=one), strands).exact
        for one in (channel, tr.channels.load(path))
    )
    assert directed >= blended + 0.03


@pytest.mark.parametrize(("reads", "length"), [(2, 80), (4, 80), (5, 400)])
def test_reads_with_no_direction_are_given_none(tmp_path, reads, length):
    _, clusters = pool(400, reads, length, NOISY)
    channel = tr.channels.fit(clusters, length=length)
    assert saved(channel, tmp_path / "channel.json")["directed"] is None
