"""Finding a pool's code, and decoding under it."""

import itertools
import json
import os
import random
from pathlib import Path

import codes
import pytest
import tracerecon as tr
from oracles import (
    NOISY,
    PRIMERS,
    canonical,
    fasta,
    random_words,
    reverse_complement,
    separated,
    sequenced,
    substituted,
    with_primers,
)
from processes import LOCAL, hidden, kill_when

LENGTH = codes.BITS // 2
CHANNEL = tr.channels.IDSChannel(0.002, 0.006, 0.006)
CRC16, CRC32 = codes.crc(16), codes.crc(32)
CODES = {
    **{f"crc-{width}": (codes.crc(width), width) for width in codes.CRCS},
    "rs-16": (codes.reed_solomon(4, 3), 24),
    "rs-64": (codes.reed_solomon(6, 4), 24),
    "rs-256": (codes.reed_solomon(8, 2), 16),
    "convolutional": (codes.convolutional, 66),
    "scrambled": (codes.scrambled(CRC32), 32),
}


def clusters_of(strands, depths=(1, 4), channel=CHANNEL):
    return [
        channel.transmit(strand, depth, seed=seed)
        for (seed, strand), depth in zip(enumerate(strands), itertools.cycle(depths))
    ]


def raw(clusters):
    reads = [read for cluster in clusters for read in cluster]
    return random.Random(0).sample(reads, len(reads))


def checks(run):
    return [file["checks"] for file in run.summary["files"]]


def decoded(clusters, **options):
    run = tr.reconstruct_many(clusters, **options)
    return list(run), checks(run)


def right(results, strands):
    return sum(result.sequence == strand for result, strand in zip(results, strands, strict=True))


def assert_honest(results, strands):
    known = {*strands, *map(reverse_complement, strands)}
    sure = [result.sequence in known for result in results if result.confidence >= 0.99]
    assert sure.count(False) <= 0.01 * len(sure)
    count = sum(result.sequence in known for result in results)
    assert sum(result.confidence for result in results) == pytest.approx(count, rel=0.03)


@pytest.mark.parametrize("name", CODES)
def test_each_kind_of_code_is_found_and_mends_single_reads(name):
    code, bits = CODES[name]
    strands = codes.strands(code, 600)
    clusters = clusters_of(strands)
    (plain, none), (results, found) = decoded(clusters, code=None), decoded(clusters)
    assert (none, found) == ([0], [bits])
    missed = [len(strands) - right(own, strands) for own in (plain, results)]
    assert missed[1] < missed[0] * (0.6 if bits == 8 else 0.3 if bits < 24 else 0.1)
    assert_honest(results, strands)


def test_every_mapping_from_bits_to_bases():
    for mapping in itertools.permutations("ACGT"):
        strands = codes.strands(codes.scrambled(CRC16), 250, mapping)
        damaged = [[substituted(strand, index)] for index, strand in enumerate(strands[:10])]
        results, found = decoded(damaged + clusters_of(strands[10:], [4]), length=LENGTH)
        assert found == [16] and right(results[:10], strands[:10]) == 10, mapping


@pytest.mark.parametrize("effort", ["fast", "default", "thorough"])
def test_it_finds_a_codeword_that_no_list_holds(effort):
    strands = codes.strands(CRC32, 300)
    singles = [[substituted(substituted(strand, 5), 40)] for strand in strands[:5]]
    singles += [[strand[:9] + strand[10:30] + strand[31:]] for strand in strands[5:10]]
    clusters = singles + clusters_of(strands[10:], [4])
    results, _ = decoded(clusters, effort=effort)
    assert right(results[:10], strands[:10]) == 10
    assert min(result.confidence for result in results[:10]) > 0.99
    listed, _ = decoded(clusters, code=None, candidates=64)
    assert sum(s in dict(r.candidates) for r, s in zip(listed[:10], strands, strict=False)) < 3


def test_a_convolutional_code_mends_many_edits_of_one_read():
    examples, strands = (codes.strands(codes.convolutional, 500, seed=seed) for seed in (1, 2))
    channel = tr.channels.IDSChannel(0.01, 0.01, 0.01)
    results, _ = decoded(clusters_of(strands, [1], channel), code=examples, channel=channel)
    assert right(results, strands) > 470
    assert_honest(results, strands)


@pytest.mark.parametrize("count", [60, 100, 200, 1200])
def test_a_random_pool_shows_no_check_and_is_decoded_as_before(count):
    clusters = clusters_of(random_words(count, LENGTH), (2, 5))
    assert decoded(clusters) == decoded(clusters, code=None)
    run = tr.recover(raw(clusters))
    assert list(run) == list(tr.recover(raw(clusters), code=None)) and checks(run) == [0]


def test_a_uniform_source_or_variants_of_one_strand_have_no_code():
    assert decoded(clusters_of(codes.strands(CRC16, 400)), source="uniform")[1] == [0]
    [strand] = random_words(1, LENGTH)
    rng = random.Random(0)
    variants = [
        "".join(rng.choice("ACGT") if rng.random() < 0.04 else base for base in strand)
        for _ in range(400)
    ]
    assert decoded(clusters_of(variants, [4]))[1] == [0]


@pytest.mark.parametrize("width", [8, 32])
def test_strands_that_clearly_break_the_code_are_kept_as_read(width):
    strands = codes.strands(codes.crc(width), 400)
    headers = [*random_words(6, LENGTH), substituted(strands.pop(), 20), *random_words(1, 57, 1)]
    clusters = clusters_of(headers, [12]) + clusters_of(strands, [4])
    results, found = decoded(clusters)
    assert found == [width] and right(results[:8], headers) == 8
    assert min(result.confidence for result in results[:7]) > 0.8


def test_faulty_molecules_are_mended_or_join_their_strands():
    strands = codes.strands(CRC32, 400)
    faulty = [substituted(strand, index % LENGTH) for index, strand in enumerate(strands[:60])]
    faulty[:10] = [strand[:50] + strand[51:] for strand in faulty[:10]]
    reads = raw(clusters_of(faulty, [6]) + clusters_of(strands[30:], [5]))
    plain, results = (list(tr.recover(reads, code=code)) for code in (None, "auto"))
    assert len({result.sequence for result in plain} & set(strands)) < 375
    assert {result.sequence for result in results} == set(strands)
    assert sum(result.reads for result in results) == len(reads)


def test_two_near_codewords_are_two_strands():
    # The CRC's own polynomial is a codeword with four bits.
    rng, step = random.Random(0), [0] * 40 + codes.bits_of(0x11021, 17) + [0] * 63
    words = [CRC16(rng) for _ in range(400)]
    twins = [codes.spelled([a ^ b for a, b in zip(word, step, strict=True)]) for word in words[:8]]
    reads = raw([twins * 3, *clusters_of(map(codes.spelled, words), [20])])
    plain, found = ({r.sequence for r in tr.recover(reads, code=code)} for code in (None, "auto"))
    assert len(plain & set(twins)) < 4 and len(found & set(twins)) > 6 and len(found) < 412


def test_positions_that_no_check_covers_stay_in_doubt():
    tails = random_words(700, 30)
    strands = [head + tail for head, tail in zip(codes.strands(CRC32, 700), tails, strict=True)]
    run = tr.recover(raw(clusters_of(map(with_primers, strands))))
    results = list(run)
    assert run.summary["files"][0]["checked"] == [[21, 80]]
    singles = [result for result in results if result.reads == 1]
    assert len(singles) > 300 and max(result.confidence for result in singles) < 0.95
    assert_honest(results, list(map(with_primers, strands)))


def test_a_sorted_pool_may_outgrow_the_checks_of_its_first_strands():
    rng = random.Random(0)
    words = (codes.bits_of(index, 16) + codes.drawn(rng, 88) for index in range(3500))
    strands = [codes.spelled(codes.with_crc(word, 16)) for word in words]
    strands += random_words(1100, LENGTH)
    clusters = clusters_of(strands)
    (plain, _), (results, found) = decoded(clusters, code=None), decoded(clusters)
    assert found == [22]
    assert_honest(results[1024:3072], strands)
    assert right(results[1024:3072], strands[1024:3072]) > 0.9 * 2048
    assert results[4096:] == plain[4096:]
    assert decoded(clusters, chunk_size=7, threads=1)[0] == results


def test_a_bit_that_few_strands_use_is_no_check():
    rng = random.Random(0)
    words = (codes.bits_of(index, 12) + codes.drawn(rng, 92) for index in range(524))
    strands = [codes.spelled(codes.with_crc(word, 16)) for word in words]
    run = tr.recover(raw(clusters_of(strands, [4])))
    assert {result.sequence for result in run} >= set(strands[512:]) and checks(run) == [18]


def test_a_marker_shows_the_code_of_strands_that_run_both_ways():
    strands = [f"{own[:20]}GATTACAGGC{own[20:]}" for own in codes.strands(CRC32, 600)]
    run = tr.recover(sequenced(strands[:400], 4, CHANNEL) + sequenced(strands[400:], 1, CHANNEL))
    assert len({canonical(result.sequence) for result in run} & set(map(canonical, strands))) > 580
    assert checks(run) == [52]


@pytest.mark.parametrize("cut", [None, "auto"])
@pytest.mark.parametrize("is_raw", [True, False])
def test_each_file_has_its_own_code(is_raw, cut):
    before, after = random_words(2, 20, seed=3)
    files = [codes.strands(CRC32, 450), codes.strands(codes.reed_solomon(6, 4), 400, seed=1)]
    strands = [*map(with_primers, files[0]), *(before + own + after for own in files[1])]
    rng = random.Random(0)
    clusters = [
        [rng.choice([read, reverse_complement(read)]) for read in cluster]
        for cluster in clusters_of(strands)
    ]
    run = (tr.recover if is_raw else tr.reconstruct_many)(
        raw(clusters) if is_raw else clusters, primers=cut
    )
    payloads = {canonical(r.sequence if cut else r.sequence[20:-20]) for r in run}
    assert sorted(checks(run)) == [24, 32]
    assert len(payloads & set(map(canonical, files[0] + files[1]))) > 790


@pytest.mark.parametrize("examples_have_primers", [True, False])
@pytest.mark.parametrize("turn", [str, reverse_complement])
@pytest.mark.parametrize("cut", [None, PRIMERS])
def test_examples_serve_a_shallow_run(cut, turn, examples_have_primers):
    strands, examples = codes.strands(CRC32, 120), codes.strands(CRC32, 200, seed=1)
    examples[::50] = random_words(4, LENGTH)
    examples = list(map(turn, map(with_primers if examples_have_primers else str, examples)))
    run = tr.recover(sequenced(map(with_primers, strands), 1, CHANNEL), primers=cut, code=examples)
    found = {canonical(result.sequence if cut else result.sequence[20:-20]) for result in run}
    assert len(found & set(map(canonical, strands))) > 108 and checks(run) == [32]


def test_examples_serve_strands_of_either_way_and_of_another_file_number():
    def numbered(number):
        return lambda rng: codes.with_crc(codes.bits_of(number, 8) + codes.drawn(rng, 80), 32)

    examples, strands = codes.strands(numbered(1), 200), codes.strands(numbered(1), 100, seed=1)
    found = {
        canonical(r.sequence) for r in tr.recover(sequenced(strands, 1, CHANNEL), code=examples)
    }
    assert len(found & set(map(canonical, strands))) > 90

    strands = codes.strands(numbered(2), 240, seed=1)
    results, count = decoded(clusters_of(strands), code=examples)
    assert count == [40] and right(results, strands) > 230


def test_the_examples_of_another_encoder_are_not_used():
    clusters = clusters_of(random_words(200, LENGTH))
    run = tr.reconstruct_many(clusters, code=codes.strands(CRC16, 200))
    assert list(run) == decoded(clusters, code=None)[0]
    assert "break the code of the examples" in run.summary["warnings"][0]


@pytest.mark.parametrize("command", ["reconstruct", "recover"])
@pytest.mark.parametrize(
    ("examples", "message"),
    [
        (codes.strands(CRC16, 90) * 3, "90 distinct examples are too few"),
        ([own + "ACGTAC" for own in codes.strands(CRC16, 200)], "66 symbols, but the strands have"),
        (random_words(100, 60) + random_words(100, 61), "must have one length"),
        (random_words(300, 60), "pass no parity check"),
        (random_words(3, 600), "over the limit of 512"),
        (["ACGT", "ACNT"], "example 2 of the code"),
        ([], "examples"),
    ],
)
def test_examples_that_cannot_serve(cli, tmp_path, command, examples, message):
    (tmp_path / "reads").write_text(separated(clusters_of(codes.strands(CRC16, 30), [4])))
    (tmp_path / "examples.fa").write_text(fasta(examples))
    assert message in cli(command, "reads", "--code", "examples.fa", status=1).stderr


@pytest.mark.parametrize("code", [True, b"ACGT", [3], ["AC\udcffGT"]])
def test_a_code_of_no_known_kind_is_refused(code):
    with pytest.raises(tr.InputError, match="code"):
        tr.recover(["ACGT"], code=code)


def test_candidates_and_posteriors_follow_the_code():
    strands = codes.strands(codes.crc(8), 400)
    clusters = clusters_of(strands)
    results, _ = decoded(clusters, candidates=16)
    for result in results:
        chances = [chance for _, chance in result.candidates]
        assert result.candidates[0] == (result.sequence, result.confidence)
        assert chances == sorted(chances, reverse=True) and sum(chances) < 1 + 1e-6
        own = result.posteriors[
            range(len(result.sequence)), list(map("ACGT".find, result.sequence))
        ]
        assert own.min() > result.confidence - 0.01
    plain, _ = decoded(clusters, candidates=16, code=None)
    listed = [
        sum(s in dict(r.candidates) for r, s in zip(own, strands, strict=True))
        for own in (plain, results)
    ]
    assert listed[1] > listed[0] + 40


def test_the_command_line_says_what_it_found(cli, tmp_path):
    (tmp_path / "reads").write_text(separated(clusters_of(codes.strands(CRC16, 400))))
    (tmp_path / "order.csv").write_text(
        "Name,Sequence\n"
        + "".join(f"s{k},5'-{s}-3'\n" for k, s in enumerate(codes.strands(CRC16, 200, seed=1)))
    )
    line = "Code: 16 parity checks, on positions 1-60"
    assert line in cli("recover", "reads", "--summary", "s.json", "--report", "r.html").stderr
    [file] = json.loads((tmp_path / "s.json").read_text())["files"]
    assert (file["checks"], file["checked"]) == (16, [[1, 60]])
    assert line in (tmp_path / "r.html").read_text()
    assert line in cli("reconstruct", "reads", "--code", "order.csv", "--source", "uniform").stderr
    assert "Code:" not in cli("reconstruct", "reads", "--code", "none").stderr
    refused = cli("recover", "reads", "--code", "order.csv", "-o", "order.csv", status=1)
    assert "is an input" in refused.stderr
    assert "absent" in cli("recover", "reads", "--code", "absent", status=1).stderr


@pytest.mark.parametrize("command", ["reconstruct", "recover"])
def test_the_command_line_takes_a_callback(cli, tmp_path, command):
    clusters = clusters_of(codes.strands(CRC16, 60), [3], NOISY)
    (tmp_path / "reads").write_text(separated(clusters))
    (tmp_path / "mine.py").write_text(Path(codes.__file__).read_text())
    flags = ["--accept", "mine:passes_crc16", "--min-confidence", 0.5, "--output-format", "lines"]
    call = tr.reconstruct_many if command == "reconstruct" else tr.recover
    expected = call(
        tr.read_clusters(tmp_path / "reads") if command == "reconstruct" else tmp_path / "reads",
        accept=codes.passes_crc16,
        min_confidence=0.5,
    )
    found = cli(command, "reads", *flags).stdout.split()
    assert found == [result.sequence for result in expected if result.sequence]
    assert len(found) > 50 and all(map(codes.passes_crc16, found))

    (tmp_path / "broken.py").write_text("raise SystemExit(3)")
    for name, message in [
        ("mine", "takes MODULE:FUNCTION"),
        ("absent:check", "cannot be imported: ModuleNotFoundError"),
        ("mine:absent", "cannot be imported: AttributeError"),
        ("broken:check", "cannot be imported: SystemExit"),
        ("mine:BITS", "is no function"),
        ("math:sqrt", "TypeError"),
    ]:
        assert message in cli(command, "reads", "--accept", name, "-o", "out", status=1).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("command", "sign"), [("reconstruct", ".checkpoint"), ("recover", ".journal")]
)
def test_a_killed_run_under_a_code_goes_on_to_the_same_bytes(cli, tmp_path, command, sign):
    (tmp_path / "reads").write_text(separated(clusters_of(codes.strands(CRC16, 4000))))
    (tmp_path / "mine.py").write_text(Path(codes.__file__).read_text())
    arguments = [command, "reads", "--accept", "mine:passes_crc16", "--candidates", "2", "-o"]
    assert "16 parity checks" in cli(*arguments, "whole.tsv").stderr
    kill_when(
        lambda: any(os.path.getsize(path) for path in hidden(tmp_path, sign)),
        [*arguments, "out.tsv", "--threads", "1"],
        tmp_path,
    )
    refused = cli(*arguments, "out.tsv", "--resume", "--code", "none", status=1)
    assert "--code has changed" in refused.stderr
    cli(*arguments, "out.tsv", "--resume")
    assert (tmp_path / "out.tsv").read_text() == (tmp_path / "whole.tsv").read_text()


def test_workers_and_threads_give_the_same_answers():
    distributed = pytest.importorskip("distributed")
    clusters = clusters_of(codes.strands(CRC16, 1500))
    with distributed.Client(n_workers=2, **LOCAL) as client:
        for call, reads in [(tr.reconstruct_many, clusters), (tr.recover, raw(clusters))]:
            run = call(reads, client=client)
            assert list(run) == list(call(reads, threads=1)) == list(call(reads, threads=3))
            assert checks(run) == [16]


@pytest.mark.parametrize(("depth", "gain"), [(3, 12), (5, 7.5), (8, 4)])
def test_a_real_pool_shows_its_code(data, depth, gain):
    folder = data / "eth" / "coded"
    designs = (folder / "centers.txt").read_text().split()
    reads = raw(tr.read_clusters(folder / "clusters.txt"))[: depth * len(designs)]
    runs = [tr.recover(reads, code=code) for code in (None, "auto")]
    plain, results = map(list, runs)
    found = [len({result.sequence for result in own} & set(designs)) for own in (plain, results)]
    assert checks(runs[1]) == [32] and 100 * (found[1] - found[0]) > gain * len(designs)
    assert_honest(results, designs)
