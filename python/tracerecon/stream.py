"""Reconstructing one cluster, or a stream of them: lazily, in order and in bounded memory."""

from __future__ import annotations

import dataclasses
import itertools
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

from . import _checks, _dask, _symbols, channels, methods
from ._records import Cluster, ClusterLike, Intake, Result, placed, take
from .channels import Channel, DeletionChannel, IDSChannel
from .errors import InputError, ReadError
from .methods import Pending, Plan

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["Run", "reconstruct", "reconstruct_many"]

ChannelLike: TypeAlias = Channel | Literal["auto", "deletion"] | None

# A chunk is large enough that its slowest cluster is lost in it, and bounded in memory.
_CLUSTERS_PER_THREAD = 128
_CHUNK_SYMBOLS = 8_000_000
# The deletion rate assumed until a length is known.
_FIRST_DELTA = 0.1


def reconstruct(
    traces: ClusterLike,
    length: int | None = None,
    *,
    method: str = "beam",
    channel: ChannelLike = None,
    alphabet: str | None = None,
    prior: ArrayLike | None = None,
    effort: str = "default",
    orient: bool = True,
    max_reads: int | None = None,
    memory_limit: int | None = None,
) -> Result:
    """The strand behind one cluster of ``traces``.

    With no ``channel``, generic error rates are adapted to the cluster. With no ``length``, the
    default method finds it. :func:`reconstruct_many` describes the other options.

    >>> reconstruct(["GATTACAGGC", "GATACAGGC", "GATTACAGC"], length=10).sequence
    'GATTACAGGC'
    """
    options = _Options(
        length, method, channel, alphabet, prior, effort, orient, max_reads, memory_limit
    )
    intake = options.intake([traces])
    cluster = next(intake.clusters)
    plan = options.plan(intake.alphabet, [cluster])
    try:
        row = plan.solver().decode(options.trimmed(cluster))
    except ReadError as error:
        raise placed(error, [cluster]) from None
    return Result(cluster.id, *row, len(cluster), plan.alphabet)


def reconstruct_many(
    clusters: Iterable[ClusterLike],
    length: int | None = None,
    *,
    method: str = "beam",
    channel: ChannelLike = None,
    alphabet: str | None = None,
    prior: ArrayLike | None = None,
    effort: str = "default",
    orient: bool = True,
    max_reads: int | None = None,
    memory_limit: int | None = None,
    threads: int | None = None,
    chunk_size: int | None = None,
    client: _dask.Client | None = None,
) -> Run:
    """A :class:`Result` for each of ``clusters``, lazily and in order.

    No result depends on ``threads``, ``chunk_size`` or ``client``. A cluster that has no answer
    gets a status, and the run goes on.

    Args:
        clusters: :class:`Cluster` objects, or lists of reads.
        length: The strands' length. If None, their common one is inferred, or else each one's own.
        method: One of ``tracerecon.METHODS``.
        channel: A channel; ``"deletion"``, with its rate taken from the reads; or None or
            ``"auto"``, to learn one from the first clusters.
        alphabet: The symbols, if they are not ``01`` or ``ACGT``.
        prior: The probability of each symbol at each position.
        effort: ``"fast"``, ``"default"`` or ``"thorough"``.
        orient: Whether DNA reads may be reverse complements.
        max_reads: Take only the first so many reads of each cluster.
        memory_limit: The bytes that an exact method may take for a cluster; 2 GiB if None.
        threads: Every core if None.
        chunk_size: How many clusters are handed to the threads, or to a worker, at a time.
        client: A ``distributed.Client`` whose workers do the decoding.
    """
    options = _Options(
        length, method, channel, alphabet, prior, effort, orient, max_reads, memory_limit
    )
    if client is not None:
        _dask.check_client(client)
    if chunk_size is not None:
        chunk_size = _checks.integer("chunk_size", chunk_size, 1, 10**7)
    return Run(clusters, options, _checks.threads(threads), chunk_size, client)


class _Options:
    """The checked options that one cluster and a stream have in common."""

    def __init__(
        self,
        length: int | None,
        method: str,
        channel: ChannelLike,
        alphabet: str | None,
        prior: ArrayLike | None,
        effort: str,
        orient: bool,
        max_reads: int | None,
        memory_limit: int | None,
    ) -> None:
        self.length = None if length is None else _checks.length(length)
        self.method = _checks.choice("method", method, methods.METHODS)
        self.effort = _checks.effort(effort)
        self.alphabet = _symbols.check_alphabet(alphabet)
        self.prior, self.orient = prior, bool(orient)
        self.max_reads = (
            None
            if max_reads is None
            else _checks.integer("max_reads", max_reads, 1, _checks.MAX_READS)
        )
        self.memory_limit = _checks.memory_limit(memory_limit)
        self.fits_deletion = (
            isinstance(channel, str)
            and _checks.choice("channel", channel, ("auto", "deletion")) == "deletion"
        )
        if not isinstance(channel, DeletionChannel | IDSChannel | str | None):
            raise InputError(
                f"decoding needs a DeletionChannel or an IDSChannel, not {channel!r:.60}"
            )
        self.channel = None if isinstance(channel, str) else channel

        if isinstance(channel, IDSChannel):
            if method != "beam":
                raise InputError(f"the method {method} is for the deletion channel only")
            if channel.alphabet and alphabet not in (None, channel.alphabet):
                raise InputError(f"the channel's alphabet is {channel.alphabet}, not {alphabet}")
            self.alphabet = channel.alphabet or alphabet
        if prior is not None and method in methods.TAKE_NO_PRIOR:
            raise InputError(f"the method {method} takes no prior")

    def intake(self, clusters: Iterable[ClusterLike]) -> Intake:
        return Intake(clusters, self.alphabet, self.prior)

    def trimmed(self, cluster: Cluster) -> Cluster:
        most = self.max_reads
        if most is None or len(cluster) <= most:
            return cluster
        return dataclasses.replace(
            cluster,
            reads=cluster.reads[:most],
            qualities=cluster.qualities and cluster.qualities[:most],
        )

    def plan(self, alphabet: str, sample: list[Cluster]) -> Plan:
        """The plan as far as it goes with no learning."""
        prior = None if self.prior is None else _symbols.probabilities(self.prior, alphabet)
        length = self.length if prior is None else self.length or _checks.length(len(prior))
        channel = _deletion_channel(sample, length) if self.fits_deletion else self.channel
        return Plan(
            self.method,
            alphabet,
            length,
            channel,
            None if prior is None else prior.tobytes(),
            self.effort,
            self.orient,
            self.memory_limit,
        )


def _deletion_channel(sample: list[Cluster], length: int | None) -> DeletionChannel:
    if length is None or not any(sample):
        return DeletionChannel(_FIRST_DELTA)
    # A sample with no deletions must not rule them out for the rest of the run.
    return DeletionChannel(min(max(DeletionChannel.fit(sample, length).delta, 1e-4), 1 - 1e-4))


class Run(Iterator[Result]):
    """The results of :func:`reconstruct_many`. Nothing is read until something is asked for."""

    def __init__(
        self,
        clusters: Iterable[ClusterLike],
        options: _Options,
        threads: int | None,
        chunk_size: int | None,
        client: _dask.Client | None,
    ) -> None:
        self._source, self._options, self._threads, self._client = (
            clusters,
            options,
            threads,
            client,
        )
        self._chunk_size = chunk_size or _CLUSTERS_PER_THREAD * (
            8 if client else threads or _checks.cores()
        )
        self._results = self._flow()

    def __next__(self) -> Result:
        return next(self._results)

    def close(self) -> None:
        """Gives up the work in flight."""
        self._results.close()

    @property
    def channel(self) -> Channel | None:
        """The channel as given or learned; None for a method that needs none."""
        return self._start[0].channel

    @property
    def length(self) -> int | None:
        """The strands' length as given or inferred; None if each has its own."""
        return self._start[0].length

    @cached_property
    def _start(self) -> tuple[Plan, Iterator[Cluster]]:
        """The plan, settled on the first clusters, and all the clusters from the first on."""
        options = self._options
        intake = options.intake(self._source)
        is_beam = options.method == "beam"
        needs_sample = options.fits_deletion or (
            is_beam and (options.channel is None or options.length is None)
        )
        head = channels._sample(intake, options.effort) if needs_sample else []
        sample = [options.trimmed(cluster) for cluster in head]
        plan = options.plan(intake.alphabet, sample)
        try:
            if is_beam and plan.channel is None:
                model, length = methods.beam(plan).learn(sample, self._threads)
                plan = dataclasses.replace(plan, channel=IDSChannel._of(model), length=length)
            elif is_beam and plan.length is None:
                length = methods.beam(plan).common_length(sample, self._threads)
                channel = (
                    _deletion_channel(sample, length) if options.fits_deletion else plan.channel
                )
                plan = dataclasses.replace(plan, channel=channel, length=length)
        except ReadError as error:
            raise placed(error, sample) from None
        return plan, itertools.chain(head, intake.clusters)

    def _flow(self) -> Generator[Result, None, None]:
        plan, clusters = self._start
        local = plan.solver()
        remote = None if self._client is None else _dask.Remote(self._client, plan)
        in_flight: deque[tuple[int, list[Cluster], Pending]] = deque()
        first = 0
        while chunk := take(clusters, self._chunk_size, _CHUNK_SYMBOLS):
            trimmed = [self._options.trimmed(cluster) for cluster in chunk]
            in_flight.append(
                (
                    first,
                    chunk,
                    remote.submit(trimmed, None)
                    if remote
                    else local.submit(trimmed, self._threads),
                )
            )
            first += len(chunk)
            # Spare chunks keep the threads busy while this one reads and writes. One thread
            # means one, so then there are none.
            while len(in_flight) >= (
                remote.capacity() if remote else 1 if self._threads == 1 else 3
            ):
                yield from _collect(plan, *in_flight.popleft())
        while in_flight:
            yield from _collect(plan, *in_flight.popleft())


def _collect(plan: Plan, first: int, chunk: list[Cluster], pending: Pending) -> list[Result]:
    try:
        rows = pending.result()
    except ReadError as error:
        raise placed(error, chunk, first) from None
    return [
        Result(cluster.id, *row, len(cluster.reads), plan.alphabet)
        for cluster, row in zip(chunk, rows, strict=True)
    ]
