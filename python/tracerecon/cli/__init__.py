"""The command line: argument handling and display only."""

import argparse
import contextlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence

from .._native import VERSION
from ..errors import TraceReconError
from . import _cluster, _compare, _evaluate, _fit, _qc, _reconstruct, _recover, _simulate

__all__ = ["main"]

# As a shell reports them: 128 plus the number of the signal.
_SIGNALLED, _INTERRUPTED, _PIPE_CLOSED = 128, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command line, and returns its exit status."""
    parser = argparse.ArgumentParser(
        prog="tracerecon", description="Recover sequences from a few noisy copies of each."
    )
    parser.add_argument("--version", action="version", version=f"tracerecon {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (_recover, _qc, _cluster, _reconstruct, _simulate, _fit, _evaluate, _compare):
        summary = (module.__doc__ or "").strip()
        command = commands.add_parser(
            module.__name__.rpartition("._")[2],
            help=summary,
            description=summary,
            allow_abbrev=False,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)

    if threading.current_thread() is threading.main_thread():
        # Unwinding, unlike dying, removes a half-written file.
        signal.signal(signal.SIGTERM, _terminate)
        # Under nohup, a hang-up is to be ignored.
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, _terminate)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    with _whole_writes():
        return _run(options)


@contextlib.contextmanager
def _whole_writes() -> Iterator[None]:
    """Gives standard output a line buffer if it has none, as it would drop a short write."""
    if not isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        yield
        return
    encoding, errors = sys.stdout.encoding, sys.stdout.errors
    with (
        open(sys.stdout.fileno(), "w", 1, encoding, errors, closefd=False) as stdout,
        contextlib.redirect_stdout(stdout),
    ):
        yield


def _run(options: argparse.Namespace) -> int:
    try:
        options.run(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except BrokenPipeError:
        _abandon_stdout()
        return _PIPE_CLOSED
    except TraceReconError as error:
        return _fail(f"error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"error: {place}{error.strerror or error}")
    except MemoryError:
        return _fail("error: out of memory")
    return 0


def _terminate(number: int, _: object) -> None:
    sys.exit(_SIGNALLED + number)


def _fail(message: str, status: int = 1) -> int:
    try:
        sys.stdout.flush()
    except OSError:
        _abandon_stdout()
    with contextlib.suppress(OSError):
        print(f"tracerecon: {message}", file=sys.stderr)
    return status


def _abandon_stdout() -> None:
    """Keeps Python from failing on the same unwritten text again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
