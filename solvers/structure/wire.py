"""A round wire along any path."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from solvers.errors import InputError
from solvers.structure.motion import DECIMALS, ORIGIN, Motion, Movable, Point, Span, as_tuples

# The chords are then 0.07% shorter than the curve.
POINTS_PER_TURN = 48
MOST_POINTS = 10_000


@dataclass(frozen=True)
class Wire(Movable):
    """Lossless round wire, straight from each of its `points` to the next.

    It keeps its radius and its length on any mesh, and joins the metal that it touches.

    >>> import solvers
    >>> arm = solvers.Wire(((1e-3, 0, 0), (0.02, 0, 0.02)), radius=0.5e-3)
    >>> arm.mirrored("x").end
    (-0.02, 0.0, 0.02)
    """

    points: tuple[Point, ...]
    radius: float

    def __post_init__(self) -> None:
        # What is no table is left for the structure's check, which can name the part.
        with suppress(TypeError, ValueError):
            object.__setattr__(self, "points", as_tuples(self.points))

    @classmethod
    def helix(
        cls,
        diameter: float,
        pitch: float,
        turns: float,
        radius: float,
        base: Point = ORIGIN,
        left_handed: bool = False,
    ) -> Wire:
        """Up the z axis from `base`, starting on its +x side. `radius` is the wire's own.

        `diameter` is measured between the wire's centres, and `pitch` is the rise of one turn.

        >>> import solvers
        >>> coil = solvers.Wire.helix(0.04, 0.03, turns=5, radius=0.5e-3, base=(0, 0, 2e-3))
        >>> coil.start, coil.end
        ((0.02, 0.0, 0.002), (0.02, 0.0, 0.152))
        """
        sizes = {"diameter": diameter, "pitch": pitch, "turns": turns, "radius": radius}
        for name, value in sizes.items():
            if not (isinstance(value, Real) and 0 < value < math.inf):
                raise InputError(f"the helix has {value!r} as its {name}. Give a number above 0.")
        if min(diameter, pitch if turns > 1 else diameter) <= 2 * radius:
            raise InputError(
                f"the helix touches itself: its wire is {2e3 * radius:.4g} mm thick, its pitch "
                f"{1e3 * pitch:.4g} mm and its diameter {1e3 * diameter:.4g} mm. `radius` is the "
                "wire's own."
            )
        if turns > (most := (MOST_POINTS - 1) // POINTS_PER_TURN):
            raise InputError(f"the helix has {turns:g} turns, and the limit is {most}.")
        done = np.linspace(0, turns, math.ceil(round(turns * POINTS_PER_TURN, 6)) + 1)
        rim = diameter / 2 * np.exp((-2j if left_handed else 2j) * np.pi * done)
        points = np.stack([rim.real, rim.imag, pitch * done], axis=1) + base
        return cls(as_tuples(points.round(DECIMALS) + 0.0), radius)

    @property
    def start(self) -> Point:
        return self.points[0]

    @property
    def end(self) -> Point:
        return self.points[-1]

    def span(self, axis: int) -> Span:
        points = np.array(self.points, dtype=float)
        steps = np.diff(points, axis=0)
        along = steps[:, axis] / np.linalg.norm(steps, axis=1).clip(1e-30)
        # The ends are flat, so a wire that stands on a ground does not reach below it.
        reach = self.radius * np.sqrt((1 - along**2).clip(0))
        ends = np.stack([points[:-1, axis], points[1:, axis]])
        return float((ends - reach).min()), float((ends + reach).max())

    def moved(self, offset: Point) -> Wire:
        return replace(self, points=as_tuples(np.add(self.points, offset)))

    def transformed(self, motion: Motion) -> Wire:
        return replace(self, points=as_tuples(motion.points(self.points)))
