"""From a raw run to its strands."""

import csv
import json
import os
import random
import re
from collections import Counter
from html.parser import HTMLParser

import pytest
import tracerecon as tr
from oracles import (
    CLEAN,
    NOISY,
    PRIMERS,
    canonical,
    fasta,
    pool,
    random_words,
    reverse_complement,
    sequenced,
    substituted,
    with_primers,
)

PAYLOADS = random_words(120, 80)
STRANDS = list(map(with_primers, PAYLOADS))
READS = sequenced(STRANDS, 8, overhang=15)


def sequences(run):
    return sorted(result.sequence for result in run)


def assert_recovers(reads, designs, least=0.99, wrong=1, **options):
    found = [canonical(result.sequence) for result in tr.recover(reads, **options)]
    designs = set(map(canonical, designs))
    assert len(set(found)) == len(found)
    assert len(designs.intersection(found)) >= least * len(designs)
    assert len(set(found) - designs) <= wrong


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_shared_ends_are_found_and_kept_unless_they_are_to_be_cut():
    run = tr.recover(READS)
    assert (sequences(run), run.primers, run.length) == (sorted(STRANDS), PRIMERS, 120)
    assert sequences(tr.recover(READS, 120)) == sorted(STRANDS)
    for options in (
        {"length": 80},
        {"primers": "auto"},
        {"primers": PRIMERS},
        {"primers": (PRIMERS[0].lower(), reverse_complement(PRIMERS[1]))},
        {"primers": ("ACACGNCGCTCTTCCGAYCT", "GTTCAGRCGTGTGCTCTTCC")},
    ):
        assert sequences(tr.recover(READS, **options)) == sorted(PAYLOADS), options


def test_an_adapter_on_both_ends_is_no_part_of_the_primers():
    adapter, rng = "TTGTACTTCGTTCAGTTACGTATTGCT", random.Random(0)
    reads = [
        adapter[rng.randrange(12) :] + read + reverse_complement(adapter)[: rng.randrange(14)]
        for read in sequenced(STRANDS, 8, NOISY)
    ]
    assert tr.recover(reads).primers == PRIMERS
    assert_recovers(reads, STRANDS, 0.95, 6)


def test_a_strand_that_breaks_the_shared_ends_keeps_its_own():
    odd = substituted(with_primers(random_words(1, 80, 1)[0]), 9)
    assert_recovers(READS + sequenced([odd], 12), [*STRANDS, odd], 1, 0)


def test_given_primers_pick_one_file_out_of_a_pool():
    other = [
        "TGGCTCATTTCACAATCGGT" + word + "ATAAATGACCTGCCGTGCAA" for word in random_words(200, 80, 2)
    ]
    assert sequences(tr.recover(READS + sequenced(other, 8), primers=PRIMERS)) == sorted(PAYLOADS)


def test_the_answer_depends_on_neither_order_threads_memory_nor_the_reads_way():
    reads = sequenced(random_words(2500, 100), 5, NOISY)
    expected = list(tr.recover(reads, threads=1))
    assert [result.reads for result in expected] == sorted(
        (result.reads for result in expected), reverse=True
    )
    assert list(tr.recover(reversed(reads), threads=3, memory_limit=1)) == expected
    assert list(tr.recover(map(reverse_complement, reads))) == expected


def test_reads_that_all_run_one_way_keep_it():
    strands, clusters = pool(60, 10)
    assert sequences(tr.recover(read for reads in clusters for read in reads)) == sorted(strands)


def test_strands_that_differ_only_in_an_index_stay_apart():
    (body,) = random_words(1, 108, 1)
    designs = [index + body for index in random_words(100, 12, 2)] + random_words(100, 120, 3)
    assert_recovers(sequenced(designs, 12), designs, 0.99, 2)


def test_strands_that_overlap_stay_apart():
    (text,) = random_words(1, 5075)
    designs = [text[start : start + 100] for start in range(0, 5000, 25)]
    assert_recovers(sequenced(designs, 10), designs)


def test_error_variants_of_deep_strands_are_no_strands():
    designs = random_words(12, 100)
    variants = [substituted(design, 40) for design in designs]
    shortened = [design[:60] + design[63:] for design in designs]
    reads = (
        sequenced(designs, 600) + sequenced(variants, 40, seed=1) + sequenced(shortened, 30, seed=2)
    )
    assert_recovers(reads, designs, 1, 0)


def test_two_strands_one_base_apart_in_similar_numbers_are_both_found():
    designs = [*PAYLOADS, substituted(PAYLOADS[0], 40)]
    assert_recovers(sequenced(designs, 14), designs, 1, 0)


def test_a_minority_with_another_length_is_found():
    designs = [
        word[: 80 - (index % 10 == 0) * (1 + index % 3)] for index, word in enumerate(PAYLOADS)
    ]
    assert_recovers(sequenced(designs, 15), designs, 1, 0)


def test_reads_of_no_strand_are_accounted_for_and_never_ok(cli, tmp_path):
    junk = [
        *sequenced([with_primers("")], 50),
        *sequenced([with_primers(PAYLOADS[0][:30])], 40),
        *sequenced([with_primers(PAYLOADS[1] + PAYLOADS[2])], 20),
        *sequenced(random_words(1, 150, 5), 30),
        *random_words(30, 120, 6),
        "N" * 100,
        "",
    ]
    (tmp_path / "reads.fa").write_text(fasta(READS + junk))
    done = cli("recover", "reads.fa", "-o", "out.tsv", "--assignments", "fates.tsv")
    strands, fates = table(tmp_path / "out.tsv"), table(tmp_path / "fates.tsv")
    assert sorted(row["sequence"] for row in strands if row["status"] == "ok") == sorted(STRANDS)
    assert [row["read"] for row in fates] == [f"r{index}" for index in range(len(READS + junk))]
    for fate, count in Counter(row["fate"] for row in fates).items():
        assert f"{count:,} {fate}" in done.stderr
    assert f"--primers {PRIMERS[0]} {PRIMERS[1]}" in done.stderr
    sizes = Counter(row["cluster"] for row in fates if row["fate"] == "assigned")
    assert sizes == {row["cluster"]: int(row["reads"]) for row in strands}


@pytest.mark.parametrize("designs", [STRANDS, PAYLOADS], ids=["primers", "none"])
def test_assignments_say_which_strand_and_which_way(cli, tmp_path, designs):
    reads = sequenced(designs[:60], 4, tr.channels.IDSChannel()) + sequenced(
        designs[60:], 2, tr.channels.IDSChannel()
    )
    (tmp_path / "reads.fa").write_text(fasta(reads))
    cli("recover", "reads.fa", "-o", "out.tsv", "--assignments", "fates.tsv", "--min-reads", 3)
    strands = {row["cluster"]: row["sequence"] for row in table(tmp_path / "out.tsv")}
    fates = table(tmp_path / "fates.tsv")
    assert Counter(row["fate"] for row in fates) == {"assigned": 240, "too-few": 120}
    for read, row in zip(reads, fates, strict=True):
        flipped = reverse_complement(read) if row["orientation"] == "reverse" else read
        assert row["fate"] != "assigned" or strands[row["cluster"]] == flipped


def test_clusters_go_on_to_reconstruct(cli, tmp_path):
    clusters = tr.cluster_reads(READS, primers="auto")
    assert sum(map(len, clusters)) == len(READS)
    assert sequences(tr.reconstruct_many(clusters, orient=False)) == sorted(PAYLOADS)
    for name in ("out.fa", "out.fq", "out.tsv", "out.txt"):
        cli("cluster", "-", "-o", name, "--primers", "auto", input=fasta(READS))
        assert [cluster.reads for cluster in tr.read_clusters(tmp_path / name)] == [
            cluster.reads for cluster in clusters
        ]
    assert (tmp_path / "out.fa").read_text().startswith(">1_1\n")


def write_mates(folder, fragments, size):
    """Each mate has errors of its own, and the second a wrong base with a low quality."""
    for mate in (1, 2):
        with open(folder / f"r{mate}.fq", "w") as file:
            for index, fragment in enumerate(fragments):
                read = (fragment if mate == 1 else reverse_complement(fragment)) + "AGATCGGAAGAGC"[
                    mate:
                ] * 9
                read, quality = read[:size], "I" * size
                if mate == 2:
                    read, quality = substituted(read, 65), "I" * 65 + "#" + "I" * (size - 66)
                file.write(f"@p{index}/{mate}\n{read}\n+\n{quality}\n")


@pytest.mark.parametrize("size", [75, 150], ids=["overlap", "read-through"])
def test_mates_are_merged_with_their_qualities(tmp_path, size):
    write_mates(tmp_path, STRANDS, size)
    assert sequences(tr.recover(tmp_path / "r1.fq", mates=tmp_path / "r2.fq")) == sorted(STRANDS)
    lines = [(tmp_path / f"r{mate}.fq").read_text().splitlines(True) for mate in (1, 2)]
    records = (
        "".join(side[start : start + 4]) for start in range(0, len(lines[0]), 4) for side in lines
    )
    (tmp_path / "interleaved.fq").write_text("".join(records))
    assert sequences(tr.recover(tmp_path / "interleaved.fq")) == sorted(STRANDS)


def test_mates_with_indels_are_merged():
    firsts = [
        read[:80]
        for strand in STRANDS
        for read in CLEAN.transmit(strand, 8, seed=len(set(strand[20:26])))
    ]
    seconds = [
        read[:80]
        for seed, strand in enumerate(STRANDS)
        for read in CLEAN.transmit(reverse_complement(strand), 8, seed=seed + 9)
    ]
    assert sum(result.reads for result in tr.recover(firsts, mates=seconds)) >= 0.98 * len(firsts)


@pytest.mark.parametrize("lost", [slice(40, 44), slice(-4, None)], ids=["middle", "end"])
def test_mates_out_of_step_are_an_error(cli, tmp_path, lost):
    write_mates(tmp_path, STRANDS, 75)
    lines = (tmp_path / "r2.fq").read_text().splitlines(True)
    lines[lost.start + 3] = "II\n"
    (tmp_path / "bad.fq").write_text("".join(lines))
    done = cli("recover", "r1.fq", "--mates", "bad.fq", "--skip-bad")
    assert "119 pairs" in done.stderr and "Skipped 1 bad record" in done.stderr
    del lines[lost]
    (tmp_path / "r2.fq").write_text("".join(lines))
    assert "out of step" in cli("recover", "r1.fq", "--mates", "r2.fq", status=1).stderr


def test_counted_reads_weigh_as_their_copies(tmp_path):
    counts = [(PAYLOADS[0], 50), (PAYLOADS[1], 7), (substituted(PAYLOADS[0], 9), 2)]
    for template in ("{}\t{}\n", ">u;size={1};\n{0}\n"):
        (tmp_path / "counts").write_text("".join(template.format(*row) for row in counts))
        found = [
            (canonical(result.sequence), result.reads) for result in tr.recover(tmp_path / "counts")
        ]
        assert found == [(canonical(PAYLOADS[0]), 52), (canonical(PAYLOADS[1]), 7)]


def test_degenerate_pools():
    ((sequence, reads),) = [
        (result.sequence, result.reads) for result in tr.recover([STRANDS[0]] * 100_000)
    ]
    assert (sequence, reads) == (STRANDS[0], 100_000)
    assert list(tr.recover(sequenced([with_primers("")], 5000), primers=PRIMERS)) == []
    assert list(tr.recover([])) == []
    singletons = sequenced(map(with_primers, random_words(1500, 80)), 1)
    assert len(list(tr.recover(singletons, primers="auto"))) >= 1490


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--primers", "ACGTACGTXX", PRIMERS[1]], "no IUPAC code"),
        (["--primers", "ACG", PRIMERS[1]], "too short"),
        (
            ["--primers", "TGGCTCATTTCACAATCGGT", "TTGCACGGCAGGTCATTTAT"],
            "no read has these primers",
        ),
        (["-n", 500], "cannot be 500"),
        (["--method", "bma"], "tracerecon cluster"),
        (["--mates", "reads.fa", "reads.fa"], "one of mates"),
        (["--assignments", "reads.fa"], "is an input"),
        (["--report", "nowhere/report.html"], "No such file"),
        (["bad.fa"], "bad.fa, line 4: symbol '!'"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_output(cli, tmp_path, arguments, message):
    (tmp_path / "reads.fa").write_text(fasta(READS[:400]))
    (tmp_path / "bad.fa").write_text(fasta(["ACGT", "AC!T"]))
    assert message in cli("recover", "reads.fa", *arguments, "-o", "out.fa", status=1).stderr
    assert sorted(os.listdir(tmp_path)) == ["bad.fa", "reads.fa"]


def test_simulate_recover_evaluate_and_report(cli, tmp_path):
    name = "<script>&.fq.gz"
    cli(
        "simulate",
        "--raw",
        "--clusters",
        3000,
        "--reads",
        5,
        "--deletion",
        0.01,
        "--insertion",
        0,
        "-o",
        name,
        "--strands",
        "truth.fa",
    )
    (tmp_path / "spill").mkdir()
    done = cli(
        "recover",
        name,
        "-o",
        "out.tsv",
        "--report",
        "report.html",
        "--memory-limit",
        "1K",
        env=os.environ | {"TMPDIR": str(tmp_path / "spill")},
    )
    assert "Spilled" in done.stderr and not os.listdir(tmp_path / "spill")

    figures = json.loads(cli("evaluate", "out.tsv", "truth.fa", "--unordered", "--json").stdout)
    truth = set((tmp_path / "truth.fa").read_text().split()[1::2])
    found = {row["sequence"] for row in table(tmp_path / "out.tsv")}
    assert [figures[name] for name in ("recovered", "missed", "wrong")] == list(
        map(len, [found & truth, truth - found, found - truth])
    )
    assert figures["mean_confidence"] == pytest.approx(len(found & truth) / len(found), abs=0.03)
    assert figures["sure_but_wrong"] <= 0.01 * figures["sure"]
    doubled = re.search(r"([\d,]+) at 2x", done.stderr)[1]
    assert len(found & truth) < int(doubled.replace(",", "")) < 1.05 * len(truth)

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            assert (
                tag not in ("script", "link", "img")
                and not {"src", "href"} & dict(attributes).keys()
            )

        def handle_data(self, data):
            texts.append(data)

    texts = []
    Page().feed((tmp_path / "report.html").read_text())
    wrong = sum(1 - float(row["confidence"]) for row in table(tmp_path / "out.tsv"))
    assert (
        f"About {len(found) - round(wrong):,} strands are right and {round(wrong):,} wrong,"
        in texts
    )
    assert name in "".join(texts) and f"{len(found):,}" in texts and doubled in texts


def test_real_nanopore_reads(data):
    clusters = tr.read_clusters(data / "cnr" / "clusters.txt")
    reads = [read for cluster in clusters for read in cluster]
    reads[::2] = map(reverse_complement, reads[::2])
    assert_recovers(reads, (data / "cnr" / "centers.txt").read_text().split(), 0.985, 20)


def test_real_illumina_reads(data):
    designs = [
        design.sequence for design in tr.read_strands(data / "lcrc-raw" / "designs.fasta.gz")
    ]
    assert_recovers(data / "lcrc-raw" / "reads.fastq.gz", designs, 0.903, 400)


def test_real_nanopore_reads_with_adapters(data):
    run = tr.recover(data / "nanopore-raw" / "reads.fastq.gz", primers="auto")
    assert run.primers == (
        "TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG",
        "GTCTCGTGGGCTCGGAGATGTGTATAAGAGACAG",
    )
    assert run.length == 140
    assert sum(result.reads == 1 for result in run) > 0.9 * 3014
