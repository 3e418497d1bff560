"""SMA connectors: their lands and holes in the structure, their ports, and their pads.

The connector's body is not simulated. A source under the line's end, or at the pin's foot, stands
for it.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from sbo.board.artwork import Component, Pad
from sbo.board.copper import CONNECTOR, ground_via, land, line_port, patch_of, sized
from sbo.board.site import Site, centre_of, strip_end
from sbo.board.track import Segment, Track, on_grid, step
from solvers.structure import AXES, CoaxialPort, Cylinder, Part, Port, Span, Structure
from solvers.structure.parts import SMA_PIN_RADIUS

ConnectorKind = Literal["edge-launch", "through-hole"]

# Half the width of the body, and of the board that it needs.
HALF_WIDTH = 6.5e-3
# An edge-launch connector's legs: each land's length and width, and its distance from the line's
# centre. They suit the common body of 9.5 mm. Two vias tie each to the ground.
LEG, LEG_OFFSET, LEG_VIA = (4.6e-3, 2.2e-3), 2.9e-3, 0.6e-3
# A through-hole connector's four ground pins stand on a square of this half-side.
POST_OFFSET, POST_DRILL = 2.54e-3, 1.6e-3
# The least gap between a line and a connector's ground lands, which solder must not bridge.
LAND_GAP = 0.4e-3
# A hole is this much wider than its pin.
PIN_PLAY = 0.13e-3
# The waves are measured this many substrate thicknesses from the source.
SETTLING = 5.0
SOLDER_PAD = 0.5e-3


@dataclass(frozen=True)
class Connector:
    component: Component
    port: Port
    parts: tuple[Part, ...] = ()


def edge_launch(
    reference: str, end: Span, outward: tuple[int, int], site: Site, faces: Span
) -> Connector:
    """At the `end` of a line, on the board's edge. `faces` are the board's lowest and highest z."""
    across, (length, width) = (outward[1], outward[0]), LEG
    offset, (neck, _) = LEG_OFFSET + width / 2, _neck("edge-launch", site)
    middle, size = step(end, outward, -length / 2), sized(outward, length, width)
    drill = max(LEG_VIA, site.rules.drill)
    pin = sized(outward, length, neck - 2e-6)
    pads, parts = [Pad("1", on_grid(middle), pin, site.feed_z)], list[Part]()
    for side in (-1, 1):
        centre = on_grid(step(middle, across, side * offset))
        pads += [Pad("2", centre, size, z) for z in faces]
        parts += [patch_of(centre, size, z, CONNECTOR) for z in faces if z != site.ground_z]
        for x, y in (on_grid(step(centre, outward, way * length / 4)) for way in (-1, 1)):
            parts.append(Cylinder((x, y, faces[0]), (x, y, faces[1]), drill / 2))
    turned = float(np.degrees(np.arctan2(outward[1], outward[0])))
    package = f"edge launch, for a board of {(faces[1] - faces[0]) * 1e3:.3g} mm"
    part = Component(reference, "SMA jack", package, end, site.feed_z, turned, tuple(pads))
    port: Port = line_port(end, outward, SETTLING * site.board.thickness, site)
    if neck < site.width:
        # The neck is part of the board, and too short for the waves to settle on it.
        low, high = sorted(on_grid(step(end, across, side * neck / 2)) for side in (-1, 1))
        port = Port((*low, site.ground_z), (*high, site.feed_z), "z", site.board.ohms)
    return Connector(part, port, tuple(parts))


def through_hole(reference: str, end: Span, site: Site, faces: Span) -> Connector:
    """On the ground's face, with its pin through the `end` of a line."""
    (x, y), drill = on_grid(end), 2 * SMA_PIN_RADIUS + PIN_PLAY
    parts: list[Part] = [land(end, drill, site.feed_z, site, _neck("through-hole", site)[0])]
    pads = [Pad("1", (x, y), (site.land_width(drill),) * 2, site.feed_z, drill)]
    for corner in product((-POST_OFFSET, POST_OFFSET), repeat=2):
        centre = on_grid(step(end, corner, 1))
        parts += ground_via(centre, POST_DRILL, site, faces, CONNECTOR)
        pads.append(Pad("2", centre, (site.land_width(POST_DRILL),) * 2, site.feed_z, POST_DRILL))
    package = "through hole, four ground pins"
    part = Component(reference, "SMA jack", package, (x, y), site.ground_z, 0.0, tuple(pads))
    port = CoaxialPort((x, y, site.ground_z), (x, y, site.feed_z), ohms=site.board.ohms)
    return Connector(part, port, tuple(parts))


def line_from(kind: ConnectorKind, end: Span, point: Span, site: Site) -> Track:
    """From a connector at `end`. A wide line is narrowed between its ground lands."""
    line, (width, length) = Segment(end, point, site.width), _neck(kind, site)
    if width == site.width:
        return (line,)
    clear = step(end, line.heading, length)
    return Segment(end, clear, width), Segment(clear, point, site.width)


def _neck(kind: ConnectorKind, site: Site) -> tuple[float, float]:
    """The width of a line that passes the ground lands, and how far it must keep it."""
    gap, half = max(LAND_GAP, 2 * site.rules.gap), site.land_width(POST_DRILL) / 2
    room, reach = POST_OFFSET - half, POST_OFFSET + half
    if kind == "edge-launch":
        room, reach = LEG_OFFSET, LEG[0]
    return min(site.width, max(round(2 * (room - gap), 6), site.rules.trace)), reach + gap


def at_own_port(reference: str, antenna: Structure, port: Port, ring: float) -> Component:
    """Pads on an antenna's own copper, for a flange behind a probe or a cable across a gap."""
    if isinstance(port, CoaxialPort):
        centre, drill = port.start[:2], 2 * port.radius + PIN_PLAY
        rim = port.outer_radius + SOLDER_PAD
        pads = [Pad("1", centre, (drill + 2 * ring,) * 2, port.end[2], drill)]
        size = (SOLDER_PAD, 2 * port.outer_radius)
        pads += [Pad("2", step(centre, (way, 0), rim), size, port.start[2]) for way in (-1, 1)]
        value, package = "SMA jack", f"flange, with a pin of {port.radius * 2e3:.3g} mm"
    else:
        centre, axis, pads = centre_of(port), AXES.index(port.axis), []
        outward = strip_end(antenna, port) or (0, 0)
        for number, end, other in (("1", port.end, port.start), ("2", port.start, port.end)):
            size = (SOLDER_PAD, SOLDER_PAD)
            place = list(step(centre, outward, -SOLDER_PAD / 2))
            if axis < 2:
                place[axis] = end[axis] + np.sign(end[axis] - other[axis]) * SOLDER_PAD / 2
            pads.append(Pad(number, on_grid((place[0], place[1])), size, end[2]))
        value, package = "coaxial cable or SMA jack", "soldered across the port"
    return Component(reference, value, package, centre, port.start[2], 0.0, tuple(pads))
