"""Where a port's voltage and current are measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from solvers.fdtd.mesh.grid import Cells, Grid, Lumped
from solvers.units import Floats

# Across each side of a port. openEMS keeps a file open for every one.
MOST_PATHS = 3


@dataclass(frozen=True)
class Probe:
    """A voltage along the edges in `cells`, or the current through them, times `weight`.

    A voltage's edges lie end to end along `axis`, and a current's side by side.
    """

    cells: Cells
    axis: int
    weight: float


def voltage_probes(grid: Grid, port: Lumped) -> list[Probe]:
    """They add up to the port's voltage. It varies across a port, and the mean carries power."""
    if port.in_circuit:
        return [Probe(port.cells, port.axis, 1.0)]
    if port.coax and port.plane:
        return list(_to_shield(port, port.coax.shield, port.plane[1]))
    if port.plane is not None:
        along, line = port.plane
        across = 3 - along - port.axis
        path = _at(port.cells, {along: line, across: sum(port.cells[across]) // 2})
        return [Probe(path, port.axis, -port.sign)]
    sides = [axis for axis in range(3) if axis != port.axis]
    if port.stray_farads is not None:
        # A pin has no line along its axis, and the antenna's flux runs through its source.
        corners = ({axis: port.cells[axis][side] for axis in sides} for side in (0, 1))
        return [Probe(_at(port.cells, each), port.axis, -port.sign * 0.5) for each in corners]
    stations = product(*(_stations(grid.lines[axis], *port.cells[axis]) for axis in sides))
    return [
        Probe(_at(port.cells, {sides[0]: u, sides[1]: v}), port.axis, -port.sign * of_u * of_v)
        for (u, of_u), (v, of_v) in stations
    ]


def current_probes(grid: Grid, port: Lumped) -> list[Probe]:
    """They add up to the mean current along a port, or to a strip's at its reference plane."""
    if port.in_circuit:
        return [Probe(port.cells, port.axis, 1.0)]
    if port.plane is not None:
        return list(_round_strip(grid, port, *port.plane))
    first, last = port.cells[port.axis]
    lines = grid.lines[port.axis][first : last + 1]
    return [
        Probe(_one_cell(port.cells, port.axis, cell), port.axis, port.sign * share)
        for cell, share in enumerate(np.diff(lines) / np.ptp(lines), first)
    ]


def _at(cells: Cells, lines: dict[int, int]) -> Cells:
    return tuple((lines[a], lines[a]) if a in lines else span for a, span in enumerate(cells))


def _one_cell(cells: Cells, axis: int, cell: int) -> Cells:
    return (*cells[:axis], (cell, cell + 1), *cells[axis + 1 :])


def _stations(lines: Floats, low: int, high: int) -> list[tuple[int, float]]:
    """Lines across a port, each with the share of the port's conductance that it stands for."""
    indices = np.arange(low, high + 1)
    widths = lines[indices + 1] - lines[indices - 1]
    # The same number either side of the middle, so that a mirrored port gives the same value.
    side = (len(indices) + 1) // MOST_PATHS
    stations = []
    for group in np.split(np.arange(len(indices)), [side, len(indices) - side]):
        if len(group):
            # Of two middle lines, the outer: the voltage falls away fastest at the edges.
            middle = group[len(group) // 2 if group[0] else (len(group) - 1) // 2]
            stations.append((int(indices[middle]), float(widths[group].sum() / widths.sum())))
    return stations


def _to_shield(port: Lumped, shield: Cells, line: int) -> Iterator[Probe]:
    """Four ways out from a pin. In their mean, the modes that vary round it cancel."""
    sides = [axis for axis in range(3) if axis != port.axis]
    for axis, other, ends in zip(sides, sides[::-1], shield, strict=True):
        pin = _at(port.cells, {port.axis: line, other: sum(port.cells[other]) // 2})
        for end, side, way in zip(ends, pin[axis], (-1, 1), strict=True):
            path = (*pin[:axis], (min(end, side), max(end, side)), *pin[axis + 1 :])
            yield Probe(path, axis, way / 4)


def _round_strip(grid: Grid, port: Lumped, along: int, line: int) -> Iterator[Probe]:
    """A loop round a strip or a pin, on either side of the plane."""
    before, here, after = grid.lines[along][line - 1 : line + 2]
    strip = _at(port.cells, {port.axis: port.cells[port.axis][port.sign > 0]})
    inward = 1 if line > port.cells[along][0] else -1
    for cell, far in ((line - 1, after), (line, before)):
        share = abs(far - here) / (after - before)
        yield Probe(_one_cell(strip, along, cell), along, inward * share)
