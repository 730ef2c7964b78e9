"""A raw run against its order sheet."""

import csv
import json
import random
import statistics
from collections import Counter

import pytest
import tracerecon as tr
from lab import ILLUMINA, NANOPORE, Lab, reverse_complement, sequence

RNG = random.Random(0)


def word(length):
    return "".join(RNG.choices("ACGT", k=length))


ENDS = (word(20), word(20))
PAYLOADS = [word(90) for _ in range(200)]
DESIGNS = [payload.join(ENDS) for payload in PAYLOADS]
STRANGER = word(90).join(ENDS)
RATES = {"insertion": 0.002, "deletion": 0.006, "substitution": 0.01}
# Designs 0 to 4 are unread, 5 was made with two wrong bases, and 6 is only in fragments.
COPIES = [0] * 5 + [12, 2] + [RNG.randint(6, 30) for _ in DESIGNS[7:]]
MISMADE = "".join(
    reverse_complement(base) if at in (50, 80) else base for at, base in enumerate(DESIGNS[5])
)


def sequenced(strands, copies, rates=RATES):
    channel, reads = tr.channels.IDSChannel(**rates), []
    for seed, (strand, count) in enumerate(zip(strands, copies, strict=True)):
        reads += channel.transmit(strand, count, seed=seed)
    return [reverse_complement(read) if k % 3 else read for k, read in enumerate(reads)]


READS = sequenced([*DESIGNS[:5], MISMADE, DESIGNS[6][:75], *DESIGNS[7:], STRANGER], [*COPIES, 9])
ADAPTERS = (word(30), word(30))
SHEETS = {
    "as read": DESIGNS,
    "no primers": PAYLOADS,
    "adapters": [design.join(ADAPTERS) for design in DESIGNS],
    "reversed": list(map(reverse_complement, DESIGNS)),
    "letters": [
        design[:30] + design[30:45].replace("A", "R").replace("C", "Y") + design[45:]
        for design in DESIGNS
    ],
}


def fasta(reads):
    return "".join(f">r{k}\n{read}\n" for k, read in enumerate(reads))


@pytest.mark.parametrize("sheet", SHEETS)
def test_each_design_gets_its_reads_and_its_outcome(sheet):
    table = tr.qc(READS, SHEETS[sheet])
    assert [row.design for row in table] == [str(k + 1) for k in range(200)]
    assert [row.reads for row in table] == COPIES
    assert [row.outcome for row in table] == ["unread"] * 5 + ["wrong"] * 2 + ["exact"] * 193
    assert [row.edits for row in table[4:8]] == [None, 2, None, 0]
    assert table[5].sequence in (MISMADE, reverse_complement(MISMADE))
    (figures,) = table.summary["samples"]
    assert [figures[name] for name in ("exact", "wrong", "unread", "unplaced_reads")] == [
        193,
        2,
        5,
        9,
    ]
    assert [strand["reads"] for strand in figures["unordered"]] == [9]
    assert [worst["design"] for worst in figures["worst"]] == ["6"]
    assert figures["rates"] == pytest.approx(RATES, rel=0.15)


def test_the_designs_change_no_strand():
    blind = {result.sequence: result.confidence for result in tr.recover(READS)}
    rows = [row for row in tr.qc(READS, DESIGNS) if row.sequence]
    assert len(rows) == 194 and all(blind[row.sequence] == row.confidence for row in rows)


def test_the_figures_are_those_of_the_rows():
    table = tr.qc(READS, DESIGNS)
    (figures,) = table.summary["samples"]
    differences = statistics.fmean(abs(a - b) for a in COPIES for b in COPIES)
    assert figures["gini"] == pytest.approx(differences / (2 * statistics.fmean(COPIES)))
    assert figures["spread"] == sorted(COPIES)[190] / sorted(COPIES)[10]
    assert {level["from"]: level["designs"] for level in figures["by_reads"]} == Counter(COPIES)
    strong = [design.count("G") + design.count("C") for design in DESIGNS]
    assert [row.gc for row in table] == pytest.approx([count / 130 for count in strong])
    by_gc = {round(20 * level["from"]): level["designs"] for level in figures["by_gc"]}
    assert by_gc == Counter(20 * count // 130 for count in strong)
    runs = [max(k for k in range(1, 12) for base in "ACGT" if base * k in one) for one in DESIGNS]
    assert {
        level["from"]: level["failed"] for level in figures["by_homopolymer"] if level["failed"]
    } == Counter(runs[:7])


def test_errors_are_put_at_their_position_and_base():
    def misread(design):
        return design[:60] + design[61:]

    reads = [read for design in DESIGNS for read in [design] * 3 + [design.replace("G", "A", 1)]]
    (figures,) = tr.qc([*reads, *map(misread, DESIGNS)], DESIGNS).summary["samples"]
    by_base, by_position = figures["rates_by_base"], figures["rates_by_position"]
    assert [base for base in "ACGT" if by_base[base]["substitution"]] == ["G"]
    assert by_position[ENDS[0].index("G")]["substitution"] == pytest.approx(0.2)
    assert sum(rates["deletion"] for rates in by_position[60:68]) == pytest.approx(0.2)


def test_designs_that_differ_only_in_an_index_keep_their_own_reads():
    indices = {word(7) for _ in range(100)}
    designs = [
        (PAYLOADS[0][:40] + index + PAYLOADS[0][40:]).join(ENDS) for index in sorted(indices)
    ]
    copies = [k % 7 for k in range(len(designs))]
    reads = sequenced(designs, copies, dict.fromkeys(RATES, 0))
    assert [row.reads for row in tr.qc(reads, designs)] == copies


def test_pairs_and_counted_reads_count_as_they_do_for_recover(tmp_path):
    pairs = [(design[:80], reverse_complement(design)[:80]) for design in DESIGNS * 3]
    firsts, seconds = zip(*pairs, strict=True)
    assert {row.reads for row in tr.qc(firsts, DESIGNS, mates=seconds)} == {3}
    (tmp_path / "counted.fa").write_text(
        "".join(f">u{k};size=7\n{d}\n" for k, d in enumerate(DESIGNS))
    )
    assert {row.reads for row in tr.qc(tmp_path / "counted.fa", DESIGNS)} == {7}


def test_the_command_writes_each_sample_and_keeps_names_text(cli, tmp_path):
    names = [f"=<i>{k}" for k in range(200)]
    sheet = "".join(f"{name},{design}\n" for name, design in zip(names, DESIGNS, strict=True))
    (tmp_path / "sheet.csv").write_text("Name,Sequence\n" + sheet)
    for sample, reads in (("barcode01", READS), ("barcode02", READS[: len(READS) // 2])):
        (tmp_path / "run" / sample).mkdir(parents=True)
        (tmp_path / "run" / sample / "reads.fa").write_text(fasta(reads))
    pages = ["--report", "qc.html", "--summary", "qc.json"]
    done = cli("qc", "run", "--designs", "sheet.csv", "-o", "designs.csv", *pages)
    assert "barcode01: 200 designs: 193 exact, 2 wrong, 5 unread" in done.stderr
    header, *rows = csv.reader((tmp_path / "designs.csv").read_text().splitlines())
    assert header == [
        "design",
        "reads",
        "outcome",
        "confidence",
        "edits",
        "gc",
        "sequence",
        "sample",
    ]
    assert [row[0] for row in rows] == [f"'{name}" for name in names] * 2
    assert [int(row[1]) for row in rows[:200]] == COPIES
    assert (rows[-1][2], rows[-1][-1]) == ("unread", "barcode02")
    summary = tr.qc(tmp_path / "run", tmp_path / "sheet.csv").summary
    assert json.loads((tmp_path / "qc.json").read_text()) == summary
    page = (tmp_path / "qc.html").read_text()
    assert "=&lt;i&gt;5" in page and "<i>" not in page and page.count("<mark>") >= 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--designs", "names.txt"], "design 1 is no DNA"),
        (["--designs", "empty.txt"], "has no designs"),
        (["--designs", "sheet.txt", "-o", "out.fasta"], "tsv or csv"),
        (["--designs", "sheet.txt", "--summary", "sheet.txt"], "is an input"),
        (["--designs", "sheet.txt", "--report", "nowhere/qc.html"], "nowhere"),
    ],
)
def test_bad_input_is_named(cli, tmp_path, flags, message):
    files = {
        "reads.fa": fasta(READS),
        "sheet.txt": "\n".join(DESIGNS),
        "names.txt": "oligo1\noligo2\n",
        "empty.txt": "",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert message in cli("qc", "reads.fa", *flags, status=1).stderr


def test_the_sheet_of_another_pool_has_no_reads(cli, tmp_path):
    (tmp_path / "reads.fa").write_text(fasta(READS))
    (tmp_path / "sheet.txt").write_text("\n".join(word(90).join(ENDS) for _ in range(50)))
    done = cli("qc", "reads.fa", "--designs", "sheet.txt", "--report", "qc.html")
    assert "0 exact, 0 wrong, 50 unread" in done.stderr


def test_a_real_run(data):
    folder = data / "lcrc-raw"
    table = tr.qc(folder / "reads.fastq.gz", folder / "designs.fasta.gz")
    (figures,) = table.summary["samples"]
    scores = tr.metrics.evaluate(
        tr.recover(folder / "reads.fastq.gz"),
        tr.read_strands(folder / "designs.fasta.gz"),
        unordered=True,
    )
    assert figures["exact"] == scores.recovered
    # Each read by itself, for the design whose payload has most of its words of 24 bases.
    designs = [design.sequence for design in tr.read_strands(folder / "designs.fasta.gz")]
    holders = {one[at : at + 24]: k for k, one in enumerate(designs) for at in range(20, 157, 8)}
    counts = Counter()
    for read in tr.read_strands(folder / "reads.fastq.gz"):
        ways = (read.sequence, reverse_complement(read.sequence))
        words = (way[at : at + 24] for way in ways for at in range(len(way) - 23))
        votes = Counter(holders[word] for word in words if word in holders)
        counts.update(design for design, _ in votes.most_common(1))
    assert sum(row.reads != counts[k] for k, row in enumerate(table)) <= 0.003 * len(designs)


@pytest.mark.parametrize(("platform", "truth"), [("paired", ILLUMINA), ("nanopore", NANOPORE)])
def test_fit_takes_a_raw_run_and_a_sheet_as_it_was_ordered(cli, tmp_path, platform, truth):
    made = sequence(Lab(platform=platform, strands=200, phix=0.1))
    inputs = made.save(tmp_path / "run")
    payloads = [reverse_complement(design[20:-20]) for design in sorted(made.designs)]
    (tmp_path / "sheet.txt").write_text("\n".join(payloads))
    cli("fit", *inputs, "--references", "sheet.txt", "-o", "channel.json")
    channel = tr.channels.load(tmp_path / "channel.json")
    total = channel.substitution + channel.insertion + channel.deletion
    # Where two mates overlap, one mends the other.
    assert (0.5 if platform == "paired" else 0.85) < total / sum(truth) < 1.1

    (tmp_path / "other.txt").write_text("\n".join(sequence(Lab(seed=1)).designs))
    done = cli("fit", *inputs, "--references", "other.txt", "-o", "other.json", status=1)
    assert "no strand of the run resembles a design" in done.stderr
