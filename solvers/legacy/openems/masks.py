"""Which cells of a plane are metal, as masks and as rectangles."""

import numpy as np
from scipy.ndimage import find_objects, label

from solvers.units import Floats

# How many cells a shape may lose where it tapers to a point.
TIP_CELLS = 3

Rectangle = tuple[tuple[int, int], ...]


def is_whole(cells: np.ndarray, hole: bool) -> bool:
    """Whether one piece spans a shape's cells, but for the tip of a taper.

    Current passes between metal cells that share a corner, and so a slot does not.
    """
    pieces = find_objects(label(cells, None if hole else np.ones((3, 3)))[0]) if cells.any() else []
    return any(
        all(part.stop - part.start + TIP_CELLS >= n for part, n in zip(p, cells.shape, strict=True))
        for p in pieces
    )


def rectangles(mask: np.ndarray) -> list[Rectangle]:
    """Cover the true cells with few rectangles, by joining equal runs of neighbouring rows."""
    done: list[Rectangle] = []
    open_since: dict[tuple[int, int], int] = {}
    framed = np.zeros((mask.shape[0] + 2, mask.shape[1] + 2), dtype=bool)
    framed[1:-1, 1:-1] = mask
    for index in np.flatnonzero((framed[1:] != framed[:-1]).any(axis=1)).tolist():
        ends = np.flatnonzero(np.diff(framed[index + 1])).tolist()
        runs = list(zip(ends[::2], ends[1::2], strict=True))
        done += [((first, index), run) for run, first in open_since.items() if run not in runs]
        open_since = {run: open_since.get(run, index) for run in runs}
    return done


def interior(mask: np.ndarray, centres: tuple[Floats, Floats], rim: float) -> np.ndarray:
    """The true cells that are further than `rim`, and than one cell, from any false one."""
    for axis, places in enumerate(centres):
        own = np.arange(len(places))
        first = np.minimum(np.searchsorted(places, places - rim), np.maximum(own - 1, 0))
        last = np.maximum(np.searchsorted(places, places + rim), np.minimum(own + 2, len(own)))
        gaps = np.insert(np.cumsum(~mask, axis), 0, 0, axis)
        mask = gaps.take(last, axis) == gaps.take(first, axis)
    return mask
