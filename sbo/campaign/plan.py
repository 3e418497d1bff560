"""The runs that a campaign expects, and what they cost, before anything is simulated."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from joblib import cpu_count

from sbo.campaign.folders import writable_folder
from solvers.cache.entry import address_of
from solvers.capabilities import Meshed
from solvers.errors import InputError, TooLargeError
from solvers.model import Cost, Model, Request, Solver
from solvers.running.runner import CachedModel

COLUMNS = ["stage", "model", "runs", "cells", "seconds_each", "wall_seconds"]
PREDICT = 'workflow.correction = "small-array" predicts it from a small array instead.'
UNCONFIRMED = "Leave out workflow.confirm_beams."
USE_BUILT_IN = (
    'To do without it, add the line solver = "built-in" under [models], in place of any other '
    "solver, or give --solver built-in."
)


@dataclass(frozen=True, eq=False)
class RunKind:
    """Runs that cost about the same, such as "fine array". `request` stands for them all.

    `way_out` is how the project can do without them, should they be too large, and
    `if_missing` how it can do without their solver.
    """

    name: str
    model: Model
    request: Request
    way_out: str = ""
    if_missing: str = USE_BUILT_IN

    @cached_property
    def cost(self) -> Cost:
        if isinstance(self.model, CachedModel):
            return self.model.solver.estimate(self.request)
        return Cost()


@dataclass(frozen=True)
class PlannedRuns:
    """`count` runs, of which `together` can go side by side.

    They start early, on the cores that `beside` lone runs of an earlier stage leave spare.
    """

    kind: RunKind
    count: int
    together: int = 1
    beside: int = 0

    def wall_seconds(self, jobs: int) -> float:
        at_once = max(1, min(self.together, jobs))
        left = max(0, self.count - self.beside * (at_once - 1))
        return math.ceil(left / at_once) * self.kind.cost.seconds


def plan_table(by_stage: Mapping[str, Sequence[PlannedRuns]], jobs: int | None) -> pd.DataFrame:
    rows = []
    for stage, planned in by_stage.items():
        for runs in planned:
            cost, wall = runs.kind.cost, runs.wall_seconds(jobs or cpu_count())
            rows.append((stage, runs.kind.name, runs.count, cost.cells, cost.seconds, wall))
    return pd.DataFrame(rows, columns=COLUMNS)


def check_machine(kinds: Iterable[RunKind], need_solver: bool, on_cluster: bool) -> None:
    """Refuse runs that memory or the cache cannot take, and with `need_solver` a missing solver."""
    for kind in dict.fromkeys(kinds):
        model = kind.model
        if not isinstance(model, CachedModel) or model.offline:
            continue
        if need_solver:
            check_installed(model, kind.if_missing)
            with _naming_the_way_out(kind):
                model.plan([kind.request])
        if model.store.newest(address_of(model.solver.canonical_input(kind.request))):
            continue
        writable_folder(model.store.path, "--cache")
        with _naming_the_way_out(kind):
            if not (need_solver or on_cluster):
                CachedModel(_Uninstalled(model.solver), model.store).plan([kind.request])


def check_installed(model: CachedModel, way_out: str = USE_BUILT_IN) -> None:
    """Refuse a solver of ours that is missing, and say how to do without it."""
    try:
        model.identity()
    except InputError as error:
        if isinstance(model.solver, Meshed):
            error.args = (f"{error} {way_out}",)
        raise


@contextmanager
def _naming_the_way_out(kind: RunKind) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise TooLargeError(f"{error} {kind.way_out}".rstrip()) from None


@dataclass(frozen=True)
class _Uninstalled:
    """A solver that is sized, but never asked for its program."""

    solver: Solver

    def identity(self) -> str:
        return ""

    def __getattr__(self, name: str) -> Any:
        return getattr(self.solver, name)
