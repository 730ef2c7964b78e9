"""Seeing a raw run through on the workers."""

from .. import _native
from .._core.notes import Listener, note
from ._reading import Reading
from ._shuffle import Shuffle
from ._workers import Client, Lost, Workers

_MOST_STARTS = 5


def run_pool(
    client: Client, listener: Listener, pool: _native.Pool, deferred: list[_native.Source]
) -> None:
    """Runs ``pool`` with the files that it has ``deferred``. If data are lost, it starts again."""
    for starts_left in reversed(range(_MOST_STARTS)):
        try:
            shuffle = Shuffle(Workers(client), pool.memory_limit, listener.progress)
            reading = Reading(shuffle, pool, deferred)
            pool.run_on(shuffle, reading.blocks(pool.skips_bad))
        except Lost as loss:
            if not starts_left:
                raise
            note(f"{loss}; starting again")
        else:
            for log in reading.logs:
                pool.hear(log)
            return
