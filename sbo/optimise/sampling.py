"""The frequencies and directions that an element's runs need for its goals."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbo.optimise.goals import Goal
from solvers.editions import revised
from solvers.errors import DataWarning, InputError
from solvers.model import PatternGrid
from solvers.results.responses import FREQUENCY_TOLERANCE
from solvers.units import SPEED_OF_LIGHT, Floats

SWEEP_REACH, GOALS_SWEEP_REACH = 0.18, 0.25
SWEEP_STEPS_PER_CARRIER = 500
# One run covers these multiples of the design frequency. A default sweep keeps clear of the ends.
WIDEST = (0.4, 1.6)
LOWEST, HIGHEST = 0.45, 1.55
# Beside each pattern goal the far field is also taken here, so that it can follow a resonance.
BESIDE = (0.025, 0.06, 0.13)
SPHERE_STEP_DEG, CUT_STEP_DEG = 15.0, 5.0
# The radians by which the field of the antenna's rim may turn in a usual step, and in a refined
# one. Between samples, a cubic then errs by 1% of an aperture's peak, and by 0.05 dB on a lobe.
WIDEST_TURN, REFINED_TURN = 1.25, 0.7
# Steps that an outside solver's user can type, and that meet the horizon.
ROUND_STEPS_DEG = (10, 7.5, 6, 5, 3, 2.5, 2, 1.5, 1.25, 1, 0.75, 0.5, 0.25, 0.2, 0.1, 0.05)
FINEST_SPHERE_DEG = 0.5


def default_sweep(
    frequency_hz: float, band_hz: tuple[float, float] | None = None, reach: float = SWEEP_REACH
) -> Floats:
    """Frequencies that hold the design frequency, and a resonance that starts well off it."""
    low, high = np.array(band_hz or (frequency_hz, frequency_hz)) / frequency_hz
    first, last = max(LOWEST, low - reach), min(HIGHEST, high + reach)
    steps = np.arange(
        round(first * SWEEP_STEPS_PER_CARRIER), round(last * SWEEP_STEPS_PER_CARRIER) + 1
    )
    return np.round(frequency_hz * steps / SWEEP_STEPS_PER_CARRIER)


def goals_sweep(
    goals: Sequence[Goal], frequency_hz: float, sweep_hz: Floats | None, is_drawn: bool
) -> Floats:
    """A sweep, by default one that reaches past all the goals, with their own frequencies in it."""
    edges = [frequency_hz, *(f for goal in goals for f in goal.span_hz)]
    if sweep_hz is None and is_drawn:
        sweep_hz = default_sweep(frequency_hz, (min(edges), max(edges)), GOALS_SWEEP_REACH)
    elif sweep_hz is None:
        first, last = min(edges) * (1 - GOALS_SWEEP_REACH), max(edges) * (1 + GOALS_SWEEP_REACH)
        count = round(SWEEP_STEPS_PER_CARRIER * np.log(last / first))
        sweep_hz = np.geomspace(first, last, count).round()
    check_covered(goals, sweep_hz)
    edges = [f for goal in goals for f in (*goal.span_hz, *goal.pattern_frequencies_hz)]
    held = np.unique(np.round([*edges, np.clip(frequency_hz, sweep_hz[0], sweep_hz[-1])]))
    apart = np.abs(sweep_hz[:, None] - held).min(axis=1) > np.gradient(sweep_hz) / 4
    return np.union1d(sweep_hz[apart], held)


def check_covered(goals: Sequence[Goal], sweep_hz: Floats) -> None:
    first, last = sweep_hz[0] * (1 - FREQUENCY_TOLERANCE), sweep_hz[-1] * (1 + FREQUENCY_TOLERANCE)
    for number, goal in enumerate(goals, start=1):
        if not first <= goal.span_hz[0] <= goal.span_hz[1] <= last:
            raise InputError(
                f"element.goals[{number}] ({goal.label}) lies outside the sweep of "
                f"{sweep_hz[0] / 1e9:.6g} to {sweep_hz[-1] / 1e9:.6g} GHz. Move the goal or widen "
                f"element.sweep. A default sweep covers at most {LOWEST:g} to {HIGHEST:g} times "
                "`frequency`, so put that midway between the bands."
            )


@dataclass(frozen=True, eq=False)
class Sampling:
    """A tuning's sweep, and the `radius` in metres of the antenna that its directions suit.

    `widest_hz` is how far the sweep may grow. With `integrates`, an efficiency is the pattern's
    integral, since the solver does not measure it.
    """

    sweep_hz: Floats
    radius: float = 0.0
    widest_hz: tuple[float, float] | None = None
    integrates: bool = False
    is_widened: bool = False

    @revised
    def widened(self) -> Sampling:
        """With the sweep's outermost steps continued as far as they may go, or else itself."""
        if self.widest_hz is None or self.is_widened:
            return self
        (low, high), held = self.widest_hz, self.sweep_hz
        step = float(np.median(np.diff(held)))
        below = np.linspace(low, held[0], max(0, round((held[0] - low) / step)), endpoint=False)
        above = np.linspace(high, held[-1], max(0, round((high - held[-1]) / step)), endpoint=False)
        if not (below.size or above.size):
            return self
        sweep_hz = np.union1d(held, np.concatenate([below, above]).round())
        return replace(self, sweep_hz=sweep_hz, is_widened=True)

    def for_limits(self, goals: Sequence[Goal]) -> Sampling:
        """Widened at once, if the sweep could not show a goal's limit."""
        for goal in goals:
            if ceiling := goal.definition.ceiling:
                shown = ceiling(goal.frequencies_hz, self.sweep_hz).min()
                if goal.min is not None and goal.min > shown:
                    return self.widened()
        return self

    def grid(self, goals: Sequence[Goal]) -> PatternGrid | None:
        """The far field that the goals need, if any."""
        goals, sweep_hz = [goal for goal in goals if goal.needs_pattern], self.sweep_hz
        if not goals:
            return None
        frequencies = sorted({round(f) for goal in goals for f in goal.pattern_frequencies_hz})
        for share in BESIDE:
            for low, high in (goal.span_hz for goal in goals):
                for f in np.clip([low * (1 - share), high * (1 + share)], *sweep_hz[[0, -1]]):
                    if np.abs(np.array(frequencies) / f - 1).min() > share / 3:
                        frequencies.append(sweep_hz[np.abs(sweep_hz - f).argmin()])
        theta, phi = self.directions(goals, for_efficiency=True)
        at_hz = np.unique(np.array(frequencies, dtype=float))
        return PatternGrid(tuple(at_hz.tolist()), tuple(theta.tolist()), tuple(phi.tolist()))

    def count(self, goals: Sequence[Goal]) -> int:
        """Of the directions that a run is asked for."""
        return math.prod(map(len, self.directions(goals, for_efficiency=True)))

    def directions(
        self, goals: Sequence[Goal], for_efficiency: bool = False
    ) -> tuple[Floats, Floats]:
        """The θ and φ that the goals read. An integrated efficiency takes the whole sphere."""
        at_hz = max((goal.span_hz[1] for goal in goals if goal.needs_pattern), default=0.0)
        thetas: list[float] = []
        phis: list[float] = []
        for goal in goals:
            figure = goal.definition
            theta, phi = abs(goal.theta_deg), goal.phi_deg + 180 * (goal.theta_deg < 0)
            is_anywhere = figure.is_own and "field" in figure.reads
            if is_anywhere or (for_efficiency and "efficiency" in figure.reads):
                radius = self.radius if is_anywhere or self.integrates else 0.0
                step = step_deg(SPHERE_STEP_DEG, radius, at_hz, FINEST_SPHERE_DEG)
                thetas, phis = [*thetas, *_angles(180, step)], [*phis, *_angles(360, step)]
            elif figure.name == "beamwidth_deg":
                thetas += _angles(180, step_deg(CUT_STEP_DEG, self.radius, at_hz))
                phis += [phi, phi + 180]
            elif figure.name == "front_to_back_db":
                thetas, phis = [*thetas, theta, 180 - theta], [*phis, phi, phi + 180]
            elif "field" in figure.reads:
                thetas, phis = [*thetas, theta], [*phis, phi]
        return np.unique(np.round(thetas, 6)), np.unique(np.round(phis, 6) % 360)


def widest_band(frequency_hz: float) -> tuple[float, float]:
    """All that one run covers, in whole hertz."""
    return math.floor(WIDEST[0] * frequency_hz) + 1, math.ceil(WIDEST[1] * frequency_hz) - 1


@revised
def step_deg(usual_deg: float, radius: float, frequency_hz: float, finest_deg: float = 0) -> float:
    """The usual step in angle, or a finer one where an antenna of this radius in metres needs it.

    The field of a source at that radius turns by k r for each radian of direction.
    """
    turn_per_deg = math.radians(2 * math.pi * frequency_hz / SPEED_OF_LIGHT * radius)
    if turn_per_deg * usual_deg <= WIDEST_TURN:
        return usual_deg
    steps = [step for step in ROUND_STEPS_DEG if step >= finest_deg]
    step = next((step for step in steps if turn_per_deg * step <= REFINED_TURN), steps[-1])
    if turn_per_deg * step > WIDEST_TURN:
        warnings.warn(
            f"The pattern is sampled in steps of {step:g}°, the finest that is offered, and an "
            "antenna of this size has narrower lobes. Figures between the samples may be wrong.",
            DataWarning,
            stacklevel=2,
        )
    return step


def radius_needing(step_deg: float, frequency_hz: float) -> float:
    """In metres, of an antenna whose grid is refined to this step."""
    return REFINED_TURN * SPEED_OF_LIGHT / (2 * math.pi * frequency_hz * math.radians(step_deg))


def sphere(
    frequencies_hz: Sequence[float], radius: float, usual_deg: tuple[float, float] = (2.5, 5.0)
) -> PatternGrid:
    """The whole sphere, in the usual steps of θ and φ, or finer for a large radius in metres."""
    theta, phi = (step_deg(s, radius, max(frequencies_hz), FINEST_SPHERE_DEG) for s in usual_deg)
    return PatternGrid(tuple(frequencies_hz), tuple(_angles(180, theta)), tuple(_angles(360, phi)))


def _angles(last: int, step: float) -> list[float]:
    return np.linspace(0, last, round(last / step) + 1).round(6).tolist()
