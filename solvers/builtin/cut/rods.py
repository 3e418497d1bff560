"""Vias, pins and rods along an axis, with their true radius on any mesh.

A rod is the nodes within its radius, or the nearest one. The potential round it falls as ln ρ, so
each edge that leaves it gets the capacitance that gives this, and each face the inverse.
"""

from __future__ import annotations

import math
from itertools import chain, product

import numpy as np
import shapely

from solvers.builtin.cut.lines import Mesh, tip_reach
from solvers.builtin.cut.needs import free_ends, rod_axis
from solvers.builtin.cut.openings import Openings, TooCoarse
from solvers.builtin.cut.scene import TOUCH, Layer, Rod
from solvers.builtin.cut.sheets import FlatMetal
from solvers.builtin.media import edges
from solvers.fdtd.mesh.cylinders import footprint
from solvers.fdtd.mesh.grid import Cells
from solvers.structure import CoaxialPort, Cylinder
from solvers.structure.motion import across
from solvers.units import Floats

# A node this near, in radii, is part of the rod. Its edge would be too stiff otherwise.
NEAR = 1.2
# A via may move by so many cells to keep its connections.
MOST_MOVE = 1.6

Node = tuple[int, int]


class Rods:
    """Puts rods on the mesh. `boxes` collects all their metal."""

    def __init__(self, mesh: Mesh, layers: list[FlatMetal], openings: Openings) -> None:
        self.mesh, self.layers, self.openings = mesh, layers, openings
        self._metal = openings.metal_nodes()
        self.boxes: list[Cells] = []

    def add_rod(self, rod: Rod) -> None:
        axis, ends = rod_axis(rod), self._ends(rod)
        u, v = (self.mesh.lines[each] for each in across(axis))
        centre = complex(*(rod.start[each] for each in across(axis)))
        radius = rod.radius if isinstance(rod, Cylinder) else 0.0
        nodes = self._nodes(rod, centre, radius)
        if len(nodes) == 1:
            [(i, j)] = nodes
            # Further from its node, the rod would not lie within the edges that leave that node.
            centre = complex(
                np.clip(centre.real, (3 * u[i] + u[i - 1]) / 4, (3 * u[i] + u[i + 1]) / 4),
                np.clip(centre.imag, (3 * v[j] + v[j - 1]) / 4, (3 * v[j] + v[j + 1]) / 4),
            )
        for node, own, way in product(nodes, (0, 1), (1, -1)):
            beside = (node[0] + way * (own == 0), node[1] + way * (own == 1))
            spans = [(min(a, b), max(a, b)) for a, b in zip(node, beside, strict=True)]
            cells = (*spans[:axis], ends, *spans[axis:])
            if beside in nodes:
                self.boxes.append(cells)
            elif radius:
                self._scale(cells, axis, own, _factor((u, v), centre, radius, node, beside))
        for i, j in nodes:
            spans = [(i, i), (j, j)]
            self.boxes.append((*spans[:axis], ends, *spans[axis:]))

    def pin_boxes(self, pin: CoaxialPort) -> list[Cells]:
        """A pin has lines of its own, which give it its radius."""
        axis, ends = rod_axis(pin), self._ends(pin)
        spans = footprint(self.mesh.lines, self.mesh.sections[pin])
        nodes = {
            node for (a, b), (c, d) in spans for node in product(range(a, b + 1), range(c, d + 1))
        }
        for line, is_joined in self._crossings(pin, pin.radius):
            if any(self._is_metal(axis, line, node) for node in nodes) != is_joined:
                raise TooCoarse(
                    f"{'part' if is_joined else 'join'} a pin and flat metal",
                    self._point(pin, line),
                )
        return [(*each[:axis], ends, *each[axis:]) for each in spans]

    def _ends(self, rod: Rod | CoaxialPort) -> tuple[int, int]:
        """An end that stands on metal runs on to the line on which that metal begins."""
        axis, spans = rod_axis(rod), self.mesh.scene.spans(rod)
        ends = [self.mesh.nearest(axis, end) for end in spans[axis]]
        free, lines = free_ends(rod, self.mesh.scene), self.mesh.lines[axis]
        for side, way in enumerate((-1, 1)):
            if free[side] and isinstance(rod, Cylinder):
                outer = abs(lines[ends[side] + way] - lines[ends[side]])
                reach = tip_reach(self.mesh.lines, axis, rod.start, outer)
                ends[side] = self.mesh.nearest(axis, spans[axis][side] - way * reach)
        near = [self.mesh.nearest(each, rod.start[each]) for each in across(axis)]
        node = near[0], near[1]
        levels = {layer.line for layer in self.layers if layer.layer.normal == axis}
        for side, way in enumerate((-1, 1)):
            if ends[side] in levels or self._is_metal(axis, ends[side], node):
                continue
            if self._is_metal(axis, ends[side] + way, node) and not free[side]:
                ends[side] += way
        if ends[0] == ends[1] and spans[axis][0] < spans[axis][1]:
            raise TooCoarse("drop a rod", rod.start)
        return ends[0], ends[1]

    def _crossings(self, rod: Rod | CoaxialPort, radius: float) -> list[tuple[int, bool]]:
        """The line of each layer that the rod passes, and whether they are joined."""
        axis = rod_axis(rod)
        low, high = self.mesh.scene.spans(rod)[axis]
        centre = shapely.Point([rod.start[each] for each in across(axis)])

        def is_joined(layer: Layer) -> bool:
            solids = (
                self.mesh.scene.metal_section(axis, layer.level + way * TOUCH) for way in (-1, 1)
            )
            return any(
                shapely.dwithin(each, centre, radius + TOUCH)
                for each in chain([layer.metal], solids)
            )

        return [
            (each.line, is_joined(each.layer))
            for each in self.layers
            if each.layer.normal == axis and low <= each.layer.level <= high
        ]

    def _nodes(self, rod: Rod, centre: complex, radius: float) -> set[Node]:
        axis = rod_axis(rod)
        windows, cells = [], []
        for each, place in zip(across(axis), (centre.real, centre.imag), strict=True):
            cells.append(float(self.mesh.cell_at(each, np.array([place]))[0]))
            windows.append(
                np.flatnonzero(
                    np.abs(self.mesh.lines[each] - place) < NEAR * radius + 2 * cells[-1]
                ).tolist()
            )
        u, v = (self.mesh.lines[each] for each in across(axis))
        distances = {
            (i, j): round(abs(complex(u[i], v[j]) - centre), 9) for i, j in product(*windows)
        }
        crossings = self._crossings(rod, radius)
        clear = [
            node
            for node in sorted(distances, key=distances.__getitem__)
            if not any(
                self._is_metal(axis, line, node) for line, is_joined in crossings if not is_joined
            )
        ]
        joined = [line for line, is_joined in crossings if is_joined]
        nodes = {node for node in clear if distances[node] < NEAR * radius}
        if nodes and all(
            any(self._is_metal(axis, line, node) for node in nodes) for line in joined
        ):
            return nodes
        for node in clear:
            if distances[node] < radius + MOST_MOVE * max(cells) and all(
                self._is_metal(axis, line, node) for line in joined
            ):
                return {node}
        raise TooCoarse(
            "change what a via joins", self._point(rod, (joined or [crossings[0][0]])[0])
        )

    def _is_metal(self, axis: int, line: int, node: Node) -> bool:
        return bool(self._metal[(*node[:axis], line, *node[axis:])])

    def _point(self, rod: Rod | CoaxialPort, line: int) -> tuple[float, ...]:
        axis = rod_axis(rod)
        return (*rod.start[:axis], float(self.mesh.lines[axis][line]), *rod.start[axis + 1 :])

    def _scale(self, cells: Cells, axis: int, own: int, factor: float) -> None:
        """The edges that leave a rod one way, and the faces between them."""
        along, other = across(axis)[own], across(axis)[1 - own]
        faces = tuple(slice(low, max(high, low + 1)) for low, high in cells)
        for values in (
            self.openings.lengths[along][edges(cells, along)],
            self.openings.areas[other][faces],
        ):
            values[values == 1] = 1 / factor


def _factor(
    lines: tuple[Floats, ...], centre: complex, radius: float, node: Node, beside: Node
) -> float:
    """The flux through an edge's dual face over its voltage, against what the mesh would give."""
    own = int(node[0] == beside[0])
    ends = [complex(lines[0][i], lines[1][j]) for i, j in (node, beside)]
    sideways, place = lines[1 - own], node[1 - own]
    halves = (sideways[[place - 1, place + 1]] - sideways[place]) / 2 * (1 if own else 1j)
    corners = sum(ends) / 2 + halves - centre
    angle = abs(np.angle(corners[1] / corners[0]))
    voltage = math.log(max(abs(ends[1] - centre) / radius, NEAR))
    return float(angle / voltage * abs(ends[1] - ends[0]) / abs(halves[1] - halves[0]))
