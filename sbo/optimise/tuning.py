"""Tune an element to its goals, and move a tuned one to another frequency."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sbo.antennas.element import Element
from sbo.antennas.layout import check_fit
from sbo.antennas.size import radius_of
from sbo.optimise.engine import optimise
from sbo.optimise.figures import RESONANCE_OFFSET, with_reads
from sbo.optimise.front import trace_front
from sbo.optimise.goals import Goal, check_goals
from sbo.optimise.match import MatchGoal
from sbo.optimise.models import Models
from sbo.optimise.objective import GoalObjective
from sbo.optimise.resampling import Undersampled, check_sampling
from sbo.optimise.result import TunedElement, tuned_element
from sbo.optimise.sampling import Sampling, default_sweep, goals_sweep, widest_band
from sbo.optimise.search import Search
from sbo.optimise.simulation import Simulator
from sbo.optimise.space import DesignSpace, with_start
from sbo.surrogates.correction import ElementCorrection
from sbo.surrogates.runs import Run
from sbo.surrogates.sweep import SweepModel
from solvers.capabilities import Meshed
from solvers.editions import revised
from solvers.errors import InputError
from solvers.running.threads import on_one_thread
from solvers.units import Floats

# Fine designs for a match alone, and for goals of which none, one or two are pushed.
MAX_FINE_RUNS, FINE_BUDGETS = 10, (20, 25, 50)
# Coarse designs for the global start: so many, and so many more for each variable.
COARSE_BUDGET = (40, 25)
# A retune puts the resonance within this share of its target.
RETUNED_WITHIN = 0.0015
# What is left of a bare match when the element is tuned for its array instead.
RESONANT_DB = -3.0


@on_one_thread
def tune_element(
    models: Models,
    element: Element,
    goal: MatchGoal | Goal | Sequence[Goal] | None = None,
    *,
    positions: Floats | None = None,
    sweep_hz: Floats | None = None,
    max_fine_runs: int | None = None,
    max_coarse_runs: int | None = None,
    correction: ElementCorrection | None = None,
    kriging: bool = True,
    seed: int = 0,
) -> TunedElement:
    """Tune the dimensions that have bounds until a fine run meets `goal`, or the runs are spent.

    A dimension with bounds needs no starting value. `max_fine_runs` counts designs: by default 10
    for a `MatchGoal`, and 20, 25 or 50 for goals of which none, one or two are pushed.
    `max_coarse_runs` ends the global start. With an array's `positions`, (element, 3) in metres,
    the element must fit between its neighbours. Without `sweep_hz`, the sweep is widened where a
    bandwidth reaches its edge. `correction` replaces the surrogate. Without
    `kriging`, every step measures the coarse slopes again.

    The local search extends Kozieł, Ogurtsov and Bekasiewicz 2016, doi:10.1515/mms-2016-0022. The
    global start is steered by response features, as in doi:10.1038/s41598-024-60749-5.

    >>> import numpy as np, sbo, solvers
    >>> class Wire:
    ...     def __init__(self, shortening):
    ...         self.speed = 3e8 * shortening
    ...     def simulate(self, requests):
    ...         return [self.answer(np.array(r.frequencies_hz), **r.dimensions) for r in requests]
    ...     def answer(self, f, length):
    ...         z = 1.2 - 9j / np.tan(np.pi * f * length / self.speed)[:, None]
    ...         return solvers.Response(f, np.ones_like(z), (z - 1) / (z + 1))
    >>> start = sbo.Element(sbo.Antenna("wire", None), None, 1e9, {}, {"length": (0.1, 0.22)})
    >>> goals = [sbo.Goal("s11_db", band_hz=(0.99e9, 1.01e9), max=-17)]
    >>> tuned = sbo.tune_element(sbo.Models(Wire(1.0), Wire(0.96)), start, goals)
    >>> tuned.met, round(tuned.element.dimensions["length"], 3)
    (True, 0.144)
    """
    goal = MatchGoal(element.frequency_hz) if goal is None else goal
    fits = None if positions is None else partial(check_fit, positions=positions)
    element = with_start(replace(element, bounds=_usable_bounds(models, element)), fits)
    space = DesignSpace(element, fits)
    space.check(element)
    widest_hz = widest_band(element.frequency_hz) if sweep_hz is None else None
    if isinstance(goal, MatchGoal):
        match, goals = goal, goal.goals(element.port_count)
        if sweep_hz is None:
            sweep_hz = default_sweep(goal.frequency_hz, goal.band_hz)
    else:
        match, goals = MatchGoal(element.frequency_hz), checked_goals(goal, element)
        sweep_hz = goals_sweep(goals, match.frequency_hz, sweep_hz, bool(element.structure()))
    if isinstance(models.coarse, SweepModel):
        needed_hz = np.concatenate([each.frequencies_hz for each in goals])
        sweep_hz = models.coarse.usable(element.dimensions, sweep_hz, needed_hz)
        widest_hz = widest_hz and tuple(np.clip(widest_hz, *models.coarse.band_hz))
    integrates = not isinstance(getattr(models.fine, "solver", None), Meshed)
    sampling = Sampling(sweep_hz, radius_of(element), widest_hz, integrates).for_limits(goals)
    simulator = Simulator(models, space, sampling, sampling.grid(goals), sampling.directions(goals))
    objective = GoalObjective(goals, space, simulator.directions)
    search = Search(simulator, element, seed, correction, kriging)
    start, pushed = space.point(element), sum(each.is_pushed for each in goals)
    has_goals = goal is not match
    most_fine = max_fine_runs or (FINE_BUDGETS[pushed] if has_goals else MAX_FINE_RUNS)
    most_coarse = max_coarse_runs or COARSE_BUDGET[0] + COARSE_BUDGET[1] * len(space)

    if any(each.definition.is_own for each in goals):
        _try_own_figures(search, objective, start)
    if has_goals:
        method = trace_front if pushed == 2 else optimise
        aim = partial(method, most_coarse=most_coarse)
        search, objective, best = _well_sampled(aim, search, objective, start, most_fine)
    else:
        search, best = tune_match(search, objective, match, start, most_fine, most_coarse)
    is_spent = search.simulator.fine_designs >= most_fine
    return tuned_element(search, objective, best, match, has_goals, is_spent)


@on_one_thread
def retune_element(
    tuned: TunedElement, frequency_hz: float, *, max_fine_runs: int = MAX_FINE_RUNS
) -> TunedElement:
    """Move all goals in proportion, to another design frequency in Hz. Reuses the coarse runs.

    Kozieł, Ogurtsov and Bekasiewicz 2016, doi:10.1515/mms-2016-0022.

    >>> import sbo
    >>> retuned = sbo.retune_element(sbo.run("four-patches").tuned, 9.95e9)
    >>> abs(retuned.resonance_hz - 9.95e9) < 15e6
    True
    """
    match = tuned.goal.moved_to(frequency_hz)
    goals = [each.moved(frequency_hz / tuned.goal.frequency_hz) for each in tuned._objective.goals]
    search, objective, start = _resumed(tuned, goals)
    # A wide match may hold at the new frequency already, but it is the resonance that must move.
    within = np.inf if any(each.band_hz for each in goals) else RETUNED_WITHIN
    centred = Goal(RESONANCE_OFFSET, frequency_hz, max=within, min=-within, port=1)
    aim = objective.with_push(None, *([centred] if within < np.inf else []))
    best = move_resonance(search, aim, match, start, max_fine_runs)
    is_spent = search.simulator.fine_designs >= max_fine_runs
    return tuned_element(search, objective, best, match, tuned.has_goals, is_spent)


def retune_for(tuned: TunedElement, goal: Goal, max_fine_runs: int) -> TunedElement:
    """Meet `goal` too. Listed goals keep their limits, but a bare match gives way to it."""
    match = tuned.goal if tuned.has_goals else replace(tuned.goal, max_s11_db=RESONANT_DB)
    kept = tuned._objective.goals if tuned.has_goals else match.goals(tuned.element.port_count)
    search, objective, start = _resumed(tuned, kept)
    best = search.refine(objective.with_push(None, goal), start, max_fine_runs)
    is_spent = search.simulator.fine_designs >= max_fine_runs
    return tuned_element(search, objective, best, match, tuned.has_goals, is_spent)


@on_one_thread
def tune_again(tuned: TunedElement, models: Models, max_fine_runs: int) -> TunedElement:
    """Meet the goals on other models, from the tuned design. A trade-off keeps only its limits."""
    aim = tuned._objective
    if sum(goal.is_pushed for goal in aim.goals) > 1:
        aim = aim.with_push(None)
    simulator = replace(tuned._search.simulator, models=models, fine_designs=0, coarse_designs=0)
    simulator = simulator.sampled(tuned.sampling_as_made, aim.goals)
    aim = replace(aim, directions=simulator.directions)
    search = Search(simulator, tuned.element, tuned._search.seed)
    best = search.refine(aim, simulator.fine(tuned._best.point), max_fine_runs)
    is_spent = simulator.fine_designs >= max_fine_runs
    return tuned_element(search, aim, best, tuned.goal, tuned.has_goals, is_spent)


@revised
def tune_match(
    search: Search,
    objective: GoalObjective,
    match: MatchGoal,
    start: Floats,
    most_fine: int,
    most_coarse: int,
) -> tuple[Search, Run]:
    """A bare match is judged first on the fine model, since its start is often good enough."""
    search.simulator.fine(start)
    return optimise(search, objective, start, most_fine, most_coarse)


@revised
def move_resonance(
    search: Search, aim: GoalObjective, match: MatchGoal, start: Run, most_fine: int
) -> Run:
    return search.refine(aim, start, most_fine)


def _well_sampled(
    method: Callable[[Search, GoalObjective, Floats, int], tuple[Search, Run]],
    search: Search,
    objective: GoalObjective,
    start: Floats,
    most_fine: int,
) -> tuple[Search, GoalObjective, Run]:
    """Search, and go on with other samples from any fine run that shows the need for them."""
    while True:
        simulator, goals, space = search.simulator, objective.goals, objective.space
        simulator.check = partial(check_sampling, simulator.sampling, goals, space)
        try:
            search, best = method(search, objective, start, most_fine)
            return search, objective, best
        except Undersampled as found:
            # The repeated run is of no new design.
            start, most_fine = found.point, most_fine + 1
            again = simulator.sampled(found.sampling, goals)
            search = replace(search, simulator=again, mesh_like=space.element(start), coarse=[])
            objective = replace(objective, directions=again.directions)
        finally:
            simulator.check = None


def _resumed(tuned: TunedElement, goals: Sequence[Goal]) -> tuple[Search, GoalObjective, Run]:
    """A new search from the tuned design, with the coarse runs so far."""
    before = tuned._search.simulator
    pattern = before.sampling.grid(goals)
    # A far field is judged only at the frequencies where it was simulated.
    kept = [] if pattern else [tuned._best]
    simulator = replace(before, pattern=pattern, fine_runs=kept, fine_designs=0, coarse_designs=0)
    search = replace(tuned._search, simulator=simulator, coarse=list(tuned._search.coarse))
    return search, replace(tuned._objective, goals=goals), simulator.fine(tuned._best.point)


def checked_goals(given: Goal | Sequence[Goal], element: Element) -> list[Goal]:
    """The goals, each with its frequency and with what its figure reads."""
    goals = list(given) if isinstance(given, Sequence) else [given]
    for number, goal in enumerate(goals, start=1):
        if not isinstance(goal, Goal):
            raise InputError(f"element.goals[{number}] is a {type(goal).__name__}, not a Goal.")
    goals = [
        goal
        if goal.band_hz or goal.frequency_hz is not None
        else replace(goal, frequency_hz=element.frequency_hz)
        for goal in goals
    ]
    check_goals(goals, element.port_count, element.structure() is not None)
    return [
        replace(goal, figure=with_reads(goal.definition, element))
        if goal.definition.is_own
        else goal
        for goal in goals
    ]


def _try_own_figures(search: Search, objective: GoalObjective, start: Floats) -> None:
    """On a coarse run, so that a function that fails costs no fine one."""
    if search.simulator.coarse_is_whole and (run := search.coarse_at(start)):
        objective.results(run)


def _usable_bounds(models: Models, element: Element) -> dict[str, tuple[float, float]]:
    """The element's bounds, within those of a model that cannot extrapolate."""
    bounds = dict(element.bounds)
    for model in (models.coarse, models.fine):
        for name, (low, high) in getattr(model, "bounds", {}).items():
            if name not in bounds:
                continue
            if high <= bounds[name][0] or bounds[name][1] <= low:
                unit = element.quantity(name)
                raise InputError(
                    f"the sweep covers {low / unit.scale:.6g} to {unit.text(high)} of {name}, "
                    "which is outside its bounds. Check the sweep's units, or move the bounds."
                )
            bounds[name] = (max(low, bounds[name][0]), min(high, bounds[name][1]))
        if hasattr(model, "bounds"):
            bounds = {name: span for name, span in bounds.items() if name in model.bounds}
    for name, (low, high) in bounds.items():
        unit, start = element.quantity(name), element.dimensions.get(name, (low + high) / 2)
        slack = unit.resolution
        if not (low - slack <= start <= high + slack and low < high):
            raise InputError(
                f"{name} starts at {unit.text(start)}, outside its bounds of "
                f"{low / unit.scale:.6g} to {unit.text(high)}. Move the start or widen the bounds."
            )
    return bounds
