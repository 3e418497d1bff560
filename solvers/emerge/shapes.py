"""A structure as the prisms, polygons and wires that a tetrahedral mesh must follow."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from solvers.errors import InputError
from solvers.structure import (
    AXES,
    Box,
    CoaxialPort,
    Conductor,
    Cylinder,
    Load,
    Material,
    MicrostripPort,
    Port,
    Sheet,
    Solid,
    Span,
    Structure,
)
from solvers.structure import solids as drawn
from solvers.structure.coaxial_line import LinePort
from solvers.structure.painting import cutters, dielectrics_in_order
from solvers.structure.pieces import copper_of
from solvers.structure.polygons import by_plane, rounded
from solvers.units import Floats

LEAST_SIDES = 8
MOST_HALVINGS = 6
# Coordinates are rounded to 10 nm, so a corner this near to a straight side lies on it.
STRAIGHT = 2e-8


@dataclass(frozen=True)
class Flat:
    """A polygon at `level` along the axis `normal`. Its coordinates are the two other axes."""

    polygon: shapely.Polygon
    normal: int
    level: float

    def in_space(self, points: Floats) -> Floats:
        return np.insert(np.asarray(points), self.normal, self.level, axis=-1)

    @property
    def rings(self) -> list[Floats]:
        """The outline and then each hole, as (corner, 3)."""
        return [self.in_space(ring.coords[:-1]) for ring in shapely.get_rings(self.polygon)]


@dataclass(frozen=True)
class Prism:
    """`base` swept by `height` along its normal. Without a material it is perfect metal."""

    base: Flat
    height: float
    material: Material | None = None

    @property
    def rise(self) -> Floats:
        return np.eye(3)[self.base.normal] * self.height

    @property
    def top(self) -> Flat:
        return replace(self.base, level=rounded(self.base.level + self.height))

    @property
    def walls(self) -> list[Floats]:
        [ring] = self.base.rings
        return [_wall(a, b, self.rise) for a, b in zip(ring, np.roll(ring, -1, 0), strict=True)]


@dataclass(frozen=True)
class Lumped:
    """A port or a load. Its current is spread evenly over `faces`, and runs along `path`."""

    part: Port | Load
    faces: list[Floats]
    path: Floats


@dataclass
class Shapes:
    """Where prisms overlap, the later one counts. `plates` and `wires` are perfect metal.

    `openings` are those of the prisms that cut metal, and so give it new edges.
    """

    prisms: list[Prism] = field(default_factory=list)
    openings: list[Prism] = field(default_factory=list)
    foils: list[Flat] = field(default_factory=list)
    plates: list[Flat] = field(default_factory=list)
    wires: list[Floats] = field(default_factory=list)
    lumped: list[Lumped] = field(default_factory=list)


def shapes_of(structure: Structure, side: float) -> Shapes:
    """A circle becomes a polygon of the same area, whose sides are at most about `side` long."""
    side = _side_that_keeps_gaps(structure, side)
    shapes, cuts = Shapes(), cutters(structure)
    for (normal, level), sheets in by_plane(structure.sheets).items():
        shapes.foils += [Flat(each, AXES.index(normal), level) for each in _metal(sheets, side)]
    for number, part in enumerate(structure.parts, 1):
        name = f"part {number} ({type(part).__name__})"
        if isinstance(part, drawn.Polyhedron):
            raise InputError(
                f"{name} is a mesh of triangles, which EMerge is not given. Draw it as a Prism, "
                'or use the built-in engine: solver = "built-in", or solvers.FDTD.'
            )
        if isinstance(part, Conductor) and len(part.long_axes) < 3:
            _add_plate(shapes, part, name)
        elif isinstance(part, Solid) and part.material is None and part not in cuts:
            shapes.prisms.append(_solid(part, side))
        elif isinstance(part, Port | Load):
            _add_lumped(shapes, part, name, side)
    painted = [each for each in structure.solids if each.material or each in cuts]
    first = painted if cuts else dielectrics_in_order(structure)
    shapes.prisms[:0] = [_solid(each, side) for each in first]
    shapes.openings = [_solid(cut, side) for each in cuts.values() for cut in each]
    return shapes


def _solid(solid: Solid, side: float) -> Prism:
    if isinstance(solid, drawn.Prism):
        low, high = map(rounded, solid.span(normal := AXES.index(solid.axis)))
        base = Flat(_polygon(solid.outline, side).simplify(STRAIGHT), normal, low)
        return Prism(base, high - low, solid.material)
    assert isinstance(solid, Box)
    normal = AXES.index(solid.axis) if isinstance(solid, Cylinder) else 2
    return _prism(solid, normal, side, solid.material)


def _side_that_keeps_gaps(structure: Structure, side: float) -> float:
    """A polygon's corners lie outside its circle, and may close the gap round a disc or a pin."""
    rods = [rod for rod in structure.cylinders if rod.material is None]

    def counts(side: float) -> Iterator[int]:
        for (normal, level), sheets in by_plane(structure.sheets).items():
            pins = (_solid(rod, side) for rod in rods if rod.axis == normal)
            through = [pin.base.polygon for pin in pins if pin.base.level <= level <= pin.top.level]
            yield len(shapely.get_parts(shapely.union_all([*_metal(sheets, side), *through])))

    drawn_counts = list(counts(side / 2**MOST_HALVINGS))
    sides = (side / 2**halvings for halvings in range(MOST_HALVINGS + 1))
    return next(each for each in sides if list(counts(each)) == drawn_counts)


def _metal(sheets: Iterable[Sheet], side: float) -> list[shapely.Polygon]:
    metal = copper_of(sheets, lambda outline: _polygon(outline, side))
    return [p for p in shapely.get_parts(metal.normalize().simplify(STRAIGHT)) if p.area > 0]


def _polygon(outline: Iterable[Span], side: float) -> shapely.Geometry:
    corners = np.array(outline, float)
    centre = corners.mean(axis=0)
    radii = np.linalg.norm(corners - centre, axis=1)
    steps = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1)
    if len(corners) > 3 * LEAST_SIDES and max(np.ptp(radii), np.ptp(steps)) < 1e-4 * radii[0]:
        return _circle(centre, radii[0], side)
    return shapely.make_valid(shapely.Polygon(corners.round(8)))


def _circle(centre: Floats, radius: float, side: float) -> shapely.Polygon:
    # A multiple of four sides keeps both mirror planes.
    count = max(LEAST_SIDES, 4 * math.ceil(math.pi * radius / side / 2))
    step = 2 * math.pi / count
    corners = radius * math.sqrt(step / math.sin(step)) * np.exp(1j * step * np.arange(count))
    return shapely.Polygon((centre + np.c_[corners.real, corners.imag]).round(8))


def _spans(box: Box) -> Floats:
    return np.array([[rounded(end) for end in box.span(axis)] for axis in range(3)])


def _prism(box: Box, normal: int, side: float = 0, material: Material | None = None) -> Prism:
    across, (low, high) = np.delete(_spans(box), normal, axis=0), _spans(box)[normal]
    if isinstance(box, Cylinder):
        base = _circle(across.mean(axis=1), box.radius, side)
    else:
        base = shapely.box(*across.T.ravel())
    return Prism(Flat(base, normal, low), high - low, material)


def _wall(start: Floats, end: Floats, rise: Floats) -> Floats:
    return np.array([start, end, end + rise, start + rise])


def _add_plate(shapes: Shapes, box: Conductor, name: str) -> None:
    flat = np.flatnonzero(np.ptp(_spans(box), axis=1) == 0)
    if len(flat) == 2:
        raise InputError(
            f"{name} is a wire of no thickness, which finite elements cannot model. "
            "Draw it as a Cylinder with its radius, or use openEMS."
        )
    shapes.plates.append(_prism(box, int(flat[0])).base)


def _add_lumped(shapes: Shapes, part: Port | Load, name: str, side: float) -> None:
    """Each end is capped with metal, so the part need only touch its terminals."""
    if isinstance(part, MicrostripPort | LinePort):
        raise InputError(f"{name} has a reference plane, which EMerge does not model.")
    axis = AXES.index(part.pin.axis if isinstance(part, CoaxialPort) else part.axis)
    body: Box = part
    if isinstance(part, CoaxialPort):
        foot = np.array(part.start, float)
        # A gap as high as the aperture is wide stores about the same energy.
        width, length = part.outer_radius - part.radius, math.dist(part.start, part.end)
        gap = width if length > 2 * width else length
        foot[axis] += math.copysign(gap, part.end[axis] - part.start[axis])
        body = replace(part.pin, end=tuple(foot.tolist()))
        if rounded(foot[axis]) != rounded(part.end[axis]):
            shapes.prisms.append(_prism(replace(part.pin, start=body.end), axis, side))
    spans = _spans(body)
    rise = np.eye(3)[axis] * np.ptp(spans[axis])
    extents = np.count_nonzero(np.ptp(spans, axis=1))
    if extents == 1:
        raise InputError(
            f"{name} is a line of no width, which finite elements cannot model. Give it the "
            "width of its strip or pin, draw a probe as a CoaxialPort, or use openEMS."
        )
    if extents == 2:
        faces = [_wall(spans[:, 0], spans[:, 1] - rise, rise)]
        shapes.wires += [faces[0][:2], faces[0][2:]]
    else:
        tube = _prism(body, axis, side)
        faces = tube.walls
        shapes.plates += [tube.base, tube.top]
    shapes.lumped.append(Lumped(part, faces, rise * np.sign(body.end[axis] - body.start[axis])))
