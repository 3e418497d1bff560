"""How finely a structure is meshed, and what surrounds it."""

from dataclasses import dataclass

from solvers.fdtd.boundary import DEFAULT_BOUNDARY, WALLS, Boundary


@dataclass(frozen=True)
class MeshSettings:
    """`air_margin` is the gap from the structure to the boundary, in wavelengths."""

    density: float
    air_margin: float = WALLS[DEFAULT_BOUNDARY].air_margin
    boundary: Boundary = DEFAULT_BOUNDARY
    crowded_edges: bool = False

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
        return 12 / self.density
