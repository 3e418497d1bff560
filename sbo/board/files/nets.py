"""Which pieces of copper are joined at DC."""

import re
from collections import Counter

import shapely
from scipy.cluster.hierarchy import DisjointSet

from sbo.board.stack import CopperLayer, Drill, Stack, pieces
from solvers.structure import Span


class Nets:
    """Nets count from 1, and 0 is none. `pieces[i]` are the areas of the stack's layer i."""

    def __init__(self, stack: Stack) -> None:
        self.pieces = [pieces(layer.copper) for layer in stack.layers]
        self._trees = [shapely.STRtree(each) for each in self.pieces]
        keys = [(i, j) for i, each in enumerate(self.pieces) for j in range(len(each))]
        joined = DisjointSet(keys)
        for drill in stack.drills:
            for index in drill.lands[1:]:
                joined.merge(*(self._key(i, drill.centre) for i in (drill.lands[0], index)))
        self.names = [""]
        self._numbers: dict[tuple[int, int], int] = {}
        counts = Counter[str]()
        for members in sorted(sorted(subset) for subset in joined.subsets()):
            stems = [_stem(stack.layers[i], self.pieces[i][j]) for i, j in members]
            stem = "GND" if "GND" in stems else stems[0]
            counts[stem] += 1
            self._numbers |= dict.fromkeys(members, len(self.names))
            is_first_ground = (stem, counts[stem]) == ("GND", 1)
            self.names.append(stem if is_first_ground else f"{stem}_{counts[stem]}")

    def of_piece(self, layer: int, piece: int) -> int:
        return self._numbers[layer, piece]

    def at(self, layer: int, point: Span) -> int:
        return self._numbers[self._key(layer, point)] if self.pieces[layer] else 0

    def of_drill(self, drill: Drill) -> int:
        return self.at(drill.lands[0], drill.centre) if drill.lands else 0

    def _key(self, layer: int, point: Span) -> tuple[int, int]:
        return layer, int(self._trees[layer].nearest(shapely.Point(point)))


def _stem(layer: CopperLayer, piece: shapely.Polygon) -> str:
    point = piece.representative_point()
    if layer.ground.covers(point):
        return "GND"
    name, _ = min(layer.metals, key=lambda metal: metal[1].distance(point))
    return re.sub(r"\W", "_", name)
