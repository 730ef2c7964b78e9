"""The function that ``--accept`` names."""

import os
import sys
from collections.abc import Callable

from .._native import one_line
from ..errors import InputError


def imported(name: str | None) -> Callable[[str], bool] | None:
    """The function ``MODULE:FUNCTION``, with whatever it raises turned into an ``InputError``."""
    if name is None:
        return None
    import pkgutil

    if not all(name.partition(":")):
        raise InputError(f"--accept takes MODULE:FUNCTION, such as codec:is_valid; not {name!r}")
    # As `python -m` would, though an installed script does not.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        function = pkgutil.resolve_name(name)
    except (Exception, SystemExit) as error:
        raise InputError(f"--accept {name} cannot be imported: {_told(error)}") from None
    if not callable(function):
        raise InputError(f"--accept {name} is no function, but {function!r:.60}")

    def accept(sequence: str) -> bool:
        try:
            return bool(function(sequence))
        except (Exception, SystemExit) as error:
            raise InputError(f"--accept {name} failed on {sequence:.200}: {_told(error)}") from None

    # A resumed run knows it by this.
    accept.__qualname__ = name
    return accept


def _told(error: BaseException) -> str:
    return one_line(f"{type(error).__name__}: {error}")
