"""Solver-neutral geometry, in metres.

A structure is a board and the parts on it. The board's laminates and grounds fill its outline,
so an array is the same board made larger, with the parts repeated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NoReturn, Self, TypeAlias, TypeGuard

import numpy as np
import shapely

from solvers.errors import InputError
from solvers.structure.material import Material
from solvers.structure.metal import COPPER, Metal
from solvers.structure.motion import (
    AXES,
    ORIGIN,
    Axis,
    Motion,
    Movable,
    Outline,
    Point,
    Span,
    across,
    as_tuples,
)
from solvers.structure.solids import Polyhedron, Prism
from solvers.structure.triangles import Surface
from solvers.structure.wire import Wire
from solvers.units import Floats

# The way of a lumped part's current: along an axis, or straight from its start to its end.
Direction: TypeAlias = Axis | Literal["slanted"]

DISC_VERTICES = 96
# A metal rod that is turned off the axes becomes a wire if it is so many radii long.
WIRE_RADII = 8
# An SMA connector's pin, and the PTFE around it.
SMA_PIN_RADIUS = 0.635e-3
COAX_PERMITTIVITY = 2.1
MOST_COAX_OHMS = 200


def _circle(centre: Span, radius: float) -> Outline:
    angles = [2 * math.pi * index / DISC_VERTICES for index in range(DISC_VERTICES)]
    return tuple(
        (centre[0] + radius * math.cos(a), centre[1] + radius * math.sin(a)) for a in angles
    )


@dataclass(frozen=True)
class Laminate:
    """A dielectric layer between two heights, over the whole board.

    >>> import solvers
    >>> layer = solvers.Laminate(solvers.Material("PTFE", 2.1), z=(0, 0.8e-3))
    >>> solvers.Structure(10e9, (), (layer,), board=((-0.01, 0.01), (-0.01, 0.01))).span(2)
    (0, 0.0008)
    """

    material: Material
    z: Span


@dataclass(frozen=True)
class Ground:
    """A metal plane over the whole board. Cut it with a `Sheet` whose `hole` is true.

    >>> import solvers
    >>> plate = solvers.Structure(10e9, (), (solvers.Ground(z=0),), ((-0.01, 0.01), (0, 0.02)))
    >>> plate.sheets[0].span(1)
    (0, 0.02)
    """

    z: float
    layer: str = "ground"


@dataclass(frozen=True)
class Sheet(Movable):
    """A flat polygon of the structure's foil, or a hole in the metal of the same `layer`.

    The outline's coordinates are the two other axes in order: (x, y), (x, z) or (y, z).
    Where edges lie too close for each to have a mesh line, the earlier sheet keeps its own,
    so list the resonant metal first. With `fit_slants`, each slanted side gets cells of its own,
    whose corners lie on it. Set that where the size of a cut corner decides the response.

    >>> import solvers
    >>> patch = solvers.Sheet.rectangle("patch", (-4e-3, 4e-3), (-5e-3, 5e-3), elevation=0.8e-3)
    >>> patch.span(1)
    (-0.005, 0.005)
    """

    layer: str
    outline: tuple[tuple[float, float], ...]
    elevation: float
    normal: Axis = "z"
    hole: bool = False
    fit_slants: bool = field(default=False, kw_only=True)

    @classmethod
    def rectangle(
        cls, layer: str, u: Span, v: Span, elevation: float, normal: Axis = "z", hole: bool = False
    ) -> Sheet:
        corners = ((u[0], v[0]), (u[1], v[0]), (u[1], v[1]), (u[0], v[1]))
        return cls(layer, corners, elevation, normal, hole)

    @classmethod
    def disc(
        cls, layer: str, centre: Span, radius: float, elevation: float, hole: bool = False
    ) -> Sheet:
        return cls(layer, _circle(centre, radius), elevation, "z", hole)

    @property
    def axes(self) -> tuple[int, int, int]:
        """The indices of the outline's two axes, then of the normal."""
        normal = AXES.index(self.normal)
        u, v = (axis for axis in range(3) if axis != normal)
        return u, v, normal

    def span(self, axis: int) -> Span:
        if (own := self.axes.index(axis)) == 2:
            return self.elevation, self.elevation
        values = [vertex[own] for vertex in self.outline]
        return min(values), max(values)

    def moved(self, offset: Point) -> Sheet:
        du, dv, dn = (offset[axis] for axis in self.axes)
        outline = tuple((u + du, v + dv) for u, v in self.outline)
        return replace(self, outline=outline, elevation=self.elevation + dn)

    def transformed(self, motion: Motion) -> Sheet | Polyhedron:
        if motion.image(self.normal):
            outline, normal, elevation = motion.outline(self.outline, self.normal, self.elevation)
            return replace(self, outline=outline, elevation=elevation, normal=normal)
        if self.hole:
            raise InputError(
                f'a hole in "{self.layer}" cannot be tilted alone. Put it in a Structure with its '
                "metal, and turn that."
            )
        return _plate(self, shapely.Polygon(self.outline), COPPER).transformed(motion)


def _plate(sheet: Sheet, shape: shapely.Geometry, foil: Metal) -> Polyhedron:
    """`shape` in the sheet's plane, as thick as the foil."""
    extent = sheet.elevation - foil.thickness / 2, sheet.elevation + foil.thickness / 2
    return Polyhedron.of(Surface.extruded(shape, sheet.axes[2], extent), None)


@dataclass(frozen=True)
class Box(Movable):
    """Two opposite corners. A box may be flat, or a line."""

    start: Point
    end: Point

    def span(self, axis: int) -> Span:
        return min(self.start[axis], self.end[axis]), max(self.start[axis], self.end[axis])

    def moved(self, offset: Point) -> Self:
        (x0, y0, z0), (x1, y1, z1), (dx, dy, dz) = self.start, self.end, offset
        return replace(self, start=(x0 + dx, y0 + dy, z0 + dz), end=(x1 + dx, y1 + dy, z1 + dz))

    @property
    def long_axes(self) -> tuple[Axis, ...]:
        """The axes along which the corners differ: three for a block, and one for a line."""
        sides = zip(AXES, self.start, self.end, strict=True)
        return tuple(axis for axis, start, end in sides if round(end - start, 8))

    def transformed(self, motion: Motion) -> Any:
        if not all(map(motion.image, self.long_axes)):
            return self._slanted(motion)
        corners = {"start": motion.point(self.start), "end": motion.point(self.end)}
        return replace(self, **corners, **self._directions(motion))

    def _directions(self, motion: Motion) -> dict[str, Any]:
        """The fields that name an axis, once the part is moved."""
        return {}

    def _slanted(self, motion: Motion) -> Any:
        """What the part becomes when `motion` takes it off the axes."""
        if not isinstance(self, Conductor | Dielectric) or len(self.long_axes) < 2:
            raise InputError(
                "a Conductor that is a line has no radius, and can only be turned onto an axis. "
                "Draw it as a Wire."
            )
        flat = [axis for axis in AXES if axis not in self.long_axes]
        normal = (flat or [axis for axis in AXES if motion.image(axis)] or AXES)[-1]
        index = AXES.index(normal)
        u, v = map(self.span, across(index))
        face = Sheet.rectangle("conductor", u, v, self.start[index], normal)
        shape = face if flat else Prism(face.outline, self.span(index), normal, self.material)
        return shape.transformed(motion)


@dataclass(frozen=True)
class Conductor(Box):
    """Solid, lossless metal. As a line it is a wire or a via, as thick as the mesh makes it.

    >>> import solvers
    >>> via = solvers.Conductor(start=(2e-3, 0, 0), end=(2e-3, 0, 0.8e-3))
    >>> via.span(2)
    (0, 0.0008)
    """

    @property
    def material(self) -> None:
        """None, which stands for metal in every solid."""


@dataclass(frozen=True)
class Dielectric(Box):
    """A block of dielectric that belongs to one element, such as an upright card.

    >>> import solvers
    >>> card = solvers.Dielectric((0, 0, 0), (1e-3, 0.02, 0.03), solvers.Material("FR-4", 4.3))
    >>> card.span(0)
    (0, 0.001)
    """

    material: Material


@dataclass(frozen=True)
class Cylinder(Box):
    """A round rod along x, y or z, between the centres of its two faces.

    Without a `material` it is lossless metal: a via, a shorting pin or a wire, which keeps its
    radius on any mesh. With one it is a dielectric, and replaces any block or laminate there.
    A metal one may be slanted, and is then a `Wire`.

    >>> import solvers
    >>> via = solvers.Cylinder(start=(2e-3, 0, 0), end=(2e-3, 0, 0.8e-3), radius=0.25e-3)
    >>> via.axis, via.span(1)
    ('z', (-0.00025, 0.00025))
    """

    radius: float
    material: Material | None = None

    @property
    def axis(self) -> Axis:
        return AXES[max(range(3), key=lambda axis: abs(self.end[axis] - self.start[axis]))]

    @property
    def wire(self) -> Wire:
        return Wire((self.start, self.end), self.radius)

    def span(self, axis: int) -> Span:
        if len(self.long_axes) > 1:
            return self.wire.span(axis)
        if AXES[axis] == self.axis:
            return super().span(axis)
        return self.start[axis] - self.radius, self.start[axis] + self.radius

    @property
    def rim(self) -> Outline:
        """A polygon of the rod's own area, in the two other axes."""
        u, v = (self.start[axis] for axis in across(AXES.index(self.axis)))
        step = 2 * math.pi / DISC_VERTICES
        return _circle((u, v), self.radius * math.sqrt(step / math.sin(step)))

    @property
    def prism(self) -> Prism:
        return Prism(self.rim, self.span(AXES.index(self.axis)), self.axis, self.material)

    def _slanted(self, motion: Motion) -> Any:
        is_thin = math.dist(self.start, self.end) >= WIRE_RADII * self.radius
        if self.material is None and (is_thin or len(self.long_axes) > 1):
            return self.wire.transformed(motion)
        return self.prism.transformed(motion)


@dataclass(frozen=True)
class TwoTerminal(Box):
    """A lumped part or a port. Its current runs along `axis`, and fills the box.

    With the axis "slanted" it runs straight from `start` to `end` instead. These are then the
    middles of its two ends, `across` is the vector from one of its sides to the other, and
    `thickness` is at right angles to both.
    """

    axis: Direction
    across: Point = field(default=ORIGIN, kw_only=True, repr=False)
    thickness: float = field(default=0.0, kw_only=True, repr=False)

    @property
    def sides(self) -> Floats:
        """The two vectors that span a slanted part's cross-section."""
        normal = np.cross(np.subtract(self.end, self.start), self.across)
        return np.array([self.across, normal * self.thickness / (np.linalg.norm(normal) or 1.0)])

    @property
    def corners(self) -> Floats:
        """Of a slanted part, as (end, side, top or bottom, axis)."""
        wide, thick = self.sides[:, None] * np.array([[-0.5], [0.5]])
        return np.asarray(np.array([self.start, self.end])[:, None, None] + wide[:, None] + thick)

    def span(self, axis: int) -> Span:
        low, high = super().span(axis)
        half = float(np.abs(self.sides[:, axis]).sum()) / 2 if self.axis == "slanted" else 0
        return low - half, high + half

    def transformed(self, motion: Motion) -> Any:
        return self._slanted(motion) if self.axis == "slanted" else super().transformed(motion)

    def _directions(self, motion: Motion) -> dict[str, Any]:
        return {} if self.axis == "slanted" else {"axis": motion.image(self.axis)}

    def as_slanted(self) -> Self:
        """The same part, given by the middles of its ends."""
        if self.axis == "slanted":
            return self
        start, end = np.array([self.start, self.end], dtype=float)
        thin, wide = sorted(np.diag(end - start)[across(AXES.index(self.axis))], key=np.linalg.norm)
        first, last, side = as_tuples([start + (thin + wide) / 2, end - (thin + wide) / 2, wide])
        thickness = float(np.linalg.norm(thin))
        return replace(
            self, start=first, end=last, axis="slanted", across=side, thickness=thickness
        )

    def _slanted(self, motion: Motion) -> Any:
        own = self.as_slanted()
        side = Motion(motion.matrix, np.zeros(3)).point(own.across)
        return replace(own, start=motion.point(own.start), end=motion.point(own.end), across=side)


def is_slanted(part: object) -> TypeGuard[TwoTerminal]:
    return isinstance(part, TwoTerminal) and part.axis == "slanted"


@dataclass(frozen=True)
class Resistor(TwoTerminal):
    """A lumped resistor whose current runs along `axis`.

    >>> import solvers
    >>> load = solvers.Resistor((0, 0, 0), (1.7e-3, 0, 0.8e-3), axis="z", ohms=50)
    >>> load.span(2)
    (0, 0.0008)
    """

    ohms: float


@dataclass(frozen=True)
class Capacitor(TwoTerminal):
    """A lumped capacitor whose current runs along `axis`.

    Its loss is a resistance in parallel, which gives the quality factor `q` at the structure's
    frequency.

    >>> import solvers
    >>> chip = solvers.Capacitor((0, 0, 0), (1e-3, 0.5e-3, 0), axis="x", farads=1e-12, q=100)
    >>> round(chip.parallel_ohms(2.4e9))
    6631
    """

    farads: float
    q: float = math.inf

    def parallel_ohms(self, frequency_hz: float) -> float:
        return self.q / (2 * math.pi * frequency_hz * self.farads)


@dataclass(frozen=True)
class Inductor(TwoTerminal):
    """A lumped inductor whose current runs along `axis`. `q` is as for a `Capacitor`.

    >>> import solvers
    >>> chip = solvers.Inductor((0, 0, 0), (1e-3, 0.5e-3, 0), axis="x", henries=3.3e-9, q=50)
    >>> round(chip.parallel_ohms(2.4e9))
    2488
    """

    henries: float
    q: float = math.inf

    def parallel_ohms(self, frequency_hz: float) -> float:
        return self.q * 2 * math.pi * frequency_hz * self.henries


@dataclass(frozen=True)
class Port(TwoTerminal):
    """A lumped port along `axis`, with `start` on the ground side.

    >>> import solvers
    >>> probe = solvers.Port(start=(2e-3, 0, 0), end=(2e-3, 0, 0.8e-3))
    >>> probe.axis, probe.ohms
    ('z', 50.0)
    """

    axis: Direction = "z"
    ohms: float = 50.0


@dataclass(frozen=True)
class MicrostripPort(Port):
    """A port at the end of a straight strip, whose waves are measured `length` along that strip.

    `length` is signed along the axis `along`. At five substrate thicknesses or more the source's
    own fields have died away, so its stray reactance is no part of the result.
    """

    along: Axis = "x"
    length: float = 0.0

    @property
    def reference_plane(self) -> float:
        return self.start[AXES.index(self.along)] + self.length

    def _directions(self, motion: Motion) -> dict[str, Any]:
        along = motion.image(self.along)
        if along is None:
            self._slanted(motion)
        sign = round(motion.matrix[AXES.index(along), AXES.index(self.along)])
        return {**super()._directions(motion), "along": along, "length": sign * self.length}

    def _slanted(self, motion: Motion) -> NoReturn:
        raise InputError("a MicrostripPort can only be turned onto an axis. Use a Port.")


def coax_radius(pin_radius: float, ohms: float, permittivity: float) -> float:
    """Of the shield that gives a line this impedance."""
    return pin_radius * math.exp(ohms * math.sqrt(permittivity) / 59.96)


@dataclass(frozen=True)
class CoaxialPort(Port):
    """A connector's round pin, from the ground at `start` to its tip at `end`.

    The waves are those at the ground plane. The line behind it is not drawn: a source at the pin's
    foot stands for its aperture, so leave the ground whole. The default is an SMA pin.

    >>> import solvers
    >>> probe = solvers.CoaxialPort(start=(5e-3, 0, 0), end=(5e-3, 0, 8e-3))
    >>> round(2e3 * probe.outer_radius, 1), probe.pin.axis
    (4.3, 'z')
    """

    radius: float = field(default=SMA_PIN_RADIUS, kw_only=True)

    @property
    def pin(self) -> Cylinder:
        return Cylinder(self.start, self.end, self.radius)

    @property
    def outer_radius(self) -> float:
        """Of a line of the port's impedance, filled with PTFE."""
        return coax_radius(self.radius, self.ohms, COAX_PERMITTIVITY)

    def span(self, axis: int) -> Span:
        return self.pin.span(axis)

    def _slanted(self, motion: Motion) -> NoReturn:
        raise InputError("a CoaxialPort can only be turned onto an axis. Use a Port and a Wire.")


Load: TypeAlias = Resistor | Capacitor | Inductor
Solid: TypeAlias = Conductor | Dielectric | Cylinder | Prism | Polyhedron
Part: TypeAlias = Sheet | Solid | Wire | Load | Port


@dataclass(frozen=True)
class Structure(Movable):
    """Everything that a full-wave solver needs to draw an antenna.

    `frequency_hz` sets the mesh and the dielectric loss. `board` is the x span and the y span of
    the `layers`. `ring_cycles` is a first guess at how many periods the fields take to die away.
    `metal` is the foil of every sheet and ground.

    >>> import solvers
    >>> wire = solvers.Conductor((0, 0, 1e-3), (0, 0, 7e-3))
    >>> arm = solvers.Conductor((0, 0, -7e-3), (0, 0, -1e-3))
    >>> dipole = solvers.Structure(10e9, (wire, arm, solvers.Port((0, 0, -1e-3), (0, 0, 1e-3))))
    >>> len(dipole.ports), dipole.span(2)
    (1, (-0.007, 0.007))
    """

    frequency_hz: float
    parts: tuple[Part, ...]
    layers: tuple[Laminate | Ground, ...] = ()
    board: tuple[Span, Span] = ((0.0, 0.0), (0.0, 0.0))
    ring_cycles: float = 28.0
    metal: Metal = COPPER

    @property
    def ports(self) -> tuple[Port, ...]:
        return tuple(part for part in self.parts if isinstance(part, Port))

    @property
    def sheets(self) -> tuple[Sheet, ...]:
        """All flat metal and its holes, the grounds last."""
        grounds = (
            Sheet.rectangle(layer.layer, *self.board, layer.z)
            for layer in self.layers
            if isinstance(layer, Ground)
        )
        return (*(part for part in self.parts if isinstance(part, Sheet)), *grounds)

    @property
    def dielectrics(self) -> tuple[Dielectric, ...]:
        """All dielectric blocks. Where two overlap, the later one counts."""
        (x0, x1), (y0, y1) = self.board
        laminates = (
            Dielectric((x0, y0, layer.z[0]), (x1, y1, layer.z[1]), layer.material)
            for layer in self.layers
            if isinstance(layer, Laminate)
        )
        return (*laminates, *(part for part in self.parts if isinstance(part, Dielectric)))

    @property
    def solids(self) -> tuple[Solid, ...]:
        """All that has a volume, in the order in which it is painted: the later one counts.

        The laminates come first, and then the parts as they are listed. A dielectric `Cylinder`
        waits for the last `Dielectric` that overlaps it, since it replaces a block in any order.
        """
        solids = [
            part
            for part in self.parts
            if isinstance(part, Solid)
            and (not isinstance(part, Conductor) or len(part.long_axes) == 3)
        ]
        blocks = [(n, part) for n, part in enumerate(solids) if isinstance(part, Dielectric)]

        def turn(number: int) -> float:
            rod = solids[number]
            if not (isinstance(rod, Cylinder) and rod.material):
                return number
            return max([number, *(n + 0.5 for n, block in blocks if _overlap(rod, block))])

        laminates = self.dielectrics[: len(self.dielectrics) - len(blocks)]
        return (*laminates, *(solids[number] for number in sorted(range(len(solids)), key=turn)))

    @property
    def cylinders(self) -> tuple[Cylinder, ...]:
        """All round parts, the pins of coaxial ports among them."""
        parts = (part.pin if isinstance(part, CoaxialPort) else part for part in self.parts)
        return tuple(part for part in parts if isinstance(part, Cylinder))

    def span(self, axis: int) -> Span:
        """The extent of everything along one axis."""
        spans = [part.span(axis) for part in (*self.parts, *self.sheets, *self.dielectrics)]
        return min(low for low, _ in spans), max(high for _, high in spans)

    def transformed(self, motion: Motion) -> Structure:
        """The parts move, and the board and its layers stay.

        The sheets of a layer that is tilted become one plate with its holes cut. The plates come
        last, so that no dielectric cuts them.
        """
        parts: list[Part] = []
        tilted: dict[tuple[str, Axis, float], list[Sheet]] = {}
        for part in self.parts:
            if isinstance(part, Sheet) and not motion.image(part.normal):
                key = part.layer, part.normal, round(part.elevation, 8)
                tilted.setdefault(key, []).append(part)
            else:
                parts.append(part.transformed(motion))
        for sheets in tilted.values():
            metal, holes = (
                shapely.union_all([shapely.Polygon(s.outline) for s in sheets if s.hole == hole])
                for hole in (False, True)
            )
            if (shape := metal.difference(holes)).is_empty:
                raise InputError(
                    f'a hole in "{sheets[0].layer}" cannot be tilted, since no metal of its layer '
                    "is left among the parts. Draw its ground as a Sheet."
                )
            parts.append(_plate(sheets[0], shape, self.metal).transformed(motion))
        return replace(self, parts=tuple(parts))


def _overlap(one: Solid, other: Solid) -> bool:
    spans = ((one.span(axis), other.span(axis)) for axis in range(3))
    return all(a[0] < b[1] and b[0] < a[1] for a, b in spans)
