"""What a `CachedModel` tells its observer. Events come one at a time, but from any thread."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from solvers.model import Cost


@dataclass(frozen=True)
class PlannedRun:
    """`cost` is what a cached run took, or the estimate for one that is still to do."""

    label: str
    cost: Cost
    cached: bool


@dataclass(frozen=True)
class BatchPlanned:
    """The distinct runs of a batch, and how many will go side by side."""

    runs: tuple[PlannedRun, ...]
    jobs: int


@dataclass(frozen=True)
class RunStarted:
    label: str
    estimate: Cost


@dataclass(frozen=True)
class RunProgress:
    """A long run has done about this `share` of its work. Not every solver can tell."""

    label: str
    share: float


@dataclass(frozen=True)
class RunWaiting:
    """Another campaign holds this run's lock. `holder` is like "process 4120 on node1"."""

    label: str
    holder: str


@dataclass(frozen=True)
class RunFinished:
    """A cached run has no RunStarted, and its `cost` is what it took at the time."""

    label: str
    cost: Cost
    cached: bool


@dataclass(frozen=True)
class RunFailed:
    """The run gave no response: it failed, or it waits for an outside solver's files."""

    label: str
    message: str


Event: TypeAlias = BatchPlanned | RunStarted | RunProgress | RunWaiting | RunFinished | RunFailed
Observer: TypeAlias = Callable[[Event], None]
