"""Why a tuning missed its goals: which one resists, and what holds it back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sbo.optimise.objective import GoalObjective
from sbo.optimise.search import Search
from sbo.surrogates.runs import Run

# A variable this near a bound or an inequality, as a share of its range, lies on it.
ON_BOUND = 0.02
# The least fall of the excess, over a variable's whole range, that is worth naming.
SMALLEST_SLOPE = 0.02


def diagnose(search: Search, objective: GoalObjective, best: Run, is_spent: bool) -> str:
    """A few sentences, or none where every goal is met."""
    results = objective.results(best)
    missed = [n for n, result in enumerate(results) if not result.met]
    if not missed:
        return ""
    alone = {n: replace(objective, goals=[objective.goals[n]]).with_push(None) for n in missed}
    first, *others = sorted(missed, key=lambda n: -alone[n].of_run(best).worst[0])
    sentences = [f"Goal {first + 1} resists: {results[first].describe()}."]
    sentences += [f"Goal {n + 1} is missed too: {results[n].describe()}." for n in others]
    holding = _holding(search, alone[first], best)
    if not len(objective.space):
        sentences.append("No dimension has bounds, so nothing could be tuned.")
    elif holding:
        sentences.append(f"It is held back by {' and by '.join(holding)}.")
    elif not is_spent:
        cause = "The goals pull against each other" if others else "This is the best found nearby"
        sentences.append(f"No bound holds it. {cause}: ease a limit, or tune more dimensions.")
    if is_spent and len(objective.space):
        designs = search.simulator.fine_designs
        sentences.append(f"The search used all its {designs} fine designs (element.max_fine_runs).")
    return " ".join(sentences)


def _holding(search: Search, objective: GoalObjective, best: Run) -> list[str]:
    """The bounds and inequalities that the design lies on, and that the goal would have it pass."""
    space, point = objective.space, best.point
    if not 0 < len(space) < len(search.coarse) or search.coarse_at(point) is None:
        return []
    moves = 0.01 * np.eye(len(space))
    worst = search.predictor(objective, best)(np.vstack([point + moves, point - moves])).worst
    slopes = (worst[: len(space)] - worst[len(space) :]) / 0.02
    found = []
    for index in np.argsort(-np.abs(slopes)):
        name, side = space.names[index], int(slopes[index] < 0)
        if abs(point[index] - side) < ON_BOUND and abs(slopes[index]) > SMALLEST_SLOPE:
            bound = space.origin.quantity(name).text(space.origin.bounds[name][side])
            found.append(f"the {('lower', 'upper')[side]} bound of {name} ({bound})")
    here, downhill = space.slacks(np.array([point, point - 1e-3 * slopes]))
    for inequality, slack, further in zip(space.inequalities, here, downhill, strict=True):
        if further < slack < ON_BOUND:
            found.append(f'the constraint "{inequality.text}"')
    return found
