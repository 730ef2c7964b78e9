"""Checks on arguments and on the environment, each with a message that names the fix."""

import importlib
import numbers
import os
from collections.abc import Collection

from .. import _native
from ..errors import InputError, MissingExtraError

MAX_READS = 1_000_000
_MAX_THREADS = 1024


def integer(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if not least <= number <= most:
        raise InputError(f"{name} must be between {least:,} and {most:,}, not {number}")
    return number


def real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    return float(value)


def probability(name: str, value: object) -> float:
    if not 0 <= (number := real(name, value)) <= 1:
        raise InputError(f"{name} must be between 0 and 1, not {value!r}")
    return number


def choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}; not {value!r}")
    return value


def length(value: object) -> int:
    return integer("the strand length", value, 1, _native.MAX_LENGTH)


def threads(value: object) -> int | None:
    return None if value is None else integer("threads", value, 1, _MAX_THREADS)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_limit(value: object) -> int:
    if value is None:
        return _native.DEFAULT_MEMORY_LIMIT
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return integer("memory_limit, in bytes,", value, 1, 2**63)


def extra(name: str, module: str) -> None:
    """Fails unless ``module``, which the extra ``name`` installs, can be imported."""
    try:
        importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'this needs the {name} extra: run pip install ".[{name}]" in a checkout of '
            f"tracerecon, or pip install {module}"
        ) from error
