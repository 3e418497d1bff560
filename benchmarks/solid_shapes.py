"""Convex solids, for the benchmarks and the tests."""

import numpy as np
from scipy.spatial import ConvexHull

from solvers import Material, Polyhedron
from solvers.structure.motion import as_tuples
from solvers.units import Floats

MM = 1e-3


def hull(points: Floats, material: Material | None = None) -> Polyhedron:
    found = ConvexHull(points)
    first, second, third = points[found.simplices].transpose(1, 0, 2)
    outward = np.sum(np.cross(second - first, third - first) * found.equations[:, :3], axis=1) > 0
    faces = np.where(outward[:, None], found.simplices, found.simplices[:, ::-1])
    return Polyhedron(as_tuples(points), as_tuples(faces), material)


def ball(radius: float, material: Material | None = None, count: int = 600) -> Polyhedron:
    """On a Fibonacci lattice, with the volume of the sphere."""
    z, turn = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    points = np.c_[np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
    return hull(points * radius * (4 / 3 * np.pi / ConvexHull(points).volume) ** (1 / 3), material)
