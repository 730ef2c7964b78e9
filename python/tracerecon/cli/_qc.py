"""Recover a raw run, and hold it against its order sheet."""

import argparse

from .. import _native
from .._core import files
from ..quality import QcTable, table_format
from . import _arguments, _runs
from ._progress import display
from ._shared import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _arguments.add_input_arguments(parser, is_raw=True)
    add("--designs", required=True, metavar="SHEET", help="the order sheet; no decoder sees it")
    _arguments.add_run_arguments(
        parser, "for each process; the rest spills to disk", ("tsv", "csv")
    )
    add("--summary", metavar="FILE.json", help="write the figures, for a program to read")
    add("--report", metavar="FILE.html", help="write a page on the pool and its failed designs")


def run(flags: argparse.Namespace) -> None:
    output, pages = (
        flags.output or files.STANDARD,
        {"summary": flags.summary, "report": flags.report},
    )
    format = table_format(output, flags.output_format)
    with _runs.keywords_of(flags) as keywords:
        recovery = _runs.raw(flags, keywords, decodes=True)
        # An output that cannot be written fails before the work.
        paths = files.named_files(flags.output, *pages.values())
        _native.protect(paths, [*recovery._native.inputs(), flags.designs])
        for path in paths:
            files.check_writable(path)
        with display(to_stdout=False) as show:
            recovery._setup.listener.progress = show
            table = QcTable(recovery, flags.designs)
    table.write(output, format, **pages)
    for sample in table.summary["samples"]:
        name = "" if sample["name"] is None else f"{_native.one_line(sample['name'])}: "
        outcomes = ", ".join(f"{sample[kind]:,} {kind}" for kind in ("exact", "wrong", "unread"))
        say(
            f"{name}{sample['designs']:,} designs: {outcomes}; {sample['unordered_strands']:,} "
            f"strands and {sample['unplaced_reads']:,} reads are of no one design"
        )
