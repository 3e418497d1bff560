"""What wires and slanted lumped parts ask of a mesh. They need no line, only cells small enough."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from solvers.fdtd.mesh.anchors import BOARD, Anchor, AxisNeeds, edge_cell_of
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.structure.overlaps import BoxIndex
from solvers.structure.polygons import rounded
from solvers.structure.wiring import Branch, Wiring
from solvers.structure.wiring.bodies import Body, bodies_of
from solvers.structure.wiring.strand import Path, padded_bounds
from solvers.units import Floats

# The cells along a wire, over those at an edge of metal.
WIRE_CELLS = 1.5
# The smallest cells between a wire and other metal, as a share of those along it.
SMALLEST_SHARE = 0.125


def add_wiring(needs: Sequence[AxisNeeds], wiring: Wiring, settings: MeshSettings) -> None:
    """Call this after the other parts have added theirs."""
    if not wiring:
        return
    cell, circuit = WIRE_CELLS * edge_cell_of(wiring.rest, settings), wiring.circuit
    spans = np.array([branch.bounds for branch in circuit.branches])
    bodies = bodies_of(wiring.rest)
    index = BoxIndex([body.bounds for body in bodies])
    near = index.touching(np.add(spans, (-cell, cell)))
    for branch, bounds, beside in zip(circuit.branches, spans, near, strict=True):
        for own, (low, high) in zip(needs, bounds.tolist(), strict=True):
            own.zones.append((low, high, cell))
        if not branch.radius:
            # The two pieces of metal need a cell between them, along the part's own direction.
            steps = np.abs(np.subtract(branch.points[1], branch.points[0]))
            for own, (low, high), step in zip(needs, bounds.tolist(), steps, strict=True):
                if step:
                    own.zones.append((low, high, float(steps @ steps / step)))
            continue
        for body in (bodies[each] for each in beside):
            for axis, place, size in _clearances(branch, body, cell):
                needs[axis].zones.append((place, place, size))
    # The grid must tell the metal that is touched from any other, such as a ground under a patch.
    points = np.reshape(circuit.contact_points(), (-1, 3))
    for point, beside in zip(
        points, index.touching(padded_bounds(points, points, cell)), strict=True
    ):
        gaps = [float(bodies[each].distance(point[None])[0]) for each in beside]
        size = min((gap for gap in gaps if gap > SMALLEST_SHARE * cell / 8), default=cell)
        for own, place in zip(needs, point.tolist(), strict=True):
            own.zones.append((place, place, max(size, SMALLEST_SHARE * cell)))
    for own, low, high in zip(needs, spans[..., 0].min(0), spans[..., 1].max(0), strict=True):
        _enclose(own, rounded(low), rounded(high), cell)


def _clearances(branch: Branch, body: Body, cell: float) -> Iterator[tuple[int, float, float]]:
    """The grid must carry the field between a wire and the metal that it runs along."""
    path = Path(np.array(branch.points))
    arcs = np.linspace(0, path.length, math.ceil(2 * path.length / cell) + 2)
    points = path.at(arcs)
    gaps = body.distance(points)
    steps = 1e-3 * cell * np.eye(3)
    for point, gap, slope in zip(points, gaps, np.gradient(gaps, arcs), strict=True):
        # A wire that heads for the metal is near it only briefly.
        size = max(gap + cell * abs(slope), SMALLEST_SHARE * cell)
        if gap > branch.radius and size < cell:
            away = np.abs(body.distance(point + steps) - gap) / steps.diagonal()
            for axis in np.flatnonzero(away * cell > size).tolist():
                yield axis, float(point[axis]), float(size / away[axis])


def _enclose(needs: AxisNeeds, low: float, high: float, cell: float) -> None:
    """Lines beyond the wires, where no other part has any, and with no thin cell."""
    places = [anchor.coordinate for anchor in needs.anchors]
    if not places:
        spare = max(0.0, cell - (high - low) / 2) if high - low < 2 * cell else 0.0
        ends = [low - spare, high + spare]
    else:
        ends = [min(low, min(places) - cell)] if low < min(places) else []
        ends += [max(high, max(places) + cell)] if high > max(places) else []
    needs.anchors += [Anchor(rounded(end), cell, BOARD + 1) for end in ends]


def contact_cells(lines: Sequence[Floats], wiring: Wiring) -> list[tuple[tuple[int, int], ...]]:
    """The cell round each place at which the circuit touches other metal."""
    return [cells_round(lines, np.outer(at, (1, 1))) for at in wiring.circuit.contact_points()]


def cells_round(lines: Sequence[Floats], bounds: Floats) -> tuple[tuple[int, int], ...]:
    return tuple(
        (int(own.searchsorted(low, "right")) - 1, int(own.searchsorted(high)))
        for own, (low, high) in zip(lines, bounds, strict=True)
    )
