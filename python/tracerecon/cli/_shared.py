"""Output and display that several commands have in common."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO, TYPE_CHECKING, TypeVar

from .. import _native
from .._core import atomic, checks
from ..channels import Channel, DeletionChannel, IDSChannel
from ..errors import InputError
from ..io._paths import STDIN
from ..stream._summary import KINDS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def spelled(rates: Mapping[str, float]) -> str:
    return ", ".join(f"{kind} {rate:.2%}" for kind, rate in rates.items())


def describe(channel: Channel | None) -> str:
    if isinstance(channel, IDSChannel):
        return spelled({kind: getattr(channel, kind) for kind in KINDS})
    return f"deletion {channel.delta:.2%}" if isinstance(channel, DeletionChannel) else ""


def protect(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Fails if an output is one of the inputs, or another output, under any name."""
    targets = [
        path
        for path in outputs
        if path not in (None, STDIN) and path and (os.path.isfile(path) or not os.path.exists(path))
    ]
    replaced = [path for path in targets if not atomic.is_device(path)]
    if len({os.path.realpath(path) for path in replaced}) < len(replaced):
        raise InputError("two outputs are the same file")
    for target in filter(os.path.exists, targets):
        for source in _native.expanded([path for path in inputs if path]):
            with contextlib.suppress(OSError):
                if os.path.samestat(os.stat(target), os.stat(0 if source == STDIN else source)):
                    raise InputError(f"{target} is an input, and will not be overwritten")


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


class SideOutputs(contextlib.ExitStack):
    """Files that are opened before the work, to fail early, and written after it."""

    def __init__(self) -> None:
        super().__init__()
        self._files: list[tuple[contextlib.ExitStack, IO[str], Callable[[], Iterable[str]]]] = []

    def add(self, path: str | None, text: Callable[[], Iterable[str]]) -> None:
        if path:
            own = contextlib.ExitStack()
            self._files.append((own, own.enter_context(output(path)), text))
            self.push(lambda kind, *_: self._abandon(own, kind))

    @staticmethod
    def _abandon(own: contextlib.ExitStack, kind: type[BaseException] | None) -> None:
        """Drops a file without showing it the error, which it would take for its own."""
        if kind is not None:
            own.__exit__(InterruptedError, InterruptedError(), None)

    def write(self) -> None:
        """Writes each, whatever becomes of the others, and then raises the first failure."""
        failures = []
        for own, file, text in self._files:
            try:
                with own:
                    file.writelines(text())
            except OSError as error:
                failures.append(error)
        if failures:
            raise failures[0]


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
