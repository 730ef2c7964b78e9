"""Order sheets as they were ordered: scoring against them, and simulating their reads."""

import json
import random

import pytest
import tracerecon as tr
from lab import reverse_complement

RNG = random.Random(0)


def word(length, letters="ACGT"):
    return "".join(RNG.choices(letters, k=length))


PAYLOADS = [word(100) for _ in range(60)]
ENDS = [(word(20), word(22)), (word(24), word(18))]
ADAPTERS = (word(33), word(34))


def wrapped(strands, files=1):
    return [strand.join(ENDS[index % files]) for index, strand in enumerate(strands)]


def degenerate(strand):
    letters = {"A": "RM", "C": "YM", "G": "RK", "T": "YK"}
    return "".join(RNG.choice(letters[base]) if RNG.random() < 0.4 else base for base in strand)


def spoiled(strands):
    """The first five are wrong, in ways that could pass for other ends."""
    other = {"A": "C", "C": "G", "G": "T", "T": "A"}
    first, second, third, fourth, fifth, *rest = strands
    middle = reverse_complement(fifth[50])
    return [
        first[1:],
        second[:-1],
        third + other[third[-1]],
        fourth[3:],
        fifth[:50] + middle + fifth[51:],
        *rest,
    ]


FOUND = spoiled(PAYLOADS)[:50]
SHEETS = {
    "plain": (FOUND, PAYLOADS),
    "primers in the sheet": (FOUND, wrapped(PAYLOADS)),
    "primers in the strands": (wrapped(FOUND), PAYLOADS),
    "two files in the sheet": (FOUND, wrapped(PAYLOADS, 2)),
    "two files in the strands": (wrapped(FOUND, 2), PAYLOADS),
    "adapters too": (wrapped(FOUND), [strand.join(ADAPTERS) for strand in wrapped(PAYLOADS)]),
    "an end on each side": ([ENDS[0][0] + s for s in FOUND], [s + ENDS[0][1] for s in PAYLOADS]),
    "letters": (FOUND, list(map(degenerate, PAYLOADS))),
    "letters and primers": (FOUND, wrapped(map(degenerate, PAYLOADS))),
    "a UMI in the sheet": (FOUND, [f"{ENDS[0][0]}NNNNNNNN{strand}" for strand in PAYLOADS]),
}


@pytest.mark.parametrize("name", SHEETS)
@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_a_sheet_scores_the_same_however_it_was_ordered(name, turn):
    strands, sheet = SHEETS[name]
    strands, expected = list(map(turn, strands)), [False] * 5 + [True] * 45
    scores = tr.metrics.evaluate(strands, sheet, unordered=True)
    assert (scores.designs, scores.recovered, scores.wrong) == (60, 45, 5)
    assert [score.exact for score in scores.scores] == expected
    in_order = tr.metrics.evaluate(strands, sheet[:50], either_orientation=True)
    assert [score.exact for score in in_order.scores] == expected


@pytest.mark.parametrize("sheet", [PAYLOADS, wrapped(PAYLOADS)], ids=["bare", "wrapped"])
@pytest.mark.parametrize("lost", [1, 3, 25])
def test_bases_in_which_designs_differ_are_never_passed_over(sheet, lost):
    cut = [strand[:-lost] for strand in PAYLOADS]
    assert tr.metrics.evaluate(cut, sheet, unordered=True).recovered == 0
    assert tr.metrics.evaluate(cut, sheet).exact == 0
    longer = [strand + word(lost) for strand in PAYLOADS]
    assert tr.metrics.evaluate(longer, PAYLOADS, unordered=True).recovered == 0


def test_a_base_that_no_read_shows_is_not_right():
    strands = [strand[:9] + "N" + strand[10:] for strand in PAYLOADS]
    sheet = [strand[:9] + "R" + strand[10:] for strand in PAYLOADS]
    assert tr.metrics.evaluate(strands, sheet, unordered=True).recovered == 0


@pytest.mark.parametrize("raw", [True, False])
def test_a_labs_own_designs_are_read_under_its_own_channel(cli, tmp_path, raw):
    rows = [f"oligo{index},{design}" for index, design in enumerate(wrapped(PAYLOADS))]
    (tmp_path / "sheet.csv").write_text("\n".join(["Name,Sequence", *rows]))
    tr.channels.IDSChannel(0.002, 0.03, 0.004).save(tmp_path / "channel.json")
    flags = ["--designs", "sheet.csv", "--channel", "channel.json", "--reads", 20]
    cli("simulate", *flags, *["--raw"] * raw, "-o", "reads.fastq")
    cli("recover" if raw else "reconstruct", "reads.fastq", "-o", "out.tsv", "--summary", "s.json")
    scores = json.loads(cli("evaluate", "out.tsv", "sheet.csv", "--unordered", "--json").stdout)
    assert scores["recovered"] >= 57
    rates = json.loads((tmp_path / "s.json").read_text())["rates"]
    assert rates["deletion"] == pytest.approx(0.03, rel=0.15) and rates["insertion"] < 0.005
    assert "--length does not go" in cli("simulate", *flags, "-n", 9, status=1).stderr


def test_each_read_of_a_mixed_base_has_one_of_its_bases(cli, tmp_path):
    (tmp_path / "sheet.txt").write_text(f"{PAYLOADS[0]}k\n")
    exact = ["--insertion", 0, "--deletion", 0, "--substitution", 0]
    reads = cli("simulate", "--designs", "sheet.txt", *exact, "--reads", 40).stdout.split()[1:]
    assert set(reads) == {PAYLOADS[0] + "G", PAYLOADS[0] + "T"}
