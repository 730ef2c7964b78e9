"""Letting the caller's own check, such as a CRC, pick among a result's candidates."""

from dataclasses import replace

from .. import _native
from .._core.options import Options

# How many candidates are tried, unless the caller says.
_TRIED = 256


def listing(options: Options, *, is_one_cluster: bool = False) -> Options:
    """``options`` as the decoder must have them, for ``accept`` to have candidates."""
    if options.accept is None:
        return options
    spares = options.candidates is None and not is_one_cluster
    tried = options.candidates or _TRIED
    return replace(
        options, accept=None, candidates=tried, lists_only_doubts=spares, min_confidence=0
    )


def screens_late(options: Options) -> bool:
    """Whether doubtful strands can be told only once ``accept`` has seen them."""
    return options.accept is not None and options.min_confidence > 0


class Screen:
    """Puts answers through ``accept``, and then withholds those below ``min_confidence``."""

    def __init__(self, options: Options, *, drops: bool, state: str | None = None) -> None:
        self._options, self._drops = options, drops
        self._acceptor = _native.Acceptor(options.orient, bytes.fromhex(state) if state else None)

    @property
    def state(self) -> str:
        """What the answers so far have taught it, for a checkpoint."""
        return self._acceptor.state.hex()

    def __call__(self, answers: _native.Answers) -> _native.Answers:
        options = self._options
        if options.accept is not None:
            self._acceptor.pick(answers, options.accept, options.candidates is not None)
        answers.withhold(options.min_confidence, self._drops)
        return answers
