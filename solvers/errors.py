"""The errors that users see. Each message names the place, the cause and the way out."""

from collections.abc import Sequence
from pathlib import Path


class SboError(Exception):
    """A failure that the command line prints without a traceback."""

    exit_code = 1


class InputError(SboError, ValueError):
    """A project, a data file or an argument is wrong."""

    exit_code = 2


class SimulationError(SboError):
    """One solver run failed. Another design may still succeed."""


class CacheError(SboError):
    """The cache cannot be written, or lacks a run that an offline campaign needs."""


class WaitingForFiles(SboError):
    """An outside solver must answer the listed requests before the campaign can go on."""

    exit_code = 4

    def __init__(self, message: str, requests: Sequence[Path] = ()) -> None:
        super().__init__(message)
        self.requests = tuple(requests)


class DataWarning(UserWarning):
    """Data is usable but looks wrong. A campaign copies these into its summary."""
