"""Reading one sequence per strand: references, or results to evaluate."""

from collections.abc import Iterable

from .. import _native
from .._core import atomic
from .._core.intake import tell
from .._core.strands import Strand
from ._paths import path_list, replaced_stdin


def read_strands(paths: atomic.Path | Iterable[atomic.Path]) -> list[Strand]:
    """The sequences in a file, a folder or a list of them, in any format that clusters come in.

    Each has an ``id`` (None if the file names none), a ``sequence``, and from a table with those
    columns a ``confidence`` and a number of ``reads``. A plain list has one sequence a line, and
    a blank line is an empty one. A Technion file gives its references.
    """
    files, log = path_list(paths), _native.Log()
    try:
        return list(map(Strand._make, _native.read_strands(files, replaced_stdin(files), log)))
    finally:
        tell(log)
