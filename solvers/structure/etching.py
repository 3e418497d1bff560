"""A structure as a board house etches it: every free edge of its copper moves alike."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from solvers.errors import InputError
from solvers.structure.motion import AXES, Point, as_tuples
from solvers.structure.parts import Box, CoaxialPort, Load, Port, Sheet, Structure
from solvers.structure.polygons import by_plane, rounded
from solvers.structure.wire import Wire
from solvers.units import Floats

# Points nearer than this, in metres, touch.
TOUCHING = 2e-8


def etched(structure: Structure, undercut: float) -> Structure:
    """With `undercut` metres of copper gone from each edge, or added where it is negative.

    Holes grow by as much. Wires and lumped parts stay on the edges that they touched. A ground
    that fills the board, and the board itself, keep their size.

    >>> import solvers
    >>> patch = solvers.Sheet.rectangle("patch", (-4e-3, 4e-3), (-5e-3, 5e-3), 0.8e-3)
    >>> round(etched(solvers.Structure(10e9, (patch,)), 25e-6).parts[0].span(0)[1], 6)
    0.003975
    """
    if not undercut:
        return structure
    own = [part for part in structure.parts if isinstance(part, Sheet)]
    moves = {
        sheet: undercut * _inward(sheet, [s for s in sheets if s.hole == sheet.hole])
        for sheets in by_plane(own).values()
        for sheet in sheets
    }
    parts = list(structure.parts)
    for index, part in enumerate(parts):
        if isinstance(part, Sheet):
            parts[index] = _with_sides_moved(part, moves[part])
        elif isinstance(part, Wire):
            parts[index] = replace(part, points=_carried(part.points, moves))
        elif isinstance(part, Port | Load) and part.axis == "slanted":
            start, end = _carried((part.start, part.end), moves)
            parts[index] = replace(part, start=start, end=end)
        elif isinstance(part, Port | Load) and not isinstance(part, CoaxialPort):
            parts[index] = replace(part, **_following(part, moves))
    return replace(structure, parts=tuple(parts))


def _inward(sheet: Sheet, fellows: list[Sheet]) -> Floats:
    """(side, 2): the way in which each side moves, into the metal.

    A side that another sheet covers is a seam, and follows that sheet's side if it lies on it.
    """
    corners = _corners(sheet)
    along = np.roll(corners, -1, axis=0) - corners
    left = along[:, ::-1] * (-1, 1) / np.linalg.norm(along, axis=1, keepdims=True)
    into_shape = left if shapely.is_ccw(shapely.LinearRing(corners)) else -left
    others = shapely.union_all([shapely.Polygon(s.outline) for s in fellows if s is not sheet])
    outside = corners[:, None] + along[:, None] * np.array([[0.001], [0.5], [0.999]])
    outside = outside - 10 * TOUCHING * into_shape[:, None]
    is_seam = shapely.contains_xy(others, outside[..., 0], outside[..., 1]).all(axis=1)
    ends = [shapely.LineString([a, a + step]) for a, step in zip(corners, along, strict=True)]
    # Where two sheets meet along the whole side of each, neither moves.
    vertices = shapely.multipoints(shapely.get_coordinates(others))
    is_shared = [
        all(shapely.dwithin(shapely.Point(end), vertices, TOUCHING) for end in side.coords)
        for side in ends
    ]
    signs = np.where(is_seam, np.where(is_shared, 0, -1), 1)
    return (-1 if sheet.hole else 1) * signs[:, None] * into_shape


def _corners(sheet: Sheet) -> Floats:
    corners = np.array(sheet.outline, dtype=float)
    return corners[np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1) > TOUCHING]


def _with_sides_moved(sheet: Sheet, moves: Floats) -> Sheet:
    """Each corner goes to where its two sides now meet."""
    corners = _corners(sheet)
    along = np.roll(corners, -1, axis=0) - corners
    normals = along[:, ::-1] * (-1, 1) / np.linalg.norm(along, axis=1, keepdims=True)
    distances = np.sum(moves * normals, axis=1)
    pairs = np.stack([np.roll(normals, 1, axis=0), normals], axis=1)
    wanted = np.stack([np.roll(distances, 1), distances], axis=1)[..., None]
    moved = corners + (np.linalg.pinv(pairs, 1e-6) @ wanted)[..., 0]
    if np.any(np.sum((np.roll(moved, -1, axis=0) - moved) * along, axis=1) <= 0):
        raise InputError(f'etching closes a strip or a gap of "{sheet.layer}". Widen it.')
    return replace(sheet, outline=tuple((rounded(u), rounded(v)) for u, v in moved))


def _carried(points: tuple[Point, ...], moves: dict[Sheet, Floats]) -> tuple[Point, ...]:
    """Each point moves with the sides of copper that it lies on."""
    places = np.array(points, dtype=float)
    shifts = np.zeros_like(places)
    for sheet, sides in moves.items():
        plane, corners = list(sheet.axes[:2]), _corners(sheet)
        lines = shapely.linestrings(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1))
        for row in np.flatnonzero(np.abs(places[:, sheet.axes[2]] - sheet.elevation) < TOUCHING):
            own = sides[shapely.dwithin(lines, shapely.Point(places[row, plane]), TOUCHING)]
            if own.any():
                shifts[row, plane] = np.linalg.lstsq(own, np.vecdot(own, own), 1e-6)[0]
    return as_tuples(places + shifts)


def _following(part: Box, moves: dict[Sheet, Floats]) -> dict[str, Any]:
    """The part's two corners, each moved with the sides of copper that it lies on."""
    ends, shifts = np.array([part.start, part.end], dtype=float), np.zeros((2, 3))
    # Across its current the part keeps its shape, so each face follows the copper at either end.
    current = AXES.index(getattr(part, "axis", "z"))
    for sheet, sides in moves.items():
        plane, normal, corners = list(sheet.axes[:2]), sheet.axes[2], _corners(sheet)
        for start, end, move in zip(corners, np.roll(corners, -1, axis=0), sides, strict=True):
            side = shapely.LineString([start, end])
            for which, level in ((0, 0), (0, 1), (1, 0), (1, 1)):
                point = ends[which].copy()
                point[current] = ends[level, current]
                is_on = shapely.dwithin(shapely.Point(point[plane]), side, TOUCHING)
                if is_on and abs(point[normal] - sheet.elevation) < TOUCHING:
                    for axis, shift in zip(plane, move, strict=True):
                        if shift:
                            shifts[level if axis == current else which, axis] = shift
    start, end = (tuple(map(rounded, corner)) for corner in ends + shifts)
    return {"start": start, "end": end}
