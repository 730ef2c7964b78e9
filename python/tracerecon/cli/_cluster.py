"""Group the reads of a raw sequencing run by strand, for another decoder."""

import argparse

from . import _arguments, _runs
from ._shared import say

add_arguments = _arguments.add_raw_arguments


def run(flags: argparse.Namespace) -> None:
    summary, figures = _runs.write_raw(flags, decodes=False)
    say(f"{figures['clusters']:,} clusters")
    if figures["clusters"]:
        _runs.say_learned(summary, figures)
