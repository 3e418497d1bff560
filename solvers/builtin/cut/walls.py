"""Slanted walls that are too thin to hold whole edges, as watertight staircases of faces."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
import shapely
from numpy.typing import NDArray

from solvers.builtin.cut.coverage import scan
from solvers.builtin.cut.lines import Mesh
from solvers.builtin.cut.openings import Openings, TooCoarse
from solvers.builtin.cut.scene import TOUCH
from solvers.builtin.cut.sides import Sides
from solvers.structure.motion import across
from solvers.structure.painting import cutters
from solvers.structure.parts import Solid
from solvers.structure.pieces import Body, Foil, Piece, gap

# A wall may give up this share of its faces to keep clear of other metal.
MOST_LOST = 0.25

# (face, corner, axis): the nodes of each face, from its lowest to its highest.
Faces = NDArray[np.intp]


def seal(mesh: Mesh, openings: Openings, thin: Sequence[Solid]) -> None:
    """Close each face whose two cells' middles such a wall parts, unless that makes a short."""
    scene, cuts = mesh.scene, cutters(mesh.scene.structure)
    bodies: dict[Solid, Piece] = {
        solid: Body("", solid, cuts.get(solid, ())) for solid in scene.metals
    }
    foils: list[Piece] = [
        Foil("", shape, layer.normal, layer.level)
        for layer in scene.layers
        for shape in shapely.get_parts(layer.metal)
    ]
    sealed: dict[Piece, Faces] = {}
    for solid in thin:
        faces, own = _faces(mesh, solid), bodies[solid]
        if not len(faces):
            continue
        points = np.stack([lines[faces[..., axis]] for axis, lines in enumerate(mesh.lines)], -1)
        shorts = np.zeros(len(faces), bool)
        for other in (each for each in (*bodies.values(), *foils) if each is not own):
            shared = _holds(other, points)
            if other in sealed:
                mine, theirs = (each @ (1 << 40, 1 << 20, 1) for each in (faces, sealed[other]))
                shared |= np.isin(mine, theirs)
            if shared.any() and gap(own, other):
                shorts |= shared.any(axis=1)
        if shorts.mean() > MOST_LOST:
            raise TooCoarse("join a thin wall to other metal", tuple(points[shorts][0].mean(0)))
        sealed[own] = faces[~shorts]
        _close(openings, sealed[own])


def _faces(mesh: Mesh, solid: Solid) -> Faces:
    middles = [(each[:-1] + each[1:]) / 2 for each in mesh.lines]
    found = [np.zeros((0, 4, 3), np.intp)]
    for normal in range(3):
        # Each section serves the lines along one of its axes.
        along, beside = (normal + 1) % 3, (normal + 2) % 3
        steps = np.zeros((4, 3), np.intp)
        steps[:, [normal, beside]] = list(product((0, 1), repeat=2))
        for cell in range(*middles[normal].searchsorted(solid.span(normal))):
            shape = mesh.scene.metal_section(normal, middles[normal][cell], [solid])
            if shape.is_empty:
                continue
            column = across(normal).index(along)
            crossed = scan(Sides.of(shape), middles[along], middles[beside], column)
            stops, rows = np.nonzero(crossed > 0)
            firsts = np.roll(np.c_[np.full(len(stops), cell), stops + 1, rows], normal, axis=1)
            found.append(firsts[:, None] + steps)
    return np.concatenate(found)


def _holds(piece: Piece, points: np.ndarray) -> NDArray[np.bool_]:
    """Which of the points, shaped (..., axis), lie in or on a piece."""
    low, high = piece.bounds.T
    held = np.asarray(((points > low - TOUCH) & (points < high + TOUCH)).all(axis=-1))
    axis = piece.normal if isinstance(piece, Foil) else 2
    for level in np.unique(points[held][:, axis]):
        here = held & (points[..., axis] == level)
        shape = piece.section(axis, float(np.clip(level, low[axis], high[axis])))
        held[here] = shapely.dwithin(shape, shapely.points(points[here][:, across(axis)]), TOUCH)
    return held


def _close(openings: Openings, faces: Faces) -> None:
    for normal in range(3):
        firsts = faces[faces[:, 0, normal] == faces[:, 3, normal], 0]
        openings.areas[normal][*firsts.T] = 0
        for (own, other), step in product((across(normal), across(normal)[::-1]), (0, 1)):
            openings.lengths[own][*(firsts + step * np.eye(3, dtype=np.intp)[other]).T] = 0
