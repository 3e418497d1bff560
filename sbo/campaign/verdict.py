"""Every limit that a project states, with the value that its campaign reached."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from sbo.arrays.retune import CENTRED, Centring
from sbo.campaign.beams import BeamDesign
from sbo.optimise.goals import GoalResult
from sbo.optimise.tuning import TunedElement
from sbo.synthesis import Beam, Check

# A figure's unit, by the ending of its name.
UNITS = {"_db": "dB", "_dbi": "dBi", "_deg": "deg", "_mm2": "mm²", "_mm": "mm", "_percent": "%"}
GOAL_COLUMNS = ["goal", "figure", "label", "min", "max", "push", "value", "met"]
Checks = Iterator[tuple[str, Check]]


@dataclass(frozen=True)
class GoalCheck(Check):
    """A limit of [[element.goals]]. `sign` is +1 for an upper one and −1 for a lower one."""

    sign: int = 1
    is_lower_bound: bool = False

    @property
    def excess(self) -> float:
        return self.sign * (self.reached - self.limit)

    @property
    def met(self) -> bool:
        return self.excess <= 0 and not (self.is_lower_bound and self.sign > 0)


def unit_of(figure: str) -> str:
    return next((unit for ending, unit in UNITS.items() if figure.lower().endswith(ending)), "")


def goal_table(outcomes: tuple[GoalResult, ...]) -> pd.DataFrame:
    """A row for each goal, in the file's order."""
    rows = []
    for number, outcome in enumerate(outcomes, 1):
        goal = outcome.goal
        push = "minimise" if goal.minimise else "maximise" if goal.maximise else None
        wanted = goal.name, goal.label, goal.min, goal.max, push
        rows.append((number, *wanted, outcome.value, outcome.met))
    return pd.DataFrame(rows, columns=GOAL_COLUMNS).astype({"min": float, "max": float})


def goal_checks(name: str, outcomes: tuple[GoalResult, ...]) -> Checks:
    for number, outcome in enumerate(outcomes, 1):
        figure, _, place = outcome.goal.label.partition(", ")
        subject = f"{name}, goal {number}" + f" ({place})" * bool(place)
        for sign, limit in outcome.goal.limits:
            reached = sign * float((sign * outcome.port_values).max())
            unit = unit_of(figure)
            yield subject, GoalCheck(figure, limit, reached, unit, sign, outcome.is_lower_bound)


def element_checks(name: str, tuned: TunedElement) -> Checks:
    if tuned.has_goals:
        yield from goal_checks(name, tuned.goals)
        return
    goal = tuned.goal
    subject = name + (
        " over the band" if goal.band_hz else f" at {goal.frequency_hz / 1e9:.4g} GHz"
    )
    yield subject, Check("max_s11_db", goal.max_s11_db, tuned.s11_db)
    if goal.max_coupling_db is not None and tuned.coupling_db is not None:
        yield subject, Check("max_coupling_db", goal.max_coupling_db, tuned.coupling_db)


def centring_checks(centring: Centring) -> Checks:
    off_centre = abs(centring.remaining_shift_hz) / centring.frequency_hz
    yield "array", Check("active match off centre", 100 * CENTRED, 100 * off_centre, "%")


def beam_checks(number: int, beam: Beam) -> Checks:
    where = f"θ = {beam.metrics.theta_deg:.4g}°, φ = {beam.metrics.phi_deg:.4g}°"
    yield from ((f"beam {number} ({where})", check) for check in beam.checks)


def scan_checks(design: BeamDesign) -> Checks:
    if design.scan_table:
        scanned = [check for beam in design.scan_table.beams() for check in beam.checks]
        worst = {check.name: check for check in sorted(scanned, key=lambda c: c.excess)}
        yield from (("scan table, at its worst angle", check) for check in worst.values())


def limit_checks(
    subject: str, table: str, limits: Mapping[str, float], reached: Mapping[str, float]
) -> Checks:
    """For the max_ keys of one of the project's tables."""
    for key, limit in limits.items():
        unit = "deg" if key.endswith("_deg") else "dB"
        value = float(reached[key.removeprefix("max_")])
        yield subject, Check(f"{table}.{key}", limit, value, unit)
