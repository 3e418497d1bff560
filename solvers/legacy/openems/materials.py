"""Lossy materials as openEMS takes them."""

import math
from dataclasses import dataclass

from solvers.legacy.openems.grid import Cells, Grid
from solvers.structure import Material, Metal
from solvers.units import VACUUM_PERMITTIVITY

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


def conductivity(material: Material, carrier_hz: float) -> float:
    """In S/m. It gives the loss tangent at the carrier, and one that falls as 1/f."""
    loss = 2 * math.pi * carrier_hz * VACUUM_PERMITTIVITY * material.loss_tangent
    return loss * material.permittivity


def is_lossy(grid: Grid, metal: Metal) -> bool:
    in_dielectric = any(material.loss_tangent for material, _ in grid.dielectrics)
    return bool(in_dielectric or grid.resistors or (grid.sheets and not metal.is_perfect))
