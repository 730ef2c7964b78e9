"""The lazy run, which the crate drives."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from typing import Any, Literal, TypeAlias

from . import _native, dask, methods
from ._core import checks, files
from ._core.files import Target
from ._core.given import Given, source_of
from ._core.notes import Listener
from ._core.options import code_files, crate_options
from ._core.raw_reads import RawReads, Reads
from ._core.records import ClusterLike, Result
from ._core.strands import Named, named
from ._core.summary import Summary
from .channels import Channel, DeletionChannel, IDSChannel
from .errors import InputError

ChannelLike: TypeAlias = Channel | Literal["auto", "deletion"] | None


class Run(Iterator[Result]):
    """Results, one after another. Nothing is read until something is asked for.

    They come once: to iterate a run that has ended is an error.
    """

    def __init__(
        self, native: _native.Run, setup: _Setup, ids: dict[int, str], *, is_raw: bool
    ) -> None:
        self._native, self._setup, self._is_raw = native, setup, is_raw
        self._results = _results(native, ids)

    def __iter__(self) -> Iterator[Result]:
        if inspect.getgeneratorstate(self._results) == inspect.GEN_CLOSED:
            raise InputError("this run's results were already taken; keep them with list(run)")
        return self._results

    def __next__(self) -> Result:
        return next(self._results)

    def close(self) -> None:
        """Gives up the work in flight."""
        self._results.close()
        self._native.close()

    @property
    def channel(self) -> Channel | None:
        """The channel as given or learned; None for a method that needs none."""
        given, model = self._setup.channel, self._native.channel()
        if isinstance(given, Channel):
            return given
        if model and given == "deletion":
            return DeletionChannel(model.rates[1])
        return model and IDSChannel._of(model)

    @property
    def length(self) -> int | None:
        """The strands' length as given or inferred; None if each has its own."""
        return self._native.length()

    @property
    def primers(self) -> tuple[str, str] | None:
        """The primers of the first file, as given or found, each 5' to 3'."""
        primers = next((file["primers"] for file in self.summary["files"]), None)
        return (primers[0], primers[1]) if primers else None

    @property
    def summary(self) -> Summary:
        """The run's reads, files and warnings. It is complete once every result is taken."""
        return self._native.summary()

    def fit(self, designs: Iterable[Named | str]) -> IDSChannel:
        """The channel of a raw run that has not started, by its true ``designs``. It ends the run.

        They may be as they were ordered, as for :func:`tracerecon.qc`.
        """
        channel = self._native.fit([named(design).sequence for design in designs])
        self._results.close()
        return IDSChannel._of(channel)

    def write(
        self,
        output: Target,
        format: str | None = None,
        *,
        summary: Target | None = None,
        report: Target | None = None,
        multiqc: Target | None = None,
        assignments: Target | None = None,
        resume: bool = False,
    ) -> None:
        """Writes every result, as the command line does. Each target is a path or a text file.

        A file appears whole or not at all, and never replaces an input. Once the strands are
        written, a failure of another output spares the rest.

        Args:
            output: For the strands. In a raw run, ``{file}`` in its name writes each file apart,
                and ``{sample}`` each sample.
            format: ``fasta``, ``fastq``, ``tsv``, ``csv`` or ``lines``. If None, the suffix tells.
            summary: For the summary, as JSON.
            report: For a raw run's HTML report.
            multiqc: For a raw run's table in MultiQC's report. Its name must end in ``_mqc.json``.
            assignments: For the table of what became of each read of a raw run. Nothing may have
                been asked of the run before.
            resume: Whether to go on with a killed run that had the same input, options and output.
        """
        if (report is not None or multiqc is not None) and not self._is_raw:
            raise InputError("only a raw run has a report")
        pages = [(summary, self._summary_json), (report, self._report), (multiqc, self._multiqc)]
        others = (self._setup.other_inputs, files.named_files(summary, report, multiqc))
        with contextlib.ExitStack() as stack:
            # Opened before the work, to fail early.
            writers = files.page_writers(stack, pages)
            table = self._native.write_strands(
                files.destination(output),
                format,
                None if assignments is None else files.destination(assignments),
                bool(resume),
                others,
            )
            self._results.close()
            if table:
                stack.callback(table.abandon)
                writers.append(partial(self._native.write_assignments, table))
            files.call_each(writers)

    def _summary_json(self) -> str:
        import json

        return json.dumps(self.summary, indent=2) + "\n"

    def _report(self) -> str:
        from .report import page

        return page(self._native.inputs(), self.summary, self._native.figures())

    def _multiqc(self) -> str:
        from .report import multiqc

        return multiqc(self._native.inputs(), self.summary)


def _results(native: _native.Run, ids: dict[int, str]) -> Generator[Result, None, None]:
    while (rows := native.next_rows()) is not None:
        for index, fields in rows:
            fields["id"] = ids.get(index, fields["id"])
            fields["candidates"] = tuple(fields["candidates"])
            yield Result(**fields)
        for index, _ in rows if ids else ():
            ids.pop(index, None)


class _Setup:
    """A call's keywords, sorted into the crate's options and what only Python can do."""

    def __init__(
        self,
        *,
        method: object = "beam",
        channel: ChannelLike = None,
        accept: Callable[[str], object] | None = None,
        client: dask.Client | None = None,
        **others: Any,
    ) -> None:
        if not (accept is None or callable(accept)):
            raise InputError(f"accept must be a function of a sequence, not {accept!r:.60}")
        if client is not None:
            dask.check_client(client)
            others["chunk_size"] = others.get("chunk_size") or dask.CLUSTERS_A_TASK
        self.method, self.channel, self.client = method, channel, client
        self.prior, self.listener = others.get("prior"), Listener()
        self.other_inputs = code_files(others.get("code"))
        self.accept = None if accept is None else (getattr(accept, "__qualname__", ""), accept)
        self.options = crate_options(
            method=methods.crate_method(method, self.prior is not None),
            **_crate_channel(channel),
            **others,
        )


def _crate_channel(channel: ChannelLike) -> dict[str, Any]:
    if isinstance(channel, str | None):
        name = checks.choice(
            "channel", "auto" if channel is None else channel, ("auto", "deletion")
        )
        return {"channel": "learned" if name == "auto" else "fitted-deletion"}
    if isinstance(channel, DeletionChannel):
        return {"channel": {"deletion": channel.delta}}
    if not isinstance(channel, IDSChannel):
        raise InputError(f"decoding needs a DeletionChannel or an IDSChannel, not {channel!r:.60}")
    if channel.alphabet:
        return {"model": channel._model(channel.alphabet)}
    kinds = ("insertion", "deletion", "substitution")
    return {"channel": {"rates": {kind: getattr(channel, kind) for kind in kinds}}}


def clustered_run(
    clusters: Iterable[ClusterLike], *, is_alone: bool = False, **keywords: Any
) -> Run:
    """The run of ``clusters``. Nothing is learned from one that ``is_alone``."""
    setup = _Setup(**keywords)
    executor: methods.Executor | None = None
    if setup.client is not None:
        executor = dask.RemoteChunks(setup.client)
    elif setup.method in methods.BASELINES:
        executor = methods.Baselines()
    source = source_of(clusters, setup.options.alphabet, setup.prior)
    native = _native.Run.of_clusters(
        source, is_alone, setup.options, setup.listener, setup.accept, executor
    )
    return Run(native, setup, source.ids if isinstance(source, Given) else {}, is_raw=False)


def raw_run(
    reads: Reads,
    *,
    mates: Reads | None,
    format: str | None,
    skip_bad: bool,
    decodes: bool = True,
    **keywords: Any,
) -> Run:
    """The run of raw ``reads``. Unless it ``decodes``, it gives their clusters."""
    setup = _Setup(read={"format": format, "skip_bad": bool(skip_bad)}, **keywords)
    workers = None if setup.client is None else partial(dask.run_pool, setup.client, setup.listener)
    native = _native.Run.of_raw(
        RawReads.of(reads, mates), decodes, setup.options, setup.listener, setup.accept, workers
    )
    return Run(native, setup, {}, is_raw=True)
