"""What was learned from the reads, a line for each thing."""

from collections.abc import Iterator, Mapping

from .._core.alphabets import reverse_complement
from .._core.summary import Figures, Subpool, Summary

_WAYS = {
    "primers": "from the forward primer",
    "reads": "as the reads run",
    "template": "as the template runs",
    "examples": "as the examples of the code run",
    "code": "one way, by the code",
    "marker": "one way, by the bases that strands favour at some positions",
    "pattern": "one way, by the patterns of the bases",
    None: "nothing shows a way, so each strand has the one that is first in the alphabet",
}


def spelled(rates: Mapping[str, object]) -> str:
    return ", ".join(f"{kind} {rate:.2%}" for kind, rate in rates.items())


def learned(summary: Summary, figures: Figures) -> Iterator[str]:
    are_several = len(summary["files"]) > 1
    for number, subpool in enumerate(summary["files"], 1):
        if are_several:
            yield f"File {number}: {subpool['reads']:,} reads, {subpool['strands']:,} strands"
        yield from ("  " * are_several + line for line in _of_subpool(subpool, figures))
    if rates := summary["rates"]:
        shown = spelled({"deletion": rates["deletion"]} if figures["only_deletes"] else rates)
        yield f"{'Error' if figures['is_channel_given'] else 'Learned error'} rates: {shown}"
    if rates := summary["synthesis_rates"]:
        yield f"  of synthesis: {spelled(rates)}"
    if rates := summary["sequencing_rates"]:
        yield f"  of sequencing: {spelled(rates)}"
    if summary["breaks"] is not None:
        yield f"Breaks: at {summary['breaks']:.2%} of a molecule's bases"
    if summary["molecules"] is not None:
        yield f"Molecules a strand: about {summary['molecules']:.0f}"


def _of_subpool(subpool: Subpool, figures: Figures) -> Iterator[str]:
    length, are_cut = subpool["length"], figures["cuts_primers"]
    if subpool["layout"]:
        yield f"Layout: {subpool['layout']}"
        yield f"Orientation: {_WAYS[subpool['oriented_by']]}"
    if primers := subpool["primers"]:
        ends = " ".join(end or '""' for end in primers)
        yield f"Shared ends, {'cut' if are_cut else 'kept'}: --primers {ends}"
        if primers[1] and not figures["are_primers_given"]:
            yield f"  so each strand ends with {reverse_complement(primers[1])}"
        if are_cut:
            first, last = map(len, primers)
            left = f"{length} bases" if length else "no common length"
            yield f"  {first} bases cut from the start and {last} from the end, leaving {left}"
    for letter in subpool["letters"]:
        shares = zip("ACGT", letter["ratio"], strict=True)
        ratio = ", ".join(f"{share:.0%} {base}" for base, share in shares if share)
        yield f"Composite {letter['letter']}: {ratio}, at {letter['share']:.1%} of the positions"
    if parts := subpool["subpools"]:
        yield f"Subpools, by a tag at position {parts[0]['start']}:"
        yield from (
            f"  {part['tag']}: {part['share']:.0%} of the strands, {part['checks']} parity checks"
            for part in parts
        )
    elif checks := subpool["checks"]:
        stretches = (
            f"{first}-{last}" if last > first else str(first) for first, last in subpool["checked"]
        )
        positions = ", ".join(stretches)
        yield f"Code: {checks} parity check{'s' * (checks > 1)}, on positions {positions}"
    if not figures["is_length_given"]:
        yield (
            f"Strand length: {length}, inferred from the reads"
            if length
            else "Strand length: none in common, so each strand's own was inferred"
        )
