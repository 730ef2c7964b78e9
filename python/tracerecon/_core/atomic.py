"""Writing a file so that it appears whole or not at all."""

import contextlib
import io
import os
import stat
from collections.abc import Iterator
from typing import IO, TypeAlias

Path: TypeAlias = str | os.PathLike[str]

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst")


def suffix(path: Path, compressed: tuple[str, ...] = COMPRESSED_SUFFIXES) -> str:
    """The suffix that tells the format, looking through a compression suffix."""
    stem, last = os.path.splitext(os.fspath(path).lower())
    return os.path.splitext(stem)[1] if last in compressed else last


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """A file that replaces ``path`` only once the block has finished without an error."""
    name, target = os.fspath(path), os.path.realpath(path)
    if os.path.exists(name) and not os.path.isfile(name):
        # A device or a pipe cannot be replaced, and must not be.
        with open(name, "wb") as device:
            yield device
        return
    partial = os.path.join(os.path.dirname(target), f".tracerecon-{os.urandom(6).hex()}.partial")
    try:
        with open(partial, "xb") as file:
            if os.path.exists(target):
                os.chmod(partial, stat.S_IMODE(os.stat(target).st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.remove(partial)
        if isinstance(error, OSError) and error.errno and error.filename in (None, partial):
            error.filename = name
        raise


@contextlib.contextmanager
def whole_text_file(path: Path) -> Iterator[IO[str]]:
    """Like :func:`whole_file`, in UTF-8, and compressed if the suffix says so."""
    last = os.path.splitext(os.fspath(path))[1].lower()
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(whole_file(path))
        if last in COMPRESSED_SUFFIXES:
            from xopen import xopen

            file = stack.enter_context(xopen(file, "wb", format=last[1:], threads=0))
        text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="\n")
        stack.callback(text.detach)
        yield text
