"""The output formats, which the crate writes, and telling one from a file's name."""

from .._core import atomic
from .._core.intake import note

OUTPUT_FORMATS = ("fasta", "fastq", "tsv", "csv", "lines")

_BY_SUFFIX = {".fastq": "fastq", ".fq": "fastq", ".tsv": "tsv", ".txt": "lines"}
_OTHER_FORMATS = {
    ".csv",
    ".bgz",
    ".bam",
    ".sam",
    ".cram",
    ".json",
    ".xlsx",
    ".xls",
    ".parquet",
    ".html",
}


def format_of(path: str | None) -> str:
    suffix = atomic.suffix(path or "")
    if suffix in _OTHER_FORMATS:
        fix = "--output-format csv" if suffix == ".csv" else "a suffix such as .fasta or .tsv"
        note(f"warning: {path} will be FASTA, in spite of its suffix; give {fix}")
    return _BY_SUFFIX.get(suffix, "fasta")
