"""The near-to-far-field transform (Balanis, Antenna Theory, section 12.3).

With J = n × H and M = −n × E on a closed box, N and L are their surface integrals against
exp(+jk r̂·r′), and rEθ = −C (Lφ + η Nθ), rEφ = C (Lθ − η Nφ), where C = jk / 4π.
On a flat face the exponential separates by axis, so each integral is a matrix product.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.model import PatternGrid
from solvers.results.responses import FarField, unit_vectors
from solvers.units import SPEED_OF_LIGHT, VACUUM_IMPEDANCE, Complexes, Floats

DIRECTIONS_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class Currents:
    """Electric or magnetic currents along one axis, on a face whose `normal` is another.

    `moments` are current densities times areas, as (frequency, x, y, z) at `places`.
    """

    magnetic: bool
    along: int
    normal: int
    places: tuple[Floats, ...]
    moments: Complexes


def transform(surface: Sequence[Currents], grid: PatternGrid) -> FarField:
    """The far field of the currents on a closed surface, phased about the origin."""
    theta, phi = np.array(grid.theta_deg, dtype=float), np.array(grid.phi_deg, dtype=float)
    radial = unit_vectors(theta[:, None], phi).reshape(-1, 3)
    along_theta = unit_vectors(theta[:, None] + 90, phi).reshape(-1, 3)
    along_phi = np.cross(radial, along_theta)
    fields = []
    for index, frequency in enumerate(grid.frequencies_hz):
        wavenumber = 2 * np.pi * frequency / SPEED_OF_LIGHT
        starts = range(0, len(radial), DIRECTIONS_AT_ONCE)
        chunks = (wavenumber * radial[first : first + DIRECTIONS_AT_ONCE] for first in starts)
        n, m = np.concatenate([_integrate(surface, index, chunk) for chunk in chunks], axis=1)
        e_theta = -np.sum(m * along_phi + VACUUM_IMPEDANCE * n * along_theta, axis=1)
        e_phi = np.sum(m * along_theta - VACUUM_IMPEDANCE * n * along_phi, axis=1)
        fields.append(1j * wavenumber / (4 * np.pi) * np.stack([e_theta, e_phi]))
    stacked = np.stack(fields, axis=1).reshape(2, -1, len(theta), len(phi))
    return FarField(np.array(grid.frequencies_hz, dtype=float), theta, phi, *stacked)


def radiated_power(surface: Sequence[Currents], frequencies_hz: tuple[float, ...]) -> Floats:
    """The far field's watts over the whole sphere, by Gauss's rule in cos θ."""
    spans = [max(np.ptp(currents.places[axis]) for currents in surface) for axis in range(3)]
    wavenumber = 2 * np.pi * max(frequencies_hz) / SPEED_OF_LIGHT
    # The intensity holds no harmonic above k times the box's diagonal.
    degree = int(1.05 * wavenumber * np.linalg.norm(spans)) + 8
    cosines, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    theta, phi = np.degrees(np.arccos(cosines)), np.arange(degree) * 360 / degree
    field = transform(surface, PatternGrid(frequencies_hz, tuple(theta), tuple(phi)))
    return np.mean(10 ** (field.gain_dbi() / 10), axis=2) @ weights / 2


def _integrate(surface: Sequence[Currents], frequency: int, wave_vectors: Floats) -> Complexes:
    """N and L, shaped (2, direction, component)."""
    known: dict[tuple[int, bytes], Complexes] = {}

    def phasors(axis: int, places: Floats) -> Complexes:
        if (key := (axis, places.tobytes())) not in known:
            known[key] = np.exp(1j * np.outer(wave_vectors[:, axis], places))
        return known[key]

    integrals = np.zeros((2, len(wave_vectors), 3), dtype=complex)
    for currents in surface:
        u, v = (axis for axis in range(3) if axis != currents.normal)
        along_u, along_v, height = (phasors(a, currents.places[a]) for a in (u, v, currents.normal))
        rows = along_u @ currents.moments[frequency].squeeze(currents.normal)
        summed = np.einsum("dv,dv->d", rows, along_v) * height[:, 0]
        integrals[int(currents.magnetic), :, currents.along] += summed
    return integrals
