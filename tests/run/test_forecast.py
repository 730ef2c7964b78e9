"""How many strands more reads would give, against what they then give."""

import random

import pytest
import tracerecon as tr

POOLS = [
    "cnr",
    *(
        f"eth/{name}"
        for name in ("few-molecules", "goldman-noisy", "goldman", "singletons", "coded")
    ),
]


def shuffled(folder):
    reads = [read for cluster in tr.read_clusters(folder / "clusters.txt") for read in cluster]
    random.Random(5).shuffle(reads)
    return reads, tr.read_strands(folder / "centers.txt")


def recovered(reads, designs, **options):
    run = tr.recover(reads, **options)
    return tr.metrics.evaluate(run, designs, unordered=True).recovered, run.summary


@pytest.fixture(scope="module", params=POOLS)
def misses(data, request):
    """A real pool's name, and its forecasts from 3 reads a design less the outcomes, as shares."""
    reads, designs = shuffled(data / request.param)
    source = "uniform" if request.param == "cnr" else "auto"
    runs = {m: recovered(reads[: 3 * m * len(designs)], designs, source=source) for m in (1, 2, 4)}
    forecast = {point["depth"]: point["strands"] for point in runs[1][1]["forecast"]}
    return request.param, {m: (forecast[m] - runs[m][0]) / len(designs) for m in runs}


def test_the_forecast_for_twice_the_real_reads_is_within_4_points(misses):
    assert abs(misses[1][2]) <= 0.04


def test_the_forecast_for_four_times_the_real_reads_is_within_5_points(misses, request):
    if misses[0] in ("eth/goldman-noisy", "eth/singletons"):
        reason = "5.2 and 5.8 points low: these pools have more rare strands than a gamma foretells"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert abs(misses[1][4]) <= 0.05


@pytest.fixture(scope="module")
def pool():
    rng, channel = random.Random(1), tr.channels.IDSChannel(0.01, 0.01, 0.01)
    designs = ["".join(rng.choices("ACGT", k=90)) for _ in range(600)]
    drawn = rng.choices(designs, [rng.gammavariate(3, 1) for _ in designs], k=24_000)
    return [channel.transmit(design, 1, seed=seed)[0] for seed, design in enumerate(drawn)], designs


def test_the_reads_that_it_asks_for_give_the_strands_that_are_needed(pool):
    reads, designs = pool
    right, summary = recovered(reads[:2400], designs, needed=500)
    needed = summary["needed"]
    assert right < 450 and needed["probability"] < 0.01 and needed["advice"] == "sequence-more"
    right, summary = recovered(reads[: 2400 + needed["more_reads"]], designs, needed=470)
    assert 500 <= right <= 570
    assert (summary["needed"]["advice"], summary["needed"]["more_reads"]) == ("enough", 0)


@pytest.mark.parametrize(("count", "advice"), [(6000, "out-of-reach"), (300, "too-shallow")])
def test_no_number_of_reads_gives_more_strands_than_the_pool_has(pool, count, advice):
    needed = recovered(pool[0][:count], pool[1], needed=5000)[1]["needed"]
    assert (needed["advice"], needed["more_reads"]) == (advice, None)


@pytest.mark.parametrize(
    "options", [{}, {"min_reads": 3}, {"min_confidence": 0.9}, {"accept": bool}]
)
def test_it_starts_from_the_confidences_of_all_strands_written_or_not(pool, options):
    reads = pool[0][:2400]
    results = tr.recover(reads, accept=options.get("accept"))
    expected = sum(result.confidence for result in results)
    summary = recovered(reads, pool[1], **options)[1]
    assert summary["forecast"][2] == {"depth": 1, "strands": pytest.approx(expected, abs=0.1)}
    for histogram in ("coverage", "confidences"):
        assert sum(bar["strands"] for bar in summary[histogram]) == summary["strands"]
