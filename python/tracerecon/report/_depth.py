"""What a run says of its depth, in words."""

from .._core.summary import Summary


def forecast(summary: Summary) -> str:
    points = ", ".join(
        f"{point['strands']:,.0f} at {point['depth']:g}x" for point in summary["forecast"]
    )
    return f"Strands expected right, by the reads: {points}"


def sufficiency(summary: Summary) -> str | None:
    """Whether the run has the strands that are needed, if a number was given."""
    if not (needed := summary["needed"]):
        return None
    more = needed["more_reads"] or 0
    advice = {
        "enough": "It needs no more reads",
        "sequence-more": f"About {more:,} more reads, {more / max(summary['reads'], 1):.0%} more, "
        "would make that 95%",
        "too-shallow": "It is too shallow to tell how many more reads that takes",
        "out-of-reach": "More reads are unlikely to help: the forecast levels off too low",
    }[needed["advice"]]
    return (
        f"The run has {needed['strands']:,} right strands with a probability of "
        f"{needed['probability']:.0%}. {advice}"
    )
