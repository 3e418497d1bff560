"""Graded mesh lines that follow a structure's dimensions.

On a Yee grid a thin sheet acts as if it reached a little past its last line (see `edge`). So each
edge gets one line, that far inside the metal, and the first-order mesh error cancels.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from solvers.errors import InputError
from solvers.legacy.openems.anchors import PLANE, Anchor, AxisNeeds, find_needs
from solvers.legacy.openems.boundary import WALLS
from solvers.legacy.openems.cylinders import TIP_REACH, Section, add_cylinders, rim_shifts
from solvers.legacy.openems.edge import reach, uniform_reach
from solvers.legacy.openems.settings import MeshSettings
from solvers.legacy.polygons import Plane
from solvers.structure import AXES, Cylinder, Structure
from solvers.units import SPEED_OF_LIGHT, Floats

MOST_LINES = 20_000
# Air is never meshed more coarsely than this, because the boundary would reflect.
FEWEST_AIR_CELLS = 10
FEWEST_MARGIN_CELLS = 4
# A wave is partly reflected where cells grow. Up to this size it costs under 1% of the power.
MARGIN_DENSITY = 16
# A nearby design keeps an interval's cells while they are within these factors of the wanted size.
LEAST_STRETCH, MOST_STRETCH = 0.3, 2.2
# The share of a cell by which an edge's line may move into it.
MOST_SHIFT = 0.25

TIE_ORDERS = 24

Role = tuple[int, int, int]
CellSize = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class AxisMesh:
    """The lines of one axis, and the index of the line that each anchor was given."""

    lines: Floats
    needs: AxisNeeds
    line_of: dict[Anchor, int]

    def line_at(self, coordinate: float) -> int:
        """The line of the anchor there that is no edge."""
        lines = self.line_of.items()
        return next(i for each, i in lines if each.coordinate == coordinate and not each.metal_side)

    def cell_counts(self) -> dict[tuple[Role, Role], int]:
        """How many cells lie between each two anchors."""
        lines = {role: self.line_of[anchor] for anchor, role in _roles(self.needs).items()}
        return {(a, b): lines[b] - lines[a] for a in lines for b in lines}


def build_mesh(
    structure: Structure, settings: MeshSettings, like: Structure | None = None
) -> tuple[AxisMesh, ...]:
    """Mesh lines along x, y and z, air and boundary included.

    With `like`, a nearby design, the lines move but keep their number wherever they can. The
    response then has no step where an interval would gain a cell.
    """
    counts = [mesh.cell_counts() for mesh in build_mesh(like, settings)] if like else [{}] * 3
    needs = find_needs(structure, settings)
    wavelength = SPEED_OF_LIGHT / structure.frequency_hz
    add_cylinders(needs, structure, settings, _largest_cell(wavelength, settings))
    drafts = [_grade(needs, axis, wavelength, settings, counts[axis]) for axis in range(3)]
    rims = rim_shifts([draft.lines for draft in drafts], sections(drafts))
    return tuple(
        _set_edges(draft, drafts, shifts, settings.old_defaults)
        for draft, shifts in zip(drafts, rims, strict=True)
    )


def other_tie_orders(structure: Structure, settings: MeshSettings) -> list[MeshSettings]:
    """One for each other mesh that a released process may have given, as few drawings have."""
    needs = find_needs(structure, settings)
    largest = _largest_cell(SPEED_OF_LIGHT / structure.frequency_hz, settings)
    add_cylinders(needs, structure, settings, largest)
    found: dict[tuple[object, ...], MeshSettings] = {}
    for each in (replace(settings, tie_order=order) for order in range(TIE_ORDERS)):
        places = (frozenset(_place(needs, axis, each, largest).items()) for axis in range(3))
        found.setdefault(tuple(places), each)
    return list(found.values())[1:]


def sections(meshes: Sequence[AxisMesh]) -> dict[Cylinder, Section]:
    """The lines that each cylinder's rim was given."""
    found: dict[Cylinder, Section] = {}
    for axis, mesh in enumerate(meshes):
        for cylinder, anchors in mesh.needs.rims.items():
            found.setdefault(cylinder, {})[axis] = [mesh.line_of[anchor] for anchor in anchors]
    return found


def _largest_cell(wavelength: float, settings: MeshSettings) -> float:
    return wavelength / max(settings.open_density, FEWEST_AIR_CELLS)


def _roles(needs: AxisNeeds) -> dict[Anchor, Role]:
    """Name each anchor without its coordinate, so that it is known again in a nearby design."""
    roles: dict[Anchor, Role] = {}
    seen: Counter[tuple[int, int]] = Counter()
    for anchor in dict.fromkeys(needs.anchors):
        seen[anchor.rank, anchor.metal_side] += 1
        roles[anchor] = (anchor.rank, anchor.metal_side, seen[anchor.rank, anchor.metal_side])
    return roles


def _place(
    needs: tuple[AxisNeeds, ...], axis: int, settings: MeshSettings, largest: float
) -> dict[Anchor, float]:
    """Give each anchor a position, by rank. A latecomer joins a close line, or keeps its gap."""
    places: dict[Anchor, float] = {}
    taken: dict[float, float] = {}
    anchors = list(set(needs[axis].anchors))
    if settings.tie_order:
        draw = random.Random(settings.tie_order).random
        anchors = sorted(dict.fromkeys(needs[axis].anchors), key=lambda _: draw())
    for anchor in sorted(anchors, key=lambda a: (a.rank, a.coordinate, a.cell)):
        wanted = anchor.coordinate
        if anchor.metal_side and anchor.plane is not None:
            normal = needs[AXES.index(anchor.plane[0])]
            normal_cell = normal.cell_size(np.array([anchor.plane[1]]), settings.growth, largest)[0]
            wanted += anchor.metal_side * (uniform_reach(anchor.cell, normal_cell) + anchor.inset)
        elif anchor.metal_side:
            wanted += anchor.metal_side * TIP_REACH * anchor.cell
        if taken and anchor.rank != PLANE:
            nearest = min(taken, key=lambda line: abs(line - wanted))
            gap = settings.closest_share * min(anchor.cell, taken[nearest])
            if abs(wanted - nearest) < gap:
                aside = nearest + math.copysign(gap, wanted - nearest)
                has_room = all(abs(aside - line) > 0.99 * gap for line in taken)
                wanted = aside if has_room and abs(wanted - nearest) > gap / 2 else nearest
        places[anchor] = wanted
        taken[wanted] = min(anchor.cell, taken.get(wanted, math.inf))
    return places


def _grade(
    needs: tuple[AxisNeeds, ...],
    axis: int,
    wavelength: float,
    settings: MeshSettings,
    kept_counts: dict[tuple[Role, Role], int],
) -> AxisMesh:
    largest = _largest_cell(wavelength, settings)
    places = _place(needs, axis, settings, largest)
    stops = sorted(set(places.values()))
    roles = _roles(needs[axis])
    role_at = {place: roles[anchor] for anchor, place in reversed(places.items())}
    size_at = partial(needs[axis].cell_size, growth=settings.growth, largest=largest)
    lines, index_of = [stops[0]], {stops[0]: 0}
    for low, high in pairwise(stops):
        kept = kept_counts.get((role_at[low], role_at[high]), 0)
        lines += [*_fill(size_at, low, high, MOST_LINES - len(lines), axis, kept), high]
        index_of[high] = len(lines) - 1
    coordinates = [anchor.coordinate for anchor in places]
    margin = settings.air_margin * wavelength
    ends = ((stops[0], min(coordinates) - margin), (stops[-1], max(coordinates) + margin))
    if settings.old_defaults:
        below, above = (_fitted_air(size_at, *end, axis) for end in ends)
    else:
        largest = min(largest, wavelength / MARGIN_DENSITY)
        below, above = (_air(size_at, *end, settings.growth, largest) for end in ends)
    wall = WALLS[settings.boundary]
    for air in (below, above):
        step = air[-1] - air[-2]
        sizes = np.cumsum(wall.cell_sizes) * (
            step if settings.old_defaults else math.copysign(largest, step)
        )
        air += list(air[-1] + sizes)
    line_of = {anchor: index_of[place] + len(below) for anchor, place in places.items()}
    return AxisMesh(np.array([*below[::-1], *lines, *above]), needs[axis], line_of)


def _fill(
    size_at: CellSize, low: float, high: float, room: int, axis: int, kept: int = 0, fewest: int = 1
) -> Floats:
    """The lines between two others. There are `kept` cells if they come near the wanted size."""
    # Samples crowd towards both ends, where the wanted size changes fastest.
    samples = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 65))) / 2
    sizes = size_at((samples[:-1] + samples[1:]) / 2)
    cells_so_far = np.concatenate([[0], np.cumsum(np.diff(samples) / sizes)])
    count = max(fewest, math.ceil(cells_so_far[-1] - 0.3))
    if LEAST_STRETCH * kept < cells_so_far[-1] < MOST_STRETCH * kept:
        count = kept
    if count > room:
        raise InputError(
            f"the mesh needs more than {MOST_LINES} lines along {AXES[axis]}. "
            "Check the dimensions' units, or choose a coarser mesh."
        )
    return np.interp(np.linspace(0, cells_so_far[-1], count + 1)[1:-1], cells_so_far, samples)


def _air(size_at: CellSize, start: float, end: float, growth: float, largest: float) -> list[float]:
    """Lines from the structure outwards, until one is within half a cell of `end` or past it.

    They do not depend on `end`, so moving the boundary changes nothing near the antenna.
    """
    outward, lines = math.copysign(1, end - start), [start]
    while len(lines) <= FEWEST_MARGIN_CELLS or outward * (end - lines[-1]) > largest / 2:
        grown = size_at(np.array([lines[-1]]))[0] * (1 + growth / 2)
        lines.append(lines[-1] + outward * min(largest, grown))
    return lines[1:]


def _fitted_air(size_at: CellSize, start: float, end: float, axis: int) -> list[float]:
    """The air of the first release, whose cells were stretched to stop at `end`."""
    low, high = sorted((start, end))
    between = _fill(size_at, low, high, MOST_LINES, axis, fewest=FEWEST_MARGIN_CELLS)
    return [*between[:: 1 if end > start else -1], end]


def edge_reach(
    meshes: Sequence[AxisMesh], axis: int, index: int, metal_side: int, plane: Plane | None
) -> float:
    """How far past its line an edge in a `plane`, or a tip, acts on the cells that it has."""
    lines = meshes[axis].lines
    below, above = np.diff(lines[: index + 1])[::-1], np.diff(lines[index:])
    inner, outer = (above, below)[::metal_side]
    if plane is None:
        return float(TIP_REACH * outer[0])
    normal = meshes[AXES.index(plane[0])].lines
    level = int(np.argmin(np.abs(normal - plane[1])))
    return reach(inner, outer, (normal[level + 1] - normal[level - 1]) / 2)


def _set_edges(
    draft: AxisMesh, drafts: list[AxisMesh], rims: dict[int, float], fixed_walls: bool
) -> AxisMesh:
    """Move each edge's line to suit the cells that it really got, and the others along with it."""
    lines = draft.lines
    shifts = {0: 0.0, len(lines) - 1: 0.0} if fixed_walls else {}
    for anchor, index in draft.line_of.items():
        if index in shifts:
            continue
        shifts[index] = 0.0
        if index in rims:
            below, above = np.diff(lines[index - 1 : index + 2])
            shifts[index] = float(np.clip(rims[index], -MOST_SHIFT * below, MOST_SHIFT * above))
        elif anchor.metal_side:
            below, above = np.diff(lines[index - 1 : index + 2])
            excess = edge_reach(drafts, drafts.index(draft), index, anchor.metal_side, anchor.plane)
            shift = anchor.coordinate + anchor.metal_side * (excess + anchor.inset) - lines[index]
            shifts[index] = float(np.clip(shift, -MOST_SHIFT * below, MOST_SHIFT * above))
    fixed = sorted(shifts)
    moved = lines + np.interp(lines, lines[fixed], [shifts[index] for index in fixed])
    return AxisMesh(moved.round(8) + 0.0, draft.needs, draft.line_of)
