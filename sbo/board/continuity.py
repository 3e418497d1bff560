"""Which pieces of copper and which holes are joined at DC."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import shapely
from scipy.cluster.hierarchy import DisjointSet

from sbo.board.stack import GRID, Stack, disc, pieces

# A layer's index and a piece's number in it, or HOLE and a hole's number.
Key = tuple[int, int]
HOLE = -1


class Barrel(NamedTuple):
    """Upright metal, which joins the copper that its `shape` touches in its `layers`."""

    shape: shapely.Geometry
    layers: Sequence[int]
    is_metal: bool = True


class Continuity:
    """`pieces[i]` are the areas of layer i, and `lands[n]` those that barrel n touches."""

    def __init__(self, coppers: Sequence[shapely.Geometry], barrels: Sequence[Barrel]) -> None:
        self.pieces, self.barrels = [pieces(copper) for copper in coppers], barrels
        self._trees = [shapely.STRtree(each) for each in self.pieces]
        self._holes = shapely.STRtree([barrel.shape for barrel in barrels])
        self.joined = DisjointSet(
            (layer, n) for layer, each in enumerate(self.pieces) for n in range(len(each))
        )
        self.lands: list[list[Key]] = []
        for number, barrel in enumerate(barrels):
            layers = barrel.layers if barrel.is_metal else ()
            self.lands.append([key for i in layers for key in self.copper_at(i, barrel.shape)])
            self.joined.add((HOLE, number))
            for key in self.lands[-1]:
                self.joined.merge((HOLE, number), key)

    @classmethod
    def of(cls, stack: Stack) -> Continuity:
        barrels = [Barrel(disc(d.centre, d.diameter / 2), d.layers, d.plated) for d in stack.drills]
        return cls([layer.copper for layer in stack.layers], barrels)

    def copper_at(self, layer: int, shape: shapely.Geometry, reach: float = GRID) -> list[Key]:
        return [(layer, int(n)) for n in sorted(self._trees[layer].query(shape, "dwithin", reach))]

    def holes_at(self, point: shapely.Geometry, layers: Sequence[int]) -> list[Key]:
        found = sorted(self._holes.query(point, "intersects"))
        return [(HOLE, int(n)) for n in found if {*layers} & {*self.barrels[n].layers}]
