"""Flat and thin solid metal, which is meshed as sheets are.

A mesh line on a thin edge makes its metal act too wide (see `edge`). So such a part is replaced by
a sheet on each of its faces, whose lines lie inside the edges, and is filled between them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import shapely

from solvers.fdtd.mesh.sides import MOST_CHAMFERS, Sides
from solvers.structure import AXES, Conductor, Part, Prism, Sheet, Solid, Structure
from solvers.structure.motion import Outline, as_tuples
from solvers.structure.painting import (
    ROUNDING,
    at_own_frequency,
    bounds_of,
    buried_metal,
    cut_section,
    cutters,
)
from solvers.structure.polygons import rounded
from solvers.units import SPEED_OF_LIGHT

# Metal is thin up to this thickness, if it is also four times as wide.
THIN_WAVELENGTHS = 1 / 200


@dataclass(frozen=True)
class Face(Sheet):
    """A face of `solid`, whose metal reaches from here to the elevation `far`."""

    solid: Solid = field(kw_only=True)
    far: float = field(kw_only=True)


def with_faces(structure: Structure, edge_cell: float) -> Structure:
    """The structure as the staircase takes it: with constant materials, and no buried metal."""
    structure = at_own_frequency(structure)
    cuts, thickest = cutters(structure), THIN_WAVELENGTHS * SPEED_OF_LIGHT / structure.frequency_hz
    parts: list[Part] = []
    buried = buried_metal(structure)
    for number, part in enumerate(structure.parts, 1):
        if number in buried:
            continue
        if isinstance(part, Sheet):
            parts.append(_sharpened(part, edge_cell))
        elif isinstance(part, Conductor | Prism) and (axis := _thin_axis(part, thickest)) >= 0:
            parts += _faces(f"part {number}", part, cuts.get(part, ()), axis)
        else:
            parts.append(part)
    return replace(structure, parts=tuple(_with_curves_joined(parts)))


def _with_curves_joined(parts: list[Part]) -> Iterator[Part]:
    """Curves that meet edge to edge become one. Each alone would be drawn in from their seam."""
    curves: dict[tuple[str, str, float], dict[int, Sheet]] = {}
    for index, part in enumerate(parts):
        if (
            type(part) is Sheet
            and not part.hole
            and len(part.outline) > MOST_CHAMFERS
            and Sides.of(part).is_curve
        ):
            curves.setdefault((part.layer, part.normal, rounded(part.elevation)), {})[index] = part
    changed: dict[int, list[Part]] = {}
    for sheets in (each for each in curves.values() if len(each) > 1):
        shapes = shapely.make_valid([shapely.Polygon(each.outline) for each in sheets.values()])
        grown = shapely.union_all(shapely.buffer(shapes, ROUNDING, join_style="mitre"))
        for whole in shapely.get_parts(grown.buffer(-ROUNDING, join_style="mitre")):
            held = shapely.intersects(whole, shapes)
            first, *others = compress(sheets, held)
            if (
                others
                and not whole.interiors
                and whole.area > 0.99 * shapely.area(shapes[held]).sum()
            ):
                outline = as_tuples(whole.simplify(ROUNDING).exterior.coords[:-1])
                changed[first] = [replace(sheets[first], outline=outline)]
                changed.update((index, []) for index in others)
    return (each for index, part in enumerate(parts) for each in changed.get(index, [part]))


def _thin_axis(part: Conductor | Prism, thickest: float) -> int:
    """The axis along which a part is flat or thin, or −1."""
    sides = np.ptp(bounds_of(part), axis=1)
    if isinstance(part, Conductor):
        axis, width = int(sides.argmin()), np.median(sides)
    else:
        shape = shapely.Polygon(part.outline)
        axis, width = AXES.index(part.axis), 2 * shape.area / shape.length
    is_thin = part.material is None and width and sides[axis] <= min(thickest, width / 4)
    return axis if is_thin else -1


def _faces(name: str, solid: Solid, cuts: Sequence[Solid], axis: int) -> Iterator[Face]:
    low, high = map(rounded, solid.span(axis))
    shape = cut_section(solid, cuts, axis, (low + high) / 2)
    if cuts:  # Cutting leaves each edge a rounding error from where it was drawn.
        shape = shapely.set_precision(shape, 1e-7).simplify(0)
    for count, polygon in enumerate(shapely.get_parts(shape)):
        for level in dict.fromkeys((low, high)):
            for number, ring in enumerate(shapely.get_rings(polygon)):
                layer, outline = name + "′" * count, as_tuples(ring.coords[:-1])
                yield Face(layer, outline, level, AXES[axis], number > 0, solid=solid, far=high)


def _sharpened(sheet: Sheet, cell: float) -> Sheet:
    """Without the rounding of square corners that no cell could show.

    Its many sides would make the whole outline count as a curve, with no lines on its edges.
    """
    outline = np.round(sheet.outline, 8)
    sides = np.roll(outline, -1, axis=0) - outline
    [straight] = np.nonzero(np.count_nonzero(sides, axis=1) == 1)
    corners: Outline = ()
    for side, following in zip(straight, np.roll(straight, -1), strict=True):
        run = np.take(
            outline,
            range(side + 1, following + 1 + len(sides) * (following <= side)),
            0,
            mode="wrap",
        )
        is_square = not sides[side] @ sides[following]
        if len(run) > 3 and is_square and np.ptp(run, axis=0).max() < cell / 2:
            run = np.where(sides[side], run[-1:], run[:1])
        corners += as_tuples(run)
    return replace(sheet, outline=corners) if 0 < len(corners) < len(outline) else sheet
