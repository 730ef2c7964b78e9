"""Score reconstructed strands against the true ones."""

import argparse
import json
import math
import statistics

from .. import plots
from .._core.strands import Strand
from .._native import SURE
from ..errors import InputError
from ..metrics import Evaluation, evaluate
from ..reading import read_clusters, read_strands
from ._shared import check_plot, protect, save_plot, say

# Cluster sizes from here on are shown in bands that double.
_LARGEST_ALONE = 10
# An edit error rate that says the results were paired with the wrong references.
_UNRELATED = 0.3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "results",
        metavar="RESULTS",
        help="the output of reconstruct; TSV also gives cluster sizes and confidence",
    )
    add(
        "references",
        metavar="REFERENCES",
        help="the true strands, matched by name if there are names",
    )
    add(
        "--clusters", metavar="FILE", help="the reads, for cluster sizes when the results lack them"
    )
    add("--either-orientation", action="store_true", help="count a reverse complement as right")
    add(
        "--unordered",
        action="store_true",
        help="score a set of strands, as recover writes, against the designs",
    )
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--plot", metavar="FILE", help="draw how well confidence foretells being right")


def run(options: argparse.Namespace) -> None:
    protect([options.plot], [options.results, options.references, options.clusters])
    check_plot(options.plot)
    results, references = read_strands(options.results), read_strands(options.references)
    if options.unordered:
        _unordered(options, results, references)
        return
    if not results:
        raise InputError(f"there are no results in {options.results}")
    if options.clusters:
        sizes = [len(cluster) for cluster in read_clusters(options.clusters)]
        if len(sizes) != len(results):
            raise InputError(f"there are {len(results):,} results but {len(sizes):,} clusters")
        results = [result._replace(reads=size) for result, size in zip(results, sizes, strict=True)]
    evaluation = evaluate(results, references, either_orientation=options.either_orientation)
    if options.plot:
        save_plot(plots.calibration(evaluation), options.plot)
    if options.json:
        print(
            json.dumps(
                {
                    **_figures(evaluation),
                    "by_reads": {
                        reads: _figures(part) for reads, part in evaluation.by_reads().items()
                    },
                },
                indent=2,
            )
        )
    else:
        _print_table(evaluation)
    if (unread := sum(bool(strand.sequence) for strand in references) - len(results)) > 0:
        say(f"{unread:,} references have no result, and are not counted")
    if not options.either_orientation:
        either = evaluate(results, references, either_orientation=True).exact
        if either > evaluation.exact:
            say(f"With --either-orientation, {either:.1%} are exact")
    if evaluation.edit_error_rate > _UNRELATED and (
        found := evaluate(results, references, unordered=True).recovered or 0
    ) > evaluation.exact * len(results):
        say(f"With --unordered, {found:,} are among the references")


def _unordered(options: argparse.Namespace, results: list[Strand], designs: list[Strand]) -> None:
    scores = evaluate(results, designs, unordered=True)
    count, recovered, wrong = scores.designs, scores.recovered or 0, scores.wrong
    if not count:
        raise InputError(f"there are no designs in {options.references}")
    if options.plot:
        save_plot(plots.calibration(scores), options.plot)
    figures = _figures(scores)
    if options.json:
        counts = {
            "designs": count,
            "recovered": recovered,
            "missed": count - recovered,
            "wrong": wrong,
        }
        sureness = {name: figures[name] for name in ("mean_confidence", "sure", "sure_but_wrong")}
        print(json.dumps({**counts, "strands": len(scores.scores), **sureness}, indent=2))
        return
    print(
        f"Of {count:,} designs, {recovered:,} are recovered ({recovered / count:.1%}) "
        f"and {count - recovered:,} missed"
    )
    print(f"Of {len(scores.scores):,} strands, {wrong:,} are wrong")
    _print_sure(scores)
    sizes = [
        statistics.mode(len(strand.sequence) for strand in side)
        for side in (results, designs)
        if side
    ]
    if not recovered and sizes[0] != sizes[-1]:
        say(
            f"The strands have {sizes[0]} symbols and the designs {sizes[-1]}; "
            "does only one side have primers?"
        )


def _figures(evaluation: Evaluation) -> dict[str, float | None]:
    sure = evaluation.with_confidence(SURE)
    figures = {
        "clusters": len(evaluation.scores),
        "exact": evaluation.exact,
        "hamming_error_rate": evaluation.hamming_error_rate,
        "edit_error_rate": evaluation.edit_error_rate,
        "mean_confidence": evaluation.mean_confidence,
        "sure": len(sure.scores),
        "sure_but_wrong": sum(not score.exact for score in sure.scores),
    }
    return {name: None if math.isnan(value) else value for name, value in figures.items()}


def _print_table(evaluation: Evaluation) -> None:
    bands: dict[str, Evaluation] = {}
    for reads, part in evaluation.by_reads().items():
        top = _LARGEST_ALONE << ((reads - 1) // _LARGEST_ALONE).bit_length()
        label = str(reads) if reads <= _LARGEST_ALONE else f"{top // 2 + 1}-{top}"
        bands.setdefault(label, Evaluation([])).scores.extend(part.scores)
    has_confidence = not math.isnan(evaluation.mean_confidence)
    print(
        f"{'reads':>7} {'clusters':>9} {'exact':>7} {'Hamming':>8} {'edit':>8}"
        + has_confidence * "  confidence"
    )
    for label, part in {**bands, "all": evaluation}.items():
        rates = f"{part.exact:7.1%} {part.hamming_error_rate:8.5f} {part.edit_error_rate:8.5f}"
        print(
            f"{label:>7} {len(part.scores):9,} {rates}"
            + has_confidence * f" {part.mean_confidence:11.1%}"
        )
    _print_sure(evaluation)


def _print_sure(evaluation: Evaluation) -> None:
    if sure := evaluation.with_confidence(SURE).scores:
        wrong = sum(not score.exact for score in sure)
        print(
            f"Of {len(sure):,} strands with confidence {SURE} or more, {wrong:,} are wrong "
            f"({wrong / len(sure):.1%})"
        )
