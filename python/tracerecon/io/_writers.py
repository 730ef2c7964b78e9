"""Results as text, one function per output format."""

from collections.abc import Callable

from .. import _files
from .._records import Result
from .._strands import FORMULA_STARTS, one_line

# A method with no posteriors has no qualities, which FASTQ marks with the lowest.
_UNKNOWN_QUALITY = "!"
_HIGHEST_QUALITY = 60


def _cell(name: str) -> str:
    """``name`` as a TSV cell that a spreadsheet shows and does not run."""
    name = one_line(name)
    if name.lstrip().startswith(FORMULA_STARTS):
        name = "'" + name
    return '"' + name.replace('"', '""') + '"' if '"' in name else name


def _fasta(result: Result) -> str:
    return f">{one_line(result.id)}\n{result.sequence}\n"


def _fastq(result: Result) -> str:
    return f"@{one_line(result.id)}\n{result.sequence}\n+\n{_qualities(result)}\n"


def _qualities(result: Result) -> str:
    import numpy as np

    if result.posteriors is None or not result.sequence:
        return _UNKNOWN_QUALITY * len(result.sequence)
    is_called = np.frombuffer(result.sequence.encode(), np.uint8)[:, None] == np.frombuffer(
        result.alphabet.encode(), np.uint8
    )
    wrong = np.maximum(
        result.posteriors.sum(axis=1, where=~is_called), 10 ** (-_HIGHEST_QUALITY / 10)
    )
    characters: bytes = (33.5 - 10 * np.log10(wrong)).astype(np.uint8).tobytes()
    return characters.decode()


def _tsv(result: Result) -> str:
    confidence = "" if result.confidence is None else f"{result.confidence:.6g}"
    likelihood = "" if result.log_likelihood is None else f"{result.log_likelihood:.3f}"
    return (
        f"{_cell(result.id)}\t{result.sequence}\t{confidence}\t{result.reads}\t"
        f"{result.reads_used}\t{result.status}\t{likelihood}\n"
    )


def _line(result: Result) -> str:
    return result.sequence + "\n"


WRITERS: dict[str, tuple[str, Callable[[Result], str]]] = {
    "fasta": ("", _fasta),
    "fastq": ("", _fastq),
    "tsv": ("cluster\tsequence\tconfidence\treads\treads_used\tstatus\tlog_likelihood\n", _tsv),
    "lines": ("", _line),
}
"""Each output format's header, and its text for one result."""


def format_of(path: str | None) -> str:
    by_suffix = {".fastq": "fastq", ".fq": "fastq", ".tsv": "tsv", ".txt": "lines"}
    return by_suffix.get(_files.suffix(path or ""), "fasta")
