"""The sides of a plane's sheets: which are straight, and where the metal really ends at them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.structure import Sheet
from solvers.structure.polygons import Outlines, rounded

# An outline with more slanted sides than this is a curve.
MOST_CHAMFERS = 8

Corner = tuple[float, float]
# A side's coordinate, and its span along the other axis.
Straight = tuple[float, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Sides:
    """A sheet's sides, between its rounded corners."""

    sheet: Sheet
    ends: list[tuple[Corner, Corner]]
    slanted: list[tuple[Corner, Corner]]

    @classmethod
    def of(cls, sheet: Sheet) -> Self:
        corners = [(rounded(u), rounded(v)) for u, v in sheet.outline]
        ends = list(zip(corners, [*corners[1:], corners[0]], strict=True))
        return cls(sheet, ends, [(a, b) for a, b in ends if a[0] != b[0] and a[1] != b[1]])

    @property
    def is_curve(self) -> bool:
        return len(self.slanted) > MOST_CHAMFERS

    def straight(self, along: int) -> list[Straight]:
        """Each side that lies at one coordinate. A curve has none."""
        ends = [] if self.is_curve else self.ends
        return [(a[along], _span(a, b, 1 - along)) for a, b in ends if a[along] == b[along]]

    def fitted_slants(self, along: int) -> list[tuple[float, float]]:
        """The span of each slanted side that is to have cells of its own."""
        fitted = self.sheet.fit_slants and not self.is_curve
        return [_span(a, b, along) for a, b in self.slanted if fitted]


def _span(start: Corner, end: Corner, axis: int) -> tuple[float, float]:
    return min(start[axis], end[axis]), max(start[axis], end[axis])


def free_edges(
    sheets: Sequence[Sides], outlines: Outlines, along: int, step: float, widest: float
) -> dict[Straight, list[tuple[int, float]]]:
    """Look across each straight side, from `step` to either side. Where metal joins metal there
    is no edge. Each edge has the side of its metal, and the width of the strip or the gap there.

    A width over `widest` is given as infinite, so that only the sheets nearby need be asked.
    """
    sides = list(dict.fromkeys(side for each in sheets for side in each.straight(along)))
    reach = widest + 2 * step
    windows = [((at - reach, at + reach), span)[:: 1 - 2 * along] for at, span in sides]
    is_slanted = np.array([bool(each.slanted) for each in sheets])
    all_stops = np.unique(outlines.corners[:, 1 - along].round(8))
    found: dict[Straight, list[tuple[int, float]]] = {}
    for (coordinate, (low, high)), near in zip(sides, outlines.near(windows), strict=True):
        spans = outlines.bounds[near, 1 - along]
        near = near[(spans[:, 0] < high) & (spans[:, 1] > low)]
        rows = outlines.rows_of(near)
        corners = outlines.corners[rows].round(8)
        # Among upright sides nothing changes between the corners nearby.
        stops = all_stops if is_slanted[near].any() else corners[:, 1 - along]
        stops = np.array(sorted({low, high, *stops[(stops > low) & (stops < high)].tolist()}))
        places = corners[np.abs(corners[:, along] - coordinate) <= widest + step / 2, along]
        places = np.array(sorted({coordinate, *places.tolist()}))
        probes, samples = np.add.outer((-step, step), places).ravel(), (stops[:-1] + stops[1:]) / 2
        u, v = (samples, probes) if along else (probes, samples)
        metal = outlines.metal_at(u, v, rows)
        before, after = (metal.T if along else metal).reshape(2, len(places), -1).view(np.int8)
        changes = after - before
        here = changes[places.searchsorted(coordinate)]
        distances = np.abs(places - coordinate)[:, None]
        widths = np.where(changes == -here, distances, math.inf).min(axis=0)
        edges = set(zip(here.tolist(), widths.tolist(), strict=True))
        found[coordinate, (low, high)] = sorted(edge for edge in edges if edge[0])
    return found
