"""Predict a large array from a small one, whose size is chosen by how the figures converge."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from sbo.antennas.lattice import Lattice
from sbo.arrays.assembled import AssembledModel
from sbo.arrays.simulated import SimulatedArray
from sbo.arrays.superposition import superpose
from sbo.synthesis import (
    Beam,
    Goal,
    Limits,
    PatternModel,
    PencilBeam,
    conventional_weights,
    evaluate,
    pattern_model,
)
from sbo.synthesis.patterns import Polarisation
from solvers.errors import DataWarning, InputError
from solvers.running.threads import on_one_thread

# Elements along each axis of the small arrays, in the order that they are tried.
LINE_COUNTS, PLANE_COUNTS = (5, 7, 9, 11, 13), (4, 5, 6)
# Two sizes agree when no figure of the test beams differs by more than this.
AGREEMENT_DB = {"sll_db": 0.5, "gain_dbi": 0.2, "reflected_db": 1.0}
# The test beams' side lobes, and the level under which reflected power is of no concern.
TEST_LEVEL_DB, NEGLIGIBLE_REFLECTION_DB = -25.0, -20.0
# The sizes are compared on at most this array, so that a larger one takes no more runs.
TESTED_LINE, TESTED_PLANE, MOST_TEST_BEAMS = 32, 12, 6

Figures: TypeAlias = dict[str, float]


@dataclass(frozen=True, eq=False)
class Prediction:
    """`model` is assembled from the last small array, and `previous` from the one before it.

    `convergence` has a row for each, with the most that it changed each figure of the test beams.
    `confirmed` are the beams, counted from 1, whose figures are from a run of the whole array.
    """

    model: AssembledModel
    previous: AssembledModel | None
    convergence: pd.DataFrame
    confirmed: tuple[int, ...] = ()


@on_one_thread
def predict_array(
    array: SimulatedArray,
    goals: Sequence[Goal],
    small_count: tuple[int, int] | None = None,
    *,
    polarisation: Polarisation = "total",
) -> Prediction:
    """Simulate ever larger small arrays in full, until two in a row predict `array` alike.

    The test beams point as `goals` do, with a Chebyshev taper. With `small_count`, along x and y,
    only that array is simulated. The result's `model` serves `synthesise` and `evaluate`.

    >>> import dataclasses, sbo, solvers
    >>> array = sbo.run("four-patches").array
    >>> positions = solvers.grid_positions(64, array.lattice.spacing)
    >>> line = dataclasses.replace(array, positions=positions)
    >>> sbo.predict_array(line, [sbo.PencilBeam(15)], (4, 1)).model.port_count
    64
    """
    sizes = small_lattices(array, small_count)
    assert array.lattice is not None
    tested = array.lattice.at_most(TESTED_LINE if array.lattice.is_line else TESTED_PLANE)
    exact: list[PatternModel] = []
    rows = []
    for small in sizes:
        patterns = superpose(array.on(small))
        exact.append(
            pattern_model(
                patterns, array.frequency_hz, band_hz=array.band_hz, polarisation=polarisation
            )
        )
        changes = dict.fromkeys(AGREEMENT_DB, np.nan)
        if len(exact) > 1:
            before, after = (AssembledModel(each, tested) for each in exact[-2:])
            changes = _changes(before, after, goals)
        agrees = all(changes[name] <= most for name, most in AGREEMENT_DB.items())
        agrees = bool(array.models.choose(f"the {small} suffices", partial(bool, agrees)))
        named = {f"change_of_{name}": round(value, 3) for name, value in changes.items()}
        rows.append({"along_x": small.count[0], "along_y": small.count[1]} | named)
        if agrees:
            break
    else:
        if len(sizes) > 1 and len(sizes[-1]) < len(array.lattice):
            moving = [f"{n} by {v:.1f} dB" for n, v in changes.items() if v > AGREEMENT_DB[n]]
            message = (
                f"The prediction had not converged: a {sizes[-1]} changed {', '.join(moving)}. "
                "Set a larger workflow.small_count, or check it with workflow.confirm_beams."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
    *earlier, model = (AssembledModel(each, array.lattice) for each in exact[-2:])
    return Prediction(model, earlier[0] if earlier else None, pd.DataFrame(rows))


def small_lattices(array: SimulatedArray, stated: tuple[int, int] | None) -> list[Lattice]:
    if (lattice := array.lattice) is None:
        raise InputError(
            'workflow.correction "small-array" needs an even lattice. Give array.count and '
            "array.spacing in place of array.positions."
        )
    if stated:
        return [lattice.at_most(*stated)]
    counts = LINE_COUNTS if lattice.is_line else PLANE_COUNTS
    return list(dict.fromkeys(lattice.at_most(count) for count in counts))


def figures_of(model: PatternModel, beam: Beam) -> Figures:
    """Those of the beam's weights on another model."""
    metrics = evaluate(model, beam.goal, Limits(), beam.weights).metrics
    return {name: _number(getattr(metrics, name)) for name in AGREEMENT_DB}


def _changes(before: AssembledModel, after: AssembledModel, goals: Sequence[Goal]) -> Figures:
    from scipy.signal.windows import chebwin

    with warnings.catch_warnings(action="ignore", category=UserWarning):
        along_x, along_y = (chebwin(count, -TEST_LEVEL_DB) for count in after.lattice.count)
    taper = np.repeat(np.outer(along_y, along_x), after.ports_per_element)
    towards = sorted({tuple(goal.direction[0]) for goal in goals})
    spread = np.unique(np.linspace(0, len(towards) - 1, MOST_TEST_BEAMS).round().astype(int))
    changes = dict.fromkeys(AGREEMENT_DB, 0.0)
    for index in spread:
        # This holds the taper's main lobe, which is wider than a uniform array's.
        theta, phi = towards[index]
        goal = PencilBeam(theta, phi, half_width_u=min(0.9, 1.5 * after.lobe_width))
        beam = evaluate(after, goal, Limits(), taper * conventional_weights(after, goal))
        for name, value in figures_of(before, beam).items():
            floor = NEGLIGIBLE_REFLECTION_DB if name == "reflected_db" else -np.inf
            pair = np.maximum([value, _number(getattr(beam.metrics, name))], floor)
            changes[name] = float(np.fmax(changes[name], abs(pair[1] - pair[0])))
    return changes


def _number(value: float | None) -> float:
    return np.nan if value is None else value
