"""The metal that a wire may touch, and how far a point is from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import shapely

from solvers.structure.motion import AXES, across, as_tuples
from solvers.structure.painting import bounds_of, cutters
from solvers.structure.parts import (
    CoaxialPort,
    Conductor,
    Cylinder,
    Dielectric,
    Load,
    Port,
    Sheet,
    Solid,
    Structure,
)
from solvers.structure.pieces import copper_of
from solvers.structure.polygons import by_plane
from solvers.structure.triangles import Surface
from solvers.units import Floats

# Points nearer than this, in metres, touch.
TOUCHING = 2e-8
PAIRS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Body:
    """One piece of metal: a `shape`, less the `cuts`.

    The cuts of a sheet are its holes, and those of a solid the dielectrics that come after it.
    """

    shape: Sheet | Solid
    cuts: tuple[Sheet | Solid, ...] = ()

    @cached_property
    def bounds(self) -> Floats:
        return bounds_of(self.shape)

    def distance(self, points: Floats) -> Floats:
        """From each point to the metal. It is negative inside a solid."""
        if isinstance(self.shape, Sheet):
            u, v, normal = self.shape.axes
            aside = shapely.distance(self._polygon, shapely.points(points[:, [u, v]]))
            return np.hypot(aside, points[:, normal] - self.shape.elevation)
        cuts = [-_to_solid(cut, points) for cut in self.cuts if not isinstance(cut, Sheet)]
        return np.max([_to_solid(self.shape, points), *cuts], axis=0)

    def is_beside(self, point: Floats, reach: float) -> bool:
        """False on the open face of a cut, where `distance` is zero although no metal is left."""
        if isinstance(self.shape, Sheet) or not self.cuts:
            return True
        around = point + reach * np.array(list(product((-1, 0, 1), repeat=3)))
        return bool(self.distance(around).min() < -TOUCHING)

    @cached_property
    def _polygon(self) -> shapely.Polygon:
        rings = [each.outline for each in (self.shape, *self.cuts) if isinstance(each, Sheet)]
        return shapely.Polygon(rings[0], rings[1:])


def bodies_of(structure: Structure) -> list[Body]:
    """Its sheets, solids and pins, and the metal ends of its lumped parts."""
    bodies, cuts = [*_plates(structure)], cutters(structure)
    for solid in structure.solids:
        if solid.material is None and not isinstance(solid, Cylinder):
            bodies.append(Body(solid, tuple(cuts.get(solid, ()))))
    bodies += [Body(rod) for rod in structure.cylinders if rod.material is None]
    for part in structure.parts:
        if isinstance(part, Conductor) and len(part.long_axes) < 3:
            bodies.append(Body(part))
        elif isinstance(part, Load | Port) and not isinstance(part, CoaxialPort):
            for level in part.span(axis := AXES.index(part.axis)):
                face = np.array([part.start, part.end], dtype=float)
                face[:, axis] = level
                bodies.append(Body(Conductor(*as_tuples(face))))
    return bodies


def _plates(structure: Structure) -> Iterator[Body]:
    """Each connected piece of each plane's metal."""
    for sheets in by_plane(structure.sheets).values():
        for piece in shapely.get_parts(copper_of(sheets)):
            if isinstance(piece, shapely.Polygon) and not piece.is_empty:
                outer, *holes = (
                    Sheet("", as_tuples(ring.coords), sheets[0].elevation, sheets[0].normal)
                    for ring in shapely.get_rings(piece)
                )
                yield Body(outer, tuple(holes))


def _to_solid(solid: Solid, points: Floats) -> Floats:
    if isinstance(solid, Cylinder):
        axis = AXES.index(solid.axis)
        low, high = solid.span(axis)
        aside = np.linalg.norm((points - solid.start)[:, across(axis)], axis=1) - solid.radius
        beyond = np.stack([aside, np.maximum(low - points[:, axis], points[:, axis] - high)], 1)
    elif isinstance(solid, Conductor | Dielectric):
        lows, highs = np.sort([solid.start, solid.end], axis=0)
        beyond = np.maximum(lows - points, points - highs)
    else:
        count = max(1, PAIRS_AT_ONCE // len(solid.surface.faces))
        groups = np.split(points, range(count, len(points), count))
        return np.concatenate([_to_surface(solid.surface, each) for each in groups])
    return np.asarray(np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(axis=1).clip(None, 0))


def _to_surface(surface: Surface, points: Floats) -> Floats:
    """A point is inside where the triangles' solid angles add up to a whole sphere."""
    corners = surface.corners - points[:, None, None]
    following = np.roll(corners, -1, axis=2)
    sides, sizes = following - corners, np.linalg.norm(corners, axis=-1)
    shares = (-np.vecdot(corners, sides) / np.vecdot(sides, sides)).clip(0, 1)
    to_sides = np.linalg.norm(corners + shares[..., None] * sides, axis=-1).min(axis=-1)
    normals = surface.areas / np.linalg.norm(surface.areas, axis=1, keepdims=True).clip(1e-30)
    crossed = np.cross(corners, following)
    is_over = (np.vecdot(crossed, normals[:, None]) > 0).all(axis=-1)
    distances = np.where(is_over, np.abs(np.vecdot(corners[:, :, 0], normals)), to_sides)
    below = sizes.prod(axis=-1) + np.vecdot(np.vecdot(corners, following), np.roll(sizes, 1, 2))
    angles = 2 * np.arctan2(np.vecdot(crossed[:, :, 0], corners[:, :, 2]), below)
    return np.asarray(distances.min(axis=1) * np.where(angles.sum(axis=1) > 2 * np.pi, -1, 1))
