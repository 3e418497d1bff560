"""Points and axes, and the turns and mirrorings that move a part."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import InputError
from solvers.units import Floats

Axis: TypeAlias = Literal["x", "y", "z"]
Point: TypeAlias = tuple[float, float, float]
Span: TypeAlias = tuple[float, float]
Outline: TypeAlias = tuple[tuple[float, float], ...]

AXES: tuple[Axis, Axis, Axis] = ("x", "y", "z")
ORIGIN: Point = (0.0, 0.0, 0.0)
# Moved points are rounded to a picometre, so that right angles are exact on every machine.
DECIMALS = 12


def across(axis: int) -> list[int]:
    """The two other axes, in increasing order."""
    return [other for other in range(3) if other != axis]


def as_tuples(rows: ArrayLike) -> Any:
    return tuple(map(tuple, np.asarray(rows).tolist()))


def place(point: ArrayLike) -> str:
    """A point as a message gives it."""
    coordinates = np.asarray(point, dtype=float).round(8) + 0.0
    return f"({', '.join(f'{each * 1e3:.4g}' for each in coordinates)}) mm"


@dataclass(frozen=True, eq=False)
class Motion:
    """Takes a point p to `matrix` (p − `centre`) + `centre`."""

    matrix: Floats
    centre: Floats

    @classmethod
    def turn(cls, degrees: float, axis: Axis, about: Point) -> Motion:
        angle, first = math.radians(_finite("degrees", degrees)), _index(axis)
        if np.shape(about) != (3,):
            raise InputError(f"about is {about}. Give a point (x, y, z) in metres.")
        cos, sin = round(math.cos(angle), 14), round(math.sin(angle), 14)
        matrix = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
        centre = np.array([_finite("about", each) for each in about])
        return cls(np.roll(matrix, (first, first), (0, 1)), centre)

    @classmethod
    def mirror(cls, axis: Axis, at: float) -> Motion:
        normal = np.eye(3)[_index(axis)]
        return cls(np.diag(1 - 2 * normal), _finite("at", at) * normal)

    @property
    def is_mirror(self) -> bool:
        return bool(np.linalg.det(self.matrix) < 0)

    def image(self, axis: Axis) -> Axis | None:
        """The axis along which `axis` ends up, or None if it ends up slanted."""
        [along] = np.nonzero(np.abs(self.matrix[:, AXES.index(axis)]) > 1e-9)
        return AXES[along[0]] if len(along) == 1 else None

    def points(self, points: ArrayLike) -> Floats:
        moved = (np.asarray(points, dtype=float) - self.centre) @ self.matrix.T + self.centre
        return moved.round(DECIMALS) + 0.0

    def point(self, point: Point) -> Point:
        x, y, z = self.points(point).tolist()
        return x, y, z

    def outline(self, outline: Outline, normal: Axis, level: float) -> tuple[Outline, Axis, float]:
        """A flat outline with its normal and its level. The normal must end up along an axis."""
        image = self.image(normal)
        assert image
        corners = np.insert(np.array(outline, dtype=float), AXES.index(normal), level, axis=1)
        moved, index = self.points(corners), AXES.index(image)
        return as_tuples(moved[:, across(index)]), image, float(moved[0, index])


class Movable:
    """What can be turned and mirrored. A class says how in `transformed`."""

    def turned(self, degrees: float, axis: Axis = "z", about: Point = ORIGIN) -> Any:
        """Turned anticlockwise, as seen from the tip of `axis`, about a line through `about`."""
        return self.transformed(Motion.turn(degrees, axis, about))

    def mirrored(self, axis: Axis, at: float = 0.0) -> Any:
        """Mirrored in the plane on which the coordinate `axis` equals `at`."""
        return self.transformed(Motion.mirror(axis, at))

    def transformed(self, motion: Motion) -> Any:
        raise NotImplementedError


def _index(axis: Axis) -> int:
    if axis not in AXES:
        raise InputError(f'axis is {axis!r}. Write "x", "y" or "z".')
    return AXES.index(axis)


def _finite(name: str, value: float) -> float:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(f"{name} is {value!r}, which is not a finite number.")
    return float(value)
