"""The straight sides of polygons, and how wide the metal and the gap are at each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from solvers.builtin.cut.scene import TOUCH, polygons
from solvers.structure.polygons import Indices
from solvers.units import Floats


@dataclass(frozen=True, eq=False)
class Sides:
    """Each runs from a row of `starts` to that of `ends`, with the metal on its left.

    `following` has the side that begins where each one ends.
    """

    starts: Floats
    ends: Floats
    following: Indices

    @classmethod
    def of(cls, shape: shapely.Geometry) -> Sides:
        # A normalised polygon runs clockwise.
        parts = shapely.get_parts(shapely.reverse(shapely.normalize(polygons(shape))))
        points, rings = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
        kept = (rings[:-1] == rings[1:]) & (points[:-1] != points[1:]).any(axis=1)
        return cls(points[:-1][kept], points[1:][kept], _following(rings[:-1][kept]))

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def lengths(self) -> Floats:
        return np.linalg.norm(self.ends - self.starts, axis=1)

    @cached_property
    def directions(self) -> Floats:
        return (self.ends - self.starts) / self.lengths[:, None]

    @property
    def inward(self) -> Floats:
        return self.directions[:, ::-1] * (-1, 1)

    @property
    def middles(self) -> Floats:
        return (self.starts + self.ends) / 2

    @cached_property
    def is_square(self) -> NDArray[np.bool_]:
        """As (side, axis): whether the side lies at one coordinate of that axis."""
        sizes = np.abs(self.ends - self.starts)
        return (sizes < TOUCH) & (sizes[:, ::-1] > 100 * sizes)

    def split(self, counts: Indices) -> Sides:
        """Each side as so many equal ones."""
        owners = np.repeat(np.arange(len(self)), counts)
        firsts = np.cumsum(counts) - counts
        numbers = np.arange(len(owners)) - firsts[owners]
        steps = ((self.ends - self.starts) / counts[:, None])[owners]
        starts = self.starts[owners] + numbers[:, None] * steps
        following = np.arange(1, len(owners) + 1)
        following[firsts + counts - 1] = firsts[self.following]
        return Sides(starts, starts[following], following)

    def look_across(self, points: Floats, rays: Floats) -> tuple[Floats, Floats]:
        """The share of each ray at which it first meets a side, or infinity, and their cosine.

        The cosine is 1 where that side is square to the ray.
        """
        tree = shapely.STRtree(shapely.linestrings(np.stack([self.starts, self.ends], axis=1)))
        ray, side = tree.query(shapely.linestrings(np.stack([points, points + rays], axis=1)))
        along, offset, lengths = (
            self.directions[side],
            self.starts[side] - points[ray],
            np.linalg.norm(rays, axis=1),
        )
        turn = cross(rays[ray], along)
        with np.errstate(divide="ignore", invalid="ignore"):
            shares, places = cross(offset, along) / turn, cross(offset, rays[ray]) / turn
        hits = (shares * lengths[ray] > TOUCH) & (shares <= 1)
        hits &= (places > -TOUCH) & (places < self.lengths[side] + TOUCH)
        nearest_last = np.flatnonzero(hits)[np.argsort(-shares[hits])]
        first, cosines = np.full(len(points), np.inf), np.zeros(len(points))
        first[ray[nearest_last]] = shares[nearest_last]
        cosines[ray[nearest_last]] = np.abs(turn / lengths[ray])[nearest_last]
        return first, cosines


def cross(one: Floats, other: Floats) -> Floats:
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


def _following(rings: Indices) -> Indices:
    following = np.arange(1, len(rings) + 1)
    firsts = np.flatnonzero(np.diff(rings, prepend=-1))
    following[np.append(firsts[1:], len(rings))[: len(firsts)] - 1] = firsts
    return following
