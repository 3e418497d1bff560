"""The errors that users see. Each message names the place, the cause and the way out."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self


class SboError(Exception):
    """A failure that the command line prints without a traceback, and ends with `exit_code`.

    >>> import sbo, solvers
    >>> try:
    ...     sbo.load_project("absent.toml")
    ... except solvers.SboError as error:
    ...     print(error.exit_code, error)
    2 absent.toml is neither a project file nor a shipped project...
    """

    exit_code = 1


class InputError(SboError, ValueError):
    """A project, a data file or an argument is wrong.

    >>> import sbo
    >>> sbo.load_project("planar-10x10", {"array.spacing": "15"})
    Traceback (most recent call last):
    solvers.errors.InputError: ...array.spacing is "15", which has no unit...
    """

    exit_code = 2


class TooLargeError(InputError):
    """What was asked for does not fit in memory."""

    @classmethod
    def of(cls, subject: str, needed_bytes: float, free_bytes: float, way_out: str) -> Self:
        return cls(
            f"{subject} needs about {needed_bytes / 1e9:.3g} GB of memory, but "
            f"{free_bytes / 1e9:.3g} GB is free. {way_out}"
        )


class SimulationError(SboError):
    """One solver run failed. Another design may still succeed.

    A solver of your own raises it from `solve`. The other runs of the batch are then still stored.

    >>> import solvers
    >>> solvers.SimulationError("the fields did not decay").exit_code
    1
    """


class CacheError(SboError):
    """The cache cannot be written, or lacks a run that an offline campaign needs.

    >>> import sbo
    >>> sbo.run("inset-patch", cache="empty", offline=True)
    Traceback (most recent call last):
    solvers.errors.CacheError: ...is not in the cache...
    """


class WaitingForFiles(SboError):
    """An outside solver must answer the listed requests before the campaign can go on.

    `requests` are their paths. Answer them, and run the campaign again.

    >>> import sbo, solvers
    >>> try:
    ...     sbo.run("outside-solver", out="results", cache="empty")
    ... except solvers.WaitingForFiles as wait:
    ...     print(wait.exit_code, wait.requests[0].exists())
    4 True
    """

    exit_code = 4

    def __init__(self, message: str, requests: Sequence[Path] = ()) -> None:
        super().__init__(message)
        self.requests = tuple(requests)


class DataWarning(UserWarning):
    """Data is usable but looks wrong. A campaign copies these into its summary.

    To stop at the first one:

    >>> import warnings, solvers
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", solvers.DataWarning)
    ...     warnings.warn("the pattern has a gap", solvers.DataWarning)
    Traceback (most recent call last):
    solvers.errors.DataWarning: the pattern has a gap
    """
