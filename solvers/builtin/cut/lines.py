"""Mesh lines that follow the wanted cell size, and those wishes that leave no thin cell."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from solvers.builtin.cut.needs import PIN, PLANE, TERMINAL, Needs, Wish, find_needs
from solvers.builtin.cut.scene import TOUCH, Scene, spans_of
from solvers.fdtd.mesh.cylinders import TIP_REACH, Section, rim_shifts
from solvers.fdtd.mesh.edge import reach, uniform_reach
from solvers.fdtd.mesh.grid import Cells
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.mesh.sizes import CellSizes
from solvers.fdtd.mesh.spacing import (
    MOST_LINES,
    air_around,
    check_cell_count,
    fill_between,
    largest_cell,
)
from solvers.structure import CoaxialPort, Structure
from solvers.structure.motion import across
from solvers.units import Floats

# A wish is granted if the nearest line is this share of a cell away. A firm one needs less.
ROOM = {PLANE: 0.0, PIN: 0.3, TERMINAL: 0.35}
SOFT_ROOM = 0.7
# An edge's line lies this share of a cell inside the metal that is left when it is inset.
INSIDE = 0.05
# Metal at a height H adds about this times h²/H to the reach. The line need not be exact.
GROUND_REACH = 0.05
# A nearby design keeps its lines while no cell changes by more than this factor.
MOST_STRETCH = 1.6

Spot = tuple[tuple[float, float, float], float]


@dataclass(frozen=True, eq=False)
class _Stops:
    """One axis before the air is added: where each wish would lie, and the line that it got."""

    wishes: list[Wish]
    places: Floats
    lines: Floats
    granted: dict[int, int]


@dataclass(frozen=True, eq=False)
class Mesh:
    """`sections` has the lines of each pin's rim, and `extent` those that enclose the scene."""

    scene: Scene
    lines: tuple[Floats, ...]
    extent: Cells
    sections: dict[CoaxialPort, Section]
    stops: tuple[_Stops, ...]

    def nearest(self, axis: int, coordinate: float) -> int:
        return int(np.abs(self.lines[axis] - coordinate).argmin())

    def cell_at(self, axis: int, coordinates: Floats) -> Floats:
        lines = self.lines[axis]
        return np.interp(coordinates, (lines[:-1] + lines[1:]) / 2, np.diff(lines))


# No argument has a default, since the cache would take a call without it for another.
@lru_cache(maxsize=32)
def build_mesh(
    structure: Structure,
    settings: MeshSettings,
    like: Structure | None,
    spots: tuple[Spot, ...],
    /,
) -> Mesh:
    """With `like`, a nearby design, the lines move but keep their number wherever they can.

    Each of `spots` is a point that needs smaller cells, and their size.
    """
    scene = Scene(structure, settings.density)
    needs = find_needs(scene, settings)
    for point, cell in spots:
        for along, place in zip(needs, point, strict=True):
            along.zones.append((place - 2 * cell, place + 2 * cell, cell))
    largest = largest_cell(scene.wavelength, settings)
    sizes = [CellSizes(along.zones, settings.growth, largest) for along in needs]
    model = build_mesh(like, settings, None, ()).stops if like and not spots else None
    bounds = [_bounds(scene, along, axis) for axis, along in enumerate(needs)]
    stops, lines = [], []
    for axis, along in enumerate(needs):
        wishes = _sorted(along, bounds[axis])
        places = np.array([wish.coordinate for wish in wishes]) + _shifts(wishes, sizes, axis)
        kept = _stretched(model[axis], wishes, places) if model else None
        stops.append(kept or _spaced(wishes, places, sizes[axis], axis))
        own = stops[-1].lines.tolist()
        below, above = air_around(own, bounds[axis], sizes[axis], scene.wavelength, settings)
        lines.append(np.array([*below, *own, *above]))
    sections = _sections(needs, lines)
    shifts = rim_shifts(lines, {pin.pin: each for pin, each in sections.items()})
    final = tuple(_adjusted(lines, axis, stops[axis], shifts[axis]) for axis in range(3))
    check_cell_count(final)
    extent = tuple(
        (int(np.searchsorted(own, low + TOUCH)) - 1, int(np.searchsorted(own, high - TOUCH)))
        for own, (low, high) in zip(final, bounds, strict=True)
    )
    return Mesh(scene, final, extent, sections, tuple(stops))


def _bounds(scene: Scene, needs: Needs, axis: int) -> tuple[float, float]:
    structure = scene.structure
    spans = [
        spans_of(part)[axis] for part in (*structure.parts, *structure.sheets, *scene.dielectrics)
    ]
    spans += needs.wired
    return min(low for low, _ in spans), max(high for _, high in spans)


def _sorted(needs: Needs, bounds: tuple[float, float]) -> list[Wish]:
    """In an order that a nearby design shares. The outermost places come last of all."""
    wishes = {*needs.wishes, *(Wish(each, 100) for each in bounds)}
    return sorted(
        wishes,
        key=lambda each: (
            each.rank,
            each.plane or (),
            each.side,
            each.coordinate,
            each.height,
            each.point,
        ),
    )


def _shifts(wishes: list[Wish], sizes: list[CellSizes], axis: int) -> Floats:
    """Metal acts as if it reached past its last line, so that line lies inside it."""
    cells = sizes[axis](np.array([wish.coordinate for wish in wishes]))
    planes = {wish.plane for wish in wishes if wish.plane}
    normal_cells = {plane: sizes[plane[0]](np.array([plane[1]]))[0] for plane in planes}

    def depth(wish: Wish, cell: float) -> float:
        if wish.plane:
            return _depth(wish, uniform_reach(cell, normal_cells[wish.plane]), cell)
        return _tip_reach(cell, [sizes[a](np.array([wish.point[a]]))[0] for a in across(axis)])

    pairs = zip(wishes, cells, strict=True)
    return np.array([wish.side * depth(wish, cell) if wish.side else 0.0 for wish, cell in pairs])


def tip_reach(lines: Sequence[Floats], axis: int, point: Sequence[float], outer: float) -> float:
    """How far a rod through `point` acts past its last line, where the next cell is `outer`."""
    nodes = {a: int(np.abs(lines[a] - point[a]).argmin()) for a in across(axis)}
    return _tip_reach(outer, [np.ptp(lines[a][n - 1 : n + 2]) / 2 for a, n in nodes.items()])


def _tip_reach(outer: float, beside: Sequence[float | np.floating]) -> float:
    """As at a sheet's edge, larger cells across the rod add to the reach."""
    return float(TIP_REACH * max(outer, np.sqrt(np.mean(np.square(np.array([outer, *beside]))))))


def _depth(edge: Wish, reach: float, cell: float) -> float:
    return reach + cell * (INSIDE + GROUND_REACH * min(cell / edge.height, 2))


def _spaced(wishes: list[Wish], places: Floats, sizes: CellSizes, axis: int) -> _Stops:
    cells = sizes(places)
    taken: list[float] = []
    owners: dict[float, int] = {}
    for number in sorted(range(len(wishes)), key=lambda n: (wishes[n].rank, -wishes[n].weight)):
        place, after = places[number], bisect_left(taken, places[number])
        rank, beside = wishes[number].rank, taken[max(after - 1, 0) : after + 1]
        others = [owners[each] for each in beside]
        in_pin = rank > PIN and [wishes[each].rank for each in others] == [PIN, PIN]
        if in_pin and beside[1] - beside[0] < 2 * cells[number]:
            continue
        rooms = ROOM.get(rank, SOFT_ROOM) * np.minimum(cells[others], cells[number])
        if (np.abs(place - np.array(beside)) >= np.maximum(rooms, TOUCH / 10)).all():
            insort(taken, place)
            owners[place] = number
    lines, granted = [taken[0]], {owners[taken[0]]: 0}
    for low, high in pairwise(taken):
        lines += [*fill_between(sizes, low, high, MOST_LINES - len(lines), axis), high]
        granted[owners[high]] = len(lines) - 1
    return _Stops(wishes, places, np.array(lines), granted)


def _stretched(model: _Stops, wishes: list[Wish], places: Floats) -> _Stops | None:
    """The lines of a nearby design, moved with its wishes, or None if it is too different."""
    kinds = [
        [(each.rank, each.side, each.plane is None) for each in own]
        for own in (model.wishes, wishes)
    ]
    if kinds[0] != kinds[1]:
        return None
    numbers = list(model.granted)
    if (np.diff(places[numbers]) <= 0).any():
        return None
    lines = np.interp(model.lines, model.places[numbers], places[numbers])
    ratios = np.diff(lines) / np.diff(model.lines)
    if (np.maximum(ratios, 1 / ratios) > MOST_STRETCH).any():
        return None
    # A firm wish that shared a line must still be as near to one.
    firm = [number for number, wish in enumerate(wishes) if wish.rank <= TERMINAL]
    misses = [
        np.abs(own - at[firm, None]).min(axis=1)
        for own, at in ((model.lines, model.places), (lines, places))
    ]
    if (misses[1] > 1.5 * misses[0] + TOUCH).any():
        return None
    return replace(model, wishes=wishes, places=places, lines=lines)


def _sections(needs: tuple[Needs, ...], lines: list[Floats]) -> dict[CoaxialPort, Section]:
    sections: dict[CoaxialPort, Section] = {}
    for axis, along in enumerate(needs):
        for pin, rims in along.rims.items():
            own = [int(np.abs(lines[axis] - each).argmin()) for each in rims]
            sections.setdefault(pin, {})[axis] = own
    return sections


def _adjusted(lines: list[Floats], axis: int, stops: _Stops, rims: dict[int, float]) -> Floats:
    """Move the line of each edge, tip and rim to suit the cells that it really got."""
    own = lines[axis]
    first, cells = int(np.searchsorted(own, stops.lines[0])), np.diff(own)
    shifts = {}
    for number, index in stops.granted.items():
        wish, line = stops.wishes[number], first + index
        below, above = cells[line - 1 : line + 1]
        shift = rims.get(line, 0.0) if wish.rank == PIN else 0.0
        if wish.side:
            inner, outer = (cells[line:], cells[line - 1 :: -1])[:: wish.side]
            if not wish.plane:
                depth = tip_reach(lines, axis, wish.point, outer[0])
            else:
                level = int(np.abs(lines[wish.plane[0]] - wish.plane[1]).argmin())
                normal_cell = round(
                    float(np.ptp(lines[wish.plane[0]][level - 1 : level + 2]) / 2), 7
                )
                depth = _depth(
                    wish, reach(inner[:3].round(7), outer[:3].round(7), normal_cell), outer[0]
                )
            shift = wish.coordinate + wish.side * depth - own[line]
        shifts[line] = min(max(shift, -below / 5), above / 5)
    fixed = sorted(shifts)
    moved = own + np.interp(own, own[fixed], [shifts[line] for line in fixed])
    return moved.round(8) + 0.0
