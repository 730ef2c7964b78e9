"""The output formats, which the crate writes, and telling one from a file's name."""

from .._core import atomic
from ..errors import InputError

OUTPUT_FORMATS = ("fasta", "fastq", "tsv", "csv", "lines")

_BY_SUFFIX = {".fastq": "fastq", ".fq": "fastq", ".tsv": "tsv", ".csv": "csv", ".txt": "lines"}
_UNWRITTEN = {".bgz", ".bam", ".sam", ".cram", ".json", ".xlsx", ".xls", ".parquet", ".html"}


def format_of(path: str | None) -> str:
    suffix = atomic.suffix(path or "")
    if suffix in _UNWRITTEN:
        raise InputError(f"{path}: we do not write {suffix}; give a suffix such as .fasta or .tsv")
    return _BY_SUFFIX.get(suffix, "fasta")
