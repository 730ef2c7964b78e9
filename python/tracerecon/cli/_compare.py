"""Compare methods on simulated deletion channels."""

import argparse
import csv
import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from .. import plots
from ..experiments import Measurement, compare
from ._arguments import add_threads_argument
from ._progress import counted
from ._shared import check_plot, output, protect, save_plot, say

T = TypeVar("T")


class _Preset(NamedTuple):
    length: int
    traces: list[int]
    methods: list[str]


_COMMON = [
    "beam",
    "smap-exact",
    "smap-sequential",
    "gradient-ascent",
    "bma",
    "independent-posteriors",
    "trace-statistics",
]
_PRESETS = {
    "multi-trace": _Preset(100, [2, 3, 5, 10], _COMMON),
    "single-trace": _Preset(
        20, [1], [*_COMMON, "ml-exact", "coordinate-switch", "coordinate-switch-lattice"]
    ),
}
# As in the paper: the exact method's cost is exponential in the number of traces.
_MOST_EXACT_TRACES = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--preset",
        choices=_PRESETS,
        default="multi-trace",
        help="a figure of the paper; it sets the next three (default: multi-trace)",
    )
    add("-n", "--length", type=int, metavar="N")
    add("--traces", type=_list_of(int), metavar="T,...")
    add("--methods", type=_list_of(str), metavar="M,...")
    add(
        "--deltas",
        type=_list_of(float),
        default=[0.1, 0.2, 0.3, 0.4, 0.5],
        metavar="P,...",
        help="default: 0.1 to 0.5",
    )
    add("--trials", type=int, default=100, help="for each setting (default: 100)")
    add("--alphabet", default="01", metavar="SYMBOLS", help="default: 01")
    add("--seed", type=int, default=0, help="default: 0")
    add("-o", "--output", metavar="FILE", help="the CSV (default: standard output)")
    add("--plot", metavar="FILE", help="draw the error rates against the deletion probability")
    add_threads_argument(parser)


def run(options: argparse.Namespace) -> None:
    protect([options.output, options.plot], [])
    check_plot(options.plot)
    preset = _PRESETS[options.preset]
    length = preset.length if options.length is None else options.length
    methods_by_count = {
        count: options.methods or _suited(preset.methods, count, options.alphabet)
        for count in options.traces or preset.traces
    }
    total = sum(map(len, methods_by_count.values())) * len(options.deltas)
    measurements = itertools.chain.from_iterable(
        compare(
            methods,
            length,
            [count],
            options.deltas,
            trials=options.trials,
            alphabet=options.alphabet,
            seed=options.seed,
            threads=options.threads,
        )
        for count, methods in methods_by_count.items()
    )
    with output(options.output) as file, counted(measurements, "measurements", total) as taken:
        rows = list(taken)
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Measurement._fields)
        writer.writerows(
            [f"{value:.6g}" if isinstance(value, float) else value for value in row] for row in rows
        )
    if len(rows) < total:
        say(f"{total - len(rows)} of {total} measurements were too large for an exact method")
    if options.plot:
        save_plot(plots.comparison(rows), options.plot)


def _suited(methods: list[str], traces: int, alphabet: str) -> list[str]:
    unsuited = {"smap-exact": traces > _MOST_EXACT_TRACES, "trace-statistics": len(alphabet) != 2}
    return [method for method in methods if not unsuited.get(method)]


def _list_of(kind: Callable[[str], T]) -> Callable[[str], list[T]]:
    def comma_separated_list(text: str) -> list[T]:
        return [kind(item.strip()) for item in text.split(",")]

    return comma_separated_list
