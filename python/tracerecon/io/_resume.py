"""An output file that a killed run can go on with.

Beside the output lie a hidden partial file and a checkpoint, which says how much of it is sound
and what it was made from. They go once the run ends, unless it fails and is to be resumed.
"""

import contextlib
import json
import os
import shutil
import sys
import time
from collections.abc import Iterator, Mapping
from typing import IO, Any

from .. import _native
from .._core import atomic
from ..errors import InputError
from ._paths import STDIN

_SECONDS_BETWEEN_CHECKPOINTS = 1.0


class Resumable:
    """The text of ``file`` so far, and the ``state`` that its writer gave with it."""

    def __init__(self, file: IO[bytes], stem: str, origin: dict[str, Any], resumes: bool) -> None:
        self._file, self._checkpoint, self._origin = file, f"{stem}.checkpoint", origin
        self._saved_at = -float("inf")
        self.journal = f"{stem}.journal"
        """A place for work in hand that is not yet text."""
        saved = self._load() if resumes else {}
        self.state: dict[str, Any] = saved.get("state", {})
        if not saved:
            _remove(self.journal, self._checkpoint)
        file.truncate(saved.get("size", 0))

    def _load(self) -> dict[str, Any]:
        try:
            with open(self._checkpoint, encoding="utf-8") as file:
                saved: dict[str, Any] = json.load(file)
            changed = [key for key, value in self._origin.items() if saved["origin"][key] != value]
            is_whole = saved["size"] <= os.fstat(self._file.fileno()).st_size
        except FileNotFoundError:
            return {}
        except (ValueError, KeyError, TypeError):
            raise refusal("the checkpoint is of another command, or damaged") from None
        if changed or not is_whole:
            raise refusal(f"{changed[0]} has changed" if changed else "the partial file is damaged")
        return saved

    def write(self, text: str) -> None:
        self._file.write(text.encode())

    def checkpoint(self, state: Mapping[str, Any]) -> None:
        """Marks all that is written as sound, unless that was done a moment ago."""
        if time.monotonic() - self._saved_at < _SECONDS_BETWEEN_CHECKPOINTS:
            return
        self._file.flush()
        os.fsync(self._file.fileno())
        size = os.fstat(self._file.fileno()).st_size
        with open(f"{self._checkpoint}.new", "wb") as file:
            file.write(json.dumps({"origin": self._origin, "size": size, "state": state}).encode())
            atomic.publish(file, self._checkpoint)
        self._saved_at = time.monotonic()


def refusal(cause: str) -> InputError:
    return InputError(f"cannot resume, since {cause}; run without --resume to start again")


def origin_of(files: list[str], options: Mapping[str, object]) -> dict[str, Any]:
    """What an output depends on, by the names that a refusal gives."""

    def stamp(path: str) -> list[object]:
        if path == STDIN or atomic.is_device(path):
            return [STDIN]
        status = os.stat(path)
        return [os.path.realpath(path), status.st_size, status.st_mtime_ns]

    flags = {f"--{name.replace('_', '-')}": value for name, value in options.items()}
    origin = {"the version": _native.VERSION, "the input": list(map(stamp, files)), **flags}
    return dict(json.loads(json.dumps(origin)))


@contextlib.contextmanager
def resumable_file(path: str, origin: dict[str, Any], resumes: bool) -> Iterator[Resumable]:
    """A file that replaces ``path`` once it is whole. With ``resumes``, it is kept until then."""
    import hashlib

    folder, name = os.path.split(os.path.realpath(path))
    stem = os.path.join(folder, f".tracerecon-{hashlib.sha256(os.fsencode(name)).hexdigest()[:12]}")
    parts = [stem + suffix for suffix in (".partial", ".checkpoint", ".checkpoint.new", ".journal")]
    is_kept = resumes
    # A signal may come as soon as the file exists, so it is opened inside the `try`.
    try:
        with atomic.blamed_on(path, *parts), open(parts[0], "a+b", opener=_open_unlinked) as file:
            _lock(file, path)
            if os.path.exists(path):
                os.chmod(file.name, os.stat(path).st_mode | 0o600)
            yield Resumable(file, stem, origin, resumes)
            if path.lower().endswith(atomic.COMPRESSED_SUFFIXES):
                file.seek(0)
                with atomic.whole_compressed_file(path) as compressed:
                    shutil.copyfileobj(file, compressed)
            else:
                atomic.publish(file, path)
            is_kept = False
    finally:
        if not (is_kept and os.path.exists(parts[1])):
            _discard(parts, path)


def _discard(parts: list[str], path: str) -> None:
    """Removes them, unless another run holds the first."""
    with contextlib.suppress(InputError, OSError), contextlib.ExitStack() as stack:
        if sys.platform != "win32" and os.path.exists(parts[0]):
            _lock(stack.enter_context(open(parts[0], "ab", opener=_open_unlinked)), path)
        _remove(*parts)


def _open_unlinked(path: str, flags: int) -> int:
    """The name can be foreseen, so a link that someone has put there is not followed."""
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0), 0o666)


def _lock(file: IO[bytes], path: str) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing {path}") from None
        except OSError:
            pass  # Some network file systems have no locks.


def _remove(*paths: str) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            os.remove(path)
