"""The plies that bond a board's cores together, put into a structure so that they are simulated."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from sbo.antennas.antenna import Dimensions
from sbo.antennas.element import Element
from sbo.antennas.laminates import BOND_PLIES, STOCK_THICKNESSES, BondPly
from sbo.antennas.materials import Substrate
from solvers.structure import Box, Ground, Laminate, Part, Sheet, Structure, Wire
from solvers.structure.polygons import rounded

# In metres. One ply of prepreg presses to no more than this.
THICKEST_PLY = 0.25e-3


def with_bond_plies(element: Element, ply: BondPly) -> Element:
    """The same design, whose every drawing is `bonded`."""
    draw = element.antenna.draw
    if draw is None:
        return element

    def draw_bonded(dimensions: Dimensions, substrate: Substrate, frequency_hz: float) -> Structure:
        return bonded(draw(dimensions, substrate, frequency_hz), ply)

    return replace(element, antenna=replace(element.antenna, draw=draw_bonded))


def bonded(structure: Structure, ply: BondPly) -> Structure:
    """With `ply` wherever two cores touch. Each core keeps its thickness, so the board grows.

    The ply lies above the joint and its copper, or below where only the upper core has a port: a
    feed line then stays on one core.
    """
    if any(sheet.normal != "z" for sheet in structure.sheets):
        return structure
    while joints := bare_joints(structure):
        structure = _with_ply(structure, joints[0], ply)
    return structure


def bare_joints(structure: Structure) -> list[float]:
    """The heights at which two cores touch with nothing to bond them."""
    slabs = _slabs(structure)
    return [
        lower.z[1]
        for lower, upper in pairwise(slabs)
        if lower.z[1] == upper.z[0]
        and all(s.material.permittivity > 1 and not is_bond_ply(s, slabs) for s in (lower, upper))
    ]


def is_bond_ply(laminate: Laminate, among: Sequence[Laminate]) -> bool:
    """By its name, or as a thin layer on a thicker one, unless it is sold only as a core."""
    name, (low, high) = laminate.material.name, sorted(map(rounded, laminate.z))
    is_named = any(name == ply.material.name for ply in BOND_PLIES.values())
    if is_named or any(word in name.lower() for word in ("prepreg", "bond")):
        return True
    touching = (each for each in among if {low, high} & {*map(rounded, each.z)})
    thickest = max(abs(each.z[1] - each.z[0]) for each in touching)
    return name not in STOCK_THICKNESSES and high - low <= min(THICKEST_PLY, 0.9 * thickest)


def _slabs(structure: Structure) -> list[Laminate]:
    """The laminates from the bottom up, each cut where copper lies inside it."""
    levels = {rounded(sheet.elevation) for sheet in structure.sheets}

    def cut(laminate: Laminate) -> Iterator[Laminate]:
        low, high = sorted(map(rounded, laminate.z))
        heights = sorted({low, high, *(z for z in levels if low < z < high)})
        return (replace(laminate, z=span) for span in pairwise(heights))

    laminates = (layer for layer in structure.layers if isinstance(layer, Laminate))
    return sorted((slab for each in laminates for slab in cut(each)), key=lambda slab: slab.z)


def _with_ply(structure: Structure, joint: float, ply: BondPly) -> Structure:
    spans = [tuple(map(rounded, port.span(2))) for port in structure.ports]
    is_fed_below = any(low < joint <= high for low, high in spans)
    way = -1 if any(low <= joint < high for low, high in spans) and not is_fed_below else 1
    far = rounded(joint + way * ply.thickness)

    def moved(z: float) -> float:
        return rounded(z + way * ply.thickness) if way * (rounded(z) - joint) > 0 else z

    layers: list[Laminate | Ground] = [Laminate(ply.material, (min(joint, far), max(joint, far)))]
    for slab in _slabs(structure):
        is_beyond = way * (sum(slab.z) / 2 - joint) > 0
        low, high = (far if is_beyond and z == joint else moved(z) for z in slab.z)
        layers.append(replace(slab, z=(low, high)))
    layers += [replace(g, z=moved(g.z)) for g in structure.layers if isinstance(g, Ground)]
    parts = tuple(_at_heights(part, moved) for part in structure.parts)
    return replace(structure, parts=parts, layers=tuple(layers))


def _at_heights(part: Part, moved: Callable[[float], float]) -> Part:
    if isinstance(part, Sheet):
        return replace(part, elevation=moved(part.elevation))
    if isinstance(part, Wire):
        return replace(part, points=tuple((x, y, moved(z)) for x, y, z in part.points))
    if not isinstance(part, Box):
        middle = sum(part.span(2)) / 2
        return part.moved((0.0, 0.0, moved(middle) - middle))
    start, end = ((x, y, moved(z)) for x, y, z in (part.start, part.end))
    return replace(part, start=start, end=end)
