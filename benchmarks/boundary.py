"""The demo's array inside the default boundary, against a thick PML further out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import sbo
import solvers
from benchmarks.figures import Figure, show
from benchmarks.solver_choice import parser_with_solver
from sbo.arrays.simulated import SimulatedArray
from solvers.units import Complexes

REFERENCE, FURTHER, MUR = ("pml", 0.5), ("pml", 1.0), ("mur", 0.35)
S_ERROR = 0.01
BEAM_ERRORS_DB = {"sll_db": 0.2, "gain_dbi": 0.1, "reflected_db": 0.5}


def inside(array: SimulatedArray, boundary: str, air_margin: float) -> SimulatedArray:
    """The same design on the same mesh."""
    model = array.models.fine
    solver = replace(model.solver, boundary=boundary, air_margin=air_margin)
    fine = solvers.CachedModel(solver, solvers.Store())
    return replace(array, models=sbo.Models(fine, fine))


def first_column(array: SimulatedArray) -> tuple[Complexes, str]:
    """S of port 1 at the design frequency, and what its run cost."""
    (run,) = array.drive({"port 1": np.eye(array.port_count)[0]})
    at = np.abs(run.frequencies_hz - array.frequency_hz).argmin()
    cost = f"{run.cost.cells / 1e3:.0f}k cells, {run.cost.seconds:.0f} s"
    return run.reflected[at] / run.incident[at, 0], cost


def _against(work: str, error: float, limit: float, unit: str = "", peer: str = "") -> Figure:
    return Figure(work, f"{error:.2g}{unit}", peer, f"{limit:g}{unit}", bool(abs(error) <= limit))


def measure(solver: str) -> Iterator[Figure]:
    result = sbo.run(
        sbo.load_project("patch-array-quick", {"models.solver": solver, "models.witness": False})
    )
    hertz, reference = result.array.frequency_hz, inside(result.array, *REFERENCE)
    patterns = sbo.superpose(reference)
    error = np.abs(result.patterns.scattering(hertz) - patterns.scattering(hertz)).max()
    yield _against("Every complex S", error, S_ERROR)
    model = sbo.pattern_model(patterns, hertz)
    for beam in result.design.beams:
        theirs = sbo.evaluate(model, beam.goal, beam.limits, beam.weights).metrics
        for name, limit in BEAM_ERRORS_DB.items():
            ours, true = getattr(beam.metrics, name), getattr(theirs, name)
            work = f"{beam.goal.theta_deg:g}°, {name} {ours:.2f}"
            yield _against(work, ours - true, limit, " dB", f"reference: {true:.2f}")
    truth, cost = first_column(reference)
    default = result.array.models.fine.solver
    for wall in ((default.boundary, default.air_margin), FURTHER, MUR):
        column, own = first_column(inside(result.array, *wall))
        work = "Port 1's S, {} at {} λ".format(*wall)
        yield Figure(work, f"{np.abs(column - truth).max():.4f} ({own})", f"reference: {cost}")


if __name__ == "__main__":
    show(measure(parser_with_solver(__doc__).parse_args().solver))
