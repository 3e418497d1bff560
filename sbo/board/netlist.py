"""The nets that a design intends, and the check that a board has those and no others.

They come from the antenna as it was simulated and from the wiring, never from the laid-out copper.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

import shapely

from sbo.board.artwork import Artwork
from sbo.board.continuity import HOLE, Barrel, Continuity, Key
from sbo.board.refusal import place_in_words, refuse
from sbo.board.stack import (
    CRACK,
    CopperLayer,
    Stack,
    apertures,
    footprint,
    posts,
    simulated_layers,
)
from solvers.structure import AXES, Box, CoaxialPort, Port, Structure
from solvers.structure.motion import Point

ADVICE = "Move the copper and the vias away from the port, or take another board.connector."


@dataclass(frozen=True, eq=False)
class Node:
    """Copper of one layer, or a hole through `layers`, that belongs to `net`.

    A via or a pin of the antenna touches copper in its `lands`, and keeps off it in `shuns`.
    """

    name: str
    net: object
    shape: shapely.Geometry
    layers: Sequence[int]
    is_hole: bool = False
    lands: frozenset[int] = frozenset()
    shuns: frozenset[int] = frozenset()

    def on(self, board: Continuity) -> list[Key]:
        if self.is_hole:
            return board.holes_at(self.shape, self.layers)
        return board.copper_at(self.layers[0], self.shape)


def intended_nodes(artwork: Artwork, stack: Stack) -> list[Node]:
    """The antenna's islands and vias, and then the pads that the wiring names."""
    antenna, wiring = artwork.antenna, artwork.design.wiring if artwork.design else ()
    layers = simulated_layers(antenna, stack) if antenna else []
    drawn = Continuity([layer.copper for layer in layers], _barrels(antenna, stack))
    ends = dict(_port_ends(antenna, stack, drawn)) if antenna else {}
    for names in wiring:
        keys = [key for name in names for key in ends.get(name, [name])]
        for key in keys:
            drawn.joined.add(key)
            drawn.joined.merge(keys[0], key)
    nodes = list(_antenna_nodes(antenna, layers, stack, drawn)) if antenna else []
    for part in artwork.components:
        for pad in part.pads:
            if (name := f"{part.reference}.{pad.number}") in drawn.joined:
                where = range(len(stack.layers)) if pad.drill else [stack.index(pad.z)]
                point, net = shapely.Point(pad.centre), drawn.joined[name]
                nodes.append(Node(f"pad {name}", net, point, where, bool(pad.drill)))
    return nodes


def check_nets(nodes: Sequence[Node], stack: Stack) -> None:
    """Raise a `LayoutError` at the first short or open in the stack's copper and holes."""
    board = Continuity.of(stack)

    def fail(node: Node, fault: str, layer: int | None = None) -> NoReturn:
        place = node.shape.representative_point().coords[0]
        refuse(stack.layers[node.layers[0] if layer is None else layer], place, f"{fault} {ADVICE}")

    made: dict[object, tuple[Key, Node]] = {}
    meant: dict[Key, Node] = {}
    for node in nodes:
        if not (keys := node.on(board)):
            fail(node, f"{node.name} is missing from the board.")
        lands = {i for kind, n in keys if kind == HOLE for i, _ in board.lands[n]}
        for layer in node.lands - lands:
            fail(node, f"{node.name} was simulated on this copper, but misses it.", layer)
        for layer in node.shuns & lands:
            fail(node, f"the hole for {node.name} would touch this copper, unlike the pin.", layer)
        for net in (board.joined[key] for key in keys):
            first, other = made.setdefault(node.net, (net, node))
            if first != net:
                both = "its parts" if other is node else f"it and {_placed(other)}"
                fail(node, f"{node.name} is open: the design joins {both}, and the board does not.")
            if (other := meant.setdefault(net, node)).net != node.net:
                fail(node, f"{node.name} is shorted to {_placed(other)}, unlike in the design.")


def _placed(node: Node) -> str:
    return f"{node.name} at {place_in_words(node.shape.representative_point().coords[0])}"


def _pins(antenna: Structure) -> dict[Box, int]:
    """Of the coaxial ports, with their numbers."""
    return {p.pin: n for n, p in enumerate(antenna.ports, 1) if isinstance(p, CoaxialPort)}


def _barrels(antenna: Structure | None, stack: Stack) -> list[Barrel]:
    """A coaxial port's source lies between its pin and the ground at its foot."""
    if antenna is None:
        return []
    feet = {pin: stack.index(pin.start[2]) for pin in _pins(antenna)}
    return [
        Barrel(footprint(post), [i for i in stack.between(post.span(2)) if i != feet.get(post)])
        for post in posts(antenna)
    ]


def _port_ends(
    antenna: Structure, stack: Stack, drawn: Continuity
) -> Iterator[tuple[str, list[Key]]]:
    numbers = {post: number for number, post in enumerate(posts(antenna))}
    for number, port in enumerate(antenna.ports, 1):
        for name, end in (("ground", port.start), ("port", port.end)):
            if name == "port" and isinstance(port, CoaxialPort):
                keys = [(HOLE, numbers[port.pin])]
            else:
                keys = drawn.copper_at(stack.index(end[2]), _face(port, end), CRACK)
            yield f"{name} {number}", keys


def _face(port: Port, end: Point) -> shapely.Geometry:
    """Of a port's end, seen from above."""
    spans = [(end[n],) if AXES[n] == port.axis else port.span(n) for n in (0, 1)]
    return shapely.MultiPoint([(x, y) for x in spans[0] for y in spans[1]]).convex_hull


def _antenna_nodes(
    antenna: Structure, layers: Sequence[CopperLayer], stack: Stack, drawn: Continuity
) -> Iterator[Node]:
    for index, (layer, islands) in enumerate(zip(layers, drawn.pieces, strict=True)):
        cut = shapely.union_all(apertures(antenna, layer.z)).buffer(CRACK)
        for number, island in enumerate(islands):
            if not (shape := island.difference(cut)).is_empty:
                name = f'the copper of "{layer.metal_of(island)}"'
                yield Node(name, drawn.joined[index, number], shape, [index])
    pins = _pins(antenna)
    for number, (post, barrel) in enumerate(zip(posts(antenna), drawn.barrels, strict=True)):
        centre, lands = barrel.shape.centroid, frozenset(i for i, _ in drawn.lands[number])
        name, reached, shuns = "a via", barrel.layers, frozenset[int]()
        if post in pins:
            # A connector's hole goes right through the board, though its pin may not.
            name, reached = f"the pin of port {pins[post]}", range(len(layers))
            beyond = {*reached} - {*stack.between(post.span(2))}
            shuns = frozenset(i for i in beyond if drawn.copper_at(i, barrel.shape))
        yield Node(name, drawn.joined[HOLE, number], centre, reached, True, lands, shuns)
