"""Writing a file so that it appears whole or not at all."""

import contextlib
import io
import os
import re
import stat
from collections.abc import Iterator
from typing import IO, TypeAlias

Path: TypeAlias = str | os.PathLike[str]

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst")
_MOST_LINKS = 40


def suffix(path: Path, compressed: tuple[str, ...] = COMPRESSED_SUFFIXES) -> str:
    """The suffix that tells the format, looking through a compression suffix."""
    stem, last = os.path.splitext(os.fspath(path).lower())
    return os.path.splitext(stem)[1] if last in compressed else last


def descriptor(path: Path) -> int | None:
    """The open descriptor that ``path`` stands for, as ``/dev/stdout`` does for 1."""
    path = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        folder = os.path.realpath(folder)
        if name.isdecimal() and re.fullmatch(
            rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", folder
        ):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def is_device(path: Path) -> bool:
    """Whether it is a device, a pipe or a file that is open already, which must not be replaced."""
    return descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


@contextlib.contextmanager
def blamed_on(path: Path, *stand_ins: str) -> Iterator[None]:
    """Makes a failure to write one of ``stand_ins``, or an unnamed file, one to write ``path``."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename in (None, *stand_ins):
            error.filename = os.fspath(path)
        raise


def publish(file: IO[bytes], path: Path) -> None:
    """Makes ``file``, which is in the same folder, the file at ``path``. It is closed."""
    target = os.path.realpath(path)
    file.flush()
    os.fsync(file.fileno())
    file.close()
    if os.path.exists(target):
        os.chmod(file.name, stat.S_IMODE(os.stat(target).st_mode))
    os.replace(file.name, target)


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """A file that replaces ``path`` only once the block has finished without an error."""
    if is_device(path):
        # To open a descriptor's file again would empty it, though the shell was told to append.
        number = descriptor(path)
        with blamed_on(path), open(path if number is None else os.dup(number), "wb") as device:
            yield device
        return
    folder = os.path.dirname(os.path.realpath(path))
    partial = os.path.join(folder, f".tracerecon-{os.urandom(6).hex()}.partial")
    try:
        with blamed_on(path, partial), open(partial, "xb") as file:
            if os.path.exists(path):
                os.chmod(partial, stat.S_IMODE(os.stat(path).st_mode))
            yield file
            publish(file, path)
    except BaseException:
        with contextlib.suppress(OSError):
            os.remove(partial)
        raise


@contextlib.contextmanager
def whole_compressed_file(path: Path) -> Iterator[IO[bytes]]:
    """Like :func:`whole_file`, and compressed if the suffix says so."""
    last = os.path.splitext(os.fspath(path))[1].lower()
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(whole_file(path))
        if last in COMPRESSED_SUFFIXES:
            from xopen import xopen

            file = stack.enter_context(xopen(file, "wb", format=last[1:], threads=0))
        yield file


@contextlib.contextmanager
def whole_text_file(path: Path) -> Iterator[IO[str]]:
    """Like :func:`whole_compressed_file`, in UTF-8."""
    with whole_compressed_file(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="\n")
        try:
            yield text
        finally:
            text.detach()
