"""The design's nets, numbered and named for KiCad."""

import re
from collections import Counter

import shapely

from sbo.board.artwork import Artwork
from sbo.board.continuity import Continuity, Key
from sbo.board.netlist import intended_nodes
from sbo.board.stack import CopperLayer, Drill, Stack
from solvers.structure import Span


class Nets:
    """Nets count from 1, and 0 is none. `pieces[i]` are the areas of the stack's layer i.

    Copper is on the net that the design intends for it, so KiCad's own check sees a short or an
    open. Copper that the design does not name is on a net of its own.
    """

    def __init__(self, artwork: Artwork, stack: Stack) -> None:
        self._board = board = Continuity.of(stack)
        self.pieces = board.pieces
        nodes = intended_nodes(artwork, stack)
        meant = {board.joined[key]: node.net for node in nodes[::-1] for key in node.on(board)}
        self._pads = {node.name: node.net for node in nodes}
        self._net_of: dict[Key, object] = {}
        stems: dict[object, list[str]] = {}
        for index, areas in enumerate(self.pieces):
            for number, area in enumerate(areas):
                root = board.joined[index, number]
                net = self._net_of[index, number] = meant.get(root, ("unnamed", root))
                stems.setdefault(net, []).append(_stem(stack.layers[index], area))
        for node in nodes:
            stems.setdefault(node.net, ["pin"])
        self.names, self._numbers = [""], dict[object, int]()
        counts = Counter[str]()
        for net, found in stems.items():
            stem = "GND" if "GND" in found else found[0]
            counts[stem] += 1
            self._numbers[net] = len(self.names)
            is_first_ground = (stem, counts[stem]) == ("GND", 1)
            self.names.append(stem if is_first_ground else f"{stem}_{counts[stem]}")

    def of_piece(self, layer: int, piece: int) -> int:
        return self._numbers[self._net_of[layer, piece]]

    def at(self, layer: int, point: Span, reach: float = 0.0) -> int:
        keys = self._board.copper_at(layer, shapely.Point(point), reach + 1e-6)
        return self.of_piece(*keys[0]) if keys else 0

    def of_drill(self, drill: Drill) -> int:
        return self.at(drill.lands[0], drill.centre, drill.diameter / 2) if drill.lands else 0

    def of_pad(self, reference: str, number: str) -> int:
        """Zero, unless the design's wiring names the pad."""
        return self._numbers.get(self._pads.get(f"pad {reference}.{number}"), 0)


def _stem(layer: CopperLayer, piece: shapely.Polygon) -> str:
    if layer.ground.covers(piece.representative_point()):
        return "GND"
    return re.sub(r"\W", "_", layer.metal_of(piece))
