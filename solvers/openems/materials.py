"""Lossy materials as openEMS takes them."""

from dataclasses import dataclass

from solvers.fdtd.mesh.grid import Cells, Grid
from solvers.structure import Metal

# A thicker foil has the same impedance, and openEMS's fit to it is then less exact.
MOST_SKIN_DEPTHS = 3.5


@dataclass(frozen=True)
class ConductingSheet:
    """openEMS's sheet carries half of its current on each face."""

    conductivity: float
    thickness: float

    @classmethod
    def like(cls, metal: Metal, carrier_hz: float, faces: int) -> "ConductingSheet":
        """The sheet with the impedance of a foil whose current flows on one or two `faces`."""
        excess = metal.roughness_factor(carrier_hz) * 2 / faces
        per_face = min(metal.thickness / faces, MOST_SKIN_DEPTHS * metal.skin_depth(carrier_hz))
        return cls(metal.conductivity / excess**2, 2 * excess * per_face)


def foils(
    grid: Grid, metal: Metal, carrier_hz: float
) -> list[tuple[ConductingSheet, tuple[Cells, ...]]]:
    """Each kind of sheet with its boxes. Where two overlap, the later one counts."""
    kinds = () if metal.is_perfect else ((2, grid.sheets), (1, grid.one_sided))
    return [
        (ConductingSheet.like(metal, carrier_hz, faces), boxes) for faces, boxes in kinds if boxes
    ]
