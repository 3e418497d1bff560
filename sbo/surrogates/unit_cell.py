"""A finite array's S-matrix from an infinite one's active reflection.

The reflection against the phase steps between elements is the Fourier series of the couplings
(Pozar 1994, doi:10.1109/8.310010).
"""

import numpy as np
from scipy.interpolate import griddata

from sbo.antennas.lattice import Lattice
from solvers.results.responses import unit_vectors
from solvers.units import SPEED_OF_LIGHT, Complexes, Floats

FEWEST_SAMPLES = 64


def unit_cell_scattering(
    angles_deg: Floats, reflection: Complexes, lattice: Lattice, frequency_hz: float
) -> Complexes:
    """`angles_deg` holds each reflection's θ and φ. Past them, the nearest one counts."""
    axes = [axis for axis in (0, 1) if lattice.count[axis] > 1]
    if not axes:
        return reflection[[np.abs(angles_deg[:, 0]).argmin()], None]
    cosines = unit_vectors(*angles_deg.T)[:, :2].round(9)
    if len(axes) == 1:
        off_plane = np.abs(cosines[:, 1 - axes[0]])
        cosines, reflection = cosines[off_plane < 1e-6], reflection[off_plane < 1e-6]
    steps = (cosines * lattice.spacing)[:, axes] * frequency_hz / SPEED_OF_LIGHT
    # Reciprocity gives the opposite scan. One quadrant alone is taken for a symmetric element's.
    images = [1, -1] + [(1, -1), (-1, 1)] * bool(len(axes) == 2 and (steps.prod(axis=1) >= 0).all())
    steps = np.concatenate([steps * image for image in images])
    steps, first = np.unique((steps - steps.round()).round(9), axis=0, return_index=True)
    values = np.tile(reflection, len(images))[first]
    counts = [max(FEWEST_SAMPLES, 2 * lattice.count[axis]) for axis in axes]
    zone = tuple(np.meshgrid(*map(np.fft.fftfreq, counts), indexing="ij"))
    known = steps if len(axes) == 2 else steps[:, 0]
    sampled = griddata(known, values, zone)
    sampled = np.where(np.isnan(sampled), griddata(known, values, zone, "nearest"), sampled)
    offsets = (lattice.cells[:, None] - lattice.cells).astype(np.int16)
    return np.fft.ifftn(sampled.reshape(counts))[tuple(offsets[..., axis] for axis in axes)]
