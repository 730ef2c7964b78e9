"""Arguments, output and display that several commands have in common."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Iterable, Iterator
from typing import IO, TYPE_CHECKING, TypeVar

from .._core import atomic, checks
from ..channels import Channel, DeletionChannel, IDSChannel
from ..errors import InputError
from ..io._detect import FORMATS
from ..io._paths import STDIN, expand

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a file or folder of clustered reads; - is standard input",
    )
    add("-n", "--length", type=int, metavar="N", help="the strands' length (default: inferred)")
    add("--format", choices=FORMATS, help="the input's format (default: told from its content)")
    add(
        "--group-by",
        metavar="REGEX",
        help="its first group in a FASTA or FASTQ header is the read's cluster",
    )
    add("--alphabet", metavar="SYMBOLS", help="if not 01 or ACGT")
    add("--effort", choices=checks.EFFORTS, default="default", help="trades time for accuracy")
    add(
        "--no-orient",
        dest="orient",
        action="store_false",
        help="take no read for a reverse complement",
    )
    add_threads_argument(parser)


def add_threads_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, metavar="K", help="default: every core")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def describe(channel: Channel | None) -> str:
    if isinstance(channel, IDSChannel):
        return (
            f"substitution {channel.substitution:.2%}, insertion {channel.insertion:.2%}, "
            f"deletion {channel.deletion:.2%}"
        )
    return f"deletion {channel.delta:.2%}" if isinstance(channel, DeletionChannel) else ""


def protect(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Fails if an output is one of the inputs, or another output, under any name."""
    targets = [
        path for path in outputs if path not in (None, STDIN) and path and not _is_device(path)
    ]
    if len({os.path.realpath(path) for path in targets}) < len(targets):
        raise InputError("two outputs are the same file")
    for target in filter(os.path.exists, targets):
        for source in expand([path for path in inputs if path], quietly=True):
            with contextlib.suppress(OSError):
                if os.path.samestat(os.stat(target), os.stat(0 if source == STDIN else source)):
                    raise InputError(f"{target} is an input, and will not be overwritten")


def _is_device(path: str) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


@contextlib.contextmanager
def output(path: str | None) -> Iterator[IO[str]]:
    """Standard output, or a file that appears only once it is whole."""
    if path is None or path == STDIN:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        yield sys.stdout
        sys.stdout.flush()
    else:
        with atomic.whole_text_file(path) as file:
            yield file


def check_plot(path: str | None) -> None:
    """Fails before the work, and not after it, if the picture could not be made."""
    if path is not None:
        checks.extra("plot", "matplotlib")
        checks.choice(
            "a plot's suffix", os.path.splitext(path)[1].lower(), (".png", ".svg", ".pdf")
        )


def save_plot(figure: "Figure", path: str) -> None:
    with atomic.whole_file(path) as file:
        figure.savefig(file, format=os.path.splitext(path)[1][1:].lower())


@contextlib.contextmanager
def progress(
    items: Iterable[T], unit: str, total: int | None = None, *, to_stdout: bool = False
) -> Iterator[Iterable[T]]:
    """``items``, counted on a terminal, unless the results are going to that terminal too."""
    if not sys.stderr.isatty() or (to_stdout and sys.stdout.isatty()):
        yield items
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    count = TextColumn(
        "{task.completed:,.0f}" + ("" if total is None else f" of {total:,}") + f" {unit}"
    )
    with Progress(
        BarColumn(),
        count,
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        yield bar.track(items, total=total)
