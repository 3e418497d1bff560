"""Whether a fine run was sampled well enough for its goals, and how to sample it if not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbo.antennas.size import radius_of
from sbo.optimise.goals import Goal
from sbo.optimise.objective import GoalObjective
from sbo.optimise.sampling import Sampling, radius_needing
from sbo.optimise.space import DesignSpace
from sbo.surrogates.runs import Run
from solvers.units import Floats

# An antenna may grow by this ratio on the grid that it started with.
GROWTH = 1.15
# A pattern's fourth difference over its peak, above which a cubic errs by over 1.6% of that.
ROUGHEST = 0.7


@dataclass(eq=False)
class Undersampled(Exception):
    """The search must go on from `point` with another `sampling`."""

    point: Floats
    sampling: Sampling


def check_sampling(sampling: Sampling, goals: Sequence[Goal], space: DesignSpace, run: Run) -> None:
    """Raise Undersampled if a bandwidth reaches the sweep's edge, or the grid misses lobes."""
    better, directions = sampling, sampling.directions(goals)
    bandwidths = [goal for goal in goals if goal.definition.ceiling]
    if any(
        each.is_lower_bound for each in GoalObjective(bandwidths, space, directions).results(run)
    ):
        better = better.widened()
    design = space.element(run.point)
    radius = radius_of(design)
    # Dimensions may not show all of an antenna that only the user's solver draws.
    if design.structure() is None and (step_deg := _rough_step_deg(run, directions[0])):
        radius = max(radius, GROWTH * radius_needing(step_deg / 3, run.pattern_hz.min()))
    if replace(sampling, radius=radius / GROWTH).count(goals) > sampling.count(goals):
        better = replace(better, radius=radius)
    if better is not sampling:
        raise Undersampled(run.point, better)


def _rough_step_deg(run: Run, theta_deg: Floats) -> float | None:
    """The step in θ, if the pattern changes too much within it. It may break off at a ground."""
    if "field" not in run.outputs or len(theta_deg) < 5 or theta_deg[0] > 0:
        return None
    step = float(np.diff(theta_deg).max())
    even = np.abs(theta_deg / step - np.round(theta_deg / step)) < 1e-6
    field = run.outputs["field"]
    for half in (theta_deg < 90, theta_deg > 90):
        differences = np.abs(np.diff(field[:, :, even & half], 4, axis=2))
        if differences.max(initial=0) > ROUGHEST * np.abs(field).max():
            return step
    return None
