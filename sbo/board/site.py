"""Where a feed is etched, and where it meets each of the array's ports."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Literal

import numpy as np
import shapely

from sbo.antennas.bonding import bonded
from sbo.antennas.laminates import BondPly
from sbo.antennas.layout import array_structure
from sbo.board.rules import DesignRules
from sbo.board.track import step
from sbo.feed.microstrip import Board, Microstrip
from solvers.structure import (
    Box,
    CoaxialPort,
    Cylinder,
    Ground,
    Laminate,
    Material,
    Port,
    Sheet,
    Span,
    Structure,
)
from solvers.structure.polygons import metal_at, rounded
from solvers.units import Floats

# Between parallel lines: substrate thicknesses, and guided wavelengths. The larger counts.
SPACING = (2.5, 0.03)
# An element's line within this share of the system's width is carried on as it is.
SAME_WIDTH = 0.05
# From the centre of one SMA connector to the next, with room for a spanner.
CONNECTOR_PITCH = 13e-3
# A cable or a chip that is soldered across the board's edge reaches this far in.
AT_THE_EDGE = 1e-3

# The feed ends on the element's strip, on its pin, or on connectors on a board of its own.
Joint = Literal["strip", "pin", "cable"]


@dataclass(frozen=True)
class Terminal:
    """A port of the array. `outward` is the way in which a line leaves it."""

    point: Span
    outward: tuple[int, int]
    element: int
    pin_radius: float = 0.0


@dataclass(frozen=True, eq=False)
class Site:
    """The feed lies at `feed_z`, over a ground at `ground_z`. `antenna` is the array, if it is on
    the same board. `keep_out` has each element's copper, slots and pins that a line must avoid.
    Where the feed lies on several `plies`, its `board` is one that stands for them all.
    """

    board: Board
    frequency_hz: float
    rules: DesignRules
    joint: Joint
    terminals: tuple[Terminal, ...]
    ground_z: float
    feed_z: float
    antenna: Structure | None = None
    keep_out: tuple[shapely.Geometry, ...] = ()
    port_width: float = 0.0
    plies: tuple[Laminate, ...] = ()

    @property
    def laminates(self) -> tuple[Laminate, ...]:
        """Between the feed and its ground."""
        low, high = sorted((self.ground_z, self.feed_z))
        return self.plies or (Laminate(self.board.material, (low, high)),)

    @cached_property
    def strip(self) -> Microstrip:
        return Microstrip(self.board, [self.frequency_hz], self.frequency_hz)

    @cached_property
    def width(self) -> float:
        """Of a line of the system's impedance."""
        own = round(self.strip.width(self.board.ohms), 6)
        return self.port_width if abs(self.port_width / own - 1) < SAME_WIDTH else own

    @cached_property
    def wavelength(self) -> float:
        return float(self.strip.wavelength(self.width))

    @cached_property
    def spacing(self) -> float:
        """The gap at which lines are laid side by side."""
        shares = SPACING[0] * self.board.thickness, SPACING[1] * self.wavelength
        return round(max(*shares, 2 * self.rules.gap), 6)

    @property
    def clearance(self) -> float:
        """The least gap between parts that are not to couple."""
        return max(self.rules.gap, self.board.thickness)

    def land_width(self, drill: float) -> float:
        """Of the copper around a plated hole. No stub is narrower than its via's."""
        return round(drill + 2.2 * self.rules.ring, 6)

    @property
    def up(self) -> int:
        """The way along y from the feed to the elements."""
        return -1 if self.terminals[0].outward == (0, 1) else 1

    @cached_property
    def rows(self) -> tuple[range, ...]:
        """The runs of ports that stand side by side along x."""
        ports = range(len(self.terminals))
        runs = (list(run) for _, run in groupby(ports, lambda n: rounded(self.lead(n)[0][1])))
        return tuple(range(run[0], run[-1] + 1) for run in runs)

    def lead(self, port: int) -> tuple[Span, ...]:
        """The points of the line to a port. It starts clear of the element, and heads `up`."""
        terminal = self.terminals[port]
        (x, y), (dx, _) = terminal.point, terminal.outward
        if not self.keep_out:
            return (x, y - self.up * self.spacing), (x, y)
        x0, y0, x1, y1 = self.keep_out[terminal.element].bounds
        start = (min(y0, y) if self.up > 0 else max(y1, y)) - self.up * self.spacing / 2
        if not dx:
            return (x, start), (x, y)
        beside = (max(x1, x) if dx > 0 else min(x0, x)) + dx * (self.spacing + self.width) / 2
        return (beside, start - self.up * self.width), (beside, y), (x, y)


def find_site(
    element: Structure | None,
    positions: Floats,
    board: Board,
    frequency_hz: float,
    rules: DesignRules,
    own_substrate: bool = False,
    ply: BondPly | None = None,
) -> Site | None:
    """The feed's place on the elements' board, or None where it has none.

    A strip is carried on in its own layer, and on its own laminate unless the feed is to have
    `own_substrate`. A pin is fed from behind the ground, on a laminate that `board` adds and
    `ply` bonds on.
    """
    if element is None or np.ptp(positions[:, 2]) or not is_flat(element):
        return None
    array = array_structure(element, positions)
    ports, each = array.ports, len(element.ports)
    ground_z = rounded(ports[0].start[2])
    grounds = [rounded(layer.z) for layer in element.layers if isinstance(layer, Ground)]
    faces = laminate_faces(element)
    if any(p.axis != "z" or rounded(p.start[2]) != ground_z for p in ports):
        return None
    if ground_z not in grounds:
        return None
    joint: Joint
    plies: tuple[Laminate, ...] = ()
    if all(isinstance(port, CoaxialPort) for port in ports) and ground_z == min(faces):
        joint, feed_z, width = "pin", rounded(ground_z - board.thickness), 0.0
        terminals = [
            Terminal(port.start[:2], (0, -1), index // each, getattr(port, "radius", 0.0))
            for index, port in enumerate(ports)
        ]
        array = replace(array, layers=(Laminate(board.material, (feed_z, ground_z)), *array.layers))
        if ply:
            array = bonded(array, ply)
            feed_z, slabs = min(laminate_faces(array)), array.layers
            plies = tuple(s for s in slabs if isinstance(s, Laminate) and s.z[1] <= ground_z)
            board = _on_plies(board, plies)
    else:
        joint, feed_z = "strip", rounded(ports[0].end[2])
        outwards = [strip_end(element, port) for port in element.ports]
        between = [
            slab
            for slab in element.layers
            if isinstance(slab, Laminate) and {*map(rounded, slab.z)} == {ground_z, feed_z}
        ]
        alike = all(rounded(port.end[2]) == feed_z for port in ports)
        if not (all(outwards) and between and alike and feed_z in (min(faces), max(faces))):
            return None
        laminate = {"material": between[0].material, "thickness": abs(feed_z - ground_z)}
        same = (board.material, rounded(board.thickness)) == tuple(laminate.values())
        if own_substrate and not same:
            return None
        board = replace(board, material=between[0].material, thickness=abs(feed_z - ground_z))
        terminals = [
            Terminal(centre_of(port), outwards[index % each] or (0, -1), index // each)
            for index, port in enumerate(ports)
        ]
        width = rounded(max(np.ptp(ports[0].span(axis)) for axis in (0, 1)))
    lone = _keep_out(element, ground_z, feed_z)
    keep_out = tuple(shapely.transform(lone, lambda xy, at=at: xy + at[:2]) for at in positions)
    place = (joint, tuple(terminals), ground_z, feed_z)
    return Site(board, frequency_hz, rules, *place, array, keep_out, width, plies)


def _on_plies(board: Board, plies: Sequence[Laminate]) -> Board:
    """The field under a line crosses the plies in turn, so they add like capacitors in series."""
    heights = np.array([ply.z[1] - ply.z[0] for ply in plies])
    shares = heights / [ply.material.permittivity for ply in plies]
    loss = np.average([ply.material.loss_tangent for ply in plies], weights=shares)
    material = Material(board.material.name, heights.sum() / shares.sum(), float(loss))
    return replace(board, material=material, thickness=rounded(heights.sum()))


def own_board(
    count: int, pitch: float, board: Board, frequency_hz: float, rules: DesignRules
) -> Site:
    """A board for the feed alone, with its outputs in a row. Equal cables do the rest."""
    pitch = max(pitch, CONNECTOR_PITCH)
    places = pitch * (np.arange(count) - (count - 1) / 2)
    terminals = tuple(Terminal((rounded(x), 0.0), (0, -1), n) for n, x in enumerate(places))
    return Site(board, frequency_hz, rules, "cable", terminals, 0.0, board.thickness)


def laminate_faces(structure: Structure) -> set[float]:
    return {rounded(z) for slab in structure.layers if isinstance(slab, Laminate) for z in slab.z}


def is_flat(element: Structure) -> bool:
    """Whether all of an element's copper lies on its laminates."""
    faces = laminate_faces(element)
    return bool(faces) and all(
        sheet.normal == "z" and rounded(sheet.elevation) in faces for sheet in element.sheets
    )


def centre_of(port: Port) -> Span:
    return (port.start[0] + port.end[0]) / 2, (port.start[1] + port.end[1]) / 2


def edges_under(part: Box, structure: Structure) -> set[tuple[int, int]]:
    """The board's edges that a part stands at: each one's axis, and 0 or 1 for its side."""
    return {
        (axis, side)
        for axis, edges in enumerate(structure.board)
        for side, edge in enumerate(edges)
        if abs(sum(part.span(axis)) / 2 - edge) <= AT_THE_EDGE
    }


def strip_end(structure: Structure, port: Port) -> tuple[int, int] | None:
    """Where a port stands under the open end of a strip, the way in which the strip would go on."""
    if port.axis != "z" or isinstance(port, CoaxialPort):
        return None
    level = [s for s in structure.sheets if rounded(s.elevation) == rounded(port.end[2])]
    sizes = [rounded(np.ptp(port.span(axis))) for axis in (0, 1)]
    for heading in ((0, -1), (0, 1), (-1, 0), (1, 0)):
        along = abs(heading[1])
        if not sizes[along] and sizes[1 - along]:
            probes = (step(centre_of(port), heading, side * 1e-6) for side in (-1, 1))
            inside, outside = (metal_at(level, np.array([x]), np.array([y])) for x, y in probes)
            if inside.item() and not outside.item():
                return heading
    return None


def _keep_out(element: Structure, ground_z: float, feed_z: float) -> shapely.Geometry:
    shapes = []
    for part in element.parts:
        if isinstance(part, Sheet):
            if rounded(part.elevation) == (ground_z if part.hole else feed_z):
                shapes.append(shapely.make_valid(shapely.Polygon(part.outline)))
        elif isinstance(part, CoaxialPort):
            shapes.append(shapely.Point(part.start[:2]).buffer(part.outer_radius))
        elif isinstance(part, Cylinder) and rounded(part.span(2)[0]) <= feed_z <= part.span(2)[1]:
            shapes.append(shapely.Point(part.start[:2]).buffer(part.radius))
    return shapely.union_all(shapes)
