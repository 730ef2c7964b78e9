"""The errors that tracerecon raises."""

__all__ = [
    "FormatError",
    "InputError",
    "MissingExtraError",
    "ReadError",
    "TooLargeError",
    "TraceReconError",
    "UnexplainedError",
]


class TraceReconError(Exception):
    """The base of every error that tracerecon raises."""


class InputError(TraceReconError, ValueError):
    """An argument, a trace or a file cannot be used."""


class FormatError(InputError):
    """A file is malformed. ``line`` counts from 1, and is None if no one line is at fault."""

    def __init__(self, cause: str, file: str, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        return f"{place}: {self.cause}"


class ReadError(InputError):
    """A read given in memory is malformed. ``read`` and ``cluster`` are indices, from 0."""

    def __init__(self, cause: str, read: int, cluster: int | None = None) -> None:
        super().__init__(cause, read, cluster)
        self.cause, self.read, self.cluster = cause, read, cluster

    def __str__(self) -> str:
        cluster = "" if self.cluster is None else f"cluster {self.cluster + 1}, "
        return f"{cluster}read {self.read + 1}: {self.cause}"


class UnexplainedError(InputError):
    """No sequence of the given length can have produced the traces."""


class TooLargeError(InputError):
    """An exact computation would pass its memory limit."""


class MissingExtraError(TraceReconError, ImportError):
    """A feature needs an optional dependency that is not installed."""
