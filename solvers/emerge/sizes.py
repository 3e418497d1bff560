"""How large the tetrahedra are. Their fields are of second order, so they are larger than cells."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from solvers.emerge.shapes import Flat, Shapes
from solvers.structure import Structure
from solvers.units import SPEED_OF_LIGHT, Floats

# No feature asks for elements below this share of the usual size at an edge.
LEAST_SHARE = 0.15
# Fields are weak along the board's rim, where a ground ends.
BOARD_RIM = 3.0
# Charge crowds into the two corners at a strip's end. With one element between them, a printed
# dipole resonates several percent low, so the end counts as a feature of this share of its width.
END_SHARE = 0.25
# An outline that turns by less than this is a chamfer or a curve.
CORNER_RAD = np.radians(60)


@dataclass(frozen=True)
class Sizes:
    """In metres. `wavelength` is that in free space, and `index` the board's refractive index."""

    density: float
    wavelength: float
    index: float

    @classmethod
    def of(cls, structure: Structure, density: float, top_hz: float) -> "Sizes":
        materials = [solid.material for solid in structure.solids]
        permittivity = max((each.permittivity for each in materials if each), default=1.0)
        return cls(density, SPEED_OF_LIGHT / top_hz, ((permittivity + 1) / 2) ** 0.5)

    @property
    def at_edge(self) -> float:
        return 2 * self.wavelength / self.index / self.density

    @property
    def per_feature(self) -> float:
        """The size at an edge, over the width of its strip or gap, or its height above metal."""
        return 25 / self.density

    @property
    def edge_layers(self) -> int:
        return 2

    @property
    def growth(self) -> float:
        """How much the size grows per unit of distance."""
        return min(1.5, 3 / self.density**0.5)

    def within(self, permittivity: float) -> float:
        return self.wavelength / permittivity**0.5 / (2.5 + self.density / 7)


def edge_sizes(shapes: Shapes, sizes: Sizes, structure: Structure) -> Floats:
    """Straight pieces of every edge of metal, as rows of start, vector to the end, and size."""
    solids = [prism for prism in shapes.prisms if prism.material is None] + shapes.openings
    flats = [*shapes.foils, *shapes.plates, *(f for p in solids for f in (p.base, p.top))]
    rows = [_along(flat, flats, sizes, structure) for flat in flats]
    rows += [_strip_ends(flat, sizes) for flat in (*shapes.foils, *shapes.plates)]
    walls = [face for part in shapes.lumped for face in part.faces]
    for wall in [*walls, *(wall for prism in solids for wall in prism.walls)]:
        ends = np.roll(wall, -1, axis=0)
        narrow = np.linalg.norm(ends - wall, axis=1).min()
        rows.append(np.c_[wall, ends, np.full(4, _size(2 * narrow, sizes))])
    edges = np.concatenate(rows)
    edges[:, 3:6] -= edges[:, :3]
    return edges


def _size(feature: Floats, sizes: Sizes) -> Floats:
    return np.clip(sizes.per_feature * feature, LEAST_SHARE * sizes.at_edge, sizes.at_edge)


def _along(flat: Flat, flats: list[Flat], sizes: Sizes, structure: Structure) -> Floats:
    ends = _sides(shapely.segmentize(flat.polygon, 4 * sizes.at_edge))
    middles, along = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    across = along[:, ::-1] * (1, -1) / np.linalg.norm(along, axis=1, keepdims=True)
    points, reach = shapely.points(middles), sizes.at_edge / sizes.per_feature
    rays = [
        shapely.linestrings(np.stack([middles + 1e-7 * way, middles + reach * way], axis=1))
        for way in (across, -across)
    ]
    feature = np.full(len(ends), np.inf)
    for other in flats:
        height = abs(other.level - flat.level)
        if other.normal != flat.normal or height > reach:
            continue
        if height:
            feature = np.fmin(feature, np.hypot(height, shapely.distance(points, other.polygon)))
        elif shapely.dwithin(flat.polygon, other.polygon, reach):
            for ray in rays:
                hits = shapely.intersection(ray, other.polygon.boundary)
                feature = np.fmin(feature, shapely.distance(points, hits))
    size = _size(feature, sizes)
    (x0, x1), (y0, y1) = structure.board
    board = shapely.box(x0, y0, x1, y1)
    if flat.normal == 2 and board.area and flat.polygon.envelope.contains(board.buffer(-1e-7)):
        on_rim = shapely.dwithin(points, board.exterior, 1e-7) & (size == sizes.at_edge)
        size[on_rim] *= BOARD_RIM
    return np.c_[flat.in_space(ends).reshape(-1, 6), size]


def _strip_ends(flat: Flat, sizes: Sizes) -> Floats:
    """The short sides that have an outer corner of the metal at both ends."""
    rows = []
    for ring in shapely.get_rings(orient(flat.polygon)):
        corners = np.array(ring.coords)
        along = np.diff(corners @ (1, 1j))
        is_outer = np.angle(along / np.roll(along, 1)) > CORNER_RAD
        size = _size(END_SHARE * np.abs(along), sizes)
        chosen = is_outer & np.roll(is_outer, -1) & (size < sizes.at_edge)
        rows.append(np.c_[flat.in_space(corners[:-1]), flat.in_space(corners[1:]), size][chosen])
    return np.concatenate(rows)


def _sides(polygon: shapely.Polygon) -> Floats:
    """As (side, end, coordinate)."""
    rings = (np.array(ring.coords) for ring in shapely.get_rings(polygon))
    return np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
