"""Which points of a plane are metal."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.structure.overlaps import BoxIndex
from solvers.structure.parts import Sheet
from solvers.units import Floats

Plane = tuple[str, float]
Indices = NDArray[np.intp]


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
    return metal_at([Sheet("", tuple(outline), 0.0)], u, v)


def metal_at(sheets: Iterable[Sheet], u: Floats, v: Floats) -> np.ndarray:
    """Metal on the grid u × v, for sheets of one plane."""
    return Outlines(list(sheets)).metal_at(u, v)


class Outlines:
    """The sheets of one plane, as a table with a row for each corner and the side that leaves it.

    `corners` is (row, 2), and `bounds` is (sheet, axis, low or high).
    """

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self._counts = np.array([len(sheet.outline) for sheet in sheets], dtype=np.intp)
        self._firsts = np.cumsum(self._counts) - self._counts
        corners = [corner for sheet in sheets for corner in sheet.outline]
        self.corners = np.array(corners, dtype=float).reshape(-1, 2)
        following = np.arange(1, len(corners) + 1)
        following[self._firsts + self._counts - 1] = self._firsts
        self._sides = np.hstack([self.corners, self.corners[following]])
        self._owners = np.repeat(np.arange(len(sheets)), self._counts)
        numbers: dict[str, int] = {}
        layers = [numbers.setdefault(sheet.layer, len(numbers)) for sheet in sheets]
        self._layers = np.array(layers, dtype=np.intp)
        # A layer's depth counts its metal, and falls below zero within any of its holes.
        self._depths = np.array([-len(sheets) if each.hole else 1 for each in sheets], np.intp)

    @cached_property
    def bounds(self) -> Floats:
        ends = [each.reduceat(self.corners, self._firsts) for each in (np.minimum, np.maximum)]
        return np.stack(ends, axis=-1)

    @cached_property
    def _index(self) -> BoxIndex:
        return BoxIndex(self.bounds, 2)

    def near(self, windows: ArrayLike) -> list[Indices]:
        """The sheets whose bounds meet each of `windows`, which are shaped like `bounds`."""
        return self._index.touching(windows)

    def rows_of(self, sheets: Indices) -> Indices:
        return _ranges(self._firsts[sheets], self._counts[sheets])

    def metal_at(self, u: Floats, v: Floats, rows: Indices | slice = slice(None)) -> np.ndarray:
        """Metal on the grid u × v, by the even-odd rule, from the sheets that own `rows`.

        A hole cuts the metal of its own layer, so another layer's pad may lie inside it.
        """
        sides, us, vs = self._sides[rows], np.sort(u), np.sort(v)
        ends = vs.searchsorted(sides[:, 1::2])
        counts = np.abs(ends[:, 1] - ends[:, 0])
        lines = _ranges(np.minimum(ends[:, 0], ends[:, 1]), counts)
        u0, v0, u1, v1 = sides.repeat(counts, axis=0).T
        crossings = us.searchsorted(u0 + (vs[lines] - v0) * (u1 - u0) / (v1 - v0))
        # With the grid's lines laid end to end, each sheet's crossings enter and leave it in turn.
        width = len(u) + 1
        size = width * len(v) or 1
        keys = np.sort(self._owners[rows].repeat(counts) * size + lines * width + crossings)
        owners, places = np.divmod(keys, size)
        steps = self._depths[owners]
        steps[1::2] *= -1
        order = (self._layers[owners] * size + places).argsort()
        is_metal = steps[order].cumsum() > 0
        places = places[order]
        turns = np.bincount(places, is_metal, size) - np.bincount(places[1:], is_metal[:-1], size)
        metal = (turns.cumsum() > 0)[: width * len(v)].reshape(len(v), width)
        return metal.T[us.searchsorted(u)[:, None], vs.searchsorted(v)]


def _ranges(firsts: Indices, counts: Indices) -> Indices:
    """The ranges from each of `firsts`, joined."""
    offsets = (firsts + counts - counts.cumsum()).repeat(counts)
    return offsets + np.arange(len(offsets))
