"""Channels: models of how reads differ from their strand.

Every channel transmits, scores, saves and pickles. :func:`fit` learns one; :func:`load` opens one.
"""

from __future__ import annotations

import abc
import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, overload

from . import _native
from ._core import alphabets, checks, files
from ._core.alphabets import Trace
from ._core.given import NativeClusters, clusters_of, source_of
from ._core.options import Effort, crate_options
from ._core.records import ClusterLike
from ._core.strands import Strand, matching
from .errors import FormatError, InputError, ReadError

__all__ = [
    "CascadeChannel",
    "Channel",
    "DeletionChannel",
    "IDSChannel",
    "RemnantChannel",
    "fit",
    "load",
]

_FORMAT = "tracerecon-channel"
_VERSIONS = (1, 2)  # Both are read, and the last is written.
_LARGEST_FILE = 64 << 20


class Channel(abc.ABC):
    """What every channel does."""

    @overload
    def transmit(self, strand: Trace, *, seed: int | None = None) -> str: ...
    @overload
    def transmit(self, strand: Trace, count: int, *, seed: int | None = None) -> list[str]: ...
    def transmit(
        self, strand: Trace, count: int | None = None, *, seed: int | None = None
    ) -> str | list[str]:
        """One read of ``strand``, or a list of ``count``. The same ``seed`` repeats them."""
        seed = (
            int.from_bytes(os.urandom(8))
            if seed is None
            else checks.integer("seed", seed, 0, 2**64 - 1)
        )
        if count is None:
            return self._transmit(strand, 1, seed)[0]
        return self._transmit(strand, checks.integer("count", count, 0, checks.MAX_READS), seed)

    def log_likelihood(self, strand: Trace, reads: str | bytes | Iterable[Trace]) -> float:
        """The natural log of P(``reads`` | ``strand``), for one string or a list of reads."""
        traces: list[Trace] = (
            [reads] if isinstance(reads, (str, bytes)) else alphabets.listed(reads)
        )
        return self._log_likelihood(strand, traces)

    def likelihood(self, strand: Trace, reads: str | bytes | Iterable[Trace]) -> float:
        """The probability of ``reads`` given ``strand``. It is 0 where a float cannot hold it."""
        return math.exp(self.log_likelihood(strand, reads))

    def save(self, path: files.Path) -> None:
        """Writes the channel as JSON, which :func:`load` opens in every later release."""
        with files.Output(path) as file:
            file.write(self._to_json() + "\n")

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_json, (self._to_json(),)

    @abc.abstractmethod
    def _transmit(self, strand: Trace, count: int, seed: int) -> list[str]: ...
    @abc.abstractmethod
    def _log_likelihood(self, strand: Trace, reads: list[Trace]) -> float: ...
    @abc.abstractmethod
    def _to_json(self) -> str: ...


class _IndependentChannel(Channel):
    """A channel that makes each read by itself, which is what the decoder needs."""

    @abc.abstractmethod
    def _model(self, alphabet: str) -> _native.Channel: ...
    @abc.abstractmethod
    def _resolve(self, words: list[Trace]) -> tuple[list[str], str]: ...

    def _transmit(self, strand: Trace, count: int, seed: int) -> list[str]:
        (text,), alphabet = self._resolve([strand])
        return self._model(alphabet).transmit(text, count, seed)

    def _log_likelihood(self, strand: Trace, reads: list[Trace]) -> float:
        (text, *texts), alphabet = self._resolve([strand, *reads])
        model, total = self._model(alphabet), 0.0
        for index, read in enumerate(texts):
            try:
                total += model.log_likelihood(text, read)
            except ReadError as error:
                raise ReadError(error.cause, index) from None
        return total


@dataclass(frozen=True)
class DeletionChannel(_IndependentChannel):
    """Each symbol is lost with probability ``delta``, and nothing else happens.

    >>> round(DeletionChannel(0.5).likelihood("1010", "10") * 16)
    3
    """

    delta: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", checks.probability("delta", self.delta))

    @classmethod
    def fit(cls, clusters: Iterable[ClusterLike], length: int) -> DeletionChannel:
        """The channel under which reads of strands of ``length`` are as short as these."""
        length = checks.length(length)
        sizes = [
            min(len(alphabets.text_or_indices(read)), length)
            for reads in clusters
            for read in alphabets.listed(reads)
        ]
        if not sizes:
            raise InputError("there are no reads to learn from")
        return cls(1 - sum(sizes) / (len(sizes) * length))

    def _model(self, alphabet: str) -> _native.Channel:
        return _native.Channel.iid(alphabet, 0, self.delta, 0)

    def _resolve(self, words: list[Trace]) -> tuple[list[str], str]:
        return alphabets.resolve_any(words, None)

    def _to_json(self) -> str:
        return _document("deletion", delta=self.delta)


@dataclass(frozen=True)
class IDSChannel(_IndependentChannel):
    """Insertions, deletions and substitutions.

    At each step the channel inserts a uniform symbol and stays, or it deletes, substitutes or
    copies the next symbol. Nothing is inserted after the last.

    A channel from :func:`fit` also has rates by context and bursts, and these are its averages.
    The ``alphabet`` is that of the strand unless it is given.
    """

    insertion: float = 0.0
    deletion: float = 0.0
    substitution: float = 0.0
    alphabet: str | None = field(default=None, kw_only=True)
    _learned: _native.Channel | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        for name in ("insertion", "deletion", "substitution"):
            object.__setattr__(self, name, checks.probability(name, getattr(self, name)))
        self._model(alphabets.check_alphabet(self.alphabet) or alphabets.DNA)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, IDSChannel) and self._to_json() == other._to_json()

    def __hash__(self) -> int:
        return hash((self.insertion, self.deletion, self.substitution, self.alphabet))

    @classmethod
    def _of(cls, model: _native.Channel) -> IDSChannel:
        channel = cls(*model.rates, alphabet=model.alphabet)
        object.__setattr__(channel, "_learned", model)
        return channel

    def _model(self, alphabet: str) -> _native.Channel:
        return self._learned or _native.Channel.iid(
            alphabet, self.insertion, self.deletion, self.substitution
        )

    def _resolve(self, words: list[Trace]) -> tuple[list[str], str]:
        return alphabets.resolve(words, self.alphabet)

    def _to_json(self) -> str:
        if self._learned is not None:
            return self._learned.to_json()
        return _document(
            "iid",
            insertion=self.insertion,
            deletion=self.deletion,
            substitution=self.substitution,
            alphabet=self.alphabet,
        )


@dataclass(frozen=True)
class _JointChannel(Channel):
    """A channel that makes all the traces of a strand together."""

    delta: float
    _KIND: ClassVar[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", checks.probability("delta", self.delta))
        if self.delta == 1:
            raise InputError("delta must be below 1, since some trace has to keep each symbol")

    def _transmit(self, strand: Trace, count: int, seed: int) -> list[str]:
        traces = _native.joint_transmit(
            self.delta, self._KIND == "cascade", alphabets.code_points(strand), count, seed
        )
        return [alphabets.from_code_points(trace) for trace in traces]

    def _log_likelihood(self, strand: Trace, reads: list[Trace]) -> float:
        word, *traces = map(alphabets.code_points, [strand, *reads])
        return _native.joint_log_likelihood(self.delta, self._KIND == "cascade", word, traces)

    def _to_json(self) -> str:
        return _document(self._KIND, delta=self.delta)


class RemnantChannel(_JointChannel):
    """Several deletion channels, given that no symbol is lost from all their traces."""

    _KIND = "remnant"


class CascadeChannel(_JointChannel):
    """A deletion channel with probability ``delta**t``, and then the :class:`RemnantChannel`.

    It is equivalent to ``t`` independent deletion channels.
    """

    _KIND = "cascade"


def fit(
    clusters: Iterable[ClusterLike],
    strands: Iterable[Trace | Strand] | Mapping[str, Trace] | None = None,
    *,
    length: int | None = None,
    alphabet: str | None = None,
    effort: Effort = "default",
    orient: bool = True,
    threads: int | None = None,
) -> IDSChannel:
    """The channel learned from the first clusters: 1,000 at the default ``effort``.

    It needs no ground truth. If there are true ``strands``, they go with the clusters in order, or
    by name if they are a mapping or come with names from :func:`tracerecon.read_strands`.
    """
    options = crate_options(
        length=length, alphabet=alphabet, effort=effort, orient=orient, threads=threads, code=None
    )
    intake = _native.Intake(source_of(clusters, alphabet), options)
    sample = intake.sample()
    truths = None if strands is None else _matched(strands, sample, intake)
    if isinstance(clusters, NativeClusters):
        clusters.tell()
    if truths is None and not any(sum(map(bool, reads)) > 1 for reads in clusters_of(sample)):
        raise InputError("learning with no true strands needs clusters of two reads or more")
    return IDSChannel._of(intake.channel(sample, truths))


def load(path: files.Path) -> Channel:
    """The channel that :meth:`Channel.save` wrote."""
    with open(path, "rb") as file:
        data = file.read(_LARGEST_FILE)
    try:
        return _from_json(data.decode(json.detect_encoding(data)))
    except json.JSONDecodeError as error:
        raise FormatError(
            f"not a channel file: {error.msg}", os.fspath(path), error.lineno
        ) from None
    except (UnicodeError, RecursionError):
        raise FormatError("not a channel file", os.fspath(path)) from None
    except ValueError as error:
        raise FormatError(str(error), os.fspath(path)) from None


def _matched(
    strands: Iterable[Trace | Strand] | Mapping[str, Trace],
    sample: _native.Chunk,
    rest: _native.Intake,
) -> list[str]:
    """The strand of each cluster of ``sample``."""

    def spelled(name: str | None, strand: Trace | Strand) -> Strand:
        return (
            strand
            if isinstance(strand, Strand)
            else Strand(name, alphabets.resolve([strand], rest.alphabet)[0][0])
        )

    if isinstance(strands, Mapping):
        known = [spelled(str(name), strand) for name, strand in strands.items()]
    else:
        known = [spelled(None, strand) for strand in alphabets.listed(strands)]
    # Only the whole list of clusters shows whether their order or their names can be trusted.
    ids = sample.ids()
    size = len(ids)
    while more := rest.sample().ids():
        ids += more
    return matching(ids, known)[:size]


def _document(kind: str, **fields: object) -> str:
    return json.dumps({"format": _FORMAT, "version": _VERSIONS[-1], "kind": kind, **fields})


def _from_json(text: str) -> Channel:
    fields = json.loads(text)
    if not isinstance(fields, dict) or fields.pop("format", None) != _FORMAT:
        raise InputError("not a channel file")
    if (version := fields.pop("version", None)) not in _VERSIONS:
        raise InputError(
            f"it has format version {version} and this release reads up to version "
            f"{_VERSIONS[-1]}; upgrade tracerecon"
        )
    kinds = {
        "deletion": DeletionChannel,
        "iid": IDSChannel,
        "remnant": RemnantChannel,
        "cascade": CascadeChannel,
    }
    kind = checks.choice("its kind", fields.pop("kind", None), ["table", *kinds])
    if kind == "table":
        return IDSChannel._of(_native.Channel.from_json(text))
    expected = {"insertion", "deletion", "substitution", "alphabet"} if kind == "iid" else {"delta"}
    if set(fields) != expected:
        raise InputError(f"a channel of kind {kind} has the fields {', '.join(sorted(expected))}")
    channel: Channel = kinds[kind](**fields)
    return channel
