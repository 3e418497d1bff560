"""The axis of a wire or of a lumped part, with places on it given by their distance along it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solvers.structure.parts import Load, Port
from solvers.structure.wire import Wire
from solvers.structure.wiring.bodies import TOUCHING
from solvers.units import Floats

# Places are one within this share of a wire's radius, or of a lumped part's length.
WIRE_SLACK, LUMPED_SLACK = 0.02, 1e-3


@dataclass(frozen=True, eq=False)
class Path:
    points: Floats

    @cached_property
    def arcs(self) -> Floats:
        """The distance of each point from the first."""
        return np.append(0, np.linalg.norm(np.diff(self.points, axis=0), axis=1).cumsum())

    @property
    def length(self) -> float:
        return float(self.arcs[-1])

    def at(self, arcs: ArrayLike) -> Floats:
        places = np.asarray(arcs, dtype=float)
        return np.stack([np.interp(places, self.arcs, each) for each in self.points.T], axis=-1)

    def between(self, first: float, last: float) -> Floats:
        inner = self.arcs[(self.arcs > first + TOUCHING) & (self.arcs < last - TOUCHING)]
        return self.at([first, *inner, last])

    def distance(self, points: Floats) -> Floats:
        starts, ends, places = self.points[:-1], self.points[1:], points[:, None]
        nearest = starts + nearest_shares(places, starts, ends)[..., None] * (ends - starts)
        return np.asarray(np.linalg.norm(nearest - places, axis=-1).min(axis=1))


@dataclass(frozen=True, eq=False)
class Strand(Path):
    """Part `number` of a structure, counting from 1. A lumped part's `radius` is zero."""

    radius: float
    part: Wire | Load | Port
    number: int

    @classmethod
    def of(cls, part: Wire | Load | Port, number: int) -> Strand:
        if not isinstance(part, Wire):
            return cls(np.array([part.start, part.end], dtype=float), 0.0, part, number)
        points = np.array(part.points, dtype=float)
        is_new = np.linalg.norm(np.diff(points, axis=0), axis=1) > 1e-12
        return cls(points[np.append(True, is_new)], part.radius, part, number)

    @property
    def slack(self) -> float:
        return max(TOUCHING, WIRE_SLACK * self.radius or LUMPED_SLACK * self.length)

    @property
    def sides(self) -> Floats:
        return np.zeros((2, 3)) if isinstance(self.part, Wire) else self.part.sides

    @property
    def is_line(self) -> bool:
        """Whether it has no width, and lies along an axis."""
        is_upright = np.count_nonzero(np.ptp(self.points, axis=0).round(8)) == 1
        return bool(is_upright and not self.sides.any())

    @property
    def name(self) -> str:
        return f"part {self.number} ({type(self.part).__name__})"

    def reach(self, arc: float, towards: Floats) -> float:
        """How far its metal reaches from its axis in a direction. Its two ends are flat."""
        if self.slack < arc < self.length - self.slack:
            return self.radius
        end, inner = self.points[:2] if arc <= self.slack else self.points[:-3:-1]
        sizes = np.linalg.norm(end - inner) * np.linalg.norm(towards)
        outward = max(0.0, float((end - inner) @ towards / sizes)) if sizes else 0.0
        return self.radius * max(0.0, 1 - outward**2) ** 0.5


def nearest_shares(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """How far along each segment, from 0 to 1, it is nearest to the point."""
    steps = ends - starts
    return np.asarray((np.vecdot(points - starts, steps) / np.vecdot(steps, steps)).clip(0, 1))


def padded_bounds(starts: Floats, ends: Floats, margins: Floats | float) -> Floats:
    """Of each segment, as (segment, axis, low or high)."""
    pad = np.reshape(margins, (-1, 1))
    return np.stack([np.minimum(starts, ends) - pad, np.maximum(starts, ends) + pad], axis=-1)
