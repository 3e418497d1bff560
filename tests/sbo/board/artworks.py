"""Boards drawn by hand, with everything on them that a routed feed has. Sizes are given in mm."""

from dataclasses import replace

import shapely

from sbo.board.artwork import Artwork, Component, MountingHole, Pad
from solvers.structure import (
    CoaxialPort,
    Conductor,
    Cylinder,
    Ground,
    Laminate,
    Material,
    Resistor,
    Sheet,
    Structure,
)

MM = 1e-3
H = 0.8 * MM
LAMINATE = Material("RO4003C", 3.55, 0.0027)


def metres(*values):
    return tuple(value * MM for value in values)


def box(x0, x1, y0, y1, z=H, layer="feed", hole=False):
    return Sheet.rectangle(layer, metres(x0, x1), metres(y0, y1), z, hole=hole)


def polygon(*corners, z=H, layer="feed"):
    return Sheet(layer, tuple(metres(*corner) for corner in corners), z)


def line(width, *corners, z=H):
    strip = shapely.LineString(corners).buffer(width / 2, cap_style="flat", join_style="bevel")
    return polygon(*strip.exterior.coords[:-1], z=z)


def disc(x, y, radius, z=H, layer="feed", hole=False):
    return Sheet.disc(layer, metres(x, y), radius * MM, z, hole)


def via(x, y, diameter=0.4, z=(0, H)):
    return Cylinder((*metres(x, y), z[0]), (*metres(x, y), z[1]), diameter * MM / 2)


def pad(number, x, y, width, height, z=H, drill=0):
    return Pad(number, metres(x, y), metres(width, height), z, drill * MM)


def board(*parts, laminates=((0, H),), size=(30, 20), **fields):
    layers = (Ground(0.0), *(Laminate(LAMINATE, z) for z in laminates))
    outline = tuple(metres(-half, half) for half in size)
    return Artwork(Structure(10e9, parts, layers, outline), **fields)


def with_parts(artwork, *parts):
    structure = artwork.structure
    return replace(artwork, structure=replace(structure, parts=(*structure.parts, *parts)))


def divider(z):
    """From an edge connector at (0, -20) to two ends at (±12, 0), with a resistor."""
    parts = [line(1.8, (0, -20), (0, -12), z=z)]
    for s in (-1, 1):
        arm = (0, -12), (2 * s, -12), (3 * s, -11), (3 * s, -8), (0.6 * s, -8)
        parts.append(line(0.9, *arm, z=z))
        parts.append(box(0.25 * s, 0.9 * s, -8.45, -7.55, z))
        parts.append(line(1.8, (2.6 * s, -7.6), (12 * s, -7.6), (12 * s, 0), z=z))
    parts.append(Resistor((*metres(-0.25, -8.25), z), (*metres(0.25, -7.75), z), "x", 100))
    pads = pad("1", -0.55, -8, 0.6, 0.5, z), pad("2", 0.55, -8, 0.6, 0.5, z)
    return parts, Component("R1", "100 ohm", "0402", metres(0, -8), z, 0, pads)


def edge_connector(z, faces):
    parts, pads = [], [pad("1", 0, -18, 1.5, 4, z)]
    for x in (-3.5, 3.5):
        parts += [box(x - 1, x + 1, -20, -16, face, "ground") for face in faces]
        parts += [via(x, y, z=faces) for y in (-19, -17)]
        pads += [pad("2", x, -18, 2, 4, face) for face in faces]
    return parts, Component("J1", "SMA", "edge launch", metres(0, -18), z, 90, tuple(pads))


def screws():
    places = [(x, y) for x in (-26, 26) for y in (-16, 16)]
    clearances = [disc(x, y, 2.2, 0, "ground", hole=True) for x, y in places]
    return clearances, tuple(MountingHole(metres(x, y), 3.2 * MM) for x, y in places)


def two_layers():
    """Two patches fed on their own face, a shorted stub, a parasite and a probe-fed patch."""
    (feed, resistor), (launch, connector) = divider(H), edge_connector(H, (0, H))
    clearances, holes = screws()
    legs = [(x, 12 + y) for x in (-2.54, 2.54) for y in (-2.54, 2.54)]
    pins = [pad("1", 0, 12, 2.2, 2.2, 0, 1.5), *(pad("2", *xy, 2.4, 2.4, 0, 1.6) for xy in legs)]
    return board(
        *(box(x - 5, x + 5, 0, 7.5, layer="patch") for x in (-12, 12)),
        box(20, 24, 0, 7, layer="parasite"),
        *(*feed, *launch, *clearances),
        *(line(0.5, (12, -4), (17, -4)), disc(17, -4, 0.35), via(17, -4)),
        *(disc(0, 12, 1.1), line(1, (0, 12), (0, 5)), box(-3, 3, 0, 5, layer="patch")),
        CoaxialPort(metres(0, 12, 0), metres(0, 12, 0.8)),
        *(part for xy in legs for part in (disc(*xy, 1.2, layer="ground"), via(*xy, 1.2))),
        components=(
            resistor,
            connector,
            Component("J2", "SMA", "upright", metres(0, 12), 0, 0, tuple(pins)),
        ),
        holes=holes,
        title="Two patches",
    )


def three_layers():
    """A feed behind the ground: through a via to one patch, and through a slot to the other."""
    (feed, resistor), (launch, connector) = divider(-H), edge_connector(-H, (-H, H))
    clearances, holes = screws()
    return board(
        *(box(x - 5, x + 5, -4, 4, layer="patch") for x in (-12, 12)),
        *(*feed, *launch, *clearances),
        *(via(12, -1, z=(-H, H)), disc(12, -1, 0.6, 0, "ground", hole=True)),
        box(-15, -9, -2.4, -1.8, 0, "ground", hole=True),
        *(line(0.7, (-12, -5), (-18, -5), z=-H), via(-17.5, -5, z=(-H, 0))),
        laminates=((-H, 0), (0, H)),
        components=(resistor, connector),
        holes=holes,
        title="Behind the ground",
    )


def five_layers():
    """A buried via, a wire as a via, an island in a hole, a bare probe and an empty face."""
    return board(
        *(box(-5, 5, -5, 5, z, "patch") for z in (H, 2 * H)),
        box(-8, 8, -8, 8, 3 * H, "ring"),
        disc(0, 0, 6, 3 * H, "ring", hole=True),
        disc(0, 0, 4, 3 * H, "island"),
        via(2, 2, z=(H, 2 * H)),
        Conductor((-2 * MM, 0, 2 * H), (-2 * MM, 0, 3 * H)),
        laminates=((-H, 0), (0, H), (H, 3 * H)),
        size=(15, 15),
    )


def long_feed():
    """32 meandered lines with round bends, each with a via and a resistor, over 1.5 m."""
    parts, components = [], []
    for number in range(32):
        x = -728 + 47 * number
        turns = [(x + 12 * (-1) ** (n // 2), -40 + 5 * ((n + 1) // 2)) for n in range(24)]
        strip = shapely.LineString(turns).buffer(0.9, quad_segs=8)
        parts += [polygon(*strip.exterior.coords[:-1]), via(*turns[-1]), box(x, x + 15, 25, 40)]
        parts += [box(x + 12, x + 14, -45, -40), box(x + 14.5, x + 16, -44, -43)]
        pads = pad("1", x + 13.7, -43.5, 0.6, 0.5), pad("2", x + 14.8, -43.5, 0.6, 0.5)
        centre = metres(x + 14.25, -43.5)
        components.append(Component(f"R{number + 1}", "100 ohm", "0402", centre, H, 0, pads))
    parts.append(box(-740, 745, -47, -45))
    return board(*parts, size=(750, 50), components=tuple(components), title="Long")
