"""Solids of any shape: extruded polygons and closed triangle meshes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from solvers.structure.material import Material
from solvers.structure.motion import (
    AXES,
    Axis,
    Motion,
    Movable,
    Outline,
    Point,
    Span,
    across,
    as_tuples,
)
from solvers.structure.stl import read_stl
from solvers.structure.triangles import Surface


@dataclass(frozen=True)
class Prism(Movable):
    """A polygon extruded over `extent` along `axis`. Without a `material` it is lossless metal.

    The outline's coordinates are the two other axes in order: (x, y), (x, z) or (y, z).

    >>> import solvers
    >>> wedge = solvers.Prism(((0, 0), (0.02, 0), (0, 0.01)), extent=(0, 3e-3))
    >>> wedge.span(2), wedge.turned(90).span(0)
    ((0, 0.003), (-0.01, 0.0))
    """

    outline: Outline
    extent: Span
    axis: Axis = "z"
    material: Material | None = None

    @cached_property
    def surface(self) -> Surface:
        return Surface.extruded(shapely.Polygon(self.outline), AXES.index(self.axis), self.extent)

    def span(self, axis: int) -> Span:
        if AXES[axis] == self.axis:
            return min(self.extent), max(self.extent)
        own = across(AXES.index(self.axis)).index(axis)
        values = [corner[own] for corner in self.outline]
        return min(values), max(values)

    def moved(self, offset: Point) -> Prism:
        along = AXES.index(self.axis)
        du, dv, dn = (offset[axis] for axis in (*across(along), along))
        outline = tuple((u + du, v + dv) for u, v in self.outline)
        return replace(self, outline=outline, extent=(self.extent[0] + dn, self.extent[1] + dn))

    def transformed(self, motion: Motion) -> Prism | Polyhedron:
        if not motion.image(self.axis):
            return Polyhedron.of(self.surface, self.material).transformed(motion)
        (outline, axis, one), (*_, other) = (
            motion.outline(self.outline, self.axis, level) for level in self.extent
        )
        return Prism(outline, (min(one, other), max(one, other)), axis, self.material)


@dataclass(frozen=True, repr=False)
class Polyhedron(Movable):
    """The inside of a closed mesh of triangles. Without a `material` it is lossless metal.

    A triangle is three indices into `vertices`, anticlockwise as seen from outside.

    >>> import solvers
    >>> corners = ((0, 0, 0), (0.01, 0, 0), (0, 0.01, 0), (0, 0, 0.01))
    >>> tip = solvers.Polyhedron(corners, ((0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)))
    >>> tip.mirrored("z").span(2)
    (-0.01, 0.0)
    """

    vertices: tuple[Point, ...]
    triangles: tuple[tuple[int, int, int], ...]
    material: Material | None = None

    def __post_init__(self) -> None:
        for key in ("vertices", "triangles"):
            # What is no table is left for the structure's check, which can name the part.
            if not isinstance(rows := getattr(self, key), tuple):
                with suppress(TypeError, ValueError):
                    object.__setattr__(self, key, as_tuples(rows))

    def __repr__(self) -> str:
        counts = f"{len(self.vertices)} vertices, {len(self.triangles)} triangles"
        return f"Polyhedron({counts}, material={self.material})"

    @classmethod
    def from_stl(cls, path: str | Path, unit: str, material: Material | None = None) -> Polyhedron:
        """From a binary or text STL file. Such a file holds no unit, so give one, such as "mm"."""
        return cls.of(read_stl(Path(path), unit), material)

    @classmethod
    def of(cls, surface: Surface, material: Material | None) -> Polyhedron:
        return cls(as_tuples(surface.points), as_tuples(surface.faces), material)

    @cached_property
    def surface(self) -> Surface:
        return Surface.welded(self.vertices, self.triangles)

    def span(self, axis: int) -> Span:
        values = self.surface.points[:, axis]
        return float(values.min()), float(values.max())

    def moved(self, offset: Point) -> Polyhedron:
        return replace(self, vertices=as_tuples(np.add(self.vertices, offset)))

    def transformed(self, motion: Motion) -> Polyhedron:
        triangles = np.array(self.triangles)[:, :: -1 if motion.is_mirror else 1]
        vertices = motion.points(self.vertices)
        return Polyhedron(as_tuples(vertices), as_tuples(triangles), self.material)
