"""The flow of a raw run, which the crate clusters and decodes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

from .. import _native, methods
from .._core import alphabets
from .._core.intake import note
from ..channels import Channel, IDSChannel
from ..errors import InputError
from ..io._raw import RawReads
from . import _dask
from ._plan import Request
from ._summary import Account, File, Tally

Progress: TypeAlias = Callable[[str, int, int | None], None]
"""Hears of an activity, how many of its steps are done, and of how many, if that is known."""

_CHUNK = 1024


class Figures(NamedTuple):
    """What became of a run's reads."""

    fates: dict[str, int]
    coverage: dict[int, int]
    """How many strands have each number of reads."""
    missed: int | None
    withheld: int
    """How many strands had too few reads or too low a confidence."""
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
        decoder = methods.beam(request.plan(alphabets.DNA, None))
        self._pool = _native.Pool(decoder, options, self._given is not None, tracks_reads, progress)
        self.ids: dict[int, str] = {}
        self.screens_late, self._is_exhausted = screens_late, False

    @cached_property
    def strands(self) -> _native.Strands:
        workers = None if self._client is None else _dask.StageWorkers(self._client)
        self._reads.feed(self._pool)
        pool = self._pool
        strands = pool.recover(workers, self._journal) if self._decodes else pool.cluster(workers)
        for warning in strands.figures()[-1]:
            note(f"warning: {warning}")
        return strands

    @cached_property
    def figures(self) -> Figures:
        fates, coverage, missed, withheld, errors, spilled, files, warnings = self.strands.figures()
        named = [File(*file) for file in files]
        return Figures(fates, coverage, missed, withheld, errors, spilled, named, warnings)

    def account(self, tally: Tally) -> Account:
        figures = self.figures
        fates, files = dict(figures.fates), figures.files
        if self._is_exhausted and self.screens_late:
            # What `accept` left in doubt was dropped after the crate had counted.
            counts = [*tally.files, *[[0, 0]] * (len(files) + 1)]
            kept = min(sum(reads for reads, _ in counts), fates.get("assigned", 0))
            fates |= {"doubtful": fates.get("assigned", 0) - kept, "assigned": kept}
            files = [
                file._replace(strands=own[1]) for file, own in zip(files, counts[1:], strict=False)
            ]
        return Account(fates, files, figures.warnings, self._reads.notes)

    @property
    def decoder(self) -> _native.Decoder:
        return self.strands.decoder

    @property
    def channel(self) -> Channel:
        return self._given or IDSChannel._of(self.decoder.channel)

    @property
    def length(self) -> int | None:
        return self.decoder.length

    def answers(self) -> Iterator[_native.Answers]:
        while answers := self.strands.answers(_CHUNK):
            yield answers
        self._is_exhausted = True
