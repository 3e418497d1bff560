"""Large arrays as predicted from small ones, against direct runs of the same weights.

The element is that of `patch-array-256`, matched alone. It resumes from the cache.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy.signal.windows import chebwin

import sbo
import solvers
from benchmarks.figures import Figure, show
from sbo.arrays.large import AGREEMENT_DB, figures_of
from sbo.report.prediction import NAMES
from sbo.synthesis import conventional_weights
from solvers.units import SPEED_OF_LIGHT

# Each array's count, its main lobe's half-width in sin θ, and its beams' θ and φ.
CASES = (((32, 1), 0.1, ((10, 0), (45, 0))), ((8, 8), 0.42, ((15, 45), (40, 0))))


def measure() -> Iterator[Figure]:
    project, store = sbo.load_project("patch-array-256"), solvers.Store()
    tables, start = project.settings.models, project.starting_element()
    coarse, fine = (
        solvers.CachedModel(getattr(tables, role).build(role), store) for role in ("coarse", "fine")
    )
    models = sbo.Models(coarse, fine)
    element = sbo.tune_element(models, start, sbo.MatchGoal(10e9, -20)).element
    for count, width, angles in CASES:
        positions = solvers.grid_positions(count, SPEED_OF_LIGHT / 2e10)
        array = sbo.SimulatedArray(models, element, positions)
        goals = [sbo.PencilBeam(*each, half_width_u=width) for each in angles]
        model = sbo.predict_array(array, goals).model
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            taper = np.outer(chebwin(count[1], 25), chebwin(count[0], 25)).ravel()
        waves = [taper * conventional_weights(model, goal) for goal in goals]
        for goal, run in zip(goals, array.drive(dict(zip("ab", waves, strict=True))), strict=True):
            beam = sbo.evaluate(model, goal, sbo.Limits(), run.incident_at(10e9))
            for name, direct in figures_of(model.corrected([run]), beam).items():
                error, most = getattr(beam.metrics, name) - direct, AGREEMENT_DB[name]
                work = f"{array.lattice} from a {model.small_lattice}, θ = {goal.theta_deg}°"
                figures = f"{error:+.2f} dB off", f"direct run {direct:.2f} dB", f"{most} dB"
                yield Figure(f"{work}: {NAMES[name]}", *figures, abs(error) <= most)


if __name__ == "__main__":
    show(measure())
