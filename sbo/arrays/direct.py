"""Run predicted beams on the whole array, and refine those that then miss a limit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sbo.arrays.assembled import AssembledModel
from sbo.arrays.large import AGREEMENT_DB
from sbo.arrays.simulated import SimulatedArray
from sbo.synthesis import Beam, Limits, PencilBeam, evaluate
from sbo.synthesis.gain import default_gain_loss_db
from sbo.synthesis.nearby import best_nearby
from solvers.units import Complexes, amplitude_db

# Further runs of one beam.
MOST_REFINEMENTS = 3
# The prediction's error in a level, as an amplitude against the beam's or the incident wave's.
# It is what a line of five dual-mode patches showed, and it shrinks with the step from a run.
MODEL_ERROR = 0.025
TRUST_RADII = (0.015, 0.03, 0.06, 0.12, 0.25, 0.5)
# After a run, the limits on sums over all ports move by this share of what the highest lobe does.
SUMMED_SHARE = 0.4
SUMMED_LIMITS = ("max_reflected_db", "max_gain_loss_db", "max_active_reflection_db")


@dataclass(frozen=True, eq=False)
class DirectRuns:
    """`model` reproduces every run. `tried` has each beam's runs in order, by its number."""

    model: AssembledModel
    tried: Mapping[int, tuple[Beam, ...]]

    @property
    def best(self) -> dict[int, Beam]:
        return {number: min(beams, key=_miss) for number, beams in self.tried.items()}

    @property
    def table(self) -> pd.DataFrame:
        rows = [
            (number, run, *(getattr(beam.metrics, name) for name in AGREEMENT_DB), beam.met)
            for number, beams in self.tried.items()
            for run, beam in enumerate(beams, 1)
        ]
        return pd.DataFrame(rows, columns=["beam", "run", *AGREEMENT_DB, "met"]).round(3)


def run_directly(
    array: SimulatedArray, model: AssembledModel, beams: Mapping[int, Beam], refine: bool = True
) -> DirectRuns:
    """Drive each beam. One that misses a limit takes a step on the corrected model and runs again.

    That ends when it meets its limits, or when the model cannot halve the miss.
    """
    runs, corrected = [], model
    tried: dict[int, list[Beam]] = {number: [] for number in beams}
    waves = {number: beam.weights for number, beam in beams.items()}
    if refine:
        waves = {
            n: array.models.choose(f"room for beam {n}", partial(_with_room, model, beam))
            for n, beam in beams.items()
        }
    for refinement in range(MOST_REFINEMENTS + 1):
        suffix = f", refinement {refinement}" if refinement else ""
        runs += array.drive({f"beam {n}{suffix}": weights for n, weights in waves.items()})
        corrected = model.corrected(runs)
        for number, weights in waves.items():
            beam = beams[number]
            tried[number].append(evaluate(corrected, beam.goal, beam.limits, weights))
        if not refine or refinement == MOST_REFINEMENTS:
            break
        steps = {
            n: array.models.choose(f"refinement of beam {n}", partial(_step, corrected, tried[n]))
            for n in waves
        }
        if not (waves := {n: weights for n, weights in steps.items() if weights.size}):
            break
    return DirectRuns(corrected, {number: tuple(each) for number, each in tried.items()})


def _with_room(model: AssembledModel, beam: Beam) -> Complexes:
    """The weights moved off their limits by the prediction's error, if the lobes leave room."""
    if not _can_move(beam) or not beam.met or _miss(beam, MODEL_ERROR, MODEL_ERROR) == 0:
        return beam.weights
    moved = best_nearby(model, beam, _tightened(model, beam, MODEL_ERROR), 1.0)
    return (moved if _miss(moved, MODEL_ERROR) == 0 else beam).weights


def _step(model: AssembledModel, tried: list[Beam]) -> Complexes:
    """The shortest step that meets the limits despite its own error, or the best. Empty if none."""
    centre, nothing = min(tried, key=_miss), np.zeros(0, dtype=complex)
    if centre.met or not _can_move(centre):
        return nothing
    steps = []
    for radius in TRUST_RADII:
        error = MODEL_ERROR * radius
        found = best_nearby(model, centre, _tightened(model, centre, SUMMED_SHARE * error), radius)
        steps.append((_miss(found, error), found))
        if steps[-1][0] == 0:
            break
    best = min(steps, key=lambda step: step[0])[1]
    return best.weights if _miss(best) <= _miss(centre) / 2 else nothing


def _can_move(beam: Beam) -> bool:
    """Shifter steps leave no small step to take, and a shaped mask's errors are another kind."""
    return isinstance(beam.goal, PencilBeam) and beam.limits.phase_bits is None


def _tightened(model: AssembledModel, beam: Beam, error: float) -> Limits:
    """The limits to aim for: the beam's own less this amplitude, and the default on gain loss."""
    aim: dict[str, Any] = {"reflected_margin_db": None}
    if (default_db := default_gain_loss_db(model, beam.goal, beam.limits)) is not None:
        aim["max_gain_loss_db"] = max(default_db, beam.worst_gain_loss_db)
    for check in beam.checks:
        if check.name in SUMMED_LIMITS:
            amplitude = 10 ** (check.limit / 20)
            aim[check.name] = float(amplitude_db(max(amplitude - error, amplitude / 2)))
    return replace(beam.limits, **aim)


def _miss(beam: Beam, lobe_error: float = 0.0, summed_error: float = 0.0) -> float:
    """The sum of the misses as amplitudes, were each figure higher by its error."""
    total = 0.0
    for check in beam.checks:
        if hasattr(beam.limits, check.name) and check.name not in SUMMED_LIMITS:
            # A limit on the weights alone, which no model can get wrong.
            total += 0 if check.met else check.excess
            continue
        error = summed_error if check.name in SUMMED_LIMITS else lobe_error
        if error or not check.met:
            total += max(0, 10 ** (check.reached / 20) + error - 10 ** (check.limit / 20))
    return total
