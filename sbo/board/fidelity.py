"""Refuse a board that would not be the antenna that was simulated, even where its nets are."""

from __future__ import annotations

from collections.abc import Sequence

import shapely

from sbo.board.artwork import Artwork
from sbo.board.copper import LAYER
from sbo.board.refusal import in_mm, refuse
from sbo.board.site import edges_under
from sbo.board.stack import CRACK, CopperLayer, Stack, disc, footprint, grown, simulated_layers
from solvers.structure import Box, CoaxialPort, Cylinder, Dielectric, Load, Port, Sheet, Structure
from solvers.structure.polygons import rounded


def check_fidelity(artwork: Artwork, stack: Stack) -> None:
    whole, antenna = artwork.structure, artwork.antenna
    if antenna is not None:
        layers = simulated_layers(antenna, stack)
        _check_lumped_parts(antenna, whole, stack)
        _check_apertures(antenna, layers, stack)
        _check_contacts(antenna, whole, layers, stack)
    if antenna is not whole and any(isinstance(port, CoaxialPort) for port in whole.ports):
        _check_apertures(whole, simulated_layers(whole, stack), stack)


def _check_lumped_parts(antenna: Structure, whole: Structure, stack: Stack) -> None:
    """A cable or a chip lies on a face, or across the board's edge."""
    kept, (top, bottom) = set(whole.parts), (stack.layers[face].z for face in stack.faces)
    for part in antenna.parts:
        if not isinstance(part, Port | Load) or isinstance(part, CoaxialPort) or part not in kept:
            continue
        low, high = map(rounded, part.span(2))
        is_inside = part.axis == "z" or (low > bottom and high < top)
        if is_inside and low < top and high > bottom and not edges_under(part, whole):
            fault = (
                f"a {type(part).__name__.lower()} lies inside the laminate, where none can be "
                "soldered. Draw it across a gap on a face, with a via to the other layer."
            )
            if isinstance(part, Port):
                fault = (
                    f"port {antenna.ports.index(part) + 1} lies inside the laminate, and no hole "
                    "or line leads to it. Draw it as a CoaxialPort, which gets a hole for its "
                    "pin, or under the end of a strip, over a Ground or at the board's edge."
                )
            refuse(stack.layers[stack.index(high)], footprint(part).centroid.coords[0], fault)


def _check_apertures(structure: Structure, layers: Sequence[CopperLayer], stack: Stack) -> None:
    """A coaxial port is simulated as an aperture in an otherwise whole ground."""
    boxes = [p for p in structure.parts if isinstance(p, Box) and not isinstance(p, Dielectric)]
    solids = [part for part in boxes if not (isinstance(part, Cylinder) and part.material)]
    reaches = [
        disc(p.start[:2], p.outer_radius) if isinstance(p, CoaxialPort) else footprint(p)
        for p in solids
    ]
    tree = shapely.STRtree(reaches)
    for port, aperture in zip(solids, reaches, strict=True):
        if not isinstance(port, CoaxialPort):
            continue
        layer = layers[stack.index(port.start[2])]
        what = f"the connector's aperture of {in_mm(round(2 * port.outer_radius, 5))}"
        way_out = "or give the port a thinner pin, which has a smaller aperture."
        for other in (solids[n] for n in tree.query(aperture, "intersects")):
            low, high = map(rounded, other.span(2))
            if other is not port and low <= layer.z <= high:
                kind = "another port" if isinstance(other, Port) else "a via or a part"
                fault = f"{what} takes the ground away from {kind}. Move the two apart, {way_out}"
                refuse(layer, footprint(other).centroid.coords[0], fault)
        if not layer.copper.covers(grown(aperture, -CRACK)):
            fault = (
                f"{what} needs whole ground, but runs into a slot or an edge. Move the port, "
                f"{way_out}"
            )
            refuse(layer, port.start[:2], fault)


def _check_contacts(
    antenna: Structure, whole: Structure, layers: Sequence[CopperLayer], stack: Stack
) -> None:
    """The layout meets the antenna's copper only end to end, at a port, and on a ground plane.

    Nets alone would not tell, where a shorting pin or a stub puts everything on the ground's.
    """
    own = set(antenna.parts)
    pins = {port.start[:2] for port in antenna.ports if isinstance(port, CoaxialPort)}
    live = [layer.copper.difference(layer.ground) for layer in layers]
    shapely.prepare([*live, *(layer.copper for layer in layers)])
    for part in whole.parts:
        if isinstance(part, Sheet) and not part.hole and part not in own:
            shape, is_line = grown(shapely.Polygon(part.outline), -CRACK), part.layer == LAYER
        elif isinstance(part, Cylinder) and part not in own and part.start[:2] not in pins:
            shape, is_line = footprint(part), False
        else:
            continue
        for index in stack.between(part.span(2)):
            if (copper := layers[index].copper if is_line else live[index]).intersects(shape):
                shared = copper.intersection(shape)
                fault = (
                    f"{'the line to a connector' if is_line else 'a ground land or a via'} runs "
                    f'into the antenna\'s "{layers[index].metal_of(shared)}", and would short it. '
                    "Leave the way from the port to the board's edge clear, for 6 mm either side "
                    "where the connector stands."
                )
                refuse(stack.layers[index], shared.representative_point().coords[0], fault)
