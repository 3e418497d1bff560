"""The cell sizes that a scene's fields need, and the places that would like a line.

No edge needs a line, since cut cells put it in place. But a line that moves with an edge keeps
the error the same as the edge moves, so an edge gets one wherever that leaves no thin cell.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from solvers.builtin.cut.scene import (
    FILM_CELLS,
    Layer,
    Rod,
    Scene,
    spans_of,
    thinnest,
    wall_thickness,
)
from solvers.builtin.cut.sides import Sides
from solvers.fdtd.mesh.anchors import SMALLEST_CELL_WAVELENGTHS, AxisNeeds
from solvers.fdtd.mesh.cylinders import EXCESS_CELLS, TIP_REACH, WIRE_CELL_RADII, WIRE_STRETCH
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.mesh.sizes import Zone
from solvers.fdtd.mesh.wiring import add_wiring
from solvers.structure import (
    AXES,
    Capacitor,
    CoaxialPort,
    Conductor,
    Cylinder,
    Dielectric,
    Ground,
    Inductor,
    Load,
    MicrostripPort,
    Port,
)
from solvers.structure.coaxial_line import LinePort
from solvers.structure.motion import across
from solvers.structure.parts import Solid
from solvers.structure.polygons import rounded
from solvers.structure.solids import Prism
from solvers.units import Floats

# Lines are handed out in this order.
PLANE, PIN, TERMINAL, PART, EDGE, FACE, RIM = range(7)
# Away from its edges, the cells on metal may be this much larger.
OVER_METAL = 1.4
# The cosine between sides that are those of a strip or a gap, and of a taper.
PARALLEL, FACING = 0.995, 0.7
# A taper, or a curve above a thin laminate, gets no smaller cells than this share of an edge's.
FINEST_SHARE = 0.25
# Tips that are nearer than this share of an edge's cell may share a line.
TIP_SHARE = 0.15
MOST_PIECES = 64
# At 45° the cells are 1.2 times as small, so that a strip two cells wide holds a whole staircase.
SLANT_SHARE = 0.7


@dataclass(frozen=True)
class Wish:
    """A coordinate that would like a line. `side` is ±1 where metal ends there, on that side.

    `plane` is the normal and the level of a sheet's edge. A rod's tip has none. Among equal
    ranks the longer edge, by `weight`, comes first. `height` is that above other metal.
    A tip has a `point` on its rod.
    """

    coordinate: float
    rank: int
    side: int = 0
    plane: tuple[int, float] | None = None
    weight: float = 0.0
    height: float = math.inf
    point: tuple[float, ...] = ()


@dataclass
class Needs:
    """Along one axis. `rims` has each pin's own lines, and `wired` the span of the wires."""

    wishes: list[Wish] = field(default_factory=list)
    zones: list[Zone] = field(default_factory=list)
    rims: dict[CoaxialPort, list[float]] = field(default_factory=dict)
    wired: list[tuple[float, float]] = field(default_factory=list)

    def add(
        self,
        coordinate: float,
        rank: int,
        cell: float,
        side: int = 0,
        point: tuple[float, ...] = (),
    ) -> None:
        self.wishes.append(Wish(coordinate, rank, side, point=point if side else ()))
        self.zones.append((coordinate, coordinate, cell))


def find_needs(scene: Scene, settings: MeshSettings) -> tuple[Needs, ...]:
    needs = (Needs(), Needs(), Needs())
    for solid in scene.dielectrics:
        _add_dielectric(needs, solid, scene, settings)
    for layer in scene.layers:
        _add_layer(needs, layer, scene, settings)
    for metal in scene.metals:
        _add_metal(needs, metal, scene, settings)
    over_metal = scene.edge_cell * (1 if settings.crowded_edges else OVER_METAL)
    for part in scene.structure.parts:
        if getattr(part, "material", None) is None:
            for along, span in zip(needs, spans_of(part), strict=True):
                along.zones.append((*span, over_metal))
        if isinstance(part, Port | Load) and not isinstance(part, CoaxialPort):
            _add_lumped(needs, part, scene)
    of_wires = (AxisNeeds(), AxisNeeds(), AxisNeeds())
    add_wiring(of_wires, scene.wiring, settings)
    for along, theirs in zip(needs, of_wires, strict=True):
        along.zones += theirs.zones
        along.wired += [(each.coordinate, each.coordinate) for each in theirs.anchors]
    for rod in scene.rods:
        _add_rod(needs, rod, scene)
    for along in needs:
        _part_tips(along, scene)
    for pin in scene.pins:
        largest = scene.edge_cell
        if isinstance(pin, LinePort):
            for along, zone in zip(needs, pin.zones(settings.cells_per_feature), strict=True):
                along.zones.append(zone)
                largest = min(largest, zone[2])
        _add_pin(needs, pin, scene, largest)
    return needs


def rod_axis(rod: Rod | CoaxialPort) -> int:
    return max(range(3), key=lambda axis: abs(rod.end[axis] - rod.start[axis]))


def free_ends(rod: Rod | CoaxialPort, scene: Scene) -> list[bool]:
    """Whether its lower and its upper end touch nothing that carries a current."""
    axis, spans = rod_axis(rod), scene.spans(rod)
    boxes = scene.lumped_boxes
    free = []
    for end in spans[axis]:
        face = [*spans[:axis], (end, end), *spans[axis + 1 :]]
        low, high = np.transpose(face)
        on_part = ((boxes[..., 0] <= high) & (boxes[..., 1] >= low)).all(axis=1).any()
        free.append(not (on_part or scene.is_metal_at(face, but=rod)))
    return free


def _flat_axes(solid: Solid) -> list[int]:
    """The axes across which a solid ends in flat faces."""
    if isinstance(solid, Conductor | Dielectric):
        return [0, 1, 2]
    return [AXES.index(solid.axis)] if isinstance(solid, Cylinder | Prism) else []


def _add_dielectric(
    needs: tuple[Needs, ...], solid: Solid, scene: Scene, settings: MeshSettings
) -> None:
    if thinnest(solid) < FILM_CELLS * _finest_fringe(scene, settings):
        return
    wavelength, spans = scene.wavelength / math.sqrt(scene.permittivity_of(solid)), spans_of(solid)
    # A wave only skims a laminate, but it resonates in a block.
    is_block = thinnest(solid) > wavelength / 8
    cell = wavelength / (OVER_METAL * settings.density if is_block else settings.open_density)
    for axis, (low, high) in enumerate(spans):
        across_it = max(
            (high - low) / math.ceil(settings.cells_per_feature), FINEST_SHARE * scene.edge_cell
        )
        needs[axis].zones.append((low, high, min(cell, across_it)))
        if axis in _flat_axes(solid):
            rank = PART if high - low == thinnest(solid) else FACE
            needs[axis].wishes += [Wish(face, rank) for face in (low, high)]


def _finest_fringe(scene: Scene, settings: MeshSettings) -> float:
    levels = sorted((layer.normal, layer.level) for layer in scene.layers)
    gaps = [b[1] - a[1] for a, b in pairwise(levels) if a[0] == b[0]]
    return min([scene.edge_cell, *(settings.fringe_share * gap for gap in gaps)])


def _add_layer(
    needs: tuple[Needs, ...], layer: Layer, scene: Scene, settings: MeshSettings
) -> None:
    whole = Sides.of(layer.metal)
    counts = np.ceil(whole.lengths / scene.edge_cell).astype(int).clip(1, MOST_PIECES)
    sides = whole.split(counts)
    heights = scene.heights(layer, sides.middles)
    cells = np.minimum(scene.edge_cell, settings.fringe_share * heights.min(axis=0))
    is_square = sides.is_square.any(axis=1)
    cells[~is_square] = np.maximum(cells[~is_square], FINEST_SHARE * scene.edge_cell)
    # The rim of a ground carries little current.
    on_rim = _on_rim(sides, layer, scene)
    cells[on_rim] = 2 * scene.edge_cell
    smallest = SMALLEST_CELL_WAVELENGTHS * scene.wavelength
    cells = np.maximum(cells, smallest)
    finest = _add_zones(needs, layer, sides, sides.middles, cells)
    strip_cells, gap_cells = max(2.0, settings.density / 8), max(0.7, settings.density / 14)
    for way, count in ((1, strip_cells), (-1, gap_cells)):
        rays = way * count * cells[:, None] * sides.inward
        shares, cosines = whole.look_across(sides.middles, rays)
        met = np.isfinite(shares) & (cosines > FACING)
        least = np.where(cosines > PARALLEL, smallest, FINEST_SHARE * cells)
        narrow = np.where(met, np.maximum(shares * cells, least), np.inf)
        beyond = sides.middles + np.where(met, shares, 0)[:, None] * rays
        finest = min(finest, _add_zones(needs, layer, sides, beyond, narrow))
    along, normal_cell = needs[layer.normal], finest
    for way, own in zip((-1, 1), heights, strict=True):
        for height in np.unique(own[np.isfinite(own) & ~on_rim]).tolist():
            cell = max(height / math.ceil(settings.cells_per_feature), finest / 2)
            ends = layer.level, layer.level + way * height
            along.zones.append((min(ends), max(ends), cell))
            normal_cell = min(normal_cell, cell)
    along.add(layer.level, PLANE, max(normal_cell, smallest))
    _add_edges(needs, layer, sides, on_rim, heights.min(axis=0), finest)


def _on_rim(sides: Sides, layer: Layer, scene: Scene) -> np.ndarray:
    grounds = [rounded(each.z) for each in scene.structure.layers if isinstance(each, Ground)]
    if layer.normal != 2 or layer.level not in grounds:
        return np.zeros(len(sides), bool)
    distances = np.abs(sides.middles[..., None] - np.array(scene.structure.board)).min(axis=2)
    return np.asarray((sides.is_square & (distances < 1e-7)).any(axis=1))


def _add_zones(
    needs: tuple[Needs, ...], layer: Layer, sides: Sides, beyond: Floats, cells: Floats
) -> float:
    """A cell is to measure `cells` across each side, from there to `beyond`. Gives the least."""
    normals = np.abs(sides.inward)
    corners = np.stack([sides.starts, sides.ends, beyond])
    for own, axis in enumerate(layer.axes):
        # A cell measures Σ size × |normal| across a side. Each axis takes its share of that.
        shares = normals[:, own] + np.sqrt(normals.prod(axis=1)) * SLANT_SHARE
        kept = np.isfinite(cells) & (shares > 0.05)
        zones = (
            corners[..., own].min(axis=0),
            corners[..., own].max(axis=0),
            cells / np.maximum(shares, 0.05),
        )
        needs[axis].zones += map(tuple, np.unique(np.round(zones, 8).T[kept], axis=0).tolist())
    return float(cells.min(initial=math.inf))


def _add_edges(
    needs: tuple[Needs, ...],
    layer: Layer,
    sides: Sides,
    on_rim: np.ndarray,
    heights: Floats,
    finest: float,
) -> None:
    for own, axis in enumerate(layer.axes):
        edges: dict[tuple[float, int, int], list[int]] = defaultdict(list)
        for number in np.flatnonzero(sides.is_square[:, own]).tolist():
            side = 1 if sides.directions[number, 1 - own] * (2 * own - 1) > 0 else -1
            edges[rounded(sides.starts[number, own]), RIM if on_rim[number] else EDGE, side].append(
                number
            )
        for edge, numbers in edges.items():
            length, height = rounded(sides.lengths[numbers].sum()), float(heights[numbers].min())
            if length > finest / 2:
                needs[axis].wishes.append(Wish(*edge, (layer.normal, layer.level), length, height))


def _add_metal(
    needs: tuple[Needs, ...], solid: Solid, scene: Scene, settings: MeshSettings
) -> None:
    flat, cell = _flat_axes(solid), scene.edge_cell
    # A slanted wall is true only where it holds whole cells.
    slanted = (
        cell
        if len(flat) == 3
        else np.clip(wall_thickness(solid) / 2, 2 * FINEST_SHARE * cell, cell)
    )
    for axis, (low, high) in enumerate(spans_of(solid)):
        if axis in flat:
            for face in (low, high):
                needs[axis].add(
                    face, TERMINAL if high - low < 2 * cell else PART, min(cell, high - low)
                )
        else:
            needs[axis].zones.append((low, high, float(slanted)))


def _add_lumped(needs: tuple[Needs, ...], part: Port | Load, scene: Scene) -> None:
    cell, spans = scene.edge_cell, scene.spans(part)
    # Larger cells around a part would shunt it with a capacitance that it does not have.
    cell = min(
        cell, math.dist(part.start, part.end) * (1 if isinstance(part, Capacitor | Inductor) else 2)
    )
    for axis, (low, high) in enumerate(spans):
        rank, size = TERMINAL if AXES[axis] == part.axis else PART, min(cell, high - low or cell)
        needs[axis].zones.append((low, high, size))
        for side in {low, high}:
            # A side that stands on an edge of a sheet moves with that edge's line.
            edges = [
                wish
                for wish in needs[axis].wishes
                if wish.coordinate == side
                and wish.plane is not None
                and spans[wish.plane[0]][0] <= wish.plane[1] <= spans[wish.plane[0]][1]
            ]
            inward = (1 if side == low else -1) * (-1 if rank == TERMINAL else 1)
            edge = next((each for each in edges if each.side == inward), next(iter(edges), None))
            needs[axis].wishes.append(
                replace(edge, rank=rank, weight=0.0) if edge else Wish(side, rank)
            )
    if isinstance(part, MicrostripPort):
        needs[AXES.index(part.along)].add(rounded(part.reference_plane), TERMINAL, scene.edge_cell)


def _add_ends(needs: tuple[Needs, ...], rod: Rod | CoaxialPort, scene: Scene, rank: int) -> bool:
    """Whether the rod has a free end."""
    axis = rod_axis(rod)
    low, high = ends = scene.spans(rod)[axis]
    free = free_ends(rod, scene)
    is_round = not isinstance(rod, Conductor)
    for end, side, is_free in zip(ends, (1, -1), free, strict=True):
        needs[axis].add(
            end,
            rank,
            min(scene.edge_cell, (high - low) / 2 or math.inf),
            side * (is_free and is_round),
            tuple(rod.start),
        )
    return any(free)


def _add_rod(needs: tuple[Needs, ...], rod: Rod, scene: Scene) -> None:
    """A via takes the nearest line, so a fence costs no cells. An antenna's rod has its own."""
    is_antenna = _add_ends(needs, rod, scene, PART)
    cell = scene.edge_cell
    if is_antenna and isinstance(rod, Cylinder):
        cell = min(cell, max(WIRE_CELL_RADII * rod.radius, math.dist(rod.start, rod.end) / 24))
    for axis in across(rod_axis(rod)):
        needs[axis].add(rounded(rod.start[axis]), PART if is_antenna else EDGE, cell)


def _part_tips(needs: Needs, scene: Scene) -> None:
    """A rod ends on a line, so rods of nearly one length, as in a Yagi, need small cells there."""
    for side in (-1, 1):
        tips = {wish.coordinate for wish in needs.wishes if wish.side == side and not wish.plane}
        for low, high in pairwise(sorted(tips)):
            if high - low < 2 * scene.edge_cell:
                # Their lines lie inside the metal.
                ends = (
                    low,
                    high,
                    *(each + side * TIP_REACH * scene.edge_cell for each in (low, high)),
                )
                cell = max(high - low, TIP_SHARE * scene.edge_cell)
                needs.zones.append((min(ends), max(ends), cell))


def _add_pin(needs: tuple[Needs, ...], pin: CoaxialPort, scene: Scene, largest: float) -> None:
    """A pin has lines at its rim, or is one line in cells that give it its radius."""
    _add_ends(needs, pin, scene, TERMINAL)
    cell = WIRE_CELL_RADII * pin.radius
    offsets = [-cell, 0.0, cell]
    if cell > WIRE_STRETCH * largest or not all(
        _is_clear(needs[a], pin.start[a], cell) for a in across(rod_axis(pin))
    ):
        count = max(1, math.ceil(2 * pin.radius / largest - EXCESS_CELLS))
        half = pin.radius * count / (count + EXCESS_CELLS)
        cell, offsets = 2 * half / count, [-half, half]
    for axis in across(rod_axis(pin)):
        rims = needs[axis].rims[pin] = [rounded(pin.start[axis] + each) for each in offsets]
        needs[axis].wishes += [Wish(each, PIN) for each in rims]
        needs[axis].zones.append((rims[0], rims[-1], cell))


def _is_clear(needs: Needs, centre: float, cell: float) -> bool:
    """Whether nothing wants smaller cells, or a line of its own, within a cell of a place."""
    near = (zone for zone in needs.zones if zone[0] < centre + cell and zone[1] > centre - cell)
    firm = (wish.coordinate for wish in needs.wishes if wish.rank < PART)
    return all(WIRE_STRETCH * zone[2] >= cell for zone in near) and not any(
        1e-7 < abs(each - centre) < 1.4 * cell and abs(abs(each - centre) - cell) > 1e-7
        for each in firm
    )
