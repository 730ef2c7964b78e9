"""The one place where bytes become lines: compression, encodings and line ends."""

import codecs
import contextlib
import itertools
import os
import re
import sys
from collections.abc import Iterator
from io import BufferedReader, RawIOBase
from typing import IO, Any, cast

from .. import _files
from ..errors import FormatError, InputError

MAX_LINE = 10_000_000
STDIN = "-"

_BLOCK = 1 << 18
_HEAD_CHARACTERS, _HEAD_LINES = 1 << 22, 400
_COMPRESSIONS = {
    b"\x1f\x8b": "gz",
    b"BZh": "bz2",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zst",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SUFFIXES = {"", ".fa", ".fasta", ".fna", ".fas", ".fq", ".fastq", ".txt", ".csv", ".tsv", ".seq"}


def note(message: str) -> None:
    """Tells the user of something that was passed over or assumed."""
    import logging

    logging.getLogger("tracerecon").warning(message)


def expand(paths: list[str], *, quietly: bool = False) -> list[str]:
    """``paths`` with each folder replaced by its sequence files, in natural order."""
    files = []
    for path in paths:
        if path == STDIN or not os.path.isdir(path):
            files.append(path)
            continue
        names = [name for name in os.listdir(path) if not name.startswith(".")]
        wanted = [
            name
            for name in names
            if _files.suffix(name) in _SUFFIXES and not os.path.isdir(os.path.join(path, name))
        ]
        if not wanted:
            raise InputError(f"{path}: the folder holds no sequence files")
        if not quietly and (skipped := sorted(set(names) - set(wanted))):
            note(
                f"{path}: passed over {len(skipped)} entries that are not sequence files, "
                f"such as {skipped[0]}"
            )
        files += [os.path.join(path, name) for name in sorted(wanted, key=_natural)]
    return files


def _natural(name: str) -> list[tuple[int, str]]:
    return [(int(digits or -1), text) for digits, text in re.findall(r"(\d*)(\D*)", name)]


class Text:
    """A file's text, in blocks of whole lines that end with ``\\n``."""

    def __init__(self, path: str) -> None:
        self.name = "standard input" if path == STDIN else path
        self._blocks = self._read(path)
        # The head does not depend on how the bytes arrive, so neither does the detected format.
        held, size, lines = [], 0, 0
        for block in self._blocks:
            held.append(block)
            size, lines = size + len(block[1]), lines + block[1].count("\n")
            if size >= _HEAD_CHARACTERS or lines >= _HEAD_LINES:
                break
        self._held = "".join(text for _, text in held)
        self._first_line = 1
        self.head = [line.strip() for line in self._held.split("\n", _HEAD_LINES)[:-1]]
        """The first lines, stripped."""

    def skip(self, count: int) -> None:
        """Drops the first ``count`` lines of the head."""
        self._held = self._held.split("\n", count)[-1]
        self._first_line += count
        del self.head[:count]

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Each block, with the number of its first line."""
        return itertools.chain([(self._first_line, self._held)], self._blocks)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line, stripped, with its number."""
        numbered = (
            enumerate(map(str.strip, text.split("\n")[:-1]), first) for first, text in self.blocks()
        )
        return itertools.chain.from_iterable(numbered)

    def error(self, cause: str, line: int | None = None) -> FormatError:
        return FormatError(cause, self.name, line)

    def _read(self, path: str) -> Iterator[tuple[int, str]]:
        line, rest = 1, ""
        for text in self._decode(self._bytes(path)):
            text = rest + text
            # A last \r may be half of a \r\n, so it waits for the next block.
            held = "\r" if text.endswith("\r") else ""
            if "\r" in text:
                text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
            if (nul := text.find("\0")) >= 0:
                raise self.error(
                    "this is binary data, not text; export it as FASTQ or plain text",
                    line + text.count("\n", 0, nul),
                )
            end = text.rfind("\n") + 1
            if (text.find("\n") if end else len(text)) > MAX_LINE:
                raise self.error(f"the line is over the limit of {MAX_LINE:,} characters", line)
            rest = text[end:] + held
            if end:
                yield line, text[:end]
                line += text.count("\n")
        # Old DOS programs end a file with Ctrl-Z.
        if rest := rest.removesuffix("\x1a"):
            yield line, rest.removesuffix("\r") + "\n"

    def _decode(self, chunks: Iterator[bytes]) -> Iterator[str]:
        start = b""
        while len(start) < 4 and (chunk := next(chunks, b"")):
            start += chunk
        encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "utf-8")
        zeros = [byte == 0 for byte in start[:4]]
        if encoding == "utf-8" and zeros in ([False, True] * 2, [True, False] * 2):
            encoding = "utf-16-be" if zeros[0] else "utf-16-le"
        # Bytes of an unknown code page become escapes, so that different names stay different.
        decoder = codecs.getincrementaldecoder(encoding)(
            "backslashreplace" if encoding == "utf-8" else "strict"
        )
        try:
            for chunk in itertools.chain([start], chunks, [b""]):
                # Files that were joined carry a byte-order mark each.
                yield decoder.decode(chunk, final=not chunk).replace("\ufeff", "")
        except UnicodeError:
            raise self.error(
                f"the file starts as {encoding.upper()} but is cut short or damaged"
            ) from None

    def _bytes(self, path: str) -> Iterator[bytes]:
        with contextlib.ExitStack() as stack:
            file = (
                cast(BufferedReader, sys.stdin.buffer)
                if path == STDIN
                else stack.enter_context(open(path, "rb"))
            )
            start = file.read(6)
            compression = next(
                (name for magic, name in _COMPRESSIONS.items() if start.startswith(magic)), None
            )
            if compression is None:
                yield start
                yield from iter(lambda: file.read1(_BLOCK), b"")
                return
            from xopen import xopen

            try:
                source = cast(IO[bytes], BufferedReader(_Rewound(start, file)))
                inflated = stack.enter_context(xopen(source, "rb", format=compression, threads=0))
                yield from iter(lambda: inflated.read(_BLOCK), b"")
            except Exception as error:  # Each decompressor has errors of its own.
                raise self.error(
                    f"the {compression} archive is cut short or damaged ({error})"
                ) from None


class _Rewound(RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, start: bytes, rest: BufferedReader) -> None:
        self._start, self._rest = start, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._start or self._rest.read1(len(buffer))
        self._start = data[len(buffer) :]
        data = data[: len(buffer)]
        buffer[: len(data)] = data
        return len(data)
