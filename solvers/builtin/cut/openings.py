"""The share of each edge and each face that metal leaves open (Dey and Mittra 1997).

An edge whose open share is l has 1/l times the capacitance, and a face whose open share is a has
a times the inductance. So the kernel needs nothing new: they scale ε and μ.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.media import METAL, Media, Singles
from solvers.errors import SimulationError
from solvers.units import Floats

# No edge or face that is open at all is less so than this.
LEAST = 1e-3
# Beside a face that is open by less than this share, a whole edge runs along the metal.
SLIVER, SLIVER_EDGE = 0.6, 1.5
# A cut face may ring this much faster, squared, than a whole one in air, or at this share of the
# square of the whole mesh's highest frequency.
OWN_STIFFNESS, MESH_STIFFNESS = 1.5, 0.35


class TooCoarse(SimulationError):
    """The mesh would change what is connected at `points`. Smaller cells there may serve."""

    def __init__(self, what: str, *points: tuple[float, ...]) -> None:
        place = ", ".join(f"{each * 1e3:.4g}" for each in points[0])
        super().__init__(
            f"the mesh would {what} at ({place}) mm. Make it larger there, or choose a finer mesh."
        )
        self.points = points

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return SimulationError, (str(self),)


@dataclass(frozen=True, eq=False)
class Openings:
    """For each component, as in `Media`. An edge whose length is 0 is metal.

    The `fixed` edges are those of lumped parts, which keep their media.
    """

    lengths: list[Singles]
    areas: list[Singles]
    fixed: list[NDArray[np.bool_]]

    def in_plane(self, normal: int, line: int) -> tuple[Singles, Singles, Singles]:
        """Views of the edges along a plane's two axes, and of its faces."""
        u, v = (np.moveaxis(self.lengths[a], normal, 0)[line] for a in range(3) if a != normal)
        return u, v, np.moveaxis(self.areas[normal], normal, 0)[line]

    def metal_nodes(self) -> NDArray[np.bool_]:
        nodes = np.zeros(self.lengths[0].shape, bool)
        for axis, lengths in enumerate(self.lengths):
            metal = lengths == 0
            nodes |= metal | np.roll(metal, 1, axis)
        return nodes

    def apply(self, media: Media) -> None:
        """Scale the edges' media. The faces' are `areas` themselves.

        An edge that runs close along metal holds almost no field. So its capacitance may rise at
        no cost, and the sliver of a face beside it sets no time step (Benkler and others 2006).
        """
        whole = [each > 0.9 for each in self.lengths]
        for normal, areas in enumerate(self.areas):
            places = np.nonzero((areas < SLIVER) & (areas > 0))
            for along, _, at in _round_faces(normal, places):
                most = SLIVER_EDGE * areas[places] * media.permittivity[along][at]
                is_plain = whole[along][at] & ~self.fixed[along][at]
                np.minimum.at(self.lengths[along], at, np.where(is_plain, most, np.inf))
        for axis, lengths in enumerate(self.lengths):
            cut = np.nonzero((lengths != 1) & (lengths > 0) & ~self.fixed[axis])
            for values in (media.permittivity, media.conductivity, media.amounts):
                values[axis][cut] /= lengths[cut]
            metal = np.nonzero((lengths == 0) & ~self.fixed[axis])
            media.kinds[axis][metal] = METAL
            media.conductivity[axis][metal] = media.amounts[axis][metal] = 0
        for normal, areas in enumerate(self.areas):
            places = np.nonzero(areas == 0)
            is_open = [
                media.kinds[along][at] != METAL for along, _, at in _round_faces(normal, places)
            ]
            areas[places] = np.where(np.any(is_open, axis=0), LEAST, 1)


def soften_faces(lines: tuple[Floats, ...], media: Media) -> None:
    """Enlarge each cut face that would still ring fast enough to set the time step."""
    cells = [np.append(np.diff(each), np.inf) for each in lines]
    highest = sum(4 / each.min() ** 2 for each in cells)
    for normal, areas in enumerate(media.permeability):
        places = np.nonzero(areas < 1)
        stiffness = uncut = np.zeros(len(places[0]))
        for along, other, at in _round_faces(normal, places):
            per_width = 1 / cells[other][places[other]] ** 2
            is_open = media.kinds[along][at] != METAL
            stiffness = stiffness + per_width * is_open / media.permittivity[along][at]
            uncut = uncut + per_width
        least = stiffness / np.maximum(OWN_STIFFNESS * uncut, MESH_STIFFNESS * highest)
        areas[places] = np.maximum(areas[places], least)


def _round_faces(
    normal: int, places: tuple[np.ndarray, ...]
) -> list[tuple[int, int, tuple[np.ndarray, ...]]]:
    """The four edges of each face: their axis, the axis across them, and their places."""
    one, other = (axis for axis in range(3) if axis != normal)
    return [
        (along, beside, tuple(place + step * (axis == beside) for axis, place in enumerate(places)))
        for along, beside in ((one, other), (other, one))
        for step in (0, 1)
    ]
