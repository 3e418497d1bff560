"""The near-to-far-field transform (Balanis, Antenna Theory, section 12.3).

With J = n × H and M = −n × E on a closed box, N and L are their surface integrals against
exp(+jk r̂·r′), and rEθ = −C (Lφ + η Nθ), rEφ = C (Lθ − η Nφ), where C = jk / 4π.
On a flat face the exponential separates by axis, so each integral is a matrix product.

A box a few wavelengths wide makes N and L smooth in each direction cosine. So they are integrated
at a few Chebyshev nodes of each, and interpolated with real weights that all frequencies share.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.special import jv

from solvers.model import PatternGrid
from solvers.results.responses import FarField, unit_vectors
from solvers.units import ISOTROPIC_VOLTS, SPEED_OF_LIGHT, VACUUM_IMPEDANCE, Complexes, Floats

# A share of each current's own field. It is small because near fields mostly cancel far away.
INTERPOLATION_ERROR = 1e-7
# How many complex numbers a working array may hold.
_BLOCK = 1 << 20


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
    frequencies = np.array(grid.frequencies_hz, dtype=float)
    wavenumbers = 2 * np.pi * frequencies / SPEED_OF_LIGHT
    radial = unit_vectors(theta[:, None], phi)
    along_theta = unit_vectors(theta[:, None] + 90, phi)
    along_phi = np.cross(radial, along_theta)
    # From (ηN, L) to (rEθ, rEφ) / C, as (θ, φ, 2, 6).
    to_field = np.stack(
        [np.dstack([-along_theta, -along_phi]), np.dstack([-along_phi, along_theta])], 2
    )

    box = _bounds(surface)
    centre, reach = box.mean(axis=1), wavenumbers.max() * np.ptp(box, axis=1) / 2
    nodes = [_Nodes.spanning(radial[..., axis], reach[axis]) for axis in range(3)]
    group = max(1, _BLOCK // (6 * math.prod(len(each.cosines) for each in nodes)))
    field = np.empty((len(theta), len(phi), 2, len(frequencies)), dtype=complex)
    for first in range(0, len(frequencies), group):
        chosen = slice(first, first + group)
        integrals = _integrate(surface, chosen, wavenumbers[chosen], centre, nodes)
        field[..., chosen] = _interpolate(integrals, nodes, radial, to_field)
    shift = np.exp(1j * (radial @ centre)[..., None, None] * wavenumbers)
    field *= 1j * wavenumbers / (4 * np.pi) * shift
    return FarField(frequencies, theta, phi, *np.ascontiguousarray(field.transpose(2, 3, 0, 1)))


def radiated_power(surface: Sequence[Currents], frequencies_hz: tuple[float, ...]) -> Floats:
    """The far field's watts over the whole sphere, by Gauss's rule in cos θ."""
    spans = [max(np.ptp(currents.places[axis]) for currents in surface) for axis in range(3)]
    wavenumber = 2 * np.pi * max(frequencies_hz) / SPEED_OF_LIGHT
    # The intensity holds no harmonic above k times the box's diagonal.
    degree = int(1.05 * wavenumber * np.linalg.norm(spans)) + 8
    cosines, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    theta, phi = np.degrees(np.arccos(cosines)), np.arange(degree) * 360 / degree
    field = transform(surface, PatternGrid(frequencies_hz, tuple(theta), tuple(phi)))
    # Not through decibels, whose floor lies above a small antenna's unscaled field.
    intensity = np.abs(field.e_theta) ** 2 + np.abs(field.e_phi) ** 2
    return np.asarray(intensity.mean(axis=2) @ weights / (2 * ISOTROPIC_VOLTS**2))


@dataclass(frozen=True, eq=False)
class _Nodes:
    """Chebyshev nodes of one direction cosine."""

    middle: float
    half_width: float
    cosines: Floats
    to_series: Floats

    @classmethod
    def spanning(cls, cosines: Floats, reach: float) -> Self:
        """Enough to interpolate exp(j kx · cosine) among `cosines`, for any |kx| up to `reach`."""
        low, high = float(cosines.min()), float(cosines.max())
        middle, half_width = (low + high) / 2, max((high - low) / 2, 1e-15)
        # The series' terms are Bessel functions (Jacobi–Anger), which fall once past the argument.
        count = int(reach * half_width) + 1
        while 4 * jv(count, reach * half_width) > INTERPOLATION_ERROR:
            count += 1
        points = chebpts1(count)
        to_series = np.linalg.inv(chebvander(points, count - 1))
        return cls(middle, half_width, middle + half_width * points, to_series)

    def weights(self, cosines: Floats) -> Floats:
        """Each node's share in the value at `cosines`, along a new last axis."""
        scaled = (cosines - self.middle) / self.half_width
        return chebvander(scaled, len(self.cosines) - 1) @ self.to_series


def _bounds(surface: Sequence[Currents]) -> Floats:
    """The box that holds all currents, as (axis, low or high)."""
    places = [np.concatenate([each.places[axis] for each in surface]) for axis in range(3)]
    return np.array([(each.min(), each.max()) for each in places])


def _integrate(
    surface: Sequence[Currents],
    chosen: slice,
    wavenumbers: Floats,
    centre: Floats,
    nodes: Sequence[_Nodes],
) -> Complexes:
    """ηN and L about `centre` at the nodes, as (component, frequency, x, y, z)."""
    known: dict[tuple[int, bytes], Complexes] = {}

    def phasors(axis: int, places: Floats) -> Complexes:
        """As (frequency, node, place)."""
        if (key := (axis, places.tobytes())) not in known:
            paths = np.outer(nodes[axis].cosines, places - centre[axis])
            known[key] = np.exp(1j * wavenumbers[:, None, None] * paths)
        return known[key]

    counts = [len(each.cosines) for each in nodes]
    integrals = np.zeros((6, len(wavenumbers), *counts), dtype=complex)
    for currents in surface:
        normal = currents.normal
        u, v = (axis for axis in range(3) if axis != normal)
        along_u, along_v, height = (phasors(axis, currents.places[axis]) for axis in (u, v, normal))
        moments = np.ascontiguousarray(currents.moments[chosen].squeeze(1 + normal), dtype=complex)
        face = along_u @ (moments @ along_v.mT)
        if not currents.magnetic:
            face *= VACUUM_IMPEDANCE
        total = np.moveaxis(integrals[3 * currents.magnetic + currents.along], 1 + normal, 1)
        total += height[..., None] * face[:, None]
    return integrals


def _interpolate(
    integrals: Complexes, nodes: Sequence[_Nodes], radial: Floats, to_field: Floats
) -> Complexes:
    """`to_field` times the integrals in the directions `radial`, as (θ, φ, 2, frequency)."""
    _, frequency_count, nx, ny, nz = integrals.shape
    # Real weights act on real and imaginary parts alike, at half the cost of a complex product.
    values = np.ascontiguousarray(integrals.transpose(4, 2, 3, 0, 1)).view(float).reshape(nz, -1)
    field = np.empty((*radial.shape[:2], 2, 2 * frequency_count))
    rows = max(1, _BLOCK // (nx * ny * max(6 * frequency_count, radial.shape[1])))
    for first in range(0, len(radial), rows):
        cones = slice(first, first + rows)
        x, y = (nodes[axis].weights(radial[cones, :, axis]) for axis in range(2))
        # All directions of one θ share their cosine along z.
        planes = (nodes[2].weights(radial[cones, 0, 2]) @ values).reshape(len(x), nx * ny, -1)
        found = (x[..., None] * y[..., None, :]).reshape(len(x), -1, nx * ny) @ planes
        field[cones] = to_field[cones] @ found.reshape(*x.shape[:2], 6, -1)
    return field.view(complex)
