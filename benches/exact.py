"""The speed and reach of the exact methods, on uniform binary sequences."""

import statistics
import sys
from functools import partial

import harness
import numpy as np
import tracerecon as tr
from numpy.typing import NDArray

Layer = NDArray[np.float64]
LENGTH = 100


def instances(count: int, length: int, traces: int, delta: float) -> list[list[str]]:
    channel = tr.channels.DeletionChannel(delta)
    return [
        reads for _, reads in tr.experiments.simulate(channel, count, length, traces, alphabet="01")
    ]


def numpy_posteriors(traces: list[str], length: int) -> Layer:
    """The same trellis in vectorised numpy: a state is the deletions so far in each trace."""
    shape = [length - len(trace) + 1 for trace in traces]
    # matches[r][symbol, i, d]: whether trace r shows the symbol at position i after d deletions.
    matches = []
    for trace, size in zip(traces, shape, strict=True):
        padded = np.array([*map(int, trace), *[-1] * (length + 1)])
        shown = padded[np.arange(length)[:, None] - np.arange(size)]
        matches.append(np.stack([shown == 0, shown == 1]).astype(float))

    def step(layer: Layer, position: int, symbol: int, backward: bool) -> Layer:
        for axis, match in enumerate(matches):
            moved = layer * match[symbol, position].reshape([-1] + [1] * (len(shape) - axis - 1))
            early, late = ((slice(None),) * axis + (part,) for part in (np.s_[:-1], np.s_[1:]))
            moved[early if backward else late] += layer[late if backward else early]
            layer = moved
        return layer

    forward = [np.zeros(shape)]
    forward[0].flat[0] = 1
    for position in range(length - 1):
        layer = step(forward[-1], position, 0, False) + step(forward[-1], position, 1, False)
        forward.append(layer / layer.sum())
    rest, weights = np.zeros(shape), np.zeros((length, 2))
    rest.flat[-1] = 1
    for position in reversed(range(length)):
        zero, one = (step(rest, position, symbol, True) for symbol in (0, 1))
        weights[position] = np.vdot(forward[position], zero), np.vdot(forward[position], one)
        rest = zero + one
        rest /= rest.sum()
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def against_numpy() -> None:
    harness.header("traces", "trellis ms", "numpy ms", "ratio")
    for count in (3, 4, 5):
        problems = instances(10, LENGTH, count, 0.1)
        ours = theirs = 0.0
        for traces in problems:
            difference = tr.posteriors(traces, LENGTH) - numpy_posteriors(traces, LENGTH)
            assert np.abs(difference).max() < 1e-9
            ours += harness.least_seconds(partial(tr.posteriors, traces, LENGTH, threads=1))
            theirs += harness.least_seconds(partial(numpy_posteriors, traces, LENGTH), 2)
        means = (1000 * total / len(problems) for total in (ours, theirs))
        harness.row(count, *(f"{mean:.1f}" for mean in means), f"{theirs / ours:.0f}")


def reach() -> None:
    harness.header("traces", "delta", "slowest of 5, s", "largest of 5, MB")
    script = f"import sys, tracerecon; tracerecon.posteriors(sys.argv[1:], {LENGTH})"
    for count, delta in [(5, 0.1), (6, 0.1), (4, 0.3)]:
        costs = [
            harness.run([sys.executable, "-c", script, *traces])
            for traces in instances(5, LENGTH, count, delta)
        ]
        seconds, megabytes, _ = map(max, zip(*costs, strict=True))
        harness.row(count, delta, f"{seconds:.1f}", f"{megabytes:.0f}")


def edit_graph() -> None:
    harness.header("traces", "delta", "one thread ms", "two threads ms", "speed-up")
    for count, delta in [(3, 0.1), (4, 0.1), (3, 0.3), (4, 0.2)]:
        (traces,) = instances(1, LENGTH, count, delta)
        solve = partial(tr.posteriors, traces, LENGTH, route="edit-graph")
        one, two = (harness.least_seconds(partial(solve, threads=threads)) for threads in (1, 2))
        harness.row(count, delta, f"{1000 * one:.0f}", f"{1000 * two:.0f}", f"{one / two:.2f}")


def exact_ml() -> None:
    harness.header("traces", "n", "delta", "median ms", "slowest of 9, ms")
    settings = [(1, 20, 0.3), (1, 20, 0.5), (1, 40, 0.3), (1, 60, 0.3), (1, 100, 0.1), (3, 40, 0.2)]
    for count, length, delta in settings:
        times = [
            1000 * harness.least_seconds(partial(tr.ml_sequences, traces, length), 1)
            for traces in instances(9, length, count, delta)
        ]
        harness.row(count, length, delta, f"{statistics.median(times):.1f}", f"{max(times):.1f}")


if __name__ == "__main__":
    for section in (against_numpy, reach, edit_graph, exact_ml):
        section()
