"""Learn a channel from clustered reads, or from a raw run and its designs, and save it."""

import argparse

from .. import channels
from .._core.files import STANDARD
from .._core.strands import Strand
from ..errors import InputError
from ..pool import recover
from ..reading import read_clusters, read_strands
from ._arguments import READING, add_input_arguments
from ._shared import describe, output, protect, say, say_skipped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    parser.add_argument(
        "--references", metavar="FILE", help="the true strands, or a raw run's order sheet"
    )


def run(flags: argparse.Namespace) -> None:
    protect([flags.output], [*flags.inputs, flags.references])
    references = flags.references and read_strands(flags.references)
    with output(flags.output) as file:
        try:
            channel = _of_clusters(flags, references)
        except InputError as error:
            is_clustered = flags.group_by or flags.duplex or flags.alphabet
            if not references or is_clustered or STANDARD in flags.inputs:
                raise
            channel = _of_raw_run(flags, references, error)
        file.write(channel._to_json() + "\n")
    say(f"Learned error rates: {describe(channel)}")


def _of_clusters(flags: argparse.Namespace, references: list[Strand] | None) -> channels.IDSChannel:
    clusters = read_clusters(flags.inputs, **{name: getattr(flags, name) for name in READING})
    options = {name: getattr(flags, name) for name in ("length", "effort", "orient", "threads")}
    channel = channels.fit(clusters, references, alphabet=flags.alphabet, **options)
    say_skipped(clusters.native.skipped())
    return channel


def _of_raw_run(
    flags: argparse.Namespace, designs: list[Strand], as_clusters: InputError
) -> channels.IDSChannel:
    """For reads that make no clusters which go with the ``designs``, as ``as_clusters`` says."""
    names = ("length", "effort", "orient", "threads", "format", "skip_bad")
    options = {name: getattr(flags, name) for name in names}
    try:
        channel = recover(flags.inputs, merge_samples=True, **options).fit(designs)
    except InputError as error:
        if str(error) == str(as_clusters):
            raise
        raise InputError(f"as clusters: {as_clusters}. As a raw run: {error}") from None
    say("The reads were taken as a raw run, each strand by its nearest design")
    return channel
