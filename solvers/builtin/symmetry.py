"""The mirror planes of a problem. Each one halves the grid."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.media import Media
from solvers.builtin.sources import Sources
from solvers.fdtd.problem import Problem

# Lines are rounded to 10 nm, so mirrored cells, and what is derived from them, differ a little.
LINE_TOLERANCE, TOLERANCE = 2.5e-8, 1e-3
NONE, MAGNETIC, ELECTRIC = 0, 1, -1


def mirrors(problem: Problem, media: Media, sources: Sources) -> tuple[int, ...]:
    """Along each axis, the sign with which E along the middle plane is mirrored, or NONE."""
    return tuple(_mirror(problem, media, sources, axis) for axis in range(3))


def _mirror(problem: Problem, media: Media, sources: Sources, axis: int) -> int:
    lines, (lower, upper) = problem.grid.lines[axis], problem.walls[axis]
    allowed = min(2 * LINE_TOLERANCE, TOLERANCE * np.diff(lines).min())
    if lower != upper or np.ptp(lines + lines[::-1]) > allowed:
        return NONE
    sign = _parity(sources, axis, len(lines))
    on_edges = media.kinds, media.amounts, media.permittivity, media.conductivity
    alike = (
        all(_is_mirrored(each[own], axis, own == axis) for each in on_edges)
        and _is_mirrored(media.permeability[own], axis, own != axis)
        for own in range(3)
    )
    return sign if sign and all(alike) else NONE


def _parity(sources: Sources, axis: int, line_count: int) -> int:
    held: dict[tuple[int, ...], complex] = defaultdict(complex)
    for edge, density in zip(sources.edges.tolist(), sources.densities, strict=True):
        held[tuple(edge)] += density
    images = []
    for edge in held:
        across, image = edge[0] == axis, list(edge)
        image[1 + axis] = line_count - 1 - across - edge[1 + axis]
        images.append(held.get(tuple(image), 0) * (-1 if across else 1))
    own = np.array(list(held.values()))
    fits = (s for s in (MAGNETIC, ELECTRIC) if np.allclose(s * own, images, TOLERANCE, 0))
    return next(fits, NONE)


def _is_mirrored(values: NDArray[np.float32 | np.uint8], axis: int, in_cells: bool) -> bool:
    rows = np.moveaxis(values, axis, 0)[: -1 if in_cells else None]
    half = len(rows) // 2
    one, other = rows[:half], rows[::-1][:half]
    differ = one != other
    tolerance = TOLERANCE if values.dtype.kind == "f" else 0
    return np.allclose(one[differ], other[differ], tolerance, 0)
