"""What a tuning returns."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from sbo.antennas.element import Element
from sbo.antennas.size import radius_of
from sbo.optimise.diagnosis import diagnose
from sbo.optimise.front import non_dominated
from sbo.optimise.goals import Goal, GoalResult
from sbo.optimise.match import MatchGoal, element_requests, joint_resonance
from sbo.optimise.objective import GoalObjective
from sbo.optimise.sampling import WIDEST, Sampling
from sbo.optimise.search import Search
from sbo.surrogates.runs import Run
from sbo.surrogates.scaling import FrequencyScaling, port_scalings
from sbo.surrogates.sweep import SweepModel
from solvers.errors import DataWarning
from solvers.model import Model, Request, Response
from solvers.structure import Structure
from solvers.structure.hidden import hidden_parts
from solvers.units import Complexes, Floats


@dataclass(frozen=True, eq=False)
class TunedElement:
    """The best design that a fine run confirmed. S-matrices are (frequency, port, port).

    `goals` has each goal's `figure`, `value` and `met`, and `diagnosis` says why any is missed.
    With `has_goals`, `goal` gives only the design frequency. `s11_db` is the worst reflection under
    the match goals, and `coupling_db` the worst coupling there.

    `coarse_s` is the coarse run of the same design, and `scalings` align it, port by port. Both
    are empty where no coarse run was needed. `history` has a row for each fine design, and `front`
    for each on the trade-off between two pushed figures. `estimate_yield` adds `board_yield`.
    """

    element: Element
    goal: MatchGoal
    frequencies_hz: Floats
    fine_s: Complexes
    coarse_s: Complexes | None
    scalings: tuple[FrequencyScaling, ...]
    history: pd.DataFrame
    fine_runs: int
    coarse_runs: int
    s11_db: float
    coupling_db: float | None
    goals: tuple[GoalResult, ...]
    has_goals: bool
    diagnosis: str
    front: pd.DataFrame | None
    _search: Search = field(repr=False)
    _objective: GoalObjective = field(repr=False)
    _best: Run = field(repr=False)
    board_yield: pd.DataFrame | None = None

    @property
    def start(self) -> Element:
        return self._objective.space.origin

    @property
    def met(self) -> bool:
        return all(result.met for result in self.goals)

    @property
    def sweep_model(self) -> SweepModel | None:
        """The coarse model, where it is a kriged sweep."""
        coarse = self._search.simulator.models.coarse
        return coarse if isinstance(coarse, SweepModel) else None

    @property
    def resonance_hz(self) -> float:
        """Where the ports together reflect least."""
        return joint_resonance(self.frequencies_hz, self.fine_s)

    def made_by(self, as_made: Callable[[Structure], Structure]) -> TunedElement:
        """The same design, whose figures see `as_made` of its drawing, such as its whole board."""
        objective = replace(self._objective, as_made=as_made)
        goals = _with_bounds_stated(objective.results(self._best), self._best.sweep_hz)
        return replace(self, goals=goals, _objective=objective)

    def goals_on(self, responses: Sequence[Response]) -> tuple[GoalResult, ...]:
        """The goals on other runs of this design, one for each port, with the goals' patterns."""
        sampling = replace(self.sampling_as_made, sweep_hz=responses[0].frequencies_hz)
        reader = self._search.simulator.sampled(sampling, self._objective.goals)
        run = reader.read(self._best.point, [*responses], reader.pattern)
        objective = replace(self._objective, directions=reader.directions)
        return _with_bounds_stated(objective.results(run), run.sweep_hz)

    def requests(self, label: str) -> list[Request]:
        """This design's runs as the tuner asked for them, one for each port."""
        pattern = self._search.simulator.pattern
        return element_requests(self.element, self.frequencies_hz, label, None, pattern)

    def judged_by(self, model: Model, label: str) -> TunedElement:
        """The same design, with the goals, the match and the coupling that `model` gives it."""
        simulator, objective = self._search.simulator, self._objective
        responses = model.simulate(self.requests(label))
        run = simulator.read(self._best.point, responses, simulator.pattern)
        s11_db, coupling_db = _match_and_coupling(objective, self.goal, run)
        return replace(self, goals=objective.results(run), s11_db=s11_db, coupling_db=coupling_db)

    @property
    def sampling_as_made(self) -> Sampling:
        """For the design on its board, which is larger and may well have a wider match."""
        sampling, drawn = self._search.simulator.sampling, self.element.structure()
        if drawn and (as_made := self._objective.as_made):
            sampling = replace(sampling, radius=max(sampling.radius, radius_of(as_made(drawn))))
        for result in self.goals:
            ceiling = result.goal.definition.ceiling
            if ceiling and any(
                2 * result.values > ceiling(result.frequencies_hz, self.frequencies_hz)
            ):
                return sampling.widened()
        return sampling

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The front and the yield, where there are any, by the names of their files."""
        tables = {"front": self.front, "yield": self.board_yield}
        return {name: table for name, table in tables.items() if table is not None}


def tuned_element(
    search: Search,
    objective: GoalObjective,
    best: Run,
    match: MatchGoal,
    has_goals: bool,
    is_spent: bool,
) -> TunedElement:
    simulator, space = search.simulator, objective.space
    diagnosis = diagnose(search, objective, best, is_spent)
    coarse = search.coarse_at(best.point) if search.coarse else None
    ports, structure = best.s.shape[-1], space.element(best.point).structure()
    for text in hidden_parts(structure) if structure else ():
        warnings.warn(text, DataWarning, stacklevel=3)

    def table(runs: Sequence[Run]) -> pd.DataFrame:
        rows = []
        for run in runs:
            s11_db = _worst_db("s11_db", objective, match, run)
            row = {"design": simulator.fine_runs.index(run) + 1, "s11_db": s11_db}
            if has_goals:
                results = objective.results(run)
                row |= {f"goal_{n}": result.value for n, result in enumerate(results, start=1)}
                row["met"] = all(result.met for result in results)
            rows.append(row | space.element(run.point).shown())
        return pd.DataFrame(rows)

    front = None
    is_traded = sum(goal.is_pushed for goal in objective.goals) == 2
    if is_traded and (runs := non_dominated(objective, simulator.fine_runs)):
        front = table(runs).drop(columns="met").assign(chosen=[run is best for run in runs])
    return TunedElement(
        space.element(best.point),
        match,
        simulator.sweep_hz,
        best.s,
        None if coarse is None else coarse.s,
        () if coarse is None else port_scalings(simulator.sweep_hz, coarse.s, best.s),
        table(simulator.fine_runs),
        ports * simulator.fine_designs,
        ports * simulator.coarse_designs,
        *_match_and_coupling(objective, match, best),
        _with_bounds_stated(objective.results(best), best.sweep_hz),
        has_goals,
        diagnosis,
        front,
        search,
        objective,
        best,
    )


def _match_and_coupling(
    objective: GoalObjective, match: MatchGoal, run: Run
) -> tuple[float, float | None]:
    coupling_db = _worst_db("coupling_db", objective, match, run) if run.s.shape[-1] > 1 else None
    return _worst_db("s11_db", objective, match, run), coupling_db


def _worst_db(figure: str, objective: GoalObjective, match: MatchGoal, run: Run) -> float:
    own = [goal for goal in objective.goals if goal.name == figure]
    matches = [g for g in objective.goals if g.name == "s11_db" and g.min is None]
    places = [g for g in own if g.min is None] or matches or [Goal(figure, match.frequency_hz)]
    goals = [Goal(figure, g.frequency_hz, g.band_hz, minimise=True, port=g.port) for g in places]
    results = GoalObjective(goals, objective.space, objective.directions).results(run)
    return max(result.value for result in results)


def _with_bounds_stated(
    results: tuple[GoalResult, ...], sweep_hz: Floats
) -> tuple[GoalResult, ...]:
    for number, result in enumerate(results, start=1):
        if result.is_lower_bound:
            warnings.warn(
                f"Goal {number}: {result.describe()}. The match reaches the edge of the sweep, "
                f"{sweep_hz[0] / 1e9:.4g} to {sweep_hz[-1] / 1e9:.4g} GHz, so the true bandwidth "
                "is not known. Set a wider element.sweep, or move `frequency`: one run "
                f"covers {WIDEST[0]:g} to {WIDEST[1]:g} times it.",
                DataWarning,
                stacklevel=3,
            )
    return results
