"""A closed surface of triangles, as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from solvers.structure.motion import Span, place
from solvers.units import Floats

Indices = NDArray[np.intp]
MOST_TRIANGLES = 200_000


@dataclass(frozen=True, eq=False)
class Surface:
    """`points` is (point, axis), and `faces` is (triangle, corner), anticlockwise from outside."""

    points: Floats
    faces: Indices

    @classmethod
    def welded(cls, points: ArrayLike, faces: ArrayLike) -> Surface:
        """With the points that agree to a picometre joined, and without the faces this closes."""
        corners = np.asarray(points, dtype=float).round(12) + 0.0
        used, numbers = np.unique(np.asarray(faces, dtype=np.intp), return_inverse=True)
        distinct, places = np.unique(corners[used], axis=0, return_inverse=True)
        joined = places.ravel()[numbers].reshape(-1, 3)
        return cls(distinct, joined[(joined != np.roll(joined, 1, axis=1)).all(axis=1)])

    @classmethod
    def extruded(cls, shape: shapely.Geometry, axis: int, extent: Span) -> Surface:
        """Of polygons, which may have holes, in the two other axes."""
        shape, (low, high) = shapely.orient_polygons(shape), sorted(extent)
        pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(shape))
        caps = shapely.get_coordinates(shapely.orient_polygons(pieces)).reshape(-1, 4, 2)[:, :3]
        triangles = [np.insert(caps, 2, high, axis=2), np.insert(caps[:, ::-1], 2, low, axis=2)]
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            foot, top = (np.insert(np.array(ring.coords), 2, z, axis=1) for z in (low, high))
            triangles.append(np.stack([foot[:-1], foot[1:], top[1:]], axis=1))
            triangles.append(np.stack([foot[:-1], top[1:], top[:-1]], axis=1))
        # (x, z, y) is left-handed, so the faces of a prism along y are reversed.
        corners = np.concatenate(triangles)[:, :: -1 if axis == 1 else 1]
        points = corners[..., np.insert([0, 1], axis, 2)].reshape(-1, 3)
        return cls.welded(points, np.arange(len(points)))

    @cached_property
    def corners(self) -> Floats:
        """(triangle, corner, axis)."""
        return self.points[self.faces]

    @cached_property
    def bounds(self) -> Floats:
        """(axis, low or high, triangle)."""
        ends = np.stack([self.corners.min(axis=1), self.corners.max(axis=1)])
        return np.ascontiguousarray(ends.transpose(2, 0, 1))

    @cached_property
    def areas(self) -> Floats:
        """(triangle, axis): each triangle's outward normal, times its area."""
        first, second, third = self.corners.transpose(1, 0, 2)
        return np.cross(second - first, third - first) / 2

    @property
    def volume(self) -> float:
        """Negative where the surface is inside out."""
        return float(np.sum((self.corners[:, 0] - self.points.mean(axis=0)) * self.areas) / 3)

    def fault(self) -> str | None:
        """Why the surface bounds no solid, as the rest of a sentence about it."""
        starts, ends = self.faces.ravel(), np.roll(self.faces, -1, axis=1).ravel()
        keys = np.minimum(starts, ends) * len(self.points) + np.maximum(starts, ends)
        _, firsts, edges = np.unique(keys, return_index=True, return_inverse=True)
        balance = np.bincount(edges, np.sign(ends - starts)).astype(int)
        faults = {
            "is open: no triangle continues it past the edge from {} to {}. Close the mesh": (
                balance % 2
            ),
            "has triangles that face opposite ways at the edge from {} to {}. List the corners of "
            "each anticlockwise, as seen from outside": balance,
        }
        for text, is_wrong in faults.items():
            if len(wrong := firsts[is_wrong != 0]):
                return text.format(*map(place, self.points[[starts[wrong[0]], ends[wrong[0]]]]))
        if abs(self.volume) <= 1e-9 * np.linalg.norm(self.areas, axis=1).sum():
            return "has no volume. Give it a thickness"
        if self.volume < 0:
            return "is inside out. List each triangle's corners anticlockwise, as seen from outside"
        return None
