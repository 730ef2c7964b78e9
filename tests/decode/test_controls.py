"""The confidence, held against the truth where the run's own controls must correct it."""

import gzip
import math
import random
from dataclasses import replace

import pytest
import tracerecon as tr
from lab import Lab, sequence, wide_crossing
from oracles import NOISY, canonical, random_words, sequenced, with_primers
from rapidfuzz import distance, process


def scored(results, designs):
    """Each result's confidence, and whether it is a design."""
    designs = set(map(canonical, designs))
    return [(result.confidence, canonical(result.sequence) in designs) for result in results]


def recovered(settings, folder):
    made = sequence(settings)
    run = tr.recover(made.save(folder))
    return scored(run, made.designs), run.summary


def totals(scores):
    """The summed confidence, the number that are right, and the standard deviation of that."""
    chances = [chance for chance, _ in scores]
    spread = math.sqrt(sum(chance * (1 - chance) for chance in chances))
    return sum(chances), sum(right for _, right in scores), spread


TOO_FEW_PRIMERS = pytest.mark.xfail(
    reason="12% too high: one molecule's substitutions show only in the primers", strict=True
)


@pytest.mark.parametrize(
    ("platform", "molecules"),
    [
        pytest.param("nanopore", 1, marks=TOO_FEW_PRIMERS),
        *(("nanopore", count) for count in (2, 3, 5, 10)),
        *(("illumina", count) for count in (2, 5)),
    ],
)
def test_few_molecules_get_an_honest_confidence(platform, molecules, tmp_path):
    settings = Lab(platform=platform, molecules=molecules, strands=1000, depth=14, seed=molecules)
    scores, summary = recovered(settings, tmp_path)
    said, right, spread = totals(scores)
    sure = [is_right for chance, is_right in scores if chance >= 0.99]
    # Chance alone moves the right strands by up to 3%.
    assert said == pytest.approx(right, abs=0.05 * right + 2 * spread)
    assert sure.count(False) <= 0.01 * len(sure)
    assert summary["warnings"] == []


def crossing(seed):
    rng, settings = random.Random(seed), wide_crossing(seed)[1]
    depth = settings.depth if settings.strands < 10 else rng.choice([2, 4, settings.depth])
    return replace(settings, molecules=rng.choice([0, 2, 3, 10]), depth=depth)


# In each, few molecules meet files too small for a control, or strands that differ in little.
OVERCONFIDENT = {
    7: "ten files of 25 strands, each of two molecules",
    14: "ten files with two reads a strand, where no file finds its length",
    21: "two strands of two molecules each look like four strands",
}


@pytest.mark.parametrize("seed", range(24))
def test_no_crossing_is_overconfident(seed, tmp_path, request):
    if seed in OVERCONFIDENT:
        request.applymarker(pytest.mark.xfail(reason=OVERCONFIDENT[seed], strict=True))
    said, right, spread = totals(recovered(crossing(seed), tmp_path)[0])
    # Chance moves the right strands of one small run by more than 5%.
    assert said <= 1.05 * right + 3 * spread + 1


def test_a_long_homopolymer_that_most_molecules_shorten_keeps_its_length(tmp_path):
    # Three bitmaps of ten molecules and 200 reads, with runs of 28 and 56 bases.
    scores, _ = recovered(crossing(12), tmp_path)
    assert [is_right for _, is_right in scores] == [True] * 3


def test_one_molecule_keeps_its_primers_and_its_length(tmp_path):
    settings = Lab(platform="nanopore", molecules=1, strands=600, depth=5)
    made = sequence(settings)
    run = tr.recover(made.save(tmp_path))
    ends = [canonical(result.sequence)[:20] for result in run]
    usual = {canonical(design)[:20] for design in made.designs}
    assert run.length == 140 and sum(end not in usual for end in ends) <= 0.03 * len(ends)


def test_a_sound_run_passes_its_controls_and_reports_them(cli, tmp_path):
    (path,) = sequence(Lab(platform="nanopore", strands=200)).save(tmp_path)
    controls = tr.recover(path).summary["controls"]
    assert list(controls) == ["length", "one read", "two reads", "three reads", "halves", "primers"]
    for control in controls.values():
        assert control["foretold"] - 0.2 * control["trials"] <= control["seen"] <= control["trials"]
    cli("recover", path, "--report", "r.html")
    halves = controls["halves"]
    cells = "".join(f'<td class="number">{round(count)}</td>' for count in halves.values())
    assert f"<th>halves</th>{cells}" in (tmp_path / "r.html").read_text()


def test_a_given_channel_that_is_far_too_clean_is_corrected():
    designs = random_words(400, 100)
    noisy = tr.channels.IDSChannel(0, 0, 0.02)
    clusters = [
        noisy.transmit(design, 1 + 9 * (seed % 2), seed=seed) for seed, design in enumerate(designs)
    ]
    run = tr.reconstruct_many(clusters, 100, channel=tr.channels.IDSChannel(1e-4, 1e-4, 1e-4))
    scores = scored(run, designs)
    said, right, spread = totals(scores[::2])
    assert said == pytest.approx(right, abs=3 * spread)
    assert min(chance for chance, _ in scores[1::2]) > 0.9


def test_a_few_clusters_have_no_controls_but_the_length():
    clusters = [NOISY.transmit(word, 8, seed=1) for word in random_words(5, 80)]
    assert list(tr.reconstruct_many(clusters).summary["controls"]) == ["length"]


def test_pieces_are_not_taken_for_strands():
    rng, clean = random.Random(0), tr.channels.IDSChannel(0.0002, 0.0005, 0.002)
    designs = random_words(100, 400)
    starts = [(design, rng.randrange(330)) for design in designs for _ in range(6)]
    pieces = [design[start : start + rng.randint(50, 180)] for design, start in starts]
    run = tr.recover(sequenced(pieces, 6, clean))
    assert sum(result.confidence for result in run) < 0.1 * run.summary["strands"]
    assert run.summary["statuses"]["partial"] > 0.9 * run.summary["strands"]


def test_strands_of_many_lengths_are_no_pieces():
    rng = random.Random(0)
    designs = [word[: rng.randint(60, 160)] for word in random_words(200, 160)]
    run = tr.recover(sequenced(map(with_primers, designs), 8, tr.channels.IDSChannel(0, 0, 0.003)))
    assert sum(result.confidence for result in run) > 190 and run.summary["warnings"] == []


def test_a_real_run_that_the_model_does_not_fit_says_so(data):
    # Composite letters are looked for only in the alphabet ACGT.
    clusters = tr.cluster_reads(data / "composite" / "reads.fastq.gz")
    run = tr.reconstruct_many(clusters, alphabet="ACTG")
    assert sum(result.confidence for result in run) < 0.05 * run.summary["strands"]
    assert any("does not fit" in warning for warning in run.summary["warnings"])


def thin_run(data, folder, start, end):
    with gzip.open(data / "nanopore-raw" / "reads.fastq.gz", "rt") as file:
        (folder / "reads.fastq").write_text("".join(file.readlines()[4 * start : 4 * end]))
    return tr.recover(folder / "reads.fastq", primers="auto")


@pytest.mark.parametrize("end", [1000, 2000, 3014])
def test_a_real_single_read_is_weighed_by_its_qualities(data, tmp_path, end):
    designs, said, right = (data / "nanopore-raw" / "designs.txt").read_text().split(), 0, 0
    for result in thin_run(data, tmp_path, 0, end):
        scorer = distance.Levenshtein.distance
        nearest = process.extractOne(result.sequence, designs, scorer=scorer, score_cutoff=30)
        if nearest and result.reads == 1:
            said += result.confidence
            right += result.sequence in {nearest[0].replace("K", base) for base in "GT"}
    assert said == pytest.approx(right, rel=0.15)


@pytest.mark.parametrize("start", [0, 500, 1000, 2000])
def test_learning_does_not_jump_when_a_thin_run_loses_a_few_reads(data, tmp_path, start):
    sums = []
    for count in (960, 1000):
        run = thin_run(data, tmp_path, start, start + count)
        sums.append(sum(result.confidence for result in run) / count)
        assert run.length == 140 and len(run.summary["files"]) == 1
    assert sums[0] == pytest.approx(sums[1], rel=0.15)


def test_padding_is_no_code_that_other_strands_are_mended_to(data):
    folder = data / "eth" / "goldman-noisy"
    clusters, designs = (
        tr.read_clusters(folder / "clusters.txt"),
        tr.read_strands(folder / "centers.txt"),
    )
    pool = [
        (list(own), design) for own, design in zip(clusters, designs, strict=True) if len(own) > 2
    ]
    for seed in (2, 3, 5):
        rng = random.Random(seed)
        sample = [(rng.sample(reads, 3), design) for reads, design in rng.sample(pool, len(pool))]
        results = tr.reconstruct_many([reads for reads, _ in sample], 129)
        assert tr.metrics.evaluate(results, [own.sequence for _, own in sample]).exact > 0.72


def test_a_marker_is_not_expected_elsewhere_in_a_strand():
    designs = [word[:50] + "GATTACA" + word[50:] for word in random_words(900, 110)]
    clean = tr.channels.IDSChannel(0, 0, 0.003)
    clusters = [clean.transmit(design, 4, seed=seed) for seed, design in enumerate(designs)]
    rivals = [designs[0][:20] + word + designs[0][27:] for word in ("GATTACA", "GATTCCA")]
    *_, tied = tr.reconstruct_many([*clusters, rivals], 117)
    assert tied.confidence < 0.6
