"""Learn a channel from clustered reads, and save it."""

import argparse

from .. import channels
from ..reading import read_clusters, read_strands
from ._arguments import READING, add_input_arguments
from ._shared import describe, output, protect, say, say_skipped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    parser.add_argument("--references", metavar="FILE", help="the true strands, if they are known")


def run(options: argparse.Namespace) -> None:
    protect([options.output], [*options.inputs, options.references])
    clusters = read_clusters(options.inputs, **{name: getattr(options, name) for name in READING})
    with output(options.output) as file:
        channel = channels.fit(
            clusters,
            options.references and read_strands(options.references),
            length=options.length,
            alphabet=options.alphabet,
            effort=options.effort,
            orient=options.orient,
            threads=options.threads,
        )
        file.write(channel._to_json() + "\n")
    say_skipped(clusters.native.skipped())
    say(f"Learned error rates: {describe(channel)}")
