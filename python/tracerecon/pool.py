"""From a raw sequencing run to its strands."""

from __future__ import annotations

from collections.abc import Callable

from ._core.options import Code, Effort, Primers
from ._core.raw_reads import Reads
from ._core.records import Cluster
from .dask import Client
from .run import ChannelLike, Run, raw_run

__all__ = ["cluster_reads", "recover"]


def recover(
    reads: Reads,
    length: int | None = None,
    *,
    mates: Reads | None = None,
    primers: Primers | None = None,
    min_reads: int = 1,
    merge_samples: bool = False,
    channel: ChannelLike = None,
    effort: Effort = "default",
    orient: bool = True,
    max_reads: int | None = None,
    template: str | None = None,
    max_run: int | None = None,
    source: str = "auto",
    code: Code = "auto",
    candidates: int | None = None,
    accept: Callable[[str], object] | None = None,
    decide: str = "sequence",
    min_confidence: float | None = None,
    needed: int | None = None,
    format: str | None = None,
    skip_bad: bool = False,
    memory_limit: int | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> Run:
    """Each distinct strand of a raw run, most reads first.

    The reads may be as a sequencer left them. If they cannot give the strands, the run's
    ``summary["warnings"]`` and the logger ``tracerecon`` say why. No result
    depends on their order, ``threads``, ``memory_limit`` or ``client``.
    :func:`tracerecon.reconstruct_many` describes the options that are not below.

    Args:
        reads: Some files or folders, or the reads themselves. Any grouping of them is ignored.
        length: The length to write. If it is that of the part between the primers, they are cut.
        mates: The other reads of the pairs, in the same order. In files, they are found without it.
        primers: The forward and the reverse one, a list of such pairs, or ``"auto"`` for each
            file's own. They are cut, and only those files are written.
        min_reads: Leave out the strands with fewer reads.
        merge_samples: Whether to pool the samples of a folder, which are otherwise recovered apart.
        needed: The right strands that the outer code needs. ``summary["needed"]`` then says whether
            the run has them.
        min_confidence: Leave out the strands with a lower confidence. If None, only
            :meth:`Run.write` leaves any out: those below 0.5, from FASTA, FASTQ and lines.
        format: That of the files, as :func:`tracerecon.read_clusters` takes it.
        skip_bad: Whether to pass over a bad record, with a note, where it would be an error.
        memory_limit: The bytes that each process may take, by spilling to disk; 2 GiB if None.
        client: A ``distributed.Client`` whose workers do the clustering and the decoding.
    """
    return raw_run(**locals())


def cluster_reads(
    reads: Reads,
    length: int | None = None,
    *,
    mates: Reads | None = None,
    primers: Primers | None = None,
    min_reads: int = 1,
    merge_samples: bool = False,
    effort: Effort = "default",
    orient: bool = True,
    format: str | None = None,
    skip_bad: bool = False,
    memory_limit: int | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> list[Cluster]:
    """The reads of each strand of a raw run, oriented, most reads first.

    It is :func:`recover` short of decoding, for :func:`tracerecon.reconstruct_many` or another
    decoder.
    """
    run = raw_run(**locals(), decodes=False)
    clusters = []
    for number, scored in enumerate(iter(run._native.next_cluster, None), 1):
        qualities = [scores or None for _, scores in scored]
        bases = [read for read, _ in scored]
        clusters.append(Cluster(str(number), bases, qualities if any(qualities) else None))
    return clusters
