"""SMA connectors: their lands and holes in the structure, their ports, and their pads.

The connector's body is not simulated. A source under the line's end, or at the pin's foot, stands
for it.

The sizes are second-hand, since no maker's drawing was at hand. Cinch, Amphenol and Molex list
their edge-launch jacks for boards of up to 1.57 or 1.6 mm, and a model of one has a slot of
1.73 mm. KiCad's libraries give Amphenol's 132134 pins of 3.94 mm, and its 132134-10 the lands here.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from sbo.board.artwork import Component, Pad
from sbo.board.copper import CONNECTOR, ground_via, land, line_port, patch_of, sized
from sbo.board.site import Site, centre_of, strip_end
from sbo.board.track import Segment, Track, on_grid, step
from solvers.editions import revised
from solvers.errors import InputError
from solvers.structure import AXES, CoaxialPort, Cylinder, Part, Port, Span, Structure
from solvers.structure.parts import SMA_PIN_RADIUS

ConnectorKind = Literal["edge-launch", "through-hole", "surface-mount"]
# The finished thickness that each fits. A pin must stand out by half a millimetre to be soldered.
THICKEST_BOARD: dict[ConnectorKind, float] = {
    "edge-launch": 1.73e-3,
    "through-hole": 3.44e-3,
    "surface-mount": math.inf,
}

# Half the width of the body, and of the board that it needs.
HALF_WIDTH = 6.5e-3
# An edge-launch connector's legs: each land's length and width, and its distance from the line's
# centre. They suit the common body of 9.5 mm. Two vias tie each to the ground.
LEG, LEG_OFFSET, LEG_VIA = (4.6e-3, 2.2e-3), 2.9e-3, 0.6e-3
# A through-hole connector's four ground pins stand on a square of this half-side.
POST_OFFSET, POST_DRILL = 2.54e-3, 1.6e-3
# A surface-mount connector's square lands: its pin's, its four feet's, and those's half-spacing.
PIN_LAND, FOOT_LAND, FOOT_OFFSET = 1.73e-3, 2e-3, 2.55e-3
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


@revised
def fitting_connector(
    stated: ConnectorKind | None, thickness: float, has_outer_ground: bool
) -> ConnectorKind:
    """The `stated` kind, or else the first that fits a board of this finished `thickness`."""
    faults = {
        kind: f"no such jack fits a board of over {most * 1e3:g} mm, and this one is "
        f"{thickness * 1e3:.2f} mm thick"
        for kind, most in THICKEST_BOARD.items()
        if thickness > most
    }
    if not has_outer_ground:
        inner = "its body sits on the ground, which is an inner layer of this board"
        faults.setdefault("through-hole", inner)
    fitting = [kind for kind in THICKEST_BOARD if kind not in faults]
    if stated is not None and stated in faults:
        others = " or ".join(f'"{kind}"' for kind in fitting)
        raise InputError(f'board.connector is "{stated}", but {faults[stated]}. Write {others}.')
    return stated or fitting[0]


def edge_launch(
    reference: str, end: Span, outward: tuple[int, int], site: Site, faces: Span, thickness: float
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
    package = f"edge launch, for a board of {thickness * 1e3:.2f} mm"
    part = Component(reference, "SMA jack", package, end, site.feed_z, turned, tuple(pads))
    port: Port = line_port(end, outward, SETTLING * site.board.thickness, site)
    if neck < site.width:
        # The neck is part of the board, and too short for the waves to settle on it.
        port = _port_under(end, across, neck, site)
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


def surface_mount(
    reference: str, end: Span, outward: tuple[int, int], site: Site, faces: Span
) -> Connector:
    """Upright on the feed's own face, over the `end` of a line. A via grounds each of its feet."""
    centre, z, (neck, _) = on_grid(end), site.feed_z, _neck("surface-mount", site)
    side, foot = max(PIN_LAND, neck), (FOOT_LAND, FOOT_LAND)
    parts: list[Part] = [patch_of(centre, (side, side), z)]
    pads = [Pad("1", centre, (PIN_LAND, PIN_LAND), z)]
    for corner in product((-FOOT_OFFSET, FOOT_OFFSET), repeat=2):
        place = on_grid(step(centre, corner, 1))
        parts.append(patch_of(place, foot, z, CONNECTOR))
        via = ground_via(place, max(LEG_VIA, site.rules.drill), site, faces, CONNECTOR)
        parts += (part for part in via if part.span(2) != (z, z))
        pads.append(Pad("2", place, foot, z))
    package = "surface mount, upright, four ground feet"
    part = Component(reference, "SMA jack", package, centre, z, 0.0, tuple(pads))
    return Connector(part, _port_under(centre, outward[::-1], side, site), tuple(parts))


def _port_under(point: Span, across: tuple[int, int], width: float, site: Site) -> Port:
    low, high = sorted(on_grid(step(point, across, side * width / 2)) for side in (-1, 1))
    return Port((*low, site.ground_z), (*high, site.feed_z), "z", site.board.ohms)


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
    room, reach = {
        "edge-launch": (LEG_OFFSET, LEG[0]),
        "through-hole": (POST_OFFSET - half, POST_OFFSET + half),
        "surface-mount": (FOOT_OFFSET - FOOT_LAND / 2, FOOT_OFFSET + FOOT_LAND / 2),
    }[kind]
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
