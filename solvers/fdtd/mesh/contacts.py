"""The mesh must not change what is connected: where it would, it is refined, or refused."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from scipy.ndimage import find_objects, label

from solvers.errors import SimulationError
from solvers.fdtd.mesh.anchors import AxisNeeds
from solvers.fdtd.mesh.masks import TIP_CELLS, Rectangle, rectangles
from solvers.fdtd.mesh.sides import MOST_CHAMFERS, Sides
from solvers.structure import AXES, Cylinder, Sheet
from solvers.structure.motion import across, place
from solvers.structure.overlaps import BoxIndex
from solvers.structure.pieces import CONTACT, Body, Foil, Piece, foils_of, gap
from solvers.units import Floats

# Two cells that share a corner have centres √2 cells apart, and cells may come out a little large.
CELLS_PER_GAP = 2

Meshed = dict[Piece, list[Rectangle]]


@dataclass(frozen=True, eq=False)
class Refinement:
    """Cells of at most `cell` within `region`, which is (axis, low or high), along `axes`.

    A curve moves with the lines at its extremes, so those of the `pieces` may need them too.
    """

    region: Floats
    axes: Sequence[int]
    cell: float
    pieces: Sequence[Piece] = ()

    def at_extremes(self) -> list[Refinement]:
        corners = (corner for piece in self.pieces for corner in piece.bounds.T)
        return [Refinement(np.c_[corner, corner], self.axes, self.cell) for corner in corners]

    def add_to(self, needs: tuple[AxisNeeds, ...]) -> None:
        for axis in self.axes:
            low, high = self.region[axis].tolist()
            needs[axis].zones.append((low, high, self.cell))
            needs[axis].limit_cells(low - self.cell, high + self.cell, self.cell)


class ContactError(SimulationError):
    """The mesh joins or parts two pieces of metal. The `refinements` may mend that."""

    refinements: Sequence[Refinement] = ()

    @classmethod
    def of(cls, text: str, *refinements: Refinement) -> ContactError:
        error = cls(f"{text}, or use the built-in engine.")
        error.refinements = refinements
        return error


def meshed_foils(
    lines: Sequence[Floats], sheets: Sequence[Sheet], metal: np.ndarray, level: int
) -> Meshed:
    """Each piece of a plane, with the cells of `metal` whose centres it holds or is nearest to."""
    foils, normal = foils_of(sheets), sheets[0].axes[2]
    owners = np.where(metal, 0 if len(foils) == 1 else -1, -2)
    u, v = ((lines[axis][:-1] + lines[axis][1:]) / 2 for axis in across(normal))
    if len(foils) > 1:
        for number, foil in enumerate(foils):
            u0, v0, u1, v1 = foil.shape.bounds
            rows, columns = slice(*u.searchsorted([u0, u1])), slice(*v.searchsorted([v0, v1]))
            held = shapely.contains_xy(foil.shape, u[rows, None], v[columns])
            owners[rows, columns][held & metal[rows, columns]] = number
        left = np.nonzero(owners == -1)
        tree = shapely.STRtree([foil.shape for foil in foils])
        owners[left] = tree.nearest(shapely.points(u[left[0]], v[left[1]]))
    meshed: Meshed = {}
    has_curves = any(
        len(each.outline) > MOST_CHAMFERS and Sides.of(each).is_curve
        for each in sheets
        if not each.hole
    )
    for number, window in enumerate(find_objects(owners + 1)):
        if window:
            if has_curves:
                _check_whole(
                    lines, foils[number], owners[window] == number, u[window[0]], v[window[1]]
                )
            first = np.array([[each.start] for each in window])
            spans = np.array(rectangles(owners[window] == number)) + first
            meshed[foils[number]] = list(np.insert(spans, normal, level, axis=1))
    return meshed


def _check_whole(
    lines: Sequence[Floats], foil: Foil, cells: np.ndarray, u: Floats, v: Floats
) -> None:
    """A curve is drawn a little smaller, and so may come away from the sheet that it meets."""
    labels, count = label(cells, np.ones((3, 3)))
    sizes = np.bincount(labels.ravel())[1:]
    if count < 2 or np.sort(sizes)[-2] <= TIP_CELLS:
        return
    places = (np.nonzero(labels == number + 1) for number in np.argsort(sizes)[-2:])
    ends = shapely.shortest_line(*(shapely.multipoints(np.c_[u[i], v[j]]) for i, j in places))
    region = np.insert(np.reshape(ends.bounds, (2, 2)).T, foil.normal, foil.level, axis=0)
    raise ContactError.of(
        f"the mesh would break {foil.name} at {place(region.mean(axis=1))}. Widen it there",
        Refinement(foil.bounds, across(foil.normal), cell_within(lines, region) / 2),
    )


def check_contacts(lines: Sequence[Floats], meshed: Meshed) -> None:
    """Raise ContactError unless the pieces touch on the mesh as they do in the drawing.

    Two pieces count as touching if others join them at the same place.
    """
    pieces = [piece for piece, boxes in meshed.items() if boxes]
    if len(pieces) < 2:
        return
    boxes = np.concatenate([meshed[piece] for piece in pieces])
    owners = np.repeat(np.arange(len(pieces)), [len(meshed[piece]) for piece in pieces])
    shared: dict[tuple[int, int], Floats] = {}
    for one, met in enumerate(BoxIndex(boxes).touching(boxes)):
        for other in met[owners[met] > owners[one]]:
            if (key := (int(owners[one]), int(owners[other]))) not in shared:
                spans = _common(boxes[one], boxes[other])
                shared[key] = np.array([own[each] for own, each in zip(lines, spans, strict=True)])
    bounds = np.array([piece.bounds for piece in pieces]) + np.array([-CONTACT, CONTACT])
    index = BoxIndex(bounds)

    @cache
    def gap_of(one: int, other: int) -> float:
        return gap(pieces[one], pieces[other])

    def near(region: Floats) -> list[int]:
        return index.touching([region + cell_within(lines, region) * np.array([-1, 1])])[0].tolist()

    faults: list[tuple[str, Refinement]] = []
    for (one, other), region in shared.items():
        pair = pieces[one], pieces[other]
        if _is_pin_through_foil(*pair) or not (width := gap_of(one, other)):
            continue
        if not _linked(one, other, near(region), lambda a, b: not gap_of(a, b)):
            text = (
                f"the mesh would join {_both(*pair)} at {place(region.mean(axis=1))}, across a gap "
                f"of {width * 1e3:.3g} mm. Widen the gap or close it"
            )
            faults.append((text, _around_gap(*pair, width, cell_within(lines, region))))
    for one, other in _pairs(index.touching(bounds)):
        pair = pieces[one], pieces[other]
        if (one, other) in shared or _is_pin_through_foil(*pair) or _are_foils(*pair):
            continue
        region = _common(bounds[one], bounds[other])
        if not gap_of(one, other) and not _linked(
            one, other, near(region), lambda *ab: ab in shared
        ):
            text = (
                f"the mesh would part {_both(*pair)}, which touch near "
                f"{place(region.mean(axis=1))}. Let them overlap"
            )
            faults.append(
                (text, Refinement(region, range(3), cell_within(lines, region) / 2, pair))
            )
    if faults:
        raise ContactError.of(faults[0][0], *(refinement for _, refinement in faults))


def cell_within(lines: Sequence[Floats], region: Floats) -> float:
    """The largest side of a cell in or beside a region."""
    spans = ((own, *own.searchsorted(ends)) for own, ends in zip(lines, region, strict=True))
    return float(max(np.diff(own[max(low - 1, 0) : high + 1]).max() for own, low, high in spans))


def _common(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.c_[np.maximum(one[:, 0], other[:, 0]), np.minimum(one[:, 1], other[:, 1])]


def _pairs(met: Iterable[np.ndarray]) -> Iterator[tuple[int, int]]:
    return ((one, other) for one, near in enumerate(met) for other in near.tolist() if one < other)


def _both(one: Piece, other: Piece) -> str:
    if one.name == other.name:
        return f"two pieces of {one.name}"
    return f"{one.name} and {other.name}"


def _are_foils(one: Piece, other: Piece) -> bool:
    return isinstance(one, Foil) and isinstance(other, Foil) and one.normal == other.normal


def _is_pin_through_foil(foil: Piece, pin: Piece) -> bool:
    """A board has thousands of these, so they have a faster check of their own."""
    rod = pin.solid if isinstance(pin, Body) else None
    return isinstance(foil, Foil) and isinstance(rod, Cylinder) and rod.axis == AXES[foil.normal]


def _linked(start: int, end: int, among: list[int], touch: Callable[[int, int], bool]) -> bool:
    reached, left = [start], {end, *among} - {start}
    for one in reached:
        found = {other for other in left if touch(*sorted((one, other)))}
        if end in found:
            return True
        reached += found
        left -= found
    return False


def _around_gap(one: Piece, other: Piece, width: float, cell: float) -> Refinement:
    region = _common(one.bounds, other.bounds)
    axes = np.flatnonzero(region[:, 0] - region[:, 1] > width / 2)
    if not len(axes):
        axes = np.flatnonzero(np.ptp(one.bounds, axis=1) + np.ptp(other.bounds, axis=1))
    if isinstance(one, Foil) and isinstance(other, Foil) and _are_foils(one, other):
        narrow = one.shape.buffer(max(cell, width)) & other.shape.buffer(max(cell, width))
        region[across(one.normal)] = np.reshape(narrow.bounds, (2, 2)).T
    return Refinement(
        np.sort(region), axes.tolist(), min(width / CELLS_PER_GAP, 0.7 * cell), (one, other)
    )
