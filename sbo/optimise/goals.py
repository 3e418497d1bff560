"""Goals: a figure of the element, where it is taken, and its limits or the way it is pushed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import combinations
from typing import Any

import numpy as np

from sbo.optimise.figures import FIGURES, Figure, own_figure
from solvers.errors import InputError
from solvers.units import Floats

BAND_SAMPLES = 15
# A far field is taken at this many frequencies of a band, and more where they are far apart.
PATTERN_SAMPLES, WIDEST_PATTERN_STEP = 5, 0.05
MOST_GOALS = 50


@dataclass(frozen=True)
class Goal:
    """One figure of an element, with limits, a push, or both.

    `figure` is a built-in figure's name, or a function from a `solvers.ElementResponse` to a
    number. It is taken at `frequency_hz`, or at its worst over `band_hz`, and by default at the
    element's frequency. `max` and `min` are in the figure's own unit. A pattern figure looks
    towards (`theta_deg`, `phi_deg`). Without `port`, counted from 1, the worst port counts.

    >>> import sbo
    >>> sbo.Goal("s11_db", band_hz=(2.40e9, 2.48e9), max=-10).label
    's11_db, 2.4 to 2.48 GHz'
    """

    figure: str | Callable[[Any], float] | Figure
    frequency_hz: float | None = None
    band_hz: tuple[float, float] | None = None
    max: float | None = None
    min: float | None = None
    minimise: bool = False
    maximise: bool = False
    theta_deg: float = 0.0
    phi_deg: float = 0.0
    polarisation: str | None = None
    port: int | None = None

    def __post_init__(self) -> None:
        if self.band_hz is not None:
            object.__setattr__(self, "band_hz", tuple(self.band_hz))
        if self.polarisation:
            object.__setattr__(self, "polarisation", self.polarisation.strip().lower())

    @property
    def definition(self) -> Figure:
        if isinstance(self.figure, Figure):
            return self.figure
        if callable(self.figure):
            return own_figure(self.figure)
        if self.figure not in FIGURES:
            close = get_close_matches(str(self.figure), FIGURES, 1)
            raise InputError(
                f'has the figure "{self.figure}", which is not known. '
                + (f"Did you mean {close[0]}? " if close else "")
                + f'Write one of {", ".join(FIGURES)}, or your own as "my_figures.py:function".'
            )
        return FIGURES[self.figure]

    @property
    def name(self) -> str:
        return self.definition.name

    @property
    def is_pushed(self) -> bool:
        return self.minimise or self.maximise

    @property
    def needs_pattern(self) -> bool:
        return bool(self.definition.reads & {"field", "efficiency"})

    @property
    def span_hz(self) -> tuple[float, float]:
        return self.band_hz or (self.frequency_hz or 0.0, self.frequency_hz or 0.0)

    @property
    def frequencies_hz(self) -> Floats:
        """Where the figure is taken."""
        low, high = self.span_hz
        if low == high:
            return np.array([low])
        if not self.needs_pattern:
            return np.linspace(low, high, BAND_SAMPLES)
        count = math.ceil(math.log(high / low) / WIDEST_PATTERN_STEP) + 1
        return np.linspace(low, high, max(PATTERN_SAMPLES, count)).round()

    @property
    def pattern_frequencies_hz(self) -> tuple[float, ...]:
        return tuple(self.frequencies_hz.tolist()) if self.needs_pattern else ()

    @property
    def label(self) -> str:
        parts = [self.name]
        if self.span_hz[0] and self.definition.reads != {"structure"}:
            parts.append(" to ".join(f"{f / 1e9:.6g}" for f in sorted({*self.span_hz})) + " GHz")
        if self.theta_deg or self.phi_deg:
            parts.append(f"θ = {self.theta_deg:g}°, φ = {self.phi_deg:g}°")
        parts += [self.polarisation or "", f"port {self.port}" if self.port else ""]
        return ", ".join(filter(None, parts))

    @property
    def limits(self) -> Iterator[tuple[int, float]]:
        """Each limit, with +1 for an upper and −1 for a lower one."""
        return ((s, limit) for s, limit in ((1, self.max), (-1, self.min)) if limit is not None)

    def moved(self, ratio: float) -> Goal:
        """The same goal at `ratio` times its frequencies."""
        band = self.band_hz and (self.band_hz[0] * ratio, self.band_hz[1] * ratio)
        at = self.frequency_hz and self.frequency_hz * ratio
        return replace(self, frequency_hz=at, band_hz=band)


@dataclass(frozen=True, eq=False)
class GoalResult:
    """A goal on a fine run. `values` are (frequency, port), over `frequencies_hz`.

    With `is_lower_bound`, the figure reaches the edge of the sweep, and so may be any larger.
    """

    goal: Goal
    frequencies_hz: Floats
    port_values: Floats
    is_lower_bound: bool = False

    @property
    def figure(self) -> str:
        return self.goal.name

    @property
    def values(self) -> Floats:
        """The worst port's value at each frequency."""
        return np.array([self._worst(row) for row in self.port_values])

    @property
    def value(self) -> float:
        """The worst value: with two limits, the one nearest to a limit or furthest past it."""
        return self._worst(self.port_values)

    @property
    def met(self) -> bool:
        if self.is_lower_bound and self.goal.max is not None:
            return False
        return all(sign * (self.value - limit) <= 0 for sign, limit in self.goal.limits)

    @property
    def pushed_cost(self) -> float:
        """A pushed figure at its worst, signed so that lower is better."""
        return float(np.max(self.port_values if self.goal.minimise else -self.port_values))

    def describe(self) -> str:
        wanted = [f"at {'most' if s > 0 else 'least'} {limit:g}" for s, limit in self.goal.limits]
        against = f", and must be {' and '.join(wanted)}" if wanted else ""
        or_more = " or more" * self.is_lower_bound
        return f"{self.goal.label} is {self.value:.4g}{or_more}{against}"

    def _worst(self, values: Floats) -> float:
        sides = list(self.goal.limits) or [(1 if self.goal.minimise else -1, 0.0)]
        excess = np.max([sign * (values - limit) for sign, limit in sides], axis=0)
        return float(values.flat[excess.argmax()])


def check_goals(goals: Sequence[Goal], port_count: int, is_drawn: bool) -> None:
    """Refuse goals that cannot be judged, or that no antenna could meet."""
    if not 0 < len(goals) <= MOST_GOALS:
        raise InputError(f"element.goals has {len(goals)} goals. Give from 1 to {MOST_GOALS}.")
    for number, goal in enumerate(goals, start=1):
        try:
            _check_place(goal, port_count, is_drawn)
            _check_limits(goal)
        except InputError as error:
            raise InputError(f"element.goals[{number}] {error}") from None
    pushed = [str(number) for number, goal in enumerate(goals, start=1) if goal.is_pushed]
    if len(pushed) > 2:
        raise InputError(
            f"element.goals pushes {len(pushed)} figures (goals {', '.join(pushed)}), and a front "
            "has two. Give the others limits."
        )
    for (first, one), (second, other) in combinations(enumerate(goals, start=1), 2):
        if clash := _contradiction(one, other):
            raise InputError(
                f"element.goals[{first}] and element.goals[{second}] contradict each other: "
                f"{one.name} cannot be {clash}. Change a limit, or part their frequencies."
            )


def _check_place(goal: Goal, port_count: int, is_drawn: bool) -> None:
    figure = goal.definition
    if goal.band_hz and goal.frequency_hz:
        raise InputError("has both a frequency and a band. Remove one.")
    if goal.band_hz and len(goal.band_hz) != 2:
        raise InputError("has a band that is not two frequencies.")
    if goal.band_hz and not 0 < goal.band_hz[0] < goal.band_hz[1]:
        raise InputError("has a band that does not rise. Write the lower edge first.")
    if not figure.polarisations and (goal.theta_deg or goal.phi_deg or goal.polarisation):
        raise InputError(f"has a direction or a polarisation, but {figure.name} takes none.")
    if goal.polarisation and goal.polarisation not in figure.polarisations:
        raise InputError(
            f'has the polarisation "{goal.polarisation}", but {figure.name} takes '
            f"{', '.join(figure.polarisations)}."
        )
    if not (abs(goal.theta_deg) <= 180 and abs(goal.phi_deg) <= 360):
        raise InputError("has no direction. Keep theta_deg within ±180 and phi_deg within ±360.")
    if goal.port is not None and not figure.has_port:
        raise InputError(f"has a port, but {figure.name} takes none.")
    if goal.port is not None and not 1 <= goal.port <= port_count:
        raise InputError(f"names port {goal.port}, but the element has {port_count}.")
    if figure.name == "coupling_db" and port_count < 2:
        raise InputError("is on coupling_db, but the element has one port. Remove the goal.")
    if figure.name == "area_mm2" and not is_drawn:
        raise InputError(
            "is on area_mm2, but only your solver draws this antenna. Write the area as your "
            'own figure of response.dimensions, and name it like "my_figures.py:area".'
        )


def _check_limits(goal: Goal) -> None:
    low, high = goal.definition.values
    if goal.minimise and goal.maximise:
        raise InputError("has both minimise and maximise. Remove one.")
    if not goal.is_pushed and not any(goal.limits):
        raise InputError("asks for nothing. Give it max, min, minimise or maximise.")
    if goal.min is not None and goal.max is not None and goal.min >= goal.max:
        raise InputError(f"has min = {goal.min:g}, which is not under its max = {goal.max:g}.")
    for sign, limit in goal.limits:
        if not low < limit < high:
            raise InputError(
                f"has {'max' if sign > 0 else 'min'} = {limit:g}, but {goal.name} always lies "
                f"between {low:g} and {high:g}. Check the limit's sign and unit."
            )


def _contradiction(one: Goal, other: Goal) -> str:
    """What two goals on the same figure ask that cannot both hold, if anything."""
    where = [(g.definition.function, g.theta_deg, g.phi_deg, g.polarisation) for g in (one, other)]
    ports = {one.port, other.port} - {None}
    overlap = one.span_hz[0] <= other.span_hz[1] and other.span_hz[0] <= one.span_hz[1]
    if where[0] != where[1] or len(ports) > 1 or not (overlap or one.name == "area_mm2"):
        return ""
    for upper, lower in ((one, other), (other, one)):
        if upper.max is not None and lower.min is not None and upper.max <= lower.min:
            return f"at most {upper.max:g} and at least {lower.min:g}"
    return ""
