"""Gathering named records into clusters."""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from .._records import Cluster
from ._reads import Gathering, Record
from ._text import Text, note
from ._unclustered import EARLY_LOOK, check_one_strand

if TYPE_CHECKING:
    import sqlite3

_TAG = re.compile(r"(?:^|\s)MI:Z:(\S+)")
_NUMBERED = re.compile(r"^(\S+)_(\d+)(?:\s|$)")
_HEAD_RECORDS = 200


class Names:
    """The names of the clusters so far. A large run's go to disk, which keeps memory flat."""

    _MOST_IN_MEMORY = 50_000

    def __init__(self) -> None:
        self._recent: set[str] = set()
        self._disk: sqlite3.Connection | None = None

    def claim(self, name: str) -> bool:
        """Records ``name``, and returns whether it is new."""
        if self._disk is not None:
            return (
                self._disk.execute("INSERT OR IGNORE INTO names VALUES (?)", (name,)).rowcount == 1
            )
        if name in self._recent:
            return False
        self._recent.add(name)
        if len(self._recent) > self._MOST_IN_MEMORY:
            import sqlite3

            # An empty path is a temporary file that vanishes with the connection.
            self._disk = sqlite3.connect("", check_same_thread=False)
            self._disk.execute("CREATE TABLE names (name TEXT PRIMARY KEY) WITHOUT ROWID")
            self._disk.executemany("INSERT INTO names VALUES (?)", zip(self._recent))
            self._recent.clear()
        return True

    def __contains__(self, name: str) -> bool:
        if self._disk is None:
            return name in self._recent
        return bool(self._disk.execute("SELECT 1 FROM names WHERE name = ?", (name,)).fetchone())

    def close(self) -> None:
        if self._disk is not None:
            self._disk.close()


def by_tag(text: Text, records: Iterator[Record], names: Names) -> Iterator[Cluster]:
    """Clusters of the consecutive rows of a table that have the same tag."""
    noted = False
    for tag, rows in itertools.groupby(records, lambda record: record.name):
        cluster = Gathering(text, tag)
        for index, row in enumerate(rows):
            if index == 0:
                _claim(text, names, tag, row.line)
            if row.sequence:
                cluster.add(row.sequence, row.quality, row.line)
        # A row of units or totals looks just like a cluster that was never read.
        if not (cluster.reads or noted):
            note(f"{text.name}, line {row.line}: {tag!r:.40} has no read, so it is empty")
            noted = True
        yield cluster.cluster()


def by_name(
    text: Text,
    records: Iterator[Record],
    names: Names,
    pattern: re.Pattern[str] | None,
    file_id: str,
    is_one_of_many: bool,
) -> Iterator[Cluster]:
    """Clusters of FASTA or FASTQ records by name. With no grouping the file is one cluster."""
    head = list(itertools.islice(records, _HEAD_RECORDS))
    rule = pattern or _detect([record.name for record in head])
    group_of = (lambda _: file_id) if rule is None else _grouper(text, rule)
    # Names like read_1, read_2 look like a group, but it may be no more than "this file".
    may_be_file = rule in (None, _NUMBERED)
    current, first_line, is_first = None, 0, True
    for record in itertools.chain(head, records):
        group = group_of(record)
        if current is None or group != current.id:
            if current is not None:
                if is_first:
                    _claim(text, names, current.id, first_line)
                _claim(text, names, group, record.line - 1)
                is_first = False
                yield current.cluster()
            current, first_line = Gathering(text, group), record.line - 1
        current.add(record.sequence, record.quality, record.line)
        if is_first and may_be_file and len(current.reads) == EARLY_LOOK:
            check_one_strand(text, current.reads)
    if current is None:
        return
    if is_first:
        if may_be_file:
            check_one_strand(text, current.reads)
        if rule is None or (may_be_file and is_one_of_many and current.id not in names):
            current.id = file_id
        else:
            _claim(text, names, current.id, first_line)
    yield current.cluster()


def _claim(text: Text, names: Names, name: str, line: int) -> None:
    if not names.claim(name):
        raise text.error(
            f"cluster {name!r} comes back after other clusters; sort the reads so that each "
            "cluster's are together",
            line,
        )


def _detect(names: list[str]) -> re.Pattern[str] | None:
    if any(map(_TAG.search, names)):
        return _TAG
    matches = [match for match in map(_NUMBERED.search, names) if match]
    if 2 * len(matches) <= len(names):
        return None
    # Sequencers' own names also end in a number, but it does not count reads within a group.
    repeats = len({match[1] for match in matches}) < len(matches)
    return (
        _NUMBERED if repeats or all(len(match[2].lstrip("0")) <= 1 for match in matches) else None
    )


def _grouper(text: Text, rule: re.Pattern[str]) -> Callable[[Record], str]:
    def group_of(record: Record) -> str:
        match = rule.search(record.name)
        if not match or not (group := match[1 if rule.groups else 0]):
            expected = {_TAG: "an MI:Z: tag", _NUMBERED: "the form <cluster>_<k>"}.get(
                rule, f"a match of {rule.pattern!r}"
            )
            raise text.error(
                f"the name {record.name!r:.60} lacks {expected}, which gives its cluster",
                record.line - 1,
            )
        return group

    return group_of
