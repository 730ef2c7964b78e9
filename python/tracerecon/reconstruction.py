"""Reconstructing one cluster, or a stream of them: lazily, in order and in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ._core.options import Code, Effort, Primers
from ._core.records import ClusterLike, Result
from .dask import Client
from .run import ChannelLike, Run, clustered_run

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["reconstruct", "reconstruct_many"]


def reconstruct(
    traces: ClusterLike,
    length: int | None = None,
    *,
    method: str = "beam",
    channel: ChannelLike = None,
    alphabet: str | None = None,
    prior: ArrayLike | None = None,
    effort: Effort = "default",
    orient: bool = True,
    max_reads: int | None = None,
    memory_limit: int | None = None,
    primers: Primers | None = None,
    template: str | None = None,
    max_run: int | None = None,
    candidates: int | None = None,
    accept: Callable[[str], object] | None = None,
    decide: str = "sequence",
    min_confidence: float = 0.0,
) -> Result:
    """The strand behind one cluster of ``traces``.

    With no ``channel``, generic error rates are adapted to the cluster. With no ``length``, the
    default method finds it. :func:`reconstruct_many` describes the other options.

    >>> reconstruct(["GATTACAGGC", "GATACAGGC", "GATTACAGC"], length=10).sequence
    'GATTACAGGC'
    """
    keywords = dict(locals())
    return next(clustered_run([keywords.pop("traces")], is_alone=True, **keywords))


def reconstruct_many(
    clusters: Iterable[ClusterLike],
    length: int | None = None,
    *,
    method: str = "beam",
    channel: ChannelLike = None,
    alphabet: str | None = None,
    prior: ArrayLike | None = None,
    effort: Effort = "default",
    orient: bool = True,
    max_reads: int | None = None,
    memory_limit: int | None = None,
    threads: int | None = None,
    chunk_size: int | None = None,
    client: Client | None = None,
    primers: Primers | None = None,
    template: str | None = None,
    max_run: int | None = None,
    candidates: int | None = None,
    accept: Callable[[str], object] | None = None,
    decide: str = "sequence",
    source: str = "auto",
    code: Code = "auto",
    split: bool = False,
    min_confidence: float = 0.0,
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
        max_reads: Take only this number of reads of each cluster, from the first.
        memory_limit: The bytes that an exact method may take for a cluster; 2 GiB if None.
        threads: Every core if None.
        chunk_size: How many clusters are handed to the threads, or to a worker, at a time.
        client: A ``distributed.Client`` whose workers do the decoding.
        primers: The forward and the reverse one, each 5' to 3', a list of such pairs, or
            ``"auto"`` for the pool's own. Only what lies between them is decoded.
        template: An IUPAC string as long as the strand, with ``N`` where nothing is known.
        max_run: The most of one symbol in a row that a strand has.
        candidates: How many strands to list in each result's ``candidates``.
        accept: A check of a sequence, such as its CRC. The result is the likeliest candidate that
            passes, of 256 or of ``candidates``; if none does, its status is ``rejected``. DNA is
            tried both ways round, until the run has shown which way its strands pass.
        decide: ``"sequence"`` for the likeliest strand, or ``"symbol"`` for the likeliest symbol
            at each position.
        source: ``"auto"`` learns the strands' patterns from the pool, and ``"uniform"`` does not.
        code: ``"auto"`` looks for parity checks that the pool's strands pass, and decodes under
            them, unless the source is uniform. None does not. A file or a list of other strands
            of the same encoder gives the checks where the run is too shallow to show them.
        split: Whether a cluster of several strands gives a result for each, with its ``rank``.
        min_confidence: A result with a lower confidence has an empty sequence.
    """
    return clustered_run(**locals())
