"""Follows a tuning of edition 1, which a manifest holds as "element step" choices.

That format has each proposed point and its model error, but neither the slope runs nor the trust
region. So the rules that made those are fixed here, and do not follow the search's.
"""

from __future__ import annotations

import numpy as np

from sbo.legacy.rules import replaces, todays
from sbo.optimise.match import MatchGoal, joint_resonance
from sbo.optimise.objective import GoalObjective
from sbo.optimise.search import Search
from sbo.optimise.tuning import move_resonance, tune_match
from sbo.surrogates.runs import Run
from solvers.units import Floats

RETUNED_WITHIN = 0.0015


@replaces(tune_match, until=1)
def follow_tuning(
    search: Search,
    objective: GoalObjective,
    match: MatchGoal,
    start: Floats,
    most_fine: int,
    most_coarse: int,
) -> tuple[Search, Run]:
    if best := _replay(search, match, search.simulator.fine(start), most_fine):
        return search, best
    return todays(tune_match)(search, objective, match, start, most_fine, most_coarse)


@replaces(move_resonance, until=1)
def follow_retune(
    search: Search, aim: GoalObjective, match: MatchGoal, start: Run, most_fine: int
) -> Run:
    best = _replay(search, match, start, most_fine, np.inf if match.band_hz else RETUNED_WITHIN)
    return best or todays(move_resonance)(search, aim, match, start, most_fine)


def _replay(
    search: Search, goal: MatchGoal, best: Run, most_designs: int, centred_within: float = np.inf
) -> Run | None:
    """The recorded search's best fine run, or None if there is no such record."""
    simulator = search.simulator

    def worst(run: Run) -> float:
        return float(goal.excess(goal.judged(run.sweep_hz, run.s)).max())

    def goes_on() -> bool:
        offset = joint_resonance(best.sweep_hz, best.s) / goal.frequency_hz - 1
        is_done = worst(best) <= 1 and abs(offset) <= centred_within
        return not is_done and radius > 0.002 and simulator.fine_designs < most_designs

    def recorded() -> Floats:
        return simulator.models.choose("element step", lambda: [])

    radius, needs_slopes = 0.35, not search.coarse
    if not (len(simulator.space) and goes_on() and (first := [recorded()])[0].size):
        return None
    while goes_on():
        sides = search.sides(best.point, min(0.08, max(radius, 0.08 / 3)))
        for point in (best.point, *sides) if needs_slopes else (best.point,):
            search.coarse_at(point)
        for _ in range(6):
            choice = first.pop() if first else recorded()
            if not choice.size:
                return best
            point = choice[:-1]
            if choice[-1] < 0.004:
                break
            search.coarse_at(point)
        step = float(np.abs(point - best.point).max())
        if step == 0:
            needs_slopes, radius = True, radius / 4
            continue
        trial = simulator.fine(point)
        needs_slopes = worst(trial) > 0.8 * worst(best)
        if worst(trial) < worst(best):
            best, radius = trial, min(0.5, max(radius, 1.5 * step))
        else:
            radius = max(step / 2, min(radius / 2, 0.04))
    return best
