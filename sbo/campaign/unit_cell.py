"""An array's S-matrix from the active reflection that a solver found for its unit cell."""

import numpy as np

from sbo.antennas.lattice import Lattice
from sbo.project.settings import ProjectSettings
from sbo.surrogates.unit_cell import unit_cell_scattering
from solvers.errors import InputError
from solvers.results.networks import at_frequencies
from solvers.results.responses import unit_vectors
from solvers.units import Complexes


def unit_cell_matrices(settings: ProjectSettings) -> dict[float, Complexes]:
    """At each frequency of the patterns."""
    array, key = settings.array, "array.active_reflection"
    assert array and array.active_reflection and array.centres is not None and settings.beams
    if (lattice := Lattice.of(array.centres)) is None:
        raise InputError(f"{key} needs an even lattice. Give array.count and array.spacing.")
    sweep = array.active_reflection.load()
    if sweep.s.shape[-1] != 1:
        raise InputError(f"{key} has {sweep.s.shape[-1]} ports. Export the feed's S11 alone.")
    angles = sweep.points
    scanned, periodic = unit_vectors(*angles.T)[:, :2], np.array(lattice.count) > 1
    scanned = scanned[(np.abs(scanned[:, ~periodic]) < 1e-6).all(axis=1)]
    if np.linalg.matrix_rank(scanned, 1e-3) < periodic.sum() or len(scanned) < 3:
        raise InputError(
            f"{key} does not span the scan of a {lattice}. Export three angles or more in a "
            "line's own plane, and for a planar array at least the planes φ = 0° and 90°."
        )
    reach = np.abs(angles[:, 0]).max()
    for number, goal in enumerate(settings.beams.goals(), 1):
        if abs(goal.direction[0, 0]) > reach + 1e-6:
            raise InputError(
                f"{key} reaches θ = {reach:g}°, but beam {number} is at "
                f"{goal.direction[0, 0]:g}°. Sweep the scan angle further."
            )
    try:
        found = at_frequencies(
            sweep.frequencies_hz, sweep.s[..., 0].swapaxes(0, 1), settings.frequencies_hz
        )
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return {
        at_hz: unit_cell_scattering(angles, reflection[:, 0], lattice, at_hz)
        for at_hz, reflection in zip(settings.frequencies_hz, found, strict=True)
    }
