"""The flags that several commands have in common."""

import argparse
import re
from collections.abc import Sequence

from .._core.options import EFFORTS
from .._native import FORMATS, OUTPUT_FORMATS
from ..methods import METHODS

READING = ("format", "group_by", "duplex", "skip_bad")
"""The flags that are keywords of ``read_clusters``."""


def add_threads_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, metavar="K", help="default: every core")


def add_input_arguments(parser: argparse.ArgumentParser, *, is_raw: bool = False) -> None:
    add = parser.add_argument
    what = "reads as they were sequenced" if is_raw else "clustered reads"
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help=f"a file or folder of {what}; - is standard input",
    )
    add("-n", "--length", type=int, metavar="N", help="the strands' length (default: inferred)")
    add("--format", choices=FORMATS, help="the input's format (default: told from its content)")
    if is_raw:
        add(
            "--mates",
            nargs="+",
            metavar="FILE",
            help="the pairs' other reads, a file for each input (default: told from the names)",
        )
        add("--min-reads", type=int, default=1, metavar="K", help="leave out strands with fewer")
        add("--merge-samples", action="store_true", help="pool the samples of a folder")
    else:
        add("--group-by", metavar="REGEX", help="its first group in a header is the read's cluster")
        add("--alphabet", metavar="SYMBOLS", help="if not 01 or ACGT")
        add("--duplex", action="store_true", help="join 7/A and 7/B, a molecule's two strands")
    add("--skip-bad", action="store_true", help="count bad records and go on")
    add("--effort", choices=EFFORTS, default="default", help="trades time for accuracy")
    add(
        "--no-orient",
        dest="orient",
        action="store_false",
        help="take no read for a reverse complement",
    )
    add_threads_argument(parser)


def add_run_arguments(
    parser: argparse.ArgumentParser, memory_help: str, formats: Sequence[str] = OUTPUT_FORMATS
) -> None:
    add = parser.add_argument
    add(
        "--primers",
        nargs="+",
        action=_Primers,
        metavar="PRIMER",
        help="FORWARD REVERSE, each 5' to 3', or auto for each file's own; only what lies between "
        "them is written. Give it once for each file that is wanted",
    )
    add("-o", "--output", metavar="FILE", help="default: standard output")
    add(
        "--output-format",
        choices=formats,
        help=f"default: by the output's suffix, or else {formats[0]}",
    )
    add("--memory-limit", type=_size, metavar="SIZE", help=f"{memory_help} (default: 2G)")
    add("--scheduler", metavar="ADDRESS", help="work on this Dask scheduler's workers")


def add_raw_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser, is_raw=True)
    add_run_arguments(parser, "for each process; the rest spills to disk")
    parser.add_argument(
        "--assignments", metavar="FILE", help="write what became of each read, as TSV"
    )


def add_decoding_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--method",
        choices=METHODS,
        default="beam",
        metavar="M",
        help=f"{', '.join(METHODS)} (default: beam)",
    )
    add(
        "--channel",
        default="auto",
        metavar="auto|deletion|FILE",
        help="default: auto, which learns it from the reads",
    )
    add("--max-reads", type=int, metavar="T", help="decode from only T reads of each cluster")
    add("--candidates", type=int, metavar="K", help="write the K likeliest strands of each cluster")
    add(
        "--source",
        choices=("auto", "uniform"),
        default="auto",
        help="whether to learn the strands' patterns from the pool (default: auto)",
    )
    add(
        "--code",
        default="auto",
        metavar="auto|none|FILE",
        help="decode under the parity checks that the pool shows (the default), under none, or "
        "under those of a file of other strands of the same encoder",
    )
    add(
        "--accept",
        metavar="MODULE:FUNCTION",
        help="write the likeliest candidate that this Python function takes",
    )
    add("--template", metavar="T", help="IUPAC codes for the whole strand, with N where unknown")
    add("--max-run", type=int, metavar="K", help="no strand has more of one symbol in a row")
    add(
        "--decide",
        choices=("sequence", "symbol"),
        default="sequence",
        help="the likeliest sequence (the default), or the likeliest symbol at each position",
    )
    add(
        "--min-confidence",
        type=float,
        metavar="P",
        help="write no sequence with a lower confidence (default: 0, but 0.5 for recover's FASTA, "
        "FASTQ and lines)",
    )
    add("--summary", metavar="FILE.json", help="write the run's figures, for a program to read")
    add("--resume", action="store_true", help="go on with a run that was killed")


class _Primers(argparse.Action):
    """Takes two words each time, or auto."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        words = list(values) if isinstance(values, list) else []
        if words != ["auto"] and (len(words) != 2 or words[0] == "auto"):
            parser.error("--primers takes FORWARD REVERSE, or auto, and comes after the inputs")
        earlier = namespace.primers or []
        if earlier and "auto" in (earlier[0], words[0]):
            parser.error("--primers auto does not go with other --primers")
        namespace.primers = words if words == ["auto"] else [*earlier, words]


def _size(text: str) -> int:
    match = re.fullmatch(r"(?i)(\d+(?:\.\d+)?)\s*([KMGT]?)i?B?", text)
    if not match:
        raise argparse.ArgumentTypeError(f"expected a size such as 500M or 8G, not {text!r}")
    return int(float(match[1]) * (1 << 10 * " KMGT".index(match[2].upper() or " ")))
