"""The static field at a sheet's edge on a mesh, in closed form.

A potential that varies as exp(jkx) along a plane draws the flux Y(k) from the cells on both sides.
Wiener and Hopf's method gives the field at the edge of a half-plane from Y alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from solvers.units import Floats

_NODES, _WEIGHTS = (each[:, None] for each in np.polynomial.legendre.leggauss(24))
_SHARES = (_NODES + 1) / 2


@dataclass(frozen=True, eq=False)
class HalfSpaces:
    """Below and above each edge, as (2, edge): the first cell, ε, and the gap to other metal."""

    cells: Floats
    permittivities: Floats
    heights: Floats

    def of(self, edges: np.ndarray) -> HalfSpaces:
        return HalfSpaces(self.cells, self.permittivities[:, edges], self.heights[:, edges])

    @property
    def in_air(self) -> HalfSpaces:
        """As the magnetic field sees them."""
        return HalfSpaces(self.cells, np.ones_like(self.permittivities), self.heights)

    def reach(self, across: Floats) -> Floats:
        """How far the metal seems to reach past its last line, on even cells of size `across`.

        A wide plate acts (1/π) ∫ ln Y / k² dk wider than it is. This is that on the mesh, less the
        true one. Far from other metal it is √(h² + n²) / 4, for cells n normal to the plane.
        """
        return across * (self._integral(across) + _CONSTANT)

    def _integral(self, across: Floats) -> Floats:
        """Less a part that depends on nothing, and follows from the limit far from other metal."""
        angles = math.pi * _SHARES
        over_sine = 1 / (2 * np.sin(angles / 2)) ** 2
        true, beyond = (self._true_flux(each, across) for each in (angles, math.pi / _SHARES))
        of_mesh = np.log(self._mesh_flux(angles, across) / (angles * true)) * over_sine
        of_ground = np.log(true) * (over_sine - 1 / angles**2) - np.log(beyond) / math.pi**2
        return np.sum(_WEIGHTS * (of_mesh + of_ground), axis=0) / 2

    def crowding(self, across: Floats, beyond: Floats) -> Floats:
        """κ: the admittance of the first free node, over that of its edge to the metal.

        By Szegő's limit theorem that admittance is the geometric mean of Y. What it has more than
        that edge grows with the node's own width, which the cell `beyond` it has a share in.
        """
        angles = math.pi * _SHARES**2
        mean = np.sum(_WEIGHTS * _SHARES * np.log(self._mesh_flux(angles, across)), axis=0)
        even = np.exp(mean) / np.sum(self.permittivities * self.cells / across / 2, axis=0)
        return 1 + (even - 1) * (across + beyond) / (2 * across)

    def _mesh_flux(self, angles: Floats, across: Floats) -> Floats:
        """Y h, at the phase steps k h."""
        ratios = (self.cells / across)[:, None]
        decays = 2 * np.arcsinh(ratios * np.sin(angles / 2))
        fluxes = np.sinh(decays) / ratios / np.tanh(decays * (self.heights / self.cells)[:, None])
        return np.sum(self.permittivities[:, None] * fluxes, axis=0)

    def _true_flux(self, angles: Floats, across: Floats) -> Floats:
        """Y / k."""
        depths = angles * (self.heights / across)[:, None]
        return np.sum(self.permittivities[:, None] / np.tanh(depths), axis=0)


_FREE = HalfSpaces(np.ones((2, 1)), np.ones((2, 1)), np.full((2, 1), np.inf))
_CONSTANT = math.sqrt(2) / 4 - float(_FREE._integral(np.ones(1))[0])
