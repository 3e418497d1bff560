"""What the lattice and the board alone say of a scan: grating lobes, and blind angles."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.optimize import brentq

from sbo.antennas.lattice import Lattice
from solvers.results.responses import unit_vectors
from solvers.structure import Ground, Laminate, Structure
from solvers.units import SPEED_OF_LIGHT, Floats


def scan_warnings(
    element: Structure | None, lattice: Lattice, beams_deg: Floats, frequency_hz: float
) -> Iterator[str]:
    """At most one sentence on each. `beams_deg` holds θ and φ, as (beam, 2)."""
    wavelength = SPEED_OF_LIGHT / frequency_hz
    periodic = np.array(lattice.count) > 1
    period = np.where(periodic, wavelength / np.maximum(lattice.spacing, 1e-12), 0)
    orders = np.array([order for order in product(range(-4, 5), repeat=2) if any(order * period)])
    if not len(orders):
        return
    beams = unit_vectors(*beams_deg.T)[:, :2] * periodic
    # How far each beam's nearest harmonic lies from broadside, in sin θ.
    nearest = np.linalg.norm(beams[:, None] + orders * period, axis=2).min(axis=1)
    widest = 1 / (1 + np.linalg.norm(beams, axis=1).max())
    is_dual_mode = element is not None and len(element.ports) > 1
    if nearest.min() < 1 - 1e-9 and not is_dual_mode:
        yield (
            f"{_beam(beams_deg, nearest.argmin())} has a grating lobe, "
            f"{math.degrees(math.asin(nearest.min())):.0f}° from broadside at "
            f"{frequency_hz / 1e9:.4g} GHz. Keep array.spacing under {widest:.2f} wavelengths "
            "there, or scan less."
        )
    slowing = surface_wave(element, frequency_hz) if element else 1.0
    half_beam = 0.44 * (period / lattice.count).max()
    misses = np.abs(nearest - slowing)
    if slowing > 1 and misses.min() < half_beam < 0.1:
        yield (
            f"{_beam(beams_deg, misses.argmin())} is near scan blindness at "
            f"{frequency_hz / 1e9:.4g} GHz: a harmonic of the lattice meets the board's surface "
            f"wave, whose wavenumber is {slowing:.3f} times that in air. Expect a poor match "
            "there. A closer spacing or a thinner substrate moves it outwards."
        )


def surface_wave(element: Structure, frequency_hz: float) -> float:
    """β/k of TM0 on the laminates above the ground, taken as one, or 1 without any.

    Pozar and Schaubert 1984, doi:10.1109/TAP.1984.1143375.
    """
    ground = max((each.z for each in element.layers if isinstance(each, Ground)), default=math.inf)
    above = [each for each in element.layers if isinstance(each, Laminate) and each.z[0] >= ground]
    height = sum(each.z[1] - each.z[0] for each in above)
    in_series = sum((each.z[1] - each.z[0]) / each.material.permittivity for each in above)
    if not above or (permittivity := height / in_series) <= 1 + 1e-9:
        return 1.0
    depth = 2 * math.pi * frequency_hz / SPEED_OF_LIGHT * height
    radius = depth * math.sqrt(permittivity - 1)

    def mismatch(phase: float) -> float:
        return phase * math.tan(phase) - permittivity * math.sqrt(max(0, radius**2 - phase**2))

    phase = brentq(mismatch, 0, min(radius, math.pi / 2 - 1e-9))
    return math.sqrt(permittivity - (phase / depth) ** 2)


def _beam(beams_deg: Floats, index: np.intp) -> str:
    return "Beam {} (θ = {:g}°, φ = {:g}°)".format(index + 1, *beams_deg[index])
