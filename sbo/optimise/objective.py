"""The objective: goals as numbers that a search can lower, on a run or on a surrogate."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from sbo.optimise.figures import own_value
from sbo.optimise.goals import Goal, GoalResult
from sbo.optimise.space import DesignSpace
from sbo.surrogates.correction import ElementSurrogate
from sbo.surrogates.runs import Run
from solvers.errors import InputError
from solvers.figures import ElementResponse
from solvers.results.networks import at_frequencies
from solvers.structure import Structure
from solvers.units import Floats

# Under about the root of this share of its limit, a figure earns nothing by falling further.
FLOOR = 0.1
# What a broken limit costs, against the pushed figure's level.
PENALTY = 4.0
# The level of a prediction that a figure cannot be taken on.
UNDEFINED = 10.0
# Points times directions in one prediction, which bounds the memory that a fine grid takes.
DIRECTIONS_AT_ONCE = 500_000
Predict = Callable[[Floats, str], Any]


class Levels(NamedTuple):
    """Logarithms, each shaped (point, row). Lower is better.

    `excess` is a figure over its limit, so the limits are met where all are ≤ 0. `pushed` has no
    rows unless a figure is pushed.
    """

    excess: Floats
    pushed: Floats

    @property
    def worst(self) -> Floats:
        return self.excess.max(axis=1, initial=-UNDEFINED)

    def merit(self, margin: float = 0.0) -> Floats:
        """One number for each point. A pushed figure must keep `margin` inside the limits."""
        if not self.pushed.size:
            return floored(self.worst)
        return self.pushed.max(axis=1) + PENALTY * np.maximum(self.worst + margin, 0)


def floored(excess: Any) -> Any:
    """Smooth where a reflection passes through zero, and still zero at the limit."""
    return (np.logaddexp(2 * excess, np.log(FLOOR)) - np.log1p(FLOOR)) / 2


class Objective(Protocol):
    def of_run(self, run: Run) -> Levels: ...

    def predictor(self, surrogate: Any, centre: Run) -> Callable[[Floats], Levels]: ...


@dataclass(frozen=True, eq=False)
class GoalObjective:
    """The limits of all `goals`, and the push of at most one. `directions` are the runs' θ, φ.

    `as_made` turns a drawing into what the runs simulate, where that is more than the antenna.
    """

    goals: Sequence[Goal]
    space: DesignSpace
    directions: tuple[Floats, Floats]
    as_made: Callable[[Structure], Structure] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "of_run", cache(self.of_run))

    def with_push(self, pushed: Goal | None, *limits: Goal) -> GoalObjective:
        goals = [
            g if g is pushed else replace(g, minimise=False, maximise=False) for g in self.goals
        ]
        return replace(self, goals=[*goals, *limits])

    def results(self, run: Run) -> tuple[GoalResult, ...]:
        results = []
        for number, goal in enumerate(self.goals, start=1):
            at_hz = _judged_hz(goal, run)
            try:
                values = self._values(goal, run.point[None], at_hz, _read(run), run.sweep_hz, True)
            except InputError as error:
                design = self.space.element(run.point).shown()
                raise InputError(
                    f"element.goals[{number}]: {str(error).rstrip('.')}, for the design with "
                    f"{', '.join(f'{name} = {value:.6g}' for name, value in design.items())}."
                ) from error
            results.append(_result(goal, at_hz, values[:, 0].T, run.sweep_hz))
        return tuple(results)

    def of_run(self, run: Run) -> Levels:
        if any(goal.definition.is_own for goal in self.goals):
            self.results(run)  # A function that fails on a real run is at fault.
        return self._levels(run.point[None], _read(run), run, lambda goal: _judged_hz(goal, run))

    def predictor(self, surrogate: ElementSurrogate, centre: Run) -> Callable[[Floats], Levels]:
        def of_block(points: Floats) -> Levels:
            predict = partial(surrogate.predict, points)
            return self._levels(points, predict, centre, lambda goal: goal.frequencies_hz)

        def levels(points: Floats) -> Levels:
            size = max(1, DIRECTIONS_AT_ONCE // max(1, math.prod(map(len, self.directions))))
            blocks = map(of_block, np.split(points, range(size, len(points), size)))
            return Levels(*map(np.vstack, zip(*blocks, strict=True)))

        return levels

    def _levels(
        self, points: Floats, predict: Predict, like: Run, where: Callable[[Goal], Floats]
    ) -> Levels:
        nothing = np.zeros((len(points), 0))
        excess, pushed = [nothing], [nothing]
        for goal in self.goals:
            figure, at_hz = goal.definition, where(goal)
            if not goal.is_pushed and not any(goal.limits):
                continue
            if figure.smooth_levels:
                response = self._response(goal, at_hz, predict, like.sweep_hz)
                found = np.concatenate(_for_ports(figure.smooth_levels, goal, response))
            else:
                found = self._values(goal, points, at_hz, predict, like.sweep_hz, False)
            found = found.swapaxes(0, 1).reshape(len(points), -1)
            levels = found if figure.smooth_levels or not figure.level else figure.level(found)
            for sign, limit in goal.limits:
                if figure.level:
                    past = figure.steepness * (levels - figure.level(limit))
                else:
                    past = np.arcsinh((levels - limit) / _scale(goal, limit))
                # An upper limit on a bandwidth holds if either side keeps it.
                is_either = sign > 0 and figure.name == "bandwidth_percent"
                excess.append(past.min(axis=1, keepdims=True) if is_either else sign * past)
            if goal.is_pushed:
                # Near enough a logarithm for a value of any size, and defined for either sign.
                levels = levels if figure.level else np.arcsinh(levels / self._small(goal, like))
                pushed.append(levels if goal.minimise else -levels)
        rows = (np.hstack(excess), np.hstack(pushed))
        return Levels(*(np.where(np.isfinite(each), each, UNDEFINED) for each in rows))

    def _small(self, goal: Goal, run: Run) -> float:
        """A value that is small for this figure, fixed by the first run that is judged."""
        known = vars(self).setdefault("_smalls", {})
        if goal not in known:
            values = self._values(
                goal, run.point[None], goal.frequencies_hz, _read(run), run.sweep_hz
            )
            known[goal] = 0.1 * float(np.abs(values).max()) or 1.0
        return known[goal]

    def _values(
        self,
        goal: Goal,
        points: Floats,
        at_hz: Floats,
        predict: Predict,
        sweep_hz: Floats,
        is_simulated: bool = True,
    ) -> Floats:
        """The figure as (port, point, frequency). On a prediction it is NaN where it fails."""
        figure, all_at_once = goal.definition, self._response(goal, at_hz, predict, sweep_hz)
        if figure.has_port:
            return np.array(_for_ports(figure.function, goal, all_at_once))
        values = np.full((1, len(points), len(at_hz)), np.nan)
        for index, point in enumerate(points):
            with suppress(*(() if is_simulated else (InputError,))):
                dimensions, structure = self._drawn(point, is_simulated)
                for column in range(len(at_hz)):
                    response = _one(all_at_once, index, column, dimensions, structure)
                    values[0, index, column] = own_value(figure, response)
        return values

    def _drawn(self, point: Floats, is_rounded: bool) -> tuple[Any, Structure | None]:
        """A prediction is not rounded, because its slopes are taken over a small step."""
        origin = self.space.origin
        sizes = self.space.element(point).dimensions if is_rounded else self.space.dimensions(point)
        drawn = origin.structure(sizes)
        return sizes, self.as_made(drawn) if drawn and self.as_made else drawn

    def _response(self, goal: Goal, at_hz: Floats, predict: Predict, sweep_hz: Floats) -> Any:
        """With the leading axes (point, frequency), and only the parts that the figure reads."""
        reads = goal.definition.reads
        s = predict(at_hz, "s") if "s" in reads else None
        sweep_s = predict(sweep_hz, "s")[:, None] if "sweep" in reads else None
        efficiency = predict(at_hz, "efficiency") if "efficiency" in reads else None
        e: Any = (None, None)
        if "field" in reads:
            e = predict(at_hz, "field").transpose(2, 0, 1, 5, 3, 4)
        if sweep_s is not None:
            sweep_s = np.broadcast_to(sweep_s, (len(sweep_s), len(at_hz), *sweep_s.shape[2:]))
        parts: Any = (s, sweep_hz, sweep_s, *self.directions, e[0], e[1], efficiency)
        return ElementResponse(at_hz, *parts)


def _result(goal: Goal, at_hz: Floats, values: Floats, sweep_hz: Floats) -> GoalResult:
    """`values` are (frequency, port)."""
    if goal.definition.ceiling is None:
        return GoalResult(goal, at_hz, values)
    is_cut_short = values >= goal.definition.ceiling(at_hz, sweep_hz)[:, None] - 1e-9
    if goal.max is None and not goal.minimise:
        is_cut_short = is_cut_short & (values == values.min())
    return GoalResult(goal, at_hz, values, bool(is_cut_short.any()))


def _for_ports(function: Callable[..., Any], goal: Goal, response: ElementResponse) -> list[Any]:
    if response.e_theta is not None:
        count, where = response.e_theta.shape[2], (goal.theta_deg, goal.phi_deg, goal.polarisation)
        return [function(response, *where, port) for port in _ports(goal, count)]
    count = (response.efficiency if response.s is None else response.s).shape[-1]
    return [function(response, port) for port in _ports(goal, count)]


def _ports(goal: Goal, count: int) -> Sequence[int]:
    return [goal.port] if goal.port else range(1, count + 1)


def _one(many: ElementResponse, point: int, column: int, *drawn: Any) -> ElementResponse:
    """One design at one frequency."""
    arrays = (many.s, many.sweep_s, many.e_theta, many.e_phi, many.efficiency)
    picked: Any = [None if each is None else each[point, column].copy() for each in arrays]
    at_hz, grid = float(many.frequency_hz[column]), (many.theta_deg, many.phi_deg)
    return ElementResponse(at_hz, picked[0], many.sweep_hz, picked[1], *grid, *picked[2:], *drawn)


def _read(run: Run) -> Predict:
    def read(at_hz: Floats, output: str) -> Any:
        if output == "s":
            # A spline, unless the samples are too sparse to trust one.
            with suppress(InputError):
                return at_frequencies(run.sweep_hz, run.s, at_hz)[None]
        return run.at(output, at_hz)[None]

    return read


def _judged_hz(goal: Goal, run: Run) -> Floats:
    """Over a band, S is judged at the edges and at every sample between them."""
    low, high = goal.span_hz
    if goal.needs_pattern or low == high or goal.definition.reads == {"structure"}:
        return goal.frequencies_hz
    inside = run.sweep_hz[(run.sweep_hz > low) & (run.sweep_hz < high)]
    return np.union1d(inside, [low, high]) if inside.size > 2 else goal.frequencies_hz


def _scale(goal: Goal, limit: float) -> float:
    """What a user's figure is measured against: the room between its limits, or the limit."""
    if goal.min is not None and goal.max is not None:
        return (goal.max - goal.min) / 2
    return abs(limit) / 2 or 1.0
