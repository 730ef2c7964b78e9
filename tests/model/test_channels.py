import itertools
import json
import math
import pickle
import random
from collections import Counter
from pathlib import Path

import pytest
import tracerecon as tr
from hypothesis import given
from hypothesis import strategies as st
from oracles import embeddings, ids_likelihood, pool, reverse_complement, words_up_to
from tracerecon.channels import CascadeChannel, DeletionChannel, IDSChannel, RemnantChannel

bits = st.text("01", max_size=4)


@pytest.fixture(scope="module")
def learned():
    _, clusters = pool(200, 5, 40, alphabet="01")
    return tr.channels.fit(clusters, length=40)


@given(st.text("01", max_size=7), bits, st.sampled_from([0, 0.2, 1]))
def test_the_deletion_likelihood(word, trace, delta):
    expected = (
        embeddings(word, trace)
        * delta ** max(len(word) - len(trace), 0)
        * (1 - delta) ** len(trace)
    )
    assert DeletionChannel(delta).likelihood(word, trace) == pytest.approx(expected, rel=1e-12)


@given(st.text("ACGT", min_size=1, max_size=6), st.text("ACGT", max_size=7))
def test_the_ids_likelihood(strand, read):
    assert IDSChannel(0.1, 0.2, 0.05).likelihood(strand, read) == pytest.approx(
        ids_likelihood(strand, read, 0.1, 0.2, 0.05, 4), rel=1e-6
    )


@given(st.text("01", max_size=5), st.lists(bits, min_size=1, max_size=3))
def test_the_cascade_is_equivalent_to_independent_deletions(word, traces):
    first, second = DeletionChannel(0.3 ** len(traces)), RemnantChannel(0.3)
    through_stages = sum(
        first.likelihood(word, middle) * second.likelihood(middle, traces)
        for middle in words_up_to(len(word))
    )
    assert through_stages == pytest.approx(DeletionChannel(0.3).likelihood(word, traces))
    assert through_stages == pytest.approx(CascadeChannel(0.3).likelihood(word, traces))


def assert_drawn_as_scored(draws, outcomes, likelihood):
    counts = Counter(draws)
    assert sum(map(likelihood, outcomes)) == pytest.approx(1, abs=2e-3)
    for outcome in outcomes:
        expected = likelihood(outcome) * len(draws)
        assert abs(counts[outcome] - expected) <= 4.5 * math.sqrt(expected) + 2 * (expected > 0)


@pytest.mark.parametrize("channel", [RemnantChannel(0.6), CascadeChannel(0.6)])
def test_joint_channels_draw_what_they_score(channel):
    draws = [tuple(channel.transmit("011", 2, seed=seed)) for seed in range(6000)]
    assert_drawn_as_scored(
        draws,
        list(itertools.product(words_up_to(3), repeat=2)),
        lambda traces: channel.likelihood("011", traces),
    )


def test_independent_channels_draw_what_they_score(learned):
    for channel in (DeletionChannel(0.3), IDSChannel(0.04, 0.2, 0.1), learned):
        draws = channel.transmit("0110100", 40_000, seed=1)
        assert (
            draws[:9]
            == channel.transmit("0110100", 9, seed=1)
            != channel.transmit("0110100", 9, seed=2)
        )
        assert_drawn_as_scored(
            draws,
            words_up_to(10),
            lambda read, channel=channel: channel.likelihood("0110100", read),
        )


@pytest.mark.parametrize("with_strands", [False, True])
def test_fitting_recovers_the_rates(with_strands):
    strands, clusters = pool(400, 6, channel=IDSChannel(0.01, 0.05, 0.025))
    clusters = [
        [reverse_complement(read) if index % 3 == 0 else read for index, read in enumerate(reads)]
        for reads in clusters
    ]
    found = tr.channels.fit(clusters, strands if with_strands else None)
    assert (found.insertion, found.deletion, found.substitution) == pytest.approx(
        (0.01, 0.05, 0.025), rel=0.08
    )
    assert DeletionChannel.fit(
        pool(200, 5, channel=DeletionChannel(0.2))[1], 80
    ).delta == pytest.approx(0.2, abs=0.01)


def test_fitting_finds_a_context_that_looks_ahead():
    rng = random.Random(0)
    _, clusters = pool(500, 8, channel=IDSChannel(0.005, 0.005, 0.005))
    # An A before CC becomes G a quarter of the time.
    clusters = [
        [read.replace("ACC", "GCC") if rng.random() < 0.25 else read for read in reads]
        for reads in clusters
    ]
    channel = tr.channels.fit(clusters, length=80)

    def odds(after):
        return channel.likelihood(f"TGTCTA{after}TGTG", f"TGTCTG{after}TGTG") / channel.likelihood(
            *[f"TGTCTA{after}TGTG"] * 2
        )

    assert odds("CC") > 0.1 > 0.02 > odds("CT")


def test_strands_in_the_wrong_order_or_number_are_refused():
    strands, clusters = pool(30, 4)
    with pytest.raises(tr.InputError, match="same order"):
        tr.channels.fit(clusters, strands[::-1])
    with pytest.raises(tr.InputError, match="30 clusters but 29"):
        tr.channels.fit(clusters, strands[1:])


def test_channels_save_load_and_pickle(tmp_path, learned):
    for channel in (
        DeletionChannel(0.1),
        RemnantChannel(0.2),
        CascadeChannel(0.2),
        IDSChannel(0.1, 0.2, 0.3, alphabet="01"),
        learned,
    ):
        channel.save(tmp_path / "channel.json")
        assert json.loads((tmp_path / "channel.json").read_text())["version"] == 2
        for copy in (
            tr.channels.load(tmp_path / "channel.json"),
            pickle.loads(pickle.dumps(channel)),
        ):
            assert copy == channel
            assert copy.log_likelihood("0110100", ["011010", "110100"]) == channel.log_likelihood(
                "0110100", ["011010", "110100"]
            )
    assert learned != IDSChannel(
        learned.insertion, learned.deletion, learned.substitution, alphabet="01"
    )


def test_version_1_files_open_and_mean_the_same():
    folder = Path(__file__).parents[1] / "channels-v1"
    expected = json.loads((folder / "log-likelihoods.json").read_text())
    for name, value in expected.items():
        assert tr.channels.load(folder / name).log_likelihood(
            "0110100110", ["011010110", "011000110"]
        ) == pytest.approx(value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "upgrade"),
        ({"format": "other"}, "not a channel file"),
        ({"kind": "delta"}, "kind"),
        ({"events": []}, "rows"),
        ({"ahead": 40}, "wider"),
        ({"alphabet": 7}, "expected a string"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, learned, change, message):
    path = tmp_path / "channel.json"
    learned.save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(tr.FormatError, match=f"channel.json.*{message}"):
        tr.channels.load(path)


@pytest.mark.parametrize(
    "make",
    [
        lambda: DeletionChannel(1.5),
        lambda: DeletionChannel("0.1"),
        lambda: RemnantChannel(1),
        lambda: IDSChannel(0.5, 0.5, 0.5),
        lambda: IDSChannel(math.nan),
    ],
)
def test_bad_rates_are_refused(make):
    with pytest.raises(tr.InputError):
        make()
