"""Order sheets, tables of counts and working folders, as labs keep them."""

import json

import openpyxl
import pytest
import tracerecon as tr
from oracles import fasta, random_words, sequenced, with_primers

DESIGNS = random_words(10, 60)
PRIME = "\u2032"


def threes(word):
    return " ".join(word[at : at + 3] for at in range(0, len(word), 3))


def rows(header, row):
    return header + "".join(row(index, word) + "\n" for index, word in enumerate(DESIGNS))


SHEETS = {
    "a header alone": rows("DNA\n", lambda k, word: word),
    "primes": rows("", lambda k, word: f"5'-{word}-3'"),
    "typographic": rows("", lambda k, word: f"5{PRIME}\u2013{threes(word).lower()}\u20133\u2019"),
    "threes": rows("Name\tSequence (5'-3')\tLength\n", lambda k, word: f"o{k}\t{threes(word)}\t60"),
    "threes between spaces": rows("", lambda k, word: f"o{k}  {threes(word)}  60"),
    "an index": rows(",sequence\n", lambda k, word: f"{k},{word}"),
    "modifications": rows("id;oligo\n", lambda k, word: f"o{k};/5Phos/{word[:9]}*{word[9:]}/3Bio/"),
    "a plate": rows("Order 17\n\nWell,Sequence Name,Bases\n", lambda k, word: f"A{k},o {k},{word}"),
    "one pool name": rows("Pool name\tSequence\n", lambda k, word: f"{'mine' * (k == 0)}\t{word}"),
    "a strand column": rows("name,strand,oligo\n", lambda k, word: f"o{k},+,{word}"),
    "no header": rows("", lambda k, word: f"{k}|25nm|{word}|60"),
    "a primer and a barcode": rows(
        "primer,barcode,insert\n", lambda k, word: f"{DESIGNS[0][:40]},{word[:10]},{word}"
    ),
}


@pytest.mark.parametrize("text", SHEETS.values(), ids=SHEETS)
def test_the_sequences_of_a_sheet_are_found_by_their_content(text, tmp_path):
    (tmp_path / "sheet").write_text(text, encoding="utf-8")
    assert [strand.sequence for strand in tr.read_strands(tmp_path / "sheet")] == DESIGNS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("sense,antisense\n", lambda k, word: f"{word},{word[::-1]}"), "'sense'.*'antisense'"),
        (SHEETS["an index"].replace(DESIGNS[0], "to follow"), "line 2.*expected a sequence"),
        (SHEETS["an index"] + "10,to follow\n", "line 12.*expected a sequence"),
    ],
)
def test_a_sheet_in_doubt_is_refused(text, message, tmp_path):
    (tmp_path / "sheet").write_text(text)
    with pytest.raises(tr.FormatError, match=message):
        tr.read_strands(tmp_path / "sheet")


TABLES = {
    "uniq": (rows("", lambda k, word: f"{k + 2:7} {word}"), 65, "column 1"),
    "before": (rows("", lambda k, word: f"{11 - k}\t{word}"), 65, "column 1"),
    "after": (rows("", lambda k, word: f"{word}\t{k + 2}\t{word},{word}"), 65, "column 2"),
    "floats": (rows("sequence,count\n", lambda k, word: f"{word},{k + 2}.0"), 65, "'count'"),
    "beside": (rows("id,GC,seq,Reads\n", lambda k, word: f"{k},50,{word},{k + 2}"), 65, "'Reads'"),
    "thousands": (rows("seq;n\n", lambda k, word: f"{word};1,00{k}"), 10_045, "'n'"),
    "lengths": (rows("sequence,length\n", lambda k, word: f"{word},60"), 10, "one read"),
    "lengths alone": (rows("", lambda k, word: f"{word} 60"), 10, "one read"),
    "row numbers": (rows("", lambda k, word: f"{k},{word}"), 10, "one read"),
    "clusters": (rows("", lambda k, word: f"{1 + k // 3} {word}"), 10, "one read"),
}


@pytest.mark.parametrize(("text", "reads", "said"), TABLES.values(), ids=TABLES)
def test_counts_are_taken_from_the_column_that_has_them(text, reads, said, tmp_path, caplog):
    (tmp_path / "table").write_text(text)
    assert tr.recover(tmp_path / "table").summary["reads"] == reads
    assert said in caplog.text


@pytest.mark.parametrize("count", ["2.5", "1.000", "-3", "many", str(2**32)])
def test_a_count_that_is_no_whole_number_is_refused(count, tmp_path):
    (tmp_path / "table").write_text(f"{TABLES['floats'][0]}{DESIGNS[0]},{count}\n")
    with pytest.raises(tr.FormatError, match=r"line 12.*whole number"):
        list(tr.recover(tmp_path / "table"))


@pytest.mark.parametrize("suffix", ["fasta", "txt", "fastq"])
def test_a_working_folder_gives_only_its_reads_and_those_once(suffix, cli, tmp_path):
    strands = list(map(with_primers, random_words(40, 60)))
    reads, folder = sequenced(strands, 6), tmp_path / "work"
    folder.mkdir()
    texts = {
        "fasta": fasta(reads),
        "txt": "\n".join(reads),
        "fastq": "".join(f"@r{k}\n{read}\n+\n{'I' * len(read)}\n" for k, read in enumerate(reads)),
    }
    (folder / f"run.{suffix}").write_text(texts[suffix])
    (folder / "md5sum.txt").write_text(f"0cc175b9c0f1b6a831c399e269772661  run.{suffix}\n")
    (folder / "designs.txt").write_text("\n".join(strands))
    (folder / "pool.fa").write_text(fasta(strands, "oligo_{}"))
    for name in ("a.tsv", "b.fasta", "c.fastq", "a.tsv"):
        arguments = ["-o", f"work/{name}", "--assignments", "work/d.tsv", "--summary", "s.json"]
        done = cli("recover", "work", f"work/run.{suffix}", *arguments)
        assert json.loads((tmp_path / "s.json").read_text())["reads"] == len(reads)
        assert "passed over" in done.stderr and "given twice" in done.stderr


def test_reads_that_failed_quality_control_are_left_out_and_counted(tmp_path):
    records = (
        f"r{k}\t{4 + 512 * (k < 3)}\t*\t0\t0\t*\t*\t0\t0\t{word}\t*\n"
        for k, word in enumerate(DESIGNS)
    )
    (tmp_path / "run.sam").write_text("".join(records))
    summary = tr.recover(tmp_path / "run.sam").summary
    assert summary["reads"] == 7 and "left out 3 records" in summary["notes"][0]


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for number, sheet_rows in enumerate(sheets):
        sheet = book.create_sheet(f"plate {number}")
        for row in sheet_rows:
            sheet.append(row)
    book.save(path)
    return path


ORDER = [["Order 17"], [], ["Name", None, "Sequence", "Count"]] + [
    [f'o "{k}"', None, threes(word), k + 2] for k, word in enumerate(DESIGNS)
]


def test_a_workbook_is_read_from_its_sheet_of_sequences(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx", [["Ship to", "room 4"]], [*ORDER, ["Total", None, None, 65]]
    )
    strands = tr.read_strands(path)
    assert [(strand.id, strand.sequence) for strand in strands] == [
        (f'o "{k}"', word) for k, word in enumerate(DESIGNS)
    ]
    assert tr.recover(path).summary["reads"] == 65


def test_a_workbook_in_doubt_names_its_sheets_or_its_row(tmp_path):
    with pytest.raises(tr.FormatError, match="'plate 0' and 'plate 1'"):
        tr.read_strands(workbook(tmp_path / "a.xlsx", ORDER, ORDER))
    with pytest.raises(tr.FormatError, match=r"line 14.*expected a sequence"):
        tr.read_strands(workbook(tmp_path / "a.xlsx", [*ORDER, ["late", None, "to follow"]]))


@pytest.mark.parametrize("total", ["Total,65", "TOTAL:,65", "Grand Total,65", "sum,"])
def test_a_row_of_totals_is_no_read(total, tmp_path):
    (tmp_path / "table").write_text(f"{TABLES['floats'][0]}{total}\n")
    assert tr.recover(tmp_path / "table").summary["reads"] == 65


@pytest.mark.parametrize("flags", [[], ["--unordered"]])
@pytest.mark.parametrize("row", ["o{k},A{k}", "plate{k}", "o{k},0110100{k}"])
def test_a_sheet_with_no_dna_is_no_score_for_dna(cli, tmp_path, flags, row):
    (tmp_path / "out.txt").write_text("\n".join(DESIGNS))
    (tmp_path / "sheet.csv").write_text(rows("", lambda k, word: row.format(k=k)))
    assert "are no DNA" in cli("evaluate", "out.txt", "sheet.csv", *flags, status=1).stderr
