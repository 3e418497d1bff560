"""A structure sorted by how the engine models its parts: flat copper, solids and rods."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
import shapely

from solvers.structure import (
    AXES,
    CoaxialPort,
    Conductor,
    Cylinder,
    Dielectric,
    Load,
    Port,
    Sheet,
    Structure,
)
from solvers.structure.motion import across
from solvers.structure.parts import Solid
from solvers.structure.polygons import by_plane, rounded
from solvers.structure.sections import EMPTY, section
from solvers.structure.solids import Prism
from solvers.structure.wiring import wiring_of
from solvers.units import SPEED_OF_LIGHT, Floats

Spans: TypeAlias = Sequence[tuple[float, float]]
Rod: TypeAlias = Cylinder | Conductor

# Parts this near, in metres, touch. Coordinates are rounded to a third of it.
TOUCH = 3e-8
# A plate is flat copper if it is thinner than this share of its width, and of its height above
# other copper, and than this share of a cell.
FLAT_SHARE, FLAT_CELLS = 0.25, 0.5
# A metal cylinder with a larger radius, in cells, is a solid and no rod.
ROD_CELLS = 2.0
# A dielectric that is thinner than this share of a cell is a film, which gets no cells of its own.
FILM_CELLS = 0.5


@dataclass(eq=False)
class Layer:
    """The flat metal in one plane. `plates` are those parts that are lossless, by thickness."""

    normal: int
    level: float
    foil: shapely.Geometry = EMPTY
    plates: dict[float, list[shapely.Geometry]] = field(default_factory=lambda: defaultdict(list))

    @property
    def axes(self) -> tuple[int, int]:
        u, v = across(self.normal)
        return u, v

    @cached_property
    def metal(self) -> shapely.Geometry:
        plates = [each for group in self.plates.values() for each in group]
        whole = _union([self.foil, *plates]) if plates else self.foil
        shapely.prepare(whole)
        return whole

    def meets(self, spans: Spans) -> bool:
        low, high = spans[self.normal]
        return low - TOUCH <= self.level <= high + TOUCH and self.metal.intersects(
            rectangle(spans, self.normal)
        )


class Scene:
    """`edge_cell` is the largest cell at an edge of metal. `structure` lacks the `wiring`."""

    def __init__(self, structure: Structure, density: float) -> None:
        self.wiring = wiring_of(structure)
        self.structure = structure = self.wiring.rest
        self.wavelength = SPEED_OF_LIGHT / structure.frequency_hz
        self.dielectrics = [solid for solid in structure.solids if solid.material is not None]
        in_air = self.wavelength / density / 2
        thick = (each for each in self.dielectrics if thinnest(each) > FILM_CELLS * in_air / 16)
        self.edge_cell = in_air / math.sqrt(max(map(self.permittivity_of, thick), default=1.0))
        self._layers = {
            (AXES.index(normal), level): Layer(AXES.index(normal), level, _foil(sheets))
            for (normal, level), sheets in by_plane(structure.sheets).items()
        }
        self._moved: dict[tuple[int, float], float] = {}
        self.pins = [part for part in structure.ports if isinstance(part, CoaxialPort)]
        self.rods: list[Rod] = []
        for part in dict.fromkeys(structure.parts):
            is_line = isinstance(part, Conductor) and len(part.long_axes) < 2
            if isinstance(part, Conductor | Cylinder) and (is_line or self._is_rod(part)):
                self.rods.append(part)
            elif isinstance(part, Conductor) and len(part.long_axes) == 2:
                [normal] = (axis for axis in range(3) if AXES[axis] not in part.long_axes)
                self._add_plate(part, normal, rounded(part.start[normal]))
        self.solids = [each for each in structure.solids if not self._is_rod(each)]
        self.solids = [each for each in self.solids if not self._flatten(each)]
        self.metals = [solid for solid in self.solids if solid.material is None]
        self.rods = [rod for rod in self.rods if not self._is_buried(rod)]
        self.layers = [layer for layer in self._layers.values() if not layer.metal.is_empty]

    def permittivity_of(self, solid: Solid) -> float:
        assert solid.material is not None
        return solid.material.at(self.structure.frequency_hz).permittivity

    def permittivity_at(self, points: Floats) -> Floats:
        """Of the blocks and laminates at points, shaped (point, 3)."""
        values = np.ones(len(points))
        for block in self.dielectrics:
            if isinstance(block, Dielectric):
                low, high = np.transpose(spans_of(block))
                values[((points > low) & (points < high)).all(axis=1)] = self.permittivity_of(block)
        return values

    def spans(self, part: Solid | Sheet | object) -> list[tuple[float, float]]:
        """A part's box. A side that stood on a plate's face follows that plate into its plane."""
        return [
            (self._moved.get((axis, low), low), self._moved.get((axis, high), high))
            for axis, (low, high) in enumerate(spans_of(part))
        ]

    def is_metal_at(self, spans: Spans, but: object = None) -> bool:
        """Whether any metal, other than the part `but`, touches a box."""
        if any(layer.meets(spans) for layer in self.layers):
            return True
        rods, boxes = self._rod_boxes
        low, high = np.transpose(spans)
        near = ((boxes[..., 0] <= high + TOUCH) & (boxes[..., 1] >= low - TOUCH)).all(axis=1)
        if any(rods[number] != but for number in np.flatnonzero(near)):
            return True
        flat = min(range(3), key=lambda axis: spans[axis][1] - spans[axis][0])
        return any(
            self.metal_section(flat, sum(spans[flat]) / 2 + way * TOUCH).intersects(
                rectangle(spans, flat)
            )
            for way in (-1, 1)
        )

    def metal_section(
        self, axis: int, level: float, among: Sequence[Solid] | None = None
    ) -> shapely.Geometry:
        """The solid metal in a plane. A later dielectric cuts what was drawn before it."""
        pieces: list[shapely.Geometry] = []
        for solid, (low, high) in zip(self.solids, self._solid_boxes[:, axis], strict=True):
            if not low < level < high:
                continue
            if solid.material is None and (among is None or solid in among):
                pieces.append(section(solid, axis, level))
            elif solid.material is not None and pieces:
                pieces = [shapely.union_all(pieces).difference(section(solid, axis, level))]
        return shapely.union_all(pieces) if len(pieces) > 1 else next(iter(pieces), EMPTY)

    def heights(self, layer: Layer, points: Floats) -> Floats:
        """From points to the nearest layer below and above, as (2, point), or infinity."""
        heights = np.full((2, len(points)), math.inf)
        for other in self.layers:
            if other.normal == layer.normal and other is not layer:
                gap, own = abs(other.level - layer.level), heights[int(other.level > layer.level)]
                faces = shapely.dwithin(other.metal, shapely.points(points), gap)
                own[faces] = np.minimum(own[faces], gap)
        return heights

    @cached_property
    def lumped_boxes(self) -> Floats:
        """Of the ports and lumped parts that are no pins."""
        parts = (part for part in self.structure.parts if isinstance(part, Port | Load))
        return np.reshape([self.spans(each) for each in parts if each not in self.pins], (-1, 3, 2))

    @cached_property
    def _solid_boxes(self) -> Floats:
        return np.reshape(
            [[each.span(axis) for axis in range(3)] for each in self.solids], (-1, 3, 2)
        )

    @cached_property
    def _rod_boxes(self) -> tuple[list[object], Floats]:
        rods: list[object] = [*self.rods, *self.pins]
        return rods, np.reshape([self.spans(each) for each in rods], (-1, 3, 2))

    def _is_rod(self, part: object) -> bool:
        if not isinstance(part, Cylinder) or part.material is not None:
            return False
        return part.radius < min(ROD_CELLS * self.edge_cell, 2 * math.dist(part.start, part.end))

    def _is_buried(self, rod: Rod) -> bool:
        spans = spans_of(rod)
        axis = int(np.argmax(np.abs(np.subtract(rod.end, rod.start))))
        levels = np.linspace(spans[axis][0] + TOUCH, spans[axis][1] - TOUCH, 5)
        outline = rectangle(spans, axis, TOUCH / 3)
        return bool(self.metals) and all(
            self.metal_section(axis, each).covers(outline) for each in levels
        )

    def _add_plate(self, part: Solid, normal: int, level: float) -> None:
        low, high = part.span(normal)
        layer = self._layers.setdefault((normal, level), Layer(normal, level))
        layer.plates[rounded(high - low)].append(section(part, normal, (low + high) / 2))

    def _flatten(self, solid: Solid) -> bool:
        """Make a thin plate flat copper, in the plane of the face on which it lies."""
        if solid.material is not None or not isinstance(solid, Conductor | Prism | Cylinder):
            return False
        spans = spans_of(solid)
        sizes = [high - low for low, high in spans]
        normal = int(np.argmin(sizes)) if isinstance(solid, Conductor) else AXES.index(solid.axis)
        thickness, faces = sizes.pop(normal), spans[normal]
        levels = [level for own, level in self._layers if own == normal and level not in faces]
        # A plate beside this one is no layer above or below it.
        beside = {self._moved.get((normal, face)) for face in faces}
        levels = [level for level in levels if level not in beside]
        room = min([*sizes, *(abs(level - face) for level in levels for face in faces)])
        if thickness > min(FLAT_SHARE * room, FLAT_CELLS * self.edge_cell):
            return False
        order = self.solids.index(solid)
        joined, backed = set(), set()
        for number, other in enumerate((*self.solids, *self.structure.sheets)):
            theirs = spans_of(other)
            if other is solid or any(
                a[0] > b[1] or b[0] > a[1] for a, b in zip(spans, theirs, strict=True)
            ):
                continue
            if getattr(other, "material", None) is None:
                if theirs[normal] != faces:
                    joined |= {face for face in faces if face in theirs[normal]}
            elif number > order and theirs[normal][0] <= faces[0] and theirs[normal][1] >= faces[1]:
                return False  # It cuts a window, as only a solid allows.
            elif theirs[normal][1] - theirs[normal][0] > thickness:
                backed |= {face for face in faces if face in theirs[normal]}
        if len(joined) == 2:
            return False
        known = [self._moved[normal, face] for face in faces if (normal, face) in self._moved]
        level = min(joined or known or backed or [rounded(sum(faces) / 2)])
        self._add_plate(solid, normal, level)
        self._moved |= {(normal, face): level for face in faces}
        return True


def spans_of(part: object) -> list[tuple[float, float]]:
    spans = map(part.span, range(3))  # type: ignore[attr-defined]
    return [(rounded(low), rounded(high)) for low, high in spans]


def thinnest(solid: Solid) -> float:
    return min(high - low for low, high in spans_of(solid))


@lru_cache(maxsize=1024)
def wall_thickness(solid: Solid) -> float:
    """Twice the area over the perimeter, in the sections that give least."""
    axes = [AXES.index(solid.axis)] if isinstance(solid, Prism) else range(3)
    ratios = []
    for axis in axes:
        shapes = [section(solid, axis, level) for level in np.linspace(*solid.span(axis), 7)[1:-1]]
        ratios.append(2 * shapely.area(shapes).sum() / max(shapely.length(shapes).sum(), TOUCH))
    return float(min(filter(None, ratios), default=math.inf))


def rectangle(spans: Spans, normal: int, margin: float = TOUCH) -> shapely.Geometry:
    """A box as seen along an axis."""
    (u0, u1), (v0, v1) = (spans[axis] for axis in across(normal))
    return shapely.box(u0 - margin, v0 - margin, u1 + margin, v1 + margin)


def _union(shapes: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """On a grid of 10 nm, so that sides which should meet do."""
    whole = shapely.union_all(shapes, grid_size=1e-8)
    sides = np.diff(shapely.get_coordinates(shapely.get_rings(shapely.get_parts(whole))), axis=0)
    if len(shapes) > 1 and sides.all(axis=1).any():
        # A corner that lay on a slanted side is now off it, which leaves a crack.
        closed = whole.buffer(TOUCH / 2, join_style="mitre").buffer(-TOUCH / 2, join_style="mitre")
        whole = shapely.set_precision(closed, 1e-8)
    return shapely.simplify(whole, TOUCH / 2)


def _foil(sheets: list[Sheet]) -> shapely.Geometry:
    """A hole cuts the metal of its own layer's name."""
    named: dict[str, tuple[list[shapely.Geometry], ...]] = defaultdict(lambda: ([], []))
    for sheet in sheets:
        shape = shapely.Polygon(np.round(sheet.outline, 8))
        named[sheet.layer][sheet.hole].append(
            shape if shape.is_valid else polygons(shapely.make_valid(shape))
        )
    pieces = [
        shapely.difference(_union(metal), _union(holes), grid_size=1e-8) if holes else _union(metal)
        for metal, holes in named.values()
    ]
    return polygons(_union([polygons(each) for each in pieces]))


def polygons(shape: shapely.Geometry, least_area: float = 0.0) -> shapely.Geometry:
    """Without the lines and specks that an overlay may leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > least_area]))
