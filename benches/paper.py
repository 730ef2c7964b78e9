"""Error rates on the deletion channel, beside those that the paper's authors saved."""

from functools import partial

import harness
import tracerecon as tr
from tracerecon.experiments import compare

METHODS = ["smap-exact", "gradient-ascent", "smap-sequential"]
TRIALS = 1_600
# Hamming error rates at n = 40: by delta, then by method, for 2, 3 and 4 traces.
AUTHORS = {
    0.1: [(0.118, 0.043, 0.016), (0.167, 0.117, 0.085), (0.177, 0.135, 0.104)],
    0.2: [(0.239, 0.179, 0.125), (0.278, 0.241, 0.206), (0.266, 0.241, 0.220)],
    0.3: [(0.297, 0.265, 0.238), (0.326, 0.303, 0.280), (0.310, 0.293, 0.281)],
    0.4: [(0.340, 0.318, 0.301), (0.362, 0.343, 0.330), (0.342, 0.327, 0.315)],
    0.5: [(0.368, 0.350, 0.336), (0.393, 0.375, 0.361), (0.370, 0.358, 0.347)],
}
AUTHORS_ONE_TRACE = {0.1: 0.299, 0.2: 0.350, 0.3: 0.377, 0.4: 0.400, 0.5: 0.418}


def beside(method: str, length: int, traces: int, delta: float, theirs: float) -> str:
    """Our rate and theirs, starred if further apart than two such samples are 19 times in 20."""
    (ours,) = compare([method], length, [traces], [delta], trials=TRIALS)
    is_apart = abs(ours.hamming - theirs) > 2**0.5 * ours.hamming_ci
    return f"{ours.hamming:.3f} ({theirs:.3f}){' *' * is_apart}"


def decisions() -> None:
    """Hamming error rates at n = 100."""
    harness.header("traces", "delta", 'decide="symbol"', "best sequence", "smap-sequential")
    for traces, delta in [(2, 0.1), (3, 0.2)]:
        channel = tr.channels.DeletionChannel(delta)
        drawn = tr.experiments.simulate(channel, 1_000, 100, traces, alphabet="01")
        strands, clusters = zip(*drawn, strict=True)
        decode = partial(tr.reconstruct_many, clusters, 100, channel=channel)
        runs = decode(decide="symbol"), decode(), decode(method="smap-sequential")
        rates = (tr.metrics.evaluate(run, strands).hamming_error_rate for run in runs)
        harness.row(traces, delta, *(f"{rate:.3f}" for rate in rates))


def main() -> None:
    harness.header("delta", "traces", *METHODS)
    for delta, rates in AUTHORS.items():
        for index, traces in enumerate((2, 3, 4)):
            cells = (
                beside(method, 40, traces, delta, theirs[index])
                for method, theirs in zip(METHODS, rates, strict=True)
            )
            harness.row(delta, traces, *cells)

    harness.header("delta", *map(str, AUTHORS_ONE_TRACE))
    harness.row(
        "one trace, n = 100",
        *(beside("smap-exact", 100, 1, *setting) for setting in AUTHORS_ONE_TRACE.items()),
    )

    harness.header("traces", "delta", "beam", "gradient-ascent")
    for traces, delta in [(5, 0.1), (10, 0.2), (10, 0.3)]:
        found = compare(["beam", "gradient-ascent"], 100, [traces], [delta], trials=1_000)
        harness.row(traces, delta, *(f"{one.edit:.4f} ± {one.edit_ci:.4f}" for one in found))
    decisions()


if __name__ == "__main__":
    main()
