"""What a run learns is a prior: files with no scrambler, rare kits and open ends."""

import random
from collections import Counter
from dataclasses import replace

import lab
import payloads
import pytest
import tracerecon as tr
from lab import ILLUMINA, Bench, Lab, lab_of, reverse_complement, sequence
from test_library import assert_right, either_way, faults, recovered

# Even the true clusters of a pore's reads leave the lengths of these files' homopolymers in doubt.
RUNS = {"zeros", "bitmap"}


def found(results):
    return {either_way(result.sequence) for result in results}


@pytest.mark.parametrize(
    ("kind", "platform"),
    [(kind, "illumina") for kind in [*lab.CONTENTS, *lab.SHORT_KITS] if kind != "turned mate"]
    + [(kind, "paired") for kind in ("turned mate", "element", "masked", "words")]
    + [(kind, "nanopore") for kind in sorted({*lab.CONTENTS, *lab.LONG_KITS} - RUNS)]
    + [("no primers", "nanopore"), ("tailed", "nanopore"), ("random ends", "nanopore")],
)
def test_each_kind_of_file_and_kit(kind, platform, tmp_path):
    storage = "sra" if platform == "paired" else "plain"
    assert_right(lab_of(kind, platform=platform, storage=storage, seed=1, strands=300), tmp_path)


@pytest.mark.parametrize(
    ("kinds", "cycles"),
    [
        (["tailed"], 150),
        (["random ends"], 150),
        *((["no primers", "trimmed"], n) for n in (100, 115)),
    ],
)
@pytest.mark.parametrize("both_ways", [False, True])
def test_a_strand_with_no_primers_reaches_as_far_as_its_reads_agree(
    kinds, cycles, both_ways, tmp_path
):
    assert_right(lab_of(*kinds, both_ways=both_ways, cycles=cycles, depth=16), tmp_path)


UNSOLVED = {
    2: "among many fragments, a tenth of the strands of repeated blocks are right but not ok",
    10: "circles whose primers are parted by UMIs need --primers, as a warning says",
    14: "mates that overlap in part leave an N in each primer, which the check counts as wrong",
    18: "beside a jackpot of small integers, a third of the strands are lost in a pore's reads",
    21: "a stray read of mostly zeros is a strand",
}


@pytest.mark.parametrize("seed", range(24))
def test_files_and_kits_crossed_with_the_rest(seed, tmp_path):
    if seed in UNSOLVED:
        pytest.xfail(UNSOLVED[seed])
    assert_right(lab.wide_crossing(seed)[1], tmp_path)


@pytest.mark.parametrize("seed", [648, 849, 953, 1053, 1589, 1797])
def test_a_few_strands_among_much_else_give_no_wrong_one_as_sure(seed, tmp_path):
    made, results, _ = recovered(lab.crossing(seed)[1], tmp_path)
    sure = found(result for result in results if result.confidence >= 0.99)
    assert sure and sure <= set(map(either_way, made.designs))


@pytest.mark.parametrize("content", sorted(RUNS))
def test_a_long_homopolymer_in_noisy_reads_is_as_sure_as_it_is_right(content):
    bench = Bench(Lab(content=content, strands=200))
    designs = bench.pool().designs
    clusters = [[bench.noisy(design, lab.NANOPORE) for _ in range(10)] for design in designs]
    results = list(tr.reconstruct_many(clusters))
    wrong = [one for one, design in zip(results, designs, strict=True) if one.sequence != design]
    assert len(wrong) <= 20 and sum(result.confidence >= 0.99 for result in wrong) <= 2
    assert sum(result.confidence for result in results) < 1.05 * (200 - len(wrong))


def test_a_rare_strand_is_told_from_an_error_by_its_vacant_address():
    bench = Bench(Lab(content="blocks", strands=1024))
    designs = bench.pool().designs
    drawn = bench.rng.choices(designs, k=4096)
    strands = found(tr.recover([bench.noisy(design, ILLUMINA) for design in drawn]))
    rare = {either_way(design) for design, reads in Counter(drawn).items() if reads == 1}
    assert len(strands & rare) > 0.55 * len(rare)
    assert len(strands - set(map(either_way, designs))) < 20


@pytest.mark.parametrize("kind", ["phix", "fragments", "umi", "three files"])
def test_rolling_circles_among_other_reads(kind, tmp_path):
    assert_right(lab_of("rolling circles", kind, platform="nanopore"), tmp_path)


@pytest.mark.parametrize("platform", ["illumina", "nanopore"])
def test_long_strands_of_a_table_are_no_circles(platform, tmp_path):
    assert_right(lab_of("table", "fragments", platform=platform, payload=300), tmp_path)


def test_circles_that_show_no_primers_get_a_warning_whose_cure_works(tmp_path):
    settings = lab_of("rolling circles", "umi alone", platform="nanopore")
    made, results, summary = recovered(settings, tmp_path)
    assert results == [] and "--primers" in summary["warnings"][0]
    payloads = found(tr.recover(made.save(tmp_path), primers=made.primers[0]))
    assert len(payloads & {either_way(design[20:-20]) for design in made.designs}) > 140


def test_the_index_of_a_large_noisy_text_is_no_umi():
    made = sequence(Lab(platform="nanopore", content="words", strands=6000, depth=2))
    run = tr.recover([read for (read,) in made.reads], effort="fast")
    ((commonest, _),) = Counter(len(result.sequence) for result in run).most_common(1)
    (file,) = run.summary["files"]
    assert commonest == 144 and "UMI" not in file["layout"]


def test_strays_of_a_noisy_text_find_their_strands(tmp_path):
    made, results, _ = assert_right(
        Lab(platform="nanopore", content="words", strands=600), tmp_path
    )
    assert sum(result.confidence for result in results) < 1.05 * len(made.designs)


@pytest.mark.parametrize("content", ["log", "zeros", "words"])
def test_habits_of_the_data_are_no_code_that_mends_clear_reads(content):
    bench = Bench(Lab(content=content, strands=700))
    designs = bench.pool().designs
    clusters = [[bench.noisy(design, ILLUMINA) for _ in range(8)] for design in designs]
    plain, coded = (list(tr.reconstruct_many(clusters, code=code)) for code in (None, "auto"))
    for design, before, after in zip(designs, plain, coded, strict=True):
        assert after.sequence == design or before.sequence != design or before.confidence < 0.99


def test_a_sorted_counter_is_not_overwritten_by_the_learned_primer():
    bench = Bench(Lab(counter=6, strands=4000, payload=40))
    designs = bench.pool().designs
    clusters = [[bench.noisy(design, ILLUMINA) for _ in range(4)] for design in designs]
    results = list(tr.reconstruct_many(clusters))
    last = zip(results[-1000:], designs[-1000:], strict=True)
    assert sum(result.sequence == design for result, design in last) > 980


def test_auto_primers_leave_a_rare_high_digit_and_say_what_they_cut(cli, tmp_path):
    made = sequence(Lab(counter=6, strands=1030, payload=50, depth=6, both_ways=False))
    done = cli("recover", *made.save(tmp_path), "--primers", "auto", "-o", "out.txt")
    written = set((tmp_path / "out.txt").read_text().split())
    assert {design[20:-20] for design in made.designs[-6:]} <= written
    assert "20 bases cut from the start and 20 from the end, leaving 50 bases" in done.stderr


def test_short_payloads_keep_their_own_lengths():
    bench = Bench(Lab())
    ends = bench.word(20), bench.word(20)
    designs = [bench.word(17 + number % 4).join(ends) for number in range(200)]
    reads = [bench.noisy(design, ILLUMINA) for design in designs for _ in range(8)]
    assert len(found(tr.recover(reads)) ^ set(map(either_way, designs))) <= 4


def test_a_parent_and_all_its_single_mutants_are_strands():
    bench = Bench(Lab())
    parent = bench.word(90)
    family = {parent[:at] + base + parent[at + 1 :] for at in range(20, 60) for base in "ACGT"}
    reads = [bench.noisy(strand, ILLUMINA) for strand in sorted(family) for _ in range(40)]
    strands = found(tr.recover(reads))
    assert strands <= set(map(either_way, family)) and len(strands) > 0.97 * len(family)


@pytest.mark.parametrize("platform", ["illumina", "nanopore"])
def test_chimeras_of_deep_strands_are_no_strands(platform, tmp_path):
    settings = Lab(platform=platform, strands=30, depth=200, chimeras=0.05)
    made, results, summary = recovered(settings, tmp_path)
    ok = found(result for result in results if result.status == "ok")
    assert ok == set(map(either_way, made.designs)) and summary["fates"]["chimera"] > 50


def test_reads_evenly_divided_on_one_base_are_mixed():
    bench, clusters = Bench(Lab()), []
    for number in range(120):
        strand = bench.word(100)
        other = strand[:50] + reverse_complement(strand[50]) + strand[51:]
        pair = (strand, other if number % 6 == 0 else strand)
        clusters.append([bench.noisy(word, ILLUMINA) for word in pair * 15])
    expected = {"mixed": 20, "ok": 100}
    assert Counter(result.status for result in tr.reconstruct_many(clusters)) == expected
    pooled = tr.recover([read for reads in clusters for read in reads])
    assert Counter(result.status for result in pooled) == expected


def test_a_base_that_no_read_shows_is_written_n_with_a_warning(tmp_path):
    made, results, summary = recovered(Lab(dead_cycle=50, both_ways=False), tmp_path)
    masked = {design[:50] + "N" + design[51:] for design in made.designs}
    # A read with an indel before that cycle shows the base, and another is then N in it.
    assert found(results) and all(
        result.sequence in masked or result.sequence in made.designs
        for result in results
        if result.confidence >= 0.99
    )
    assert sum(result.sequence in masked for result in results) > 0.3 * len(masked)
    assert [warning[:16] for warning in summary["warnings"]] == ["some bases are N"]


def test_primers_that_are_the_adapters_stubs_are_not_read(tmp_path):
    made = sequence(Lab(platform="paired", storage="sra", primer=0, cycles=150, both_ways=False))
    stubs = ("ACACGACGCTCTTCCGATCT", "AGACGTGTGCTCTTCCGATCT")
    assert faults(made, list(tr.recover(made.save(tmp_path), primers=stubs))) == []


@pytest.mark.parametrize("seed", range(4))
def test_long_homopolymers_and_uncalled_tails_leave_no_search_empty(seed):
    rng, bench = random.Random(seed), Bench(Lab(seed=seed))
    strands = [
        word for word, _ in zip(payloads.payloads("zeros", rng, 30), range(40), strict=False)
    ]
    clusters = [
        [bench.noisy(rng.choice(strands[at : at + 3]), ILLUMINA).ljust(140, "N") for _ in range(6)]
        for at in range(len(strands))
    ]
    assert all(0 <= result.confidence <= 1 for result in tr.reconstruct_many(clusters))


def test_mates_that_overlap_only_in_a_homopolymer_give_no_length(tmp_path):
    bench = Bench(Lab())
    strands = [bench.word(50) + "A" * 50 + bench.word(50) for _ in range(20)]
    mates = [(strand[:90], reverse_complement(strand)[:90]) for strand in strands * 5]
    run = tr.recover(lab.Run(Lab(storage="sra"), reads=mates).save(tmp_path))
    assert list(run) == [] and "do not overlap" in run.summary["warnings"][0]


def test_mates_of_a_bitmap_are_merged_across_their_homopolymers(tmp_path):
    assert_right(Lab(platform="paired", storage="sra", content="bitmap"), tmp_path)


def test_two_short_strands_keep_all_their_reads():
    bench = Bench(replace(Lab(), seed=3))
    strands = [bench.word(40), bench.word(40)]
    run = tr.recover([bench.noisy(strand, lab.NANOPORE) for strand in strands * 25])
    assert found(run) == set(map(either_way, strands)) and run.summary["fates"] == {"assigned": 50}
