"""The pieces of metal in a drawing, and how far apart they are."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from solvers.structure.motion import Outline, across
from solvers.structure.painting import bounds_of, cut_section
from solvers.structure.parts import Conductor, Cylinder, Sheet, Solid
from solvers.units import Floats

# Dimensions are rounded to 1 µm, so pieces nearer than this, in metres, were meant to meet.
CONTACT = 2e-6
# Curved and tilted solids are compared on this many sections along each axis.
SECTIONS = 33


@dataclass(frozen=True, eq=False)
class Foil:
    """A connected piece of the sheets in one plane."""

    name: str
    shape: shapely.Polygon
    normal: int
    level: float

    @cached_property
    def bounds(self) -> Floats:
        return np.insert(np.reshape(self.shape.bounds, (2, 2)).T, self.normal, self.level, axis=0)

    def section(self, axis: int, level: float) -> shapely.Geometry:
        if axis == self.normal:
            return self.shape
        own, ends = across(self.normal).index(axis), np.reshape(self.shape.bounds, (2, 2))
        ends[:, own] = level
        cut = self.shape & shapely.LineString(ends)
        column = across(axis).index(self.normal)
        return shapely.transform(cut, lambda at: np.insert(at[:, [1 - own]], column, self.level, 1))


@dataclass(frozen=True, eq=False)
class Body:
    """A part of solid metal, less the dielectrics that cut it."""

    name: str
    solid: Solid
    cuts: Sequence[Solid] = ()

    @cached_property
    def bounds(self) -> Floats:
        return bounds_of(self.solid)

    def section(self, axis: int, level: float) -> shapely.Geometry:
        solid = self.solid
        if isinstance(solid, Conductor) and not self.cuts:  # It may be flat, or a line.
            (u0, u1), (v0, v1) = self.bounds[across(axis)]
            return shapely.MultiPoint([(u0, v0), (u1, v0), (u1, v1), (u0, v1)]).convex_hull
        if isinstance(solid, Cylinder):  # Its polygon must hold its circle.
            solid = replace(solid, radius=1.001 * solid.radius)
        return cut_section(solid, self.cuts, axis, level)


Piece = Foil | Body


def _polygon(outline: Outline) -> shapely.Geometry:
    return shapely.make_valid(shapely.Polygon(np.round(outline, 8)))


def copper_of(
    sheets: Iterable[Sheet], shape_of: Callable[[Outline], shapely.Geometry] = _polygon
) -> shapely.Geometry:
    """The metal of one plane's sheets. A hole cuts only its own layer."""
    drawn: dict[tuple[str, bool], list[shapely.Geometry]] = {}
    for sheet in sheets:
        drawn.setdefault((sheet.layer, sheet.hole), []).append(shape_of(sheet.outline))
    return shapely.union_all(
        [
            shapely.union_all(metal) - shapely.union_all(drawn.get((layer, True), []))
            for (layer, hole), metal in drawn.items()
            if not hole
        ]
    )


def foils_of(sheets: Sequence[Sheet]) -> list[Foil]:
    """Of one plane."""
    layers = dict.fromkeys(f'"{sheet.layer}"' for sheet in sheets if not sheet.hole)
    name = f"the metal of layer {' or '.join(list(layers)[:3])}"
    shapes = [shape for shape in shapely.get_parts(copper_of(sheets)) if shape.area]
    return [Foil(name, shape, sheets[0].axes[2], sheets[0].elevation) for shape in shapes]


def gap(one: Piece, other: Piece) -> float:
    """Zero where two pieces touch, and otherwise about their distance."""
    apart = np.maximum(one.bounds[:, 0], other.bounds[:, 0])
    apart -= np.minimum(one.bounds[:, 1], other.bounds[:, 1])
    least = math.inf
    for distance in _distances(one, other):
        if distance <= CONTACT:
            return 0.0
        least = min(least, distance)
    return least if least < math.inf else max(float(apart.max()), 2 * CONTACT)


def _distances(one: Piece, other: Piece) -> Iterator[float]:
    """Within the planes that cut both pieces."""
    lows = np.maximum(one.bounds[:, 0], other.bounds[:, 0])
    highs = np.minimum(one.bounds[:, 1], other.bounds[:, 1])
    for axis in np.argsort(np.ptp(one.bounds, axis=1) + np.ptp(other.bounds, axis=1)).tolist():
        shared = highs[axis] - lows[axis]
        if shared < -CONTACT:
            continue
        for level in np.linspace(lows[axis], highs[axis], SECTIONS if shared > CONTACT else 1):
            shapes = (p.section(axis, float(np.clip(level, *p.bounds[axis]))) for p in (one, other))
            if not math.isnan(distance := shapely.distance(*shapes)):
                yield distance
        if not (np.ptp(one.bounds[axis]) or np.ptp(other.bounds[axis])):  # Both lie in this plane.
            return
