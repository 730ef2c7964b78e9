"""Output and display that several commands have in common."""

import io
import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from .. import _native
from .._core import checks, files
from ..channels import Channel, DeletionChannel, IDSChannel
from ..report import spelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def say_skipped(count: int) -> None:
    if count:
        say(f"Skipped {count:,} bad record{'s' * (count > 1)}")


def describe(channel: Channel | None) -> str:
    if isinstance(channel, IDSChannel):
        kinds = ("substitution", "insertion", "deletion")
        return spelled({kind: getattr(channel, kind) for kind in kinds})
    return f"deletion {channel.delta:.2%}" if isinstance(channel, DeletionChannel) else ""


def protect(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Fails if an output is one of the inputs, or another output, under any name."""
    _native.protect(files.named_files(*outputs), files.named_files(*inputs))


def output(path: str | None) -> files.Output:
    """Standard output, or a file that appears only once it is whole."""
    return files.Output(path or files.STANDARD)


def check_plot(path: str | None) -> None:
    """Fails before the work, and not after it, if the picture could not be made."""
    if path is not None:
        checks.extra("plot", "matplotlib")
        checks.choice(
            "a plot's suffix", os.path.splitext(path)[1].lower(), (".png", ".svg", ".pdf")
        )


def save_plot(figure: "Figure", path: str) -> None:
    figure.savefig(picture := io.BytesIO(), format=os.path.splitext(path)[1][1:].lower())
    with files.Output(path) as file:
        file.write(picture.getvalue())
