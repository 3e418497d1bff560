"""The sheets of one plane, as cells."""

from dataclasses import replace
from itertools import product

import numpy as np

from solvers.errors import SimulationError
from solvers.fdtd.mesh.lines import AxisMesh
from solvers.fdtd.mesh.masks import Rectangle, interior, is_whole, rectangles
from solvers.structure import AXES, Cylinder, Sheet
from solvers.structure.motion import place
from solvers.structure.polygons import Outlines, Plane, inside, rounded
from solvers.units import Floats

# A cell on a fitted slant is metal only if this share of it around its centre is.
SLANT_MARGIN = 0.3


def line_of_plane(meshes: tuple[AxisMesh, ...], plane: Plane) -> int:
    return int(np.argmin(np.abs(meshes[AXES.index(plane[0])].lines - plane[1])))


def _on_lines(meshes: tuple[AxisMesh, ...], plane: Plane, sheet: Sheet) -> Sheet:
    """The sheet with its edges moved on to their lines. A curve scales between its extremes."""
    columns = []
    for along, axis in enumerate(sheet.axes[:2]):
        mesh = meshes[axis]
        values = [rounded(vertex[along]) for vertex in sheet.outline]
        own = mesh.lines_in.get(plane, {})
        knots = sorted({min(values), max(values), *(value for value in values if value in own)})
        shifts = [mesh.lines[own[knot]] - knot if knot in own else 0.0 for knot in knots]
        columns.append((values + np.interp(values, knots, shifts)).tolist())
    return replace(sheet, outline=tuple(zip(*columns, strict=True)))


def _centres(meshes: tuple[AxisMesh, ...], axes: tuple[int, ...]) -> tuple[Floats, Floats]:
    u, v = ((meshes[axis].lines[:-1] + meshes[axis].lines[1:]) / 2 for axis in axes[:2])
    # A centre that lies on a chamfer must fall the same way in every element.
    return u + 3e-8, v + 7e-8


def plane_metal(meshes: tuple[AxisMesh, ...], plane: Plane, sheets: list[Sheet]) -> np.ndarray:
    """Which of a plane's cells are metal."""
    axes = sheets[0].axes
    u, v = _centres(meshes, axes)
    moved = [_on_lines(meshes, plane, sheet) for sheet in sheets]
    outlines = Outlines(moved)
    for sheet, drawn, bounds in zip(moved, sheets, outlines.bounds, strict=True):
        near = [
            c[c.searchsorted(low, "right") : c.searchsorted(high)]
            for c, (low, high) in zip((u, v), bounds, strict=True)
        ]
        if not _survives(sheet, *near):
            size = " × ".join(f"{np.ptp(drawn.span(axis)) * 1e3:.3g}" for axis in axes[:2])
            raise SimulationError(
                f'the mesh would drop or break a {size} mm shape of layer "{sheet.layer}". '
                "Make it larger, or choose a finer mesh."
            )
    metal = outlines.metal_at(u, v)
    if any(sheet.fit_slants for sheet in sheets):
        du, dv = (SLANT_MARGIN / 2 * np.diff(meshes[axis].lines) for axis in axes[:2])
        for u_side, v_side in product((-1, 1), repeat=2):
            metal &= outlines.metal_at(u + u_side * du, v + v_side * dv)
    return metal


def _survives(sheet: Sheet, u: Floats, v: Floats) -> bool:
    """Whether a sheet stays in one piece, on the cells within its bounds."""
    sides = zip(sheet.outline, [*sheet.outline[1:], sheet.outline[0]], strict=True)
    if len(set(sheet.outline)) == len(sheet.outline) == 4 and all(
        a[0] == b[0] or a[1] == b[1] for a, b in sides
    ):
        return bool(u.size and v.size)
    return is_whole(inside(sheet.outline, u, v), sheet.hole)


def metal_boxes(
    meshes: tuple[AxisMesh, ...], plane: Plane, axes: tuple[int, ...], metal: np.ndarray, gap: float
) -> tuple[list[Rectangle], list[Rectangle]]:
    """A plane's metal, and the part of it that is further than `gap` from an edge.

    `gap` is the distance to the next plane. Current keeps to the face that looks at that plane,
    but within about that distance of an edge it wraps round.
    """
    level = line_of_plane(meshes, plane)

    def boxes(mask: np.ndarray) -> list[Rectangle]:
        return [
            (*spans[: axes[2]], (level, level), *spans[axes[2] :]) for spans in rectangles(mask)
        ]

    return boxes(metal), boxes(interior(metal, _centres(meshes, axes), gap))


def pin_faults(
    meshes: tuple[AxisMesh, ...],
    plane: Plane,
    sheets: list[Sheet],
    metal: np.ndarray,
    rods: dict[Cylinder, list[Rectangle]],
) -> dict[Cylinder, str]:
    """Metal rods must join a plane, whose cells are `metal`, on the mesh as in the drawing."""
    u, v, normal = sheets[0].axes
    pins = [rod for rod in rods if rod.material is None and rod.axis == plane[0]]
    pins = [p for p in pins if rounded(p.span(normal)[0]) <= plane[1] <= rounded(p.span(normal)[1])]
    if not pins:
        return {}
    centres = np.array([(pin.start[u], pin.start[v]) for pin in pins])
    radii = np.array([pin.radius for pin in pins])
    around = centres[..., None] + radii[:, None, None] * np.linspace(-1.01, 1.01, 5)
    outlines, line = Outlines(sheets), line_of_plane(meshes, plane)
    faults = {}
    for pin, (us, vs), near in zip(pins, around, outlines.near(around[..., ::4]), strict=True):
        drawn = outlines.metal_at(us, vs, outlines.rows_of(near))
        joined = any(
            metal[box[u][0] - 1 : box[u][1] + 1, box[v][0] - 1 : box[v][1] + 1].any()
            for box in rods[pin]
            if box[normal][0] <= line <= box[normal][1]
        )
        if (drawn[2, 2] and not joined) or (joined and not drawn.any()):
            faults[pin] = (
                f"the mesh would {'join' if joined else 'part'} the pin at {place(pin.start)} and "
                f'the layer "{sheets[0].layer}". Move it from the edge, or choose a finer mesh.'
            )
    return faults
