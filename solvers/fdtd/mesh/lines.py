"""Graded mesh lines that follow a structure's dimensions.

On a Yee grid a thin sheet acts as if it reached a little past its last line (see `edge`). So each
edge gets one line, that far inside the metal, and the first-order mesh error cancels.
"""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from solvers.fdtd.mesh.anchors import PLANE, Anchor, AxisNeeds, find_needs
from solvers.fdtd.mesh.contacts import Refinement
from solvers.fdtd.mesh.cylinders import TIP_REACH, Section, add_cylinders, rim_shifts
from solvers.fdtd.mesh.edge import reach, uniform_reach
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.mesh.sizes import CellSizes
from solvers.fdtd.mesh.solids import add_solids
from solvers.fdtd.mesh.spacing import MOST_LINES, air_around, fill_between, largest_cell
from solvers.fdtd.mesh.wiring import add_wiring
from solvers.structure import AXES, Cylinder, Structure
from solvers.structure.polygons import Plane
from solvers.structure.wiring import wiring_of
from solvers.units import SPEED_OF_LIGHT, Floats

# The share of a cell by which an edge's line may move into it.
MOST_SHIFT = 0.25


Role = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class AxisMesh:
    """The lines of one axis, and the index of the line that each anchor was given."""

    lines: Floats
    needs: AxisNeeds
    line_of: dict[Anchor, int]

    def line_at(self, coordinate: float, metal_side: int = 0) -> int:
        """The line of the first anchor there that has this side. By default it is no edge."""
        return self._first_lines[coordinate, metal_side]

    @cached_property
    def _first_lines(self) -> dict[tuple[float, int], int]:
        return {(a.coordinate, a.metal_side): i for a, i in reversed(self.line_of.items())}

    @cached_property
    def lines_in(self) -> dict[Plane | None, dict[float, int]]:
        """For each plane, the line of each of its corners and edges."""
        planes: dict[Plane | None, dict[float, int]] = {}
        for anchor, line in self.line_of.items():
            planes.setdefault(anchor.plane, {})[anchor.coordinate] = line
        return planes


def build_mesh(
    structure: Structure,
    settings: MeshSettings,
    like: Structure | None = None,
    refinements: Sequence[Refinement] = (),
) -> tuple[AxisMesh, ...]:
    """Mesh lines along x, y and z, air and boundary included.

    With `like`, a nearby design, the lines move but keep their number wherever they can. The
    response then has no step where an interval would gain a cell.
    """
    kept = _lines_by_role(like, settings) if like else [{}] * 3
    wiring = wiring_of(structure)
    needs = find_needs(wiring.rest, settings)
    wavelength = SPEED_OF_LIGHT / structure.frequency_hz
    largest = largest_cell(wavelength, settings)
    add_solids(needs, wiring.rest, settings)
    for refinement in refinements:
        refinement.add_to(needs)
    add_cylinders(needs, wiring.rest, settings, largest)
    for refinement in refinements:  # Once more, for the anchors that the cylinders added.
        refinement.add_to(needs)
    add_wiring(needs, wiring, settings)
    sizes = [each.cell_sizes(settings.growth, largest) for each in needs]
    drafts = [
        _grade(needs[axis], sizes, axis, wavelength, settings, kept[axis]) for axis in range(3)
    ]
    rims = rim_shifts([draft.lines for draft in drafts], sections(drafts))
    return tuple(
        _set_edges(draft, drafts, shifts) for draft, shifts in zip(drafts, rims, strict=True)
    )


@lru_cache(maxsize=8)
def _lines_by_role(structure: Structure, settings: MeshSettings) -> list[dict[Role, int]]:
    """Along each axis, the line of each anchor. A search asks for one design's many times."""
    return [
        {role: mesh.line_of[anchor] for anchor, role in _roles(mesh.needs).items()}
        for mesh in build_mesh(structure, settings)
    ]


def sections(meshes: Sequence[AxisMesh]) -> dict[Cylinder, Section]:
    """The lines that each cylinder's rim was given."""
    found: dict[Cylinder, Section] = {}
    for axis, mesh in enumerate(meshes):
        for cylinder, anchors in mesh.needs.rims.items():
            found.setdefault(cylinder, {})[axis] = [mesh.line_of[anchor] for anchor in anchors]
    return found


def _roles(needs: AxisNeeds) -> dict[Anchor, Role]:
    """Name each anchor without its coordinate, so that it is known again in a nearby design."""
    roles: dict[Anchor, Role] = {}
    seen: Counter[tuple[int, int]] = Counter()
    for anchor in dict.fromkeys(needs.anchors):
        seen[anchor.rank, anchor.metal_side] += 1
        roles[anchor] = (anchor.rank, anchor.metal_side, seen[anchor.rank, anchor.metal_side])
    return roles


def _place(
    needs: AxisNeeds, sizes: Sequence[CellSizes], settings: MeshSettings
) -> dict[Anchor, float]:
    """Give each anchor a position, by rank. A latecomer joins a close line, or keeps its gap."""
    places: dict[Anchor, float] = {}
    taken: dict[float, float] = {}
    turn_of: dict[float, int] = {}
    ascending: list[float] = []

    def nearest_to(place: float) -> float:
        after = bisect_left(ascending, place)
        beside = ascending[max(after - 1, 0) : after + 1]
        return min(beside, key=lambda line: (abs(line - place), turn_of[line]))

    planes = {anchor.plane for anchor in needs.anchors if anchor.plane is not None}
    normal_cells = {plane: sizes[AXES.index(plane[0])](np.array([plane[1]]))[0] for plane in planes}
    # Ties keep the drawing's order. A set's order would differ from one process to the next.
    for anchor in sorted(
        dict.fromkeys(needs.anchors), key=lambda a: (a.rank, a.coordinate, a.cell)
    ):
        wanted = anchor.coordinate
        if anchor.metal_side and anchor.plane is not None:
            normal_cell = normal_cells[anchor.plane]
            wanted += anchor.metal_side * (uniform_reach(anchor.cell, normal_cell) + anchor.inset)
        elif anchor.metal_side:
            wanted += anchor.metal_side * TIP_REACH * anchor.cell
        if taken and anchor.rank != PLANE:
            nearest = nearest_to(wanted)
            gap = settings.closest_share * min(anchor.cell, taken[nearest])
            if abs(wanted - nearest) < gap:
                aside = nearest + math.copysign(gap, wanted - nearest)
                has_room = abs(aside - nearest_to(aside)) > 0.99 * gap
                wanted = aside if has_room and abs(wanted - nearest) > gap / 2 else nearest
        places[anchor] = wanted
        if wanted not in taken:
            turn_of[wanted] = len(ascending)
            insort(ascending, wanted)
        taken[wanted] = min(anchor.cell, taken.get(wanted, math.inf))
    return places


def _grade(
    needs: AxisNeeds,
    sizes: Sequence[CellSizes],
    axis: int,
    wavelength: float,
    settings: MeshSettings,
    kept_lines: dict[Role, int],
) -> AxisMesh:
    places = _place(needs, sizes, settings)
    stops = sorted(set(places.values()))
    roles = _roles(needs)
    role_at = {place: roles[anchor] for anchor, place in reversed(places.items())}
    size_at = sizes[axis]
    lines, index_of = [stops[0]], {stops[0]: 0}
    for low, high in pairwise(stops):
        first, last = kept_lines.get(role_at[low]), kept_lines.get(role_at[high])
        kept = 0 if first is None or last is None else last - first
        lines += [*fill_between(size_at, low, high, MOST_LINES - len(lines), axis, kept), high]
        index_of[high] = len(lines) - 1
    coordinates = [anchor.coordinate for anchor in places]
    below, above = air_around(
        lines, (min(coordinates), max(coordinates)), size_at, wavelength, settings
    )
    line_of = {anchor: index_of[place] + len(below) for anchor, place in places.items()}
    return AxisMesh(np.array([*below, *lines, *above]), needs, line_of)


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


def _set_edges(draft: AxisMesh, drafts: list[AxisMesh], rims: dict[int, float]) -> AxisMesh:
    """Move each edge's line to suit the cells that it really got, and the others along with it."""
    lines = draft.lines
    shifts: dict[int, float] = {}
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
