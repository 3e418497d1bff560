"""Where an array's elements stand, and the structure that they make together."""

import math
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from solvers.errors import InputError
from solvers.structure import (
    Dielectric,
    Laminate,
    Part,
    Polyhedron,
    Port,
    Prism,
    Sheet,
    Solid,
    Structure,
    Wire,
)
from solvers.structure.motion import ORIGIN, as_tuples
from solvers.structure.painting import cutters
from solvers.structure.parts import is_slanted
from solvers.structure.polygons import rounded
from solvers.units import SPEED_OF_LIGHT, Floats

# Surface waves cross a long board about five times, after the elements have rung down.
ECHO_CYCLES_PER_WAVELENGTH = 7


def array_structure(element: Structure, positions: Floats) -> Structure:
    """The element's parts at every position, on one board with the same rim."""
    check_fit(element, positions)
    places = [tuple(map(rounded, position)) for position in positions]
    parts = tuple(part.moved((x, y, z)) for x, y, z in places for part in element.parts)
    if _cut_count(replace(element, parts=parts)) > len(places) * _cut_count(element):
        # Each solid then comes for all elements at once, or a later element would cut an earlier.
        own = len(element.parts)
        turns = sorted(
            range(len(parts)), key=lambda n: n % own if isinstance(parts[n], Solid) else own
        )
        parts = tuple(parts[n] for n in turns)
    (x0, x1), (y0, y1) = element.board
    low, high = np.min(places, axis=0).tolist(), np.max(places, axis=0).tolist()
    board = ((x0 + low[0], x1 + high[0]), (y0 + low[1], y1 + high[1]))
    ring_cycles = element.ring_cycles
    if any(isinstance(layer, Laminate) for layer in element.layers):
        wavelengths = np.ptp(positions, axis=0).max() * element.frequency_hz / SPEED_OF_LIGHT
        ring_cycles = max(ring_cycles, round(ECHO_CYCLES_PER_WAVELENGTH * wavelengths))
    return replace(element, parts=parts, board=board, ring_cycles=ring_cycles)


def _cut_count(structure: Structure) -> int:
    return sum(map(len, cutters(structure).values()))


def check_fit(element: Structure, positions: Floats) -> None:
    """Refuse positions at which the parts of two elements would touch."""
    if element.layers and np.ptp(positions[:, 2]) > 0:
        raise InputError("elements on one board must all have the same z.")
    parts = [part for part in element.parts if not _may_overlap(part)]
    spans = np.array([[part.span(axis) for axis in range(3)] for part in parts])
    reach = spans[..., 1].max(axis=0) - spans[..., 0].min(axis=0)
    for first, position in enumerate(positions):
        offsets = positions[first + 1 :] - position
        for near in np.flatnonzero((np.abs(offsets) <= reach + 1e-9).all(axis=1)):
            moved = spans + offsets[near][:, None]
            depth = np.minimum(spans[:, None, :, 1], moved[None, :, :, 1])
            depth -= np.maximum(spans[:, None, :, 0], moved[None, :, :, 0])
            for own, other in np.argwhere((depth >= -1e-9).all(axis=2)):
                raise InputError(
                    f"elements {first + 1} and {first + near + 2} overlap: they are "
                    f"{np.linalg.norm(offsets[near]) * 1e3:.4g} mm apart, and the "
                    f"{_name(parts[own])} of one meets the {_name(parts[other])} of the other. "
                    "Widen the spacing or shrink the element."
                )


def _may_overlap(part: Part) -> bool:
    return isinstance(part, Dielectric | Prism | Polyhedron) and part.material is not None


def mirror_ports(structure: Structure, axis: int) -> list[tuple[int, int]] | None:
    """For a structure that is its own image across `axis` = 0: each port's image and its sign."""
    cuts: dict[Any, list[Solid]] = cutters(structure)

    def places(flip: int) -> list[object]:
        factors = [flip if other == axis else 1 for other in range(3)]
        everything = (*structure.parts, *structure.sheets, *structure.dielectrics)
        return [
            (_outline(part, factors), frozenset(_outline(c, factors) for c in cuts.get(part, ())))
            for part in everything
        ]

    own, image = places(1), places(-1)
    if set(own) != set(image):
        return None
    indices = [index for index, part in enumerate(structure.parts) if isinstance(part, Port)]
    ports, pairs = structure.ports, []
    for port, index in zip(ports, indices, strict=True):
        partner = [own[other] for other in indices].index(image[index])
        if port.axis == "slanted":
            start = np.multiply(port.start, [-1 if other == axis else 1 for other in range(3)])
            gaps = [math.dist(start, end) for end in (ports[partner].start, ports[partner].end)]
            pairs.append((partner, 1 if gaps[0] < gaps[1] else -1))
            continue
        along = "xyz".index(port.axis)
        directions = [np.sign(p.end[along] - p.start[along]) for p in (port, ports[partner])]
        pairs.append((partner, int(np.prod(directions)) * (-1 if along == axis else 1)))
    return pairs


def _outline(part: Part, factors: list[int]) -> object:
    """A part's kind and corners, in a form that is equal for equal parts."""
    if isinstance(part, Sheet):
        u, v, normal = (factors[axis] for axis in part.axes)
        corners = {(rounded(a * u), rounded(b * v)) for a, b in part.outline}
        return part.normal, part.hole, rounded(part.elevation * normal), frozenset(corners)
    if isinstance(part, Wire):
        points = as_tuples(np.multiply(part.points, factors).round(8))
        return part.radius, min(points, points[::-1])
    if is_slanted(part):
        ends = (part.corners.reshape(2, 4, 3) * factors).round(8)
        plain = replace(part, start=ORIGIN, end=ORIGIN, across=ORIGIN)
        return plain, frozenset(frozenset(as_tuples(end)) for end in ends)
    if isinstance(part, Prism | Polyhedron):
        return part.material, frozenset(as_tuples((part.surface.points * factors).round(8)))
    spans = [[rounded(side * factors[axis]) for side in part.span(axis)] for axis in range(3)]
    return replace(part, start=(0, 0, 0), end=(0, 0, 0)), frozenset(product(*spans))


def _name(part: Part) -> str:
    if isinstance(part, Sheet):
        return f"hole in the {part.layer}" if part.hole else part.layer
    return type(part).__name__.lower()
