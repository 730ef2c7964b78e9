"""The flow of a raw run, which the crate clusters and decodes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from .. import _native, methods
from .._core import alphabets
from .._core.intake import note
from ..channels import Channel, IDSChannel
from ..errors import InputError
from ..io._raw import Deferred, RawReads
from . import _dask
from ._dask import Progress
from ._plan import Request
from ._reading import Reading
from ._shuffle import Shuffle
from ._summary import Account, File, Tally

_CHUNK = 1024
_MOST_STARTS = 5


class Figures(NamedTuple):
    """What became of a run's reads."""

    fates: dict[str, int]
    coverage: dict[int, int]
    """How many strands have each number of reads."""
    missed: int | None
    withheld: int
    """How many strands had too few reads or too low a confidence."""
    doubtful: int
    """How many had only the latter."""
    errors: list[list[float]]
    """By position: the rates of substitution, insertion and deletion."""
    spilled: int
    files: list[File]
    warnings: list[str]


class Pooled:
    """A raw run, which is read and worked through when something of it is first asked for."""

    def __init__(
        self,
        reads: RawReads,
        request: Request,
        client: _dask.Client | None,
        *,
        decodes: bool = True,
        tracks_reads: bool = False,
        progress: Progress = lambda *_: None,
        journal: str | None = None,
        screens_late: bool = False,
    ) -> None:
        options = request.options
        if options.method != "beam" or request.fits_deletion:
            raise InputError(
                "a raw run is decoded by the method beam, under a learned or a saved channel; for "
                "any other, run `tracerecon cluster` and then `tracerecon reconstruct`"
            )
        if options.alphabet not in (None, alphabets.DNA):
            raise InputError(f"a raw run has the alphabet ACGT, not {options.alphabet}")
        if client is not None:
            _dask.check_client(client)
        self._reads, self._client, self._given = reads, client, request.channel
        self._decodes, self._journal = decodes, journal
        self._memory_limit = options.memory_limit or _native.DEFAULT_MEMORY_LIMIT
        self._progress = progress
        decoder = methods.beam(request.plan(alphabets.DNA, None))
        self._pool = _native.Pool(decoder, options, self._given is not None, tracks_reads, progress)
        self.ids: dict[int, str] = {}
        self.screens_late, self._is_exhausted = screens_late, False

    @cached_property
    def strands(self) -> _native.Strands:
        deferred = self._reads.feed(self._pool, defers=self._client is not None)
        if self._client is None:
            strands = self._pool.run(self._decodes, self._journal)
        else:
            strands = self._on_workers(deferred)
        for text in strands.notes():
            note(text)
        for warning in [*self._reads.log.warnings(), *strands.figures()[-1]]:
            note(f"warning: {warning}")
        return strands

    def _on_workers(self, deferred: list[Deferred]) -> _native.Strands:
        for _ in range(_MOST_STARTS - 1):
            try:
                return self._start(deferred)
            except _dask.Lost as loss:
                note(f"{loss}; starting again")
        return self._start(deferred)

    def _start(self, deferred: list[Deferred]) -> _native.Strands:
        shuffle = Shuffle(_dask.Workers(self._client), self._memory_limit, self._progress)
        reading = Reading(shuffle, self._pool, deferred)
        blocks = reading.blocks(self._reads.log.skips_bad)
        strands = self._pool.run_on(self._decodes, shuffle, blocks)
        self._reads.hear(reading.logs)
        return strands

    @cached_property
    def figures(self) -> Figures:
        fates, coverage, missed, withheld, doubtful, errors, spilled, files, warnings = (
            self.strands.figures()
        )
        named = [File(*file) for file in files]
        return Figures(
            fates, coverage, missed, withheld, doubtful, errors, spilled, named, warnings
        )

    def account(self, tally: Tally) -> Account:
        figures = self.figures
        fates, files, doubtful = dict(figures.fates), figures.files, figures.doubtful
        if self._is_exhausted and self.screens_late:
            # What `accept` left in doubt was dropped after the crate had counted.
            counts = [*tally.files, *[[0, 0]] * (len(files) + 1)]
            kept = min(sum(reads for reads, _ in counts), fates.get("assigned", 0))
            fates |= {"doubtful": fates.get("assigned", 0) - kept, "assigned": kept}
            doubtful = sum(figures.coverage.values()) - sum(strands for _, strands in counts)
            files = [
                file._replace(strands=own[1]) for file, own in zip(files, counts[1:], strict=False)
            ]
        log = self._reads.log
        warnings, notes = log.warnings() + figures.warnings, log.notes() + self.strands.notes()
        return Account(fates, files, warnings, notes, doubtful)

    @property
    def decoder(self) -> _native.Decoder:
        return self.strands.decoder

    @property
    def channel(self) -> Channel:
        return self._given or IDSChannel._of(self.decoder.channel)

    @property
    def length(self) -> int | None:
        return self.decoder.length

    def answers(self, with_posteriors: bool = True) -> Iterator[_native.Answers]:
        while answers := self.strands.answers(_CHUNK, with_posteriors):
            yield answers
        self._is_exhausted = True
