"""Cross-sections of solids."""

import numpy as np
import shapely

from solvers.structure.motion import AXES, across
from solvers.structure.parts import Cylinder, Solid
from solvers.structure.solids import Polyhedron, Prism
from solvers.structure.triangles import Surface
from solvers.units import Floats

# A level this near to a face, in metres, lies on it.
ON_FACE = 1e-9
EMPTY = shapely.Polygon()


def section(solid: Solid, axis: int, level: float) -> shapely.Geometry:
    """The polygons in which a plane cuts a solid, in the two other axes in increasing order.

    A level on a face gives that face. A plane that meets only an edge or a corner gives nothing.
    """
    low, high = solid.span(axis)
    if not low - ON_FACE <= level <= high + ON_FACE:
        return EMPTY
    if isinstance(solid, Prism) and solid.axis == AXES[axis]:
        return shapely.Polygon(solid.outline)
    if isinstance(solid, Prism | Polyhedron):
        return _of_surface(solid.surface, axis, level)
    spans = {other: solid.span(other) for other in across(axis)}
    if isinstance(solid, Cylinder):
        if solid.axis == AXES[axis]:
            return shapely.Polygon(solid.rim)
        [side] = (other for other in spans if AXES[other] != solid.axis)
        half = max(solid.radius**2 - (level - solid.start[axis]) ** 2, 0) ** 0.5
        if half < ON_FACE:
            return EMPTY
        spans[side] = solid.start[side] - half, solid.start[side] + half
    (u0, u1), (v0, v1) = spans.values()
    return shapely.box(u0, v0, u1, v1)


def shadow(solid: Solid, axis: int) -> shapely.Geometry:
    """The solid as it is seen along an axis."""
    if isinstance(solid, Polyhedron) or (isinstance(solid, Prism) and solid.axis != AXES[axis]):
        facing = solid.surface.corners[solid.surface.areas[:, axis] > ON_FACE**2]
        triangles = shapely.polygons(facing[..., across(axis)])
        # Grown and shrunk again, so that rounding leaves no crack between two triangles.
        whole = shapely.union_all(triangles).buffer(ON_FACE, join_style="mitre")
        return whole.buffer(-ON_FACE, join_style="mitre").simplify(ON_FACE)
    return section(solid, axis, sum(solid.span(axis)) / 2)


def _of_surface(surface: Surface, axis: int, level: float) -> shapely.Geometry:
    low, high = surface.bounds[axis]
    near = np.flatnonzero((low <= level + ON_FACE) & (high >= level - ON_FACE))
    heights = surface.corners[near, :, axis] - level
    heights[np.abs(heights) <= ON_FACE] = 0
    # Just above the level and just below it the sections differ only by a face that lies on it.
    sides = [heights > 0, heights >= 0] if (heights == 0).all(axis=1).any() else [heights > 0]
    shapes = [_filled(_loops(surface, near, axis, heights, is_above)) for is_above in sides]
    return shapes[0] if len(shapes) == 1 else shapely.union(*shapes)


def _loops(
    surface: Surface, near: np.ndarray, axis: int, heights: Floats, is_above: np.ndarray
) -> list[Floats]:
    """The closed lines between the corners that are above and those that are not."""
    following = np.roll(is_above, -1, axis=1)
    rows, rising = np.nonzero(~is_above & following)
    falling = np.nonzero(is_above & ~following)[1]
    faces, count = surface.faces[near], len(surface.points)
    below, above = faces[rows, rising], faces[rows, (rising + 1) % 3]
    # The side on which the line leaves one triangle is that on which it enters the next.
    leaves = faces[rows, (falling + 1) % 3] * count + faces[rows, falling]
    successors = np.empty(len(rows), dtype=np.intp)
    successors[np.argsort(leaves)] = np.argsort(below * count + above)
    under, over = heights[rows, rising, None], heights[rows, (rising + 1) % 3, None]
    start, end = (surface.points[each][:, across(axis)] for each in (below, above))
    points = np.where(over == 0, end, start + (end - start) * (under / (under - over)))
    loops, unvisited = [], dict(enumerate(successors.tolist()))
    for row in range(len(rows)):
        loop = []
        while row in unvisited:
            loop.append(row)
            row = unvisited.pop(row)
        if len(loop) > 2:
            loops.append(points[loop])
    return loops


def _filled(loops: list[Floats]) -> shapely.Geometry:
    """Where the loops wind round a point on balance, so that bodies which overlap are joined."""
    rings = [shapely.LinearRing(np.vstack([loop, loop[:1]])) for loop in loops]
    if len(rings) == 1 and (whole := shapely.Polygon(rings[0])).is_valid:
        return whole if whole.area > ON_FACE**2 else EMPTY
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(rings)]))
    faces = faces[shapely.area(faces) > ON_FACE**2]
    if not len(faces):
        return EMPTY
    starts = np.concatenate(loops)
    ends = np.concatenate([np.roll(loop, -1, axis=0) for loop in loops])
    probes = shapely.get_coordinates(shapely.point_on_surface(faces))
    kept = faces[[_winding(starts - probe, ends - probe) != 0 for probe in probes]]
    return shapely.union_all(kept) if len(kept) else EMPTY


def _winding(starts: Floats, ends: Floats) -> int:
    """How often the sides go round the origin."""
    crossing = (ends[:, 1] > 0).astype(int) - (starts[:, 1] > 0)
    turning = starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]
    return int(crossing[crossing * turning > 0].sum())
