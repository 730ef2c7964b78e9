"""The Technion ("evyat") format: a reference, a line of ``*``, the reads, two blank lines."""

from collections.abc import Iterator

from .._core.records import Cluster
from .._native import CELL_PADDING
from ._reads import Gathering, line_read_or_blank
from ._text import Text


def is_rule(line: str) -> bool:
    return set(line.strip(CELL_PADDING)) == {"*"}


def read(text: Text) -> Iterator[Cluster]:
    return (cluster for _, cluster in read_with_references(text))


def read_with_references(text: Text) -> Iterator[tuple[str, Cluster]]:
    """Each cluster with its reference, which is empty if unknown."""
    current: Gathering | None = None
    reference, has_references = "", False
    # The last line waits, since only the next tells whether it is a read or a reference.
    held, held_line = "", 0
    for number, content in text.lines():
        if not (content := line_read_or_blank(text, content, number)):
            continue
        if content[0] == "*" and is_rule(content):
            blanks = number - held_line - 1
            is_reference = bool(held) and (
                current is None or blanks == 0 or (blanks == 1 and has_references)
            )
            if current is not None:
                if held and not is_reference:
                    current.add(held, None, held_line)
                yield reference, current.cluster()
            has_references = has_references or is_reference
            reference, current, held = held if is_reference else "", Gathering(text), ""
            continue
        if held:
            if current is None:
                raise text.error("expected a line of * after the reference", number)
            current.add(held, None, held_line)
        held, held_line = content, number
    if current is not None:
        if held:
            current.add(held, None, held_line)
        yield reference, current.cluster()
    elif held:
        raise text.error("expected a line of * after the reference", held_line)
