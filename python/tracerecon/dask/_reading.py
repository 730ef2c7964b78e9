"""Getting a raw run's reads to Dask's workers, who read for themselves what they can see."""

from __future__ import annotations

import os
import zlib
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from .. import _native
from ._shuffle import Shipment, Shuffle, shipments
from ._workers import Job, Lost, Made

_TEXT_A_BYTE = 3
"""About how many bytes of FASTQ make one of a block."""
_GLIMPSE = 1 << 12


class Blocks(NamedTuple):
    """A run's blocks on the workers, in the order of the reads."""

    reads: list[Shipment]
    names: list[Shipment]
    manifests: list[bytes]


class File(NamedTuple):
    """A path, with what tells the client's file from another there."""

    path: str
    size: int
    changed_at: int
    checksum: int

    @classmethod
    def at(cls, path: str) -> File:
        with open(path, "rb") as file:
            status, start = os.fstat(file.fileno()), file.read(_GLIMPSE)
            file.seek(max(status.st_size - _GLIMPSE, 0))
            checksum = zlib.crc32(start + file.read(_GLIMPSE))
        return cls(os.path.abspath(path), status.st_size, status.st_mtime_ns, checksum)

    def is_seen(self) -> bool:
        try:
            return os.path.isfile(self.path) and self.at(self.path) == self
        except OSError:
            return False

    def seen_path(self) -> str:
        if not self.is_seen():
            raise Lost(f"a worker does not see {self.path} as the client did")
        return self.path

    def read(self, start: int, end: int) -> bytes:
        with open(self.seen_path(), "rb") as file:
            file.seek(start)
            return file.read(end - start)


class Reading:
    """The blocks that a ``pool`` holds and the files that it has ``deferred``, for the workers."""

    def __init__(
        self, shuffle: Shuffle, pool: _native.Pool, deferred: list[_native.Source]
    ) -> None:
        self._shuffle, self._workers = shuffle, shuffle.workers
        self._pool, self._deferred = pool, deferred
        self._files = [list(map(File.at, source.paths)) for source in deferred]
        self._sights = self._workers.ask(partial(_sights, self._files)) if deferred else {}
        self.logs: list[bytes] = []

    def blocks(self, skips_bad: bool) -> Blocks:
        made = [self._in_parts(index) for index in range(len(self._deferred))]
        self._in_streams(made, skips_bad)
        blocks, held, count = Blocks([], [], []), 0, 0
        sizes = self._pool.sizes()
        for position, read_by_workers in [
            *zip((deferred.position for deferred in self._deferred), made, strict=True),
            (len(sizes), []),
        ]:
            for one in [*self._held(sizes, held, position), *read_by_workers]:
                reads, names = shipments(one, count)
                blocks.reads.append(reads)
                blocks.names.append(names)
                blocks.manifests.append(one.note[0])
                count = reads.buckets.stop
            held = position
        return blocks

    def _seers(self, index: int) -> list[str] | None:
        """The workers that see the files with this ``index``, or None for all."""
        seers = [address for address, sights in self._sights.items() if sights[index]]
        return None if len(seers) == len(self._sights) else seers

    def _held(self, sizes: list[int], start: int, stop: int) -> Iterator[Made]:
        """Sends the blocks that the client has parsed itself."""
        size = 0
        for end in range(start + 1, stop + 1):
            size += sizes[end - 1]
            if size >= self._shuffle.lot_size or end == stop:
                cuts, manifest = self._pool.blocks(start, end)
                job = Job(partial(_keep, manifest), list(map(self._workers.send, cuts)), {})
                yield from self._workers.make("Reading", [job], self._shuffle.memory_limit)
                start, size = end, 0

    def _in_parts(self, index: int) -> list[Made]:
        """Those of one file, or none if it has to be read from its start."""
        file, seers = self._files[index][0], self._seers(index)
        # Where bytes are sent, they are in memory at both ends.
        text = self._shuffle.lot_size * (1 if seers == [] else _TEXT_A_BYTE)
        lots = self._deferred[index].lots(self._workers.threads(), text)

        def job(lot: bytes, start: int, end: int) -> Job:
            sent = [self._workers.send(file.read(start, end))] if seers == [] else []
            return Job(partial(_parse, lot, file), sent, {})

        made = []
        jobs = (job(*lot) for lot in lots)
        for one in self._workers.make("Reading", jobs, self._shuffle.memory_limit, seers):
            if one.note is None:
                return []
            made.append(one)
            self._shuffle.progress("Reading", len(made), len(lots))
        return made

    def _in_streams(self, made: list[list[Made]], skips_bad: bool) -> None:
        """Fills in what is not yet ``made``. Each stream goes a step at a time, beside others."""
        waiting = deque(index for index, done in enumerate(made) if not done)
        count, logs = len(waiting), {}
        running: deque[tuple[int, _Source, Iterator[Made]]] = deque()
        while waiting or running:
            if waiting and len(running) < self._workers.threads():
                index = waiting.popleft()
                source = self._source(index, skips_bad)
            else:
                index, source, step = running.popleft()
                made[index].append(next(step))
                if (log := made[index][-1].note[1]) is not None:
                    logs[index] = log
                    self._shuffle.progress("Reading", len(logs), count)
                    continue
            last = made[index][-1].future if made[index] else None
            work = partial(_step, source._replace(sent=[]), len(made[index]))
            jobs, limit = [Job(work, [last, source.sent], {})], self._shuffle.memory_limit
            step = self._workers.make("Reading", jobs, limit, self._seers(index))
            running.append((index, source, step))
        self.logs = [logs[index] for index in sorted(logs)]

    def _source(self, index: int, skips_bad: bool) -> _Source:
        files, size = self._files[index], self._shuffle.lot_size
        sent = [
            [self._workers.send(file.read(at, at + size)) for at in range(0, file.size, size)]
            for file in files * (self._seers(index) == [])
        ]
        return _Source(self._deferred[index].whole(), files, sent, skips_bad, size)


class _Source(NamedTuple):
    plan: bytes
    files: list[File]
    sent: list[list[Any]]
    """If no worker sees the files: the pieces of each."""
    skips_bad: bool
    step_size: int


class _Cursor:
    """An open stream, for the next step to take if that runs in the same process."""

    def __init__(self, *streams: _native.Stream) -> None:
        self.streams = list(streams)

    def __reduce__(self) -> tuple[type[_Cursor], tuple[()]]:
        return _Cursor, ()


def _sights(groups: list[list[File]]) -> list[bool]:
    return [all(file.is_seen() for file in files) for files in groups]


def _keep(manifest: bytes, cuts: list[bytes]) -> tuple[_native.Spools, object]:
    return _native.Spools([[cut] for cut in cuts]), (manifest,)


def _parse(lot: bytes, file: File, sent: list[bytes]) -> tuple[_native.Spools, object]:
    read = _native.read_parts(lot, sent or file.seen_path())
    return (read[0], (read[1],)) if read else (_native.Spools([]), None)


def _step(source: _Source, index: int, given: list[Any]) -> tuple[_native.Spools, object, _Cursor]:
    last, sent = given
    if last is not None and last[2].streams:
        stream = last[2].streams.pop()
    else:
        contents = sent or [file.seen_path() for file in source.files]
        stream = _native.Stream(source.plan, contents, source.skips_bad)
        for _ in range(index):
            stream.step(source.step_size)
    spools, manifest, log = stream.step(source.step_size)
    return spools, (manifest, log), _Cursor(stream) if log is None else _Cursor()
