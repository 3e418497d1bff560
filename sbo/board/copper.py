"""Tracks as the parts of a structure. A section and the whole board draw the same copper."""

import math
from collections.abc import Iterable, Iterator, Sequence

from sbo.board.artwork import Component, Pad
from sbo.board.resistors import Package
from sbo.board.routing import Routed
from sbo.board.site import Site
from sbo.board.track import Track, on_grid, outlines, step
from solvers.structure import AXES, Cylinder, MicrostripPort, Part, Resistor, Sheet, Span

LAYER = "feed"
# The lands of a connector's ground, which no other copper may touch.
CONNECTOR = "connector"


def patch_of(centre: Span, size: Span, z: float, layer: str = LAYER) -> Sheet:
    low, high = (on_grid(step(centre, size, side / 2)) for side in (-1, 1))
    return Sheet.rectangle(layer, (low[0], high[0]), (low[1], high[1]), z)


def land(
    centre: Span, drill: float, z: float, site: Site, least: float = 0.0, layer: str = LAYER
) -> Sheet:
    """A square of copper around a plated hole."""
    side = max(site.land_width(drill), least)
    return patch_of(centre, (side, side), z, layer)


def ground_via(
    centre: Span, drill: float, site: Site, faces: Span, layer: str = LAYER
) -> Iterator[Part]:
    """Through the board between the two `faces`, with a land on each that is not the ground."""
    x, y = on_grid(centre)
    yield Cylinder((x, y, faces[0]), (x, y, faces[1]), drill / 2)
    yield from (land(centre, drill, z, site, layer=layer) for z in faces if z != site.ground_z)


def track_parts(tracks: Iterable[Track], site: Site, faces: Span) -> Iterator[Part]:
    for track in tracks:
        for outline in outlines(track, site.rules.trace):
            yield Sheet(LAYER, outline, site.feed_z, fit_slants=True)
        for stub in track:
            if stub.role == "shorted stub":
                drill = site.board.via_diameter
                yield land(stub.end, drill, site.feed_z, site, stub.width)
                via = ground_via(stub.end, drill, site, faces)
                yield from (part for part in via if part.span(2) != (site.feed_z, site.feed_z))


def resistor_parts(each: Routed, package: Package, site: Site) -> Iterator[Part]:
    """The resistor, and a land to each arm unless the arms themselves are its lands."""
    if each.arm_ends is None:
        return
    centre, across, z = _middle(each.arm_ends), each.frame.across, site.feed_z
    reach = max(package.gap / 2 + package.land_length, (math.dist(*each.arm_ends) + site.width) / 2)
    narrowest = min(side[2].width for side in each.sides)
    has_lands = math.dist(*each.arm_ends) < package.gap + 1e-9 and narrowest >= package.land_width
    for side in () if has_lands else (-1, 1):
        middle = step(centre, across, side * (package.gap / 2 + reach) / 2)
        yield patch_of(middle, sized(across, reach - package.gap / 2, package.land_width), z)
    size = sized(across, package.gap, package.land_width)
    low, high = (on_grid(step(centre, size, side / 2)) for side in (-1, 1))
    yield Resistor((*low, z), (*high, z), AXES[across[1]], each.fork.divider.resistor_ohms)


def resistor_component(each: Routed, number: int, package: Package, site: Site) -> Component:
    assert each.arm_ends is not None
    centre, across, z = on_grid(_middle(each.arm_ends)), each.frame.across, site.feed_z
    size = sized(across, package.land_length, package.land_width)
    pads = tuple(
        Pad(name, step(centre, across, side * (package.gap + package.land_length) / 2), size, z)
        for name, side in (("1", -1), ("2", 1))
    )
    value = f"{each.fork.divider.resistor_ohms:g} ohm"
    return Component(f"R{number}", value, package.name, centre, z, 90.0 * across[1], pads)


def line_port(end: Span, outward: Sequence[int], inside: float, site: Site) -> MicrostripPort:
    """A source under a line's `end`, whose waves are measured `inside` from there."""
    along = abs(outward[1])
    low, high = (on_grid(step(end, (along, 1 - along), s * site.width / 2)) for s in (-1, 1))
    length = round(-outward[along] * inside, 6)
    corners = (*low, site.ground_z), (*high, site.feed_z)
    return MicrostripPort(*corners, "z", site.board.ohms, AXES[along], length)


def sized(heading: Sequence[int], length: float, width: float) -> Span:
    return (length, width) if heading[0] else (width, length)


def _middle(ends: tuple[Span, Span]) -> Span:
    return (ends[0][0] + ends[1][0]) / 2, (ends[0][1] + ends[1][1]) / 2
