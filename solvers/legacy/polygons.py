"""Which points of a plane are metal."""

from collections.abc import Iterable, Sequence

import numpy as np

from solvers.structure import Sheet
from solvers.units import Floats

Plane = tuple[str, float]


def rounded(coordinate: float) -> float:
    """A coordinate to 10 nm, so that sums which should be equal are."""
    return round(float(coordinate), 8) + 0.0


def by_plane(sheets: Iterable[Sheet]) -> dict[Plane, list[Sheet]]:
    """Sheets grouped by their normal and elevation, in their order."""
    planes: dict[Plane, list[Sheet]] = {}
    for sheet in sheets:
        planes.setdefault((sheet.normal, rounded(sheet.elevation)), []).append(sheet)
    return planes


def inside(outline: Sequence[tuple[float, float]], u: Floats, v: Floats) -> np.ndarray:
    """The even-odd rule on the grid u × v."""
    found = np.zeros((len(u), len(v)), dtype=bool)
    for (u0, v0), (u1, v1) in zip(outline, [*outline[1:], outline[0]], strict=True):
        rows = (v0 > v) != (v1 > v)
        if rows.any():
            crossing = u0 + (v[rows] - v0) * (u1 - u0) / (v1 - v0)
            found[:, rows] ^= u[:, None] < crossing
    return found


def metal_at(sheets: Iterable[Sheet], u: Floats, v: Floats) -> np.ndarray:
    """Metal on the grid u × v, for sheets of one plane.

    A hole cuts the metal of its own layer, so another layer's pad may lie inside it.
    """
    layers: dict[tuple[str, bool], np.ndarray] = {}
    nothing = np.zeros((len(u), len(v)), dtype=bool)
    for sheet in sheets:
        key = (sheet.layer, sheet.hole)
        layers[key] = layers.get(key, nothing) | inside(sheet.outline, u, v)
    metal = nothing
    for (layer, hole), covered in layers.items():
        if not hole:
            metal = metal | (covered & ~layers.get((layer, True), nothing))
    return metal
