"""From the keywords of a call to the crate's options, which `src/run/options.rs` defines.

Only those that Python spells more freely are converted here. The crate checks them all.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

from .. import _native
from ..errors import InputError
from . import alphabets, checks, files
from .notes import note
from .strands import Strand

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Effort: TypeAlias = Literal["fast", "default", "thorough"]
"""How hard the decoder tries."""

Primers: TypeAlias = tuple[str, str] | Sequence[tuple[str, str]] | Literal["auto"]
"""The forward and the reverse one, such a pair for each of several files, or ``"auto"``."""

Code: TypeAlias = str | os.PathLike[str] | Iterable[str | Strand] | None
"""``"auto"``, None, or examples of the encoder's strands: their file, or themselves."""

EFFORTS = get_args(Effort)
_COUNTS = {
    "length",
    "needed",
    "max_reads",
    "min_reads",
    "max_run",
    "candidates",
    "threads",
    "chunk_size",
}
# Results may serve as examples from this confidence on, where few enough are wrong.
_LEAST_EXAMPLE = 0.9


def crate_options(
    *,
    model: _native.Channel | None = None,
    prior: ArrayLike | None = None,
    effort: object = "default",
    primers: object = None,
    code: object = "auto",
    memory_limit: object = None,
    **others: Any,
) -> _native.Options:
    """``model`` is a channel that is given. An unknown name among the ``others`` is an error."""
    others |= {
        name: bool(others[name]) for name in ("orient", "split", "merge_samples") if name in others
    }
    for name in _COUNTS.intersection(others):
        if others[name] is not None:
            others[name] = checks.integer(name, others[name], -sys.maxsize, sys.maxsize)
    named = {
        "effort": checks.choice("effort", effort, EFFORTS),
        "primers": _primers(primers),
        "code": _code(code),
        "memory_limit": checks.memory_limit(memory_limit),
        **others,
    }
    rows = None if prior is None else alphabets.probabilities(prior)
    return _native.Options(named, model, None if rows is None else (rows.tobytes(), rows.shape[1]))


def code_files(code: object) -> list[str]:
    """The file of examples that ``code`` names, if it names one."""
    is_path = isinstance(code, str | os.PathLike) and code not in ("auto", "none")
    return files.path_list(code) if is_path else []  # type: ignore[arg-type]


def _primers(value: object) -> object:
    words: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    if value is None or words == ["auto"]:
        return "kept" if value is None else "auto"
    pairs = words if words and all(isinstance(word, list | tuple) for word in words) else [words]
    if not all(len(pair) == 2 and all(isinstance(word, str) for word in pair) for pair in pairs):
        raise InputError(f"primers are the forward and the reverse one, or auto; not {value!r:.80}")
    return {"given": pairs}


def _code(value: object) -> object:
    """Examples that are likely wrong are left empty, so that the others keep their numbers."""
    if paths := code_files(value):
        value = map(Strand._make, _native.read_strands(paths, files.replaced_stdin(paths), note))
    elif isinstance(value, str | None):
        return value or "none"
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
    return {"examples": examples}
