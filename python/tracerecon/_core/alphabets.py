"""Traces, alphabets and probability arrays, from what callers give to what the crate takes.

numpy is imported only where an array is touched, so that the command line starts without it.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from .. import _native
from ..errors import InputError, ReadError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    Array: TypeAlias = NDArray[np.float64]

Trace: TypeAlias = "str | bytes | Sequence[int] | NDArray[np.integer[Any]]"
"""Text, or indices into the alphabet."""

T = TypeVar("T")

BINARY = "01"
DNA = "ACGT"
_COMPLEMENTS = str.maketrans("ACGTUacgtu", "TGCAAtgcaa")
# Detection needs only a glance at a large input. The crate checks every symbol later.
_GLANCE = 50_000


def reverse_complement(sequence: str) -> str:
    return sequence.translate(_COMPLEMENTS)[::-1]


def listed(traces: Iterable[T]) -> list[T]:
    """``traces`` as a list. A single string is refused, or each symbol would pass for a trace."""
    if isinstance(traces, (str, bytes, bytearray, Mapping)):
        raise InputError(f"expected a list of traces, not one {type(traces).__name__}")
    try:
        iterator = iter(traces)
    except TypeError:
        raise InputError(f"expected a list of traces, not {traces!r}") from None
    return list(iterator)


def text_or_indices(trace: Trace) -> str | list[int]:
    if isinstance(trace, str):
        return trace
    if isinstance(trace, (bytes, bytearray)):
        return trace.decode("latin-1")
    try:
        values: Any = trace.tolist() if hasattr(trace, "tolist") else trace
        return [operator.index(value) for value in values]
    except TypeError:
        raise InputError(
            f"a trace is a str, bytes or an array of integers, not {trace!r:.60}"
        ) from None


def code_points(trace: Trace) -> list[int]:
    """A word of any symbols. Integers stand for the digits, so ``[1, 0]`` is ``"10"``."""
    word = text_or_indices(trace)
    if isinstance(word, str):
        return [ord(symbol) for symbol in word]
    if not all(0 <= index < 1000 for index in word):
        raise InputError("the symbols of an integer word must be between 0 and 999")
    return [ord("0") + index for index in word]


def from_code_points(word: Iterable[int]) -> str:
    return "".join(map(chr, word))


def check_alphabet(alphabet: object) -> str | None:
    if alphabet is None or (isinstance(alphabet, str) and alphabet.isascii() and len(alphabet) > 1):
        return alphabet
    raise InputError(f"an alphabet is a string of two or more ASCII symbols, not {alphabet!r}")


def detect_alphabet(words: Iterable[str | list[int]], prior: ArrayLike | None = None) -> str:
    """``"01"`` or ``"ACGT"``, whichever most symbols fit: an error then names the odd one out."""
    seen, largest_index, size = [], 0, 0
    for word in words:
        if isinstance(word, str):
            seen.append(word[:_GLANCE])
        else:
            largest_index = max([largest_index, *word])
        if (size := size + len(word)) > _GLANCE:
            break
    text = "".join(seen)
    if not text:
        has_four_columns = prior is not None and _numbers(prior).shape[1:] == (4,)
        return DNA if largest_index > 1 or has_four_columns else BINARY
    return _native.detected_alphabet(text.encode(errors="replace").decode())


def spelled(words: Iterable[str | list[int]], alphabet: str) -> list[str]:
    """``words`` with indices replaced by the symbols of ``alphabet``."""
    texts = []
    for read, word in enumerate(words):
        if not isinstance(word, str):
            for position, index in enumerate(word, 1):
                if not 0 <= index < len(alphabet):
                    cause = f"symbol {index} at position {position} is no index into {alphabet}"
                    raise ReadError(cause, read)
            word = "".join([alphabet[index] for index in word])
        texts.append(word)
    return texts


def resolve(
    traces: Iterable[Trace], alphabet: str | None, prior: ArrayLike | None = None
) -> tuple[list[str], str]:
    """``traces`` as text, and their alphabet."""
    words = [text_or_indices(trace) for trace in listed(traces)]
    alphabet = check_alphabet(alphabet) or detect_alphabet(words, prior)
    return spelled(words, alphabet), alphabet


def resolve_any(traces: Iterable[Trace], alphabet: str | None) -> tuple[list[str], str]:
    """Like :func:`resolve`, where the alphabet may as well be whatever symbols there are."""
    words = [text_or_indices(trace) for trace in listed(traces)]
    symbols = {symbol for word in words if isinstance(word, str) for symbol in word}
    if alphabet is None and not (symbols <= set(BINARY) or symbols <= set("ACGTUNacgtun")):
        alphabet = "".join(sorted(symbols if len(symbols) > 1 else symbols | set(BINARY)))
    return resolve(words, alphabet)


def _numbers(values: ArrayLike) -> Array:
    import numpy as np

    try:
        return np.asarray(values).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("probabilities must be a rectangular array of numbers") from None


def probabilities(values: ArrayLike, alphabet: str | None = None) -> Array:
    """``values`` with one column per symbol. For a binary alphabet a vector is P(second symbol)."""
    import numpy as np

    array = _numbers(values)
    if array.ndim == 1 and len(alphabet or BINARY) == 2:
        array = np.stack([1 - array, array], axis=1)
    if array.ndim != 2 or (alphabet and array.shape[1] != len(alphabet)):
        over, columns = (f" over {alphabet}", len(alphabet)) if alphabet else ("", "symbols")
        raise InputError(
            f"probabilities{over} need the shape (length, {columns}), not {array.shape}"
        )
    return array


def packed(values: ArrayLike | None, alphabet: str) -> bytes | None:
    return None if values is None else probabilities(values, alphabet).tobytes()


def unpacked(data: bytes, alphabet: str) -> Array:
    import numpy as np

    return np.frombuffer(data, dtype=np.float64).reshape(-1, len(alphabet)).copy()
