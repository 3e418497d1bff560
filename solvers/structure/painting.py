"""What is left of each solid where several overlap.

The later solid counts. So a later dielectric cuts the inside of solid metal, but never a sheet, a
wire, a pin or a port. A metal `Cylinder` is a pin.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from solvers.structure.overlaps import BoxIndex
from solvers.structure.parts import Conductor, Cylinder, Part, Solid, Structure
from solvers.structure.sections import section
from solvers.structure.solids import Polyhedron, Prism
from solvers.units import Floats

# Faces that are drawn to meet may miss by this, in metres, and must leave no film of metal.
ROUNDING = 2e-8
SECTIONS = 9


def bounds_of(part: Part) -> Floats:
    """(axis, low or high), to 10 nm."""
    return np.array([part.span(axis) for axis in range(3)], dtype=float).round(8)


def cutters(structure: Structure) -> dict[Solid, list[Solid]]:
    """For each solid of metal that may be cut, the later dielectrics that reach into its bounds."""
    solids = structure.solids
    metal = [n for n, each in enumerate(solids) if _is_solid_metal(each)]
    later = [n for n, each in enumerate(solids) if each.material and metal and n > metal[0]]
    if not later:
        return {}
    inner = [bounds_of(solids[n]) + np.array([1e-9, -1e-9]) for n in metal]
    met = BoxIndex([bounds_of(solids[n]) for n in later]).touching(inner)
    found = {
        solids[n]: [solids[later[each]] for each in near if later[each] > n]
        for n, near in zip(metal, met, strict=True)
    }
    return {solid: others for solid, others in found.items() if others}


def dielectrics_in_order(structure: Structure) -> list[Solid]:
    """Among blocks alone, rods may as well come last, as they have in every stored run."""
    solids: list[Solid] = [solid for solid in structure.solids if solid.material is not None]
    if any(isinstance(solid, Prism | Polyhedron) for solid in solids):
        return solids
    rods = [rod for rod in structure.cylinders if rod.material is not None]
    return [*(solid for solid in solids if not isinstance(solid, Cylinder)), *rods]


def buried_metal(structure: Structure) -> set[int]:
    """The numbers of the solids of metal that lie inside a `Conductor`, and so change nothing."""
    numbered = list(enumerate(structure.parts, 1))
    blocks = [(n, p) for n, p in numbered if isinstance(p, Conductor) and len(p.long_axes) == 3]
    if not blocks:
        return set()
    cuts = cutters(structure)
    blocks = [(number, block) for number, block in blocks if block not in cuts]
    metal = [(n, part) for n, part in numbered if isinstance(part, Solid) and not part.material]
    outer, inner = ([bounds_of(part) for _, part in each] for each in (blocks, metal))
    buried, numbers = set(), {number for number, _ in blocks}
    for (number, _), own, near in zip(metal, inner, BoxIndex(outer).touching(inner), strict=True):
        for each in near:
            room = (outer[each] - own) * (-1, 1)
            # Of two equal blocks the first stays.
            is_twin = not room.any() and number in numbers and number <= blocks[each][0]
            if (room >= 0).all() and not is_twin:
                buried.add(number)
    return buried


def _is_solid_metal(solid: Solid) -> bool:
    return isinstance(solid, Conductor | Prism | Polyhedron) and solid.material is None


def cut_section(solid: Solid, cuts: Sequence[Solid], axis: int, level: float) -> shapely.Geometry:
    """The section of a solid, less those of its `cutters`."""
    shape = section(solid, axis, level)
    low, high = solid.span(axis)
    # A cutter that only stands on a face takes nothing from it.
    inside = min(max(level, low + ROUNDING), high - ROUNDING)
    for cut in cuts:
        shape = shape - section(cut, axis, inside).buffer(ROUNDING, join_style="mitre")
    return shape


def takes_from(cut: Solid, metal: Solid) -> bool:
    """Whether one of a solid's `cutters` reaches its metal, as far as a few sections tell."""
    (low, high), (bottom, top) = cut.span(2), metal.span(2)
    levels = np.linspace(max(low, bottom), min(high, top), SECTIONS + 2)[1:-1]
    return any((section(cut, 2, at) & section(metal, 2, at)).area > ROUNDING**2 for at in levels)


def at_own_frequency(structure: Structure) -> Structure:
    """With every material as it is at the structure's frequency, for a solver of constant ones."""

    def taken(each: Any) -> Any:
        material = getattr(each, "material", None)
        if material is None or material.frequency_hz is None:
            return each
        return replace(each, material=material.at(structure.frequency_hz))

    parts, layers = (tuple(map(taken, own)) for own in (structure.parts, structure.layers))
    return replace(structure, parts=parts, layers=layers)
