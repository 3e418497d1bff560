"""The walls that stand for open space."""

from dataclasses import dataclass
from typing import Literal

Boundary = Literal["thin-pml", "pml", "mur"]


@dataclass(frozen=True)
class Wall:
    """An absorber, by default behind `air_margin` wavelengths of air.

    A PML's `cell_sizes` run outwards, in cells of the open air.
    """

    cell_sizes: tuple[float, ...]
    air_margin: float
    updates_per_second: float

    @property
    def name(self) -> str:
        """In openEMS's input."""
        return f"PML_{len(self.cell_sizes)}" if self.cell_sizes else "MUR"


# openEMS fixes a PML's conductivity against depth, so the thin one is graded by its cells. Their
# sizes minimise the Yee grid's reflection of travelling and evanescent waves, at 0.8 to 1.2 times
# the design frequency. `python -m benchmarks.boundary` measures the result.
WALLS: dict[Boundary, Wall] = {
    "thin-pml": Wall((1.15, 1.3, 1.6, 2.15, 3.1), 0.2, 27e6),
    "pml": Wall((1.0,) * 8, 0.35, 20e6),
    "mur": Wall((), 0.35, 45e6),
}
DEFAULT_BOUNDARY: Boundary = "thin-pml"
