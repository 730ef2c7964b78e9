"""FASTA and FASTQ, wrapped or not.

dnaio is faster, but it takes neither wrapped FASTQ nor stray blank lines, and does not say which
line a record came from.
"""

from collections.abc import Iterator

from ._reads import Record
from ._text import MAX_LINE, Text


def fasta(text: Text) -> Iterator[Record]:
    name, start, size = None, 0, 0
    parts: list[str] = []
    for number, line in text.lines():
        if line.startswith(">"):
            if name is not None:
                yield Record(name, "".join(parts), None, start)
            name, start, parts, size = line[1:].strip(), number + 1, [], 0
        elif line and not line.startswith(";"):
            if name is None:
                raise text.error("expected a FASTA header, which starts with >", number)
            start = start if parts else number
            parts += line.split()
            size = _grown(text, size, line, number)
    if name is not None:
        yield Record(name, "".join(parts), None, start)


def fastq(text: Text) -> Iterator[Record]:
    lines = text.lines()
    for start, header in lines:
        if not header:
            continue
        if not header.startswith("@"):
            raise text.error(
                f"expected a FASTQ header, which starts with @, not {header!r:.40}", start
            )
        sequence = quality = ""
        for number, line in lines:
            if line.startswith("+"):
                break
            if line.startswith("@"):
                raise text.error("expected the line of + that ends a read", number)
            _grown(text, len(sequence), line, number)
            sequence += line
        else:
            raise text.error("the file ends in the middle of this record", start)
        # Qualities may start with @, so only their number tells where they end.
        while len(quality) < len(sequence):
            if (entry := next(lines, None)) is None:
                raise text.error("the file ends in the middle of this record", start)
            quality += entry[1]
        if len(quality) != len(sequence):
            raise text.error(
                f"the read has {len(sequence)} symbols but not as many qualities", start + 1
            )
        yield Record(header[1:].strip(), sequence, quality, start + 1)


def _grown(text: Text, size: int, line: str, number: int) -> int:
    if size + len(line) > MAX_LINE:
        raise text.error(f"the record is over the limit of {MAX_LINE:,} symbols", number)
    return size + len(line)
