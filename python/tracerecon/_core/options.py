"""The options of decoding, as one value that is checked once.

A new option is a field here, a keyword of the public functions or a flag, and its use.
"""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from ..errors import InputError
from . import alphabets, checks
from .strands import Strand

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


Primers: TypeAlias = tuple[str, str] | Sequence[tuple[str, str]] | Literal["auto"]
"""The forward and the reverse one, such a pair for each of several files, or ``"auto"``."""

Code: TypeAlias = str | os.PathLike[str] | Iterable[str | Strand] | None
"""``"auto"``, None, or examples of the encoder's strands: their file, or themselves."""

MAX_CANDIDATES = 4096
# Results may serve as examples from this confidence on, where few enough are wrong.
_LEAST_EXAMPLE = 0.9
_ONLY_FOR_BEAM = ("primers", "template", "max_run", "candidates", "decide", "split", "accept")


@dataclasses.dataclass(frozen=True)
class Options:
    """:func:`tracerecon.reconstruct_many` describes them. The crate reads them by name."""

    length: int | None = None
    method: str = "beam"
    alphabet: str | None = None
    prior: ArrayLike | None = None
    effort: str = "default"
    orient: bool = True
    max_reads: int | None = None
    memory_limit: int | None = None
    threads: int | None = None
    chunk_size: int | None = None
    primers: Primers | None = None
    template: str | None = None
    max_run: int | None = None
    source: str = "auto"
    code: Code = "auto"
    candidates: int | None = None
    decide: str = "sequence"
    split: bool = False
    accept: Callable[[str], object] | None = None
    min_reads: int = 1
    min_confidence: float = 0.0
    lists_only_doubts: bool = False
    """Whether a result that is all but certain is spared the search for other candidates."""

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            object.__setattr__(self, name, check(getattr(self, name)))
        if self.template is not None and self.prior is not None:
            raise InputError("give a template or a prior, not both")
        for name in _ONLY_FOR_BEAM if self.method != "beam" else ():
            if getattr(self, name) != getattr(Options, name):
                raise InputError(f"{name} goes only with the method beam, not {self.method}")
        if self.method != "beam" and self.code not in ("auto", None):
            raise InputError(f"code goes only with the method beam, not {self.method}")

    @property
    def finds_code(self) -> bool:
        return self.code == "auto"

    @property
    def examples(self) -> tuple[str, ...] | None:
        return self.code if isinstance(self.code, tuple) else None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Options:
        """The options among a function's ``locals()``, or among parsed flags."""
        names = (field.name for field in dataclasses.fields(cls))
        return cls(**{name: arguments[name] for name in names if name in arguments})


def _count(name: str, most: int) -> Callable[[object], int | None]:
    return lambda value: None if value is None else checks.integer(name, value, 1, most)


def _primers(value: object) -> Primers | None:
    words: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    if value is None or words == ["auto"]:
        return None if value is None else "auto"
    pairs = words if words and all(isinstance(word, list | tuple) for word in words) else [words]
    if not all(len(pair) == 2 and all(isinstance(word, str) for word in pair) for pair in pairs):
        raise InputError(f"primers are the forward and the reverse one, or auto; not {value!r:.80}")
    return tuple(dict.fromkeys((forward.strip(), reverse.strip()) for forward, reverse in pairs))


def _template(value: object) -> str | None:
    if value is None or (isinstance(value, str) and value.isascii() and value.strip()):
        return value and value.strip()
    raise InputError(f"a template is a string of IUPAC codes, not {value!r:.60}")


def _code(value: object) -> object:
    """Examples become a tuple of their sequences. Those that are likely wrong are left out."""
    if value is None or isinstance(value, str | os.PathLike):
        return None if value == "none" else value
    if isinstance(value, bytes) or not isinstance(value, Iterable):
        raise InputError(f"code is auto, None, a file or example strands; not {value!r:.60}")
    examples = []
    for number, example in enumerate(value, 1):
        sequence = getattr(example, "sequence", example)
        if not (isinstance(sequence, str) and sequence.isascii()):
            raise InputError(f"example {number} of the code is no strand, but {example!r:.60}")
        confidence = getattr(example, "confidence", None)
        is_likely = confidence is None or confidence >= _LEAST_EXAMPLE
        examples.append(sequence.strip() if is_likely else "")
    return tuple(examples)


def _accept(value: object) -> object:
    if value is None or callable(value):
        return value
    raise InputError(f"accept must be a function of a sequence, not {value!r:.60}")


_CHECKS: dict[str, Callable[[Any], object]] = {
    "length": lambda value: None if value is None else checks.length(value),
    "effort": checks.effort,
    "alphabet": alphabets.check_alphabet,
    "orient": bool,
    "max_reads": _count("max_reads", checks.MAX_READS),
    "memory_limit": checks.memory_limit,
    "threads": checks.threads,
    "chunk_size": _count("chunk_size", 10**7),
    "primers": _primers,
    "template": _template,
    "max_run": _count("max_run", 10**6),
    "source": lambda value: checks.choice("source", value, ("auto", "uniform")),
    "code": _code,
    "candidates": _count("candidates", MAX_CANDIDATES),
    "decide": lambda value: checks.choice("decide", value, ("sequence", "symbol")),
    "split": bool,
    "accept": _accept,
    "min_confidence": lambda value: checks.probability("min_confidence", value or 0),
    "min_reads": lambda value: checks.integer("min_reads", value, 1, 2**63),
}
