"""The share of boards that meet the limits, and the design for which it is highest.

A board's errors are further variables of the surrogate. Coarse runs on both sides give each one's
curve, a fine run corrects its slope, and the share is counted over a sample of predicted boards.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from sbo.antennas.tolerances import RANGE, Tolerances, idle_tolerances, with_errors
from sbo.optimise.objective import GoalObjective
from sbo.optimise.result import TunedElement, tuned_element
from sbo.optimise.search import SLOPE_STEP, Search
from sbo.optimise.space import DesignSpace
from sbo.surrogates.runs import Run
from sbo.surrogates.space_mapping import SpaceMapping
from solvers.errors import DataWarning, SimulationError
from solvers.running.threads import on_one_thread
from solvers.units import Floats

# Predicted boards: for a reported share, and for each design that the centring tries.
BOARDS, CENTRING_BOARDS = 2048, 64
CENTRING_ROUNDS, CENTRING_RADIUS = 4, 0.1
GENERATIONS, POPULATION, ELITE = 10, 32, 6
# The excess over which a board fades from good to bad, so that the share has a slope.
SOFTNESS = 0.04
SMALLEST_GAIN = 0.01
# A tolerance, as a share of its variable's range.
REACH = 0.5 / RANGE
Excess = Callable[[Floats, int], Floats]


@on_one_thread
def estimate_yield(
    tuned: TunedElement, tolerances: Tolerances, *, centre: bool = False, seed: int = 0
) -> TunedElement:
    """`tuned` with `board_yield`: the predicted share of boards, 0 to 1, that meet every limit.

    It takes one fine run and two coarse runs for each tolerance. With `centre`, the design moves
    to where the share is highest, whatever that costs a pushed figure, and a fine run confirms its
    goals. Both models must simulate the structure, and not only read the dimensions' names.

    The surrogate is a space mapping (Bandler and others 1994, doi:10.1109/22.339794).

    >>> import sbo
    >>> tuned = sbo.run("four-patches").tuned
    >>> loose = sbo.estimate_yield(tuned, sbo.Tolerances(permittivity=0.3))
    >>> bool(loose.board_yield.predicted_yield[0] < 0.5)
    True
    """
    before = tuned._search
    simulator = replace(before.simulator, fine_runs=list(before.simulator.fine_runs))
    search = replace(before, simulator=simulator, coarse=list(before.coarse))
    boards = _Boards(search, tuned._objective.with_push(None), tolerances, seed)
    for text in idle_tolerances(tuned.element, tolerances):
        warnings.warn(text, DataWarning, stacklevel=3)
    if not any(any(goal.limits) for goal in tuned._objective.goals):
        text = "element.tolerance has no effect: no goal has a limit that a board could miss."
        warnings.warn(text, DataWarning, stacklevel=3)

    def recorded(label: str, holds: bool) -> bool:
        """A later surrogate may predict otherwise, and an offline rerun must keep the design."""
        return bool(simulator.models.choose(label, lambda: holds))

    best, rows = tuned._best, []
    excess = boards.about(best)
    rows.append(boards.row("tuned", best))
    radius = CENTRING_RADIUS
    for _ in range(CENTRING_ROUNDS if centre and len(simulator.space) else 0):
        if recorded("yield is whole", rows[-1]["predicted_yield"] > 1 - SMALLEST_GAIN):
            break
        if search.measure_slopes(best.point, SLOPE_STEP / 2):
            excess = boards.about(best)
        decide = partial(_centred, excess, simulator.space, best.point, radius, seed)
        *point, gain = simulator.models.choose("element centre", decide)
        if gain < SMALLEST_GAIN:
            break
        trial = simulator.try_fine(np.array(point))
        if trial and boards.objective.of_run(trial).worst[0] <= 0:
            row = boards.row("centred", trial)
            if recorded("yield rose", row["predicted_yield"] > rows[-1]["predicted_yield"]):
                best, rows = trial, [rows[0], row]
        radius = radius if best is trial else radius / 2
        excess = boards.about(best)
    if best is not tuned._best:
        tuned = tuned_element(search, tuned._objective, best, tuned.goal, tuned.has_goals, False)
    return replace(tuned, board_yield=pd.DataFrame(rows))


class _Boards:
    """Designs as they may be made. Their points are a design's, and then the errors'."""

    def __init__(
        self, search: Search, objective: GoalObjective, tolerances: Tolerances, seed: int
    ) -> None:
        from scipy.stats import qmc

        self.search, self.objective = search, objective
        self._space = DesignSpace(with_errors(objective.space.origin, tolerances))
        self._simulator = replace(search.simulator, space=self._space)
        self._count = len(tolerances.stated)
        self._errors = 0.5 + REACH * (2 * qmc.Sobol(self._count, rng=seed).random(BOARDS) - 1)
        self._probes: dict[Run, tuple[list[Run], list[Run]]] = {}

    def about(self, run: Run, goals: GoalObjective | None = None) -> Excess:
        """From designs near `run` to the worst excess of each one's boards, (design, board)."""
        search, (coarse, fine) = self.search, self._probed(run)
        others = [each for each in search.simulator.fine_runs if each is not run]
        fine = [*map(self._as_drawn, (run, *others)), *fine]
        coarse = [*map(self._as_drawn, search.near(run.point)), *coarse]
        surrogate = (search.correction or SpaceMapping()).fit(coarse, fine)
        predict = replace(goals or self.objective, space=self._space).predictor(surrogate, fine[0])

        def excess(points: Floats, count: int) -> Floats:
            errors = self._errors[:count]
            made = (np.hstack([np.tile(point, (count, 1)), errors]) for point in points)
            return np.array([predict(each).worst for each in made])

        return excess

    def row(self, name: str, run: Run) -> dict[str, Any]:
        def share(objective: GoalObjective) -> float:
            return float(np.mean(self.about(run, objective)(run.point[None], BOARDS) <= 0))

        goals = {
            f"goal_{n}_yield": g for n, g in enumerate(self.objective.goals, 1) if any(g.limits)
        }
        alone = {key: share(replace(self.objective, goals=[g])) for key, g in goals.items()}
        return {
            "design": name,
            "predicted_yield": share(self.objective),
            **(alone if len(alone) > 1 else {}),
            **self.objective.space.element(run.point).shown(),
        }

    def _as_drawn(self, run: Run) -> Run:
        return replace(run, point=np.append(run.point, [0.5] * self._count))

    def _probed(self, run: Run) -> tuple[list[Run], list[Run]]:
        """Coarse runs at both ends of each tolerance, and fine runs at one."""
        if run not in self._probes:
            simulator, drawn = self._simulator, self._as_drawn(run).point
            if self.search.coarse_at(run.point) is None:
                raise SimulationError("the yield needs a coarse run of the design, which failed.")
            moves = REACH * np.eye(len(drawn))[-self._count :]
            ends = [self._space.snapped(drawn + move) for move in (*moves, *-moves)]
            coarse = simulator.run(
                simulator.models.coarse,
                ends,
                "coarse tolerance",
                self.search.mesh_like,
                simulator.pattern,
            )
            like = self._space.element(drawn)
            fine = simulator.run(
                simulator.models.fine,
                ends[: self._count],
                "fine tolerance",
                like,
                simulator.pattern,
            )
            self._probes[run] = coarse, fine
        return self._probes[run]


def _centred(excess: Excess, space: DesignSpace, start: Floats, radius: float, seed: int) -> Floats:
    """The best design within `radius` by the cross-entropy method, and then the share it gains."""

    def shares(points: Floats) -> Floats:
        worst = excess(points, CENTRING_BOARDS)
        # Of two designs with the same share, the one with more room is the better.
        return expit(-worst / SOFTNESS).mean(axis=1) - 0.02 * worst.mean(axis=1)

    random = np.random.default_rng(seed)
    low, high = np.maximum(start - radius, 0), np.minimum(start + radius, 1)
    elite, spread = start[None], np.full(len(start), radius / 3)
    for _ in range(GENERATIONS):
        drawn = random.normal(elite.mean(axis=0), spread, (POPULATION, len(start))).clip(low, high)
        points = np.array([*elite, *filter(space.is_valid, map(space.snapped, drawn))])
        elite = points[np.argsort(-shares(points), kind="stable")[:ELITE]]
        spread = (spread + elite.std(axis=0)) / 2
    after, before = shares(np.array([elite[0], start]))
    return np.append(elite[0], after - before)
