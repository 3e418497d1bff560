"""How finely a structure is meshed, and what surrounds it."""

import math
from dataclasses import dataclass

from solvers.legacy.openems.boundary import DEFAULT_BOUNDARY, WALLS, Boundary


@dataclass(frozen=True)
class MeshSettings:
    """`air_margin` is the gap from the structure to the boundary, in wavelengths.

    `low_lid` only addresses stored runs, whose coaxial ports were judged by a pin's first cells.
    `tie_order` stands for the hashes by which a process ordered anchors that tie.
    """

    density: float
    air_margin: float = WALLS[DEFAULT_BOUNDARY].air_margin
    boundary: Boundary = DEFAULT_BOUNDARY
    old_defaults: bool = False
    crowded_edges: bool = False
    low_lid: bool = False
    tie_order: int = 0

    @property
    def closest_share(self) -> float:
        """The smallest cell sets the time step, so lines within this share of a cell are one."""
        return 0.5 if self.crowded_edges else 0.3

    @property
    def growth(self) -> float:
        """How much a cell may grow per unit of distance from a finer one."""
        return min(0.9, 12 / self.density)

    @property
    def open_density(self) -> float:
        """Cells per wavelength away from the metal, where nothing resonates."""
        return max(min(self.density, 8), 0.6 * self.density)

    @property
    def cells_per_feature(self) -> float:
        """Cells across a strip, a gap or a thin dielectric."""
        return max(1.5, self.density / 7)

    @property
    def fringe_share(self) -> float:
        """The largest cell at a metal edge, as a share of its height above a ground.

        The fringing field is about as wide as that height. A larger cell adds capacitance at the
        edge, and a patch on a thin board then resonates too low.
        """
        return math.inf if self.old_defaults else 12 / self.density
