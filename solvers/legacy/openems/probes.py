"""Where a port's voltage and current are measured."""

from collections.abc import Iterator
from itertools import product
from typing import TypeAlias

import numpy as np

from solvers.legacy.openems.grid import Grid, Lumped
from solvers.units import Floats

# A name, the attributes and the box.
Probe: TypeAlias = tuple[str, dict[str, float], list[tuple[float, float]]]
VOLTAGE, CURRENT = 0, 1
# Across each side of a port. The solver keeps a file open for every one.
MOST_PATHS = 3


def loop_name(port: int, loop: int) -> str:
    """A port's current is the sum of its loops' records."""
    return f"loop_{port}_{loop - 1}" if loop else f"i_{port}"


def port_probes(grid: Grid, index: int, middle_only: bool = False) -> list[Probe]:
    """A port's voltage paths and current loops. Each kind adds up to the port's value."""
    port = grid.ports[index]
    if port.plane is None:
        return list(_across_gap(grid, port, index, middle_only))
    return list(_on_strip(grid, port, port.plane, index))


def _across_gap(grid: Grid, port: Lumped, index: int, middle_only: bool) -> Iterator[Probe]:
    """The voltage varies across a lumped port, and the current along it. The means carry power."""
    box = grid.corners(port.cells)
    middle = [(low + high) // 2 for low, high in port.cells]
    stations = [
        [(middle[a], 1.0)] if middle_only or a == port.axis else _stations(grid.lines[a], *span)
        for a, span in enumerate(port.cells)
    ]
    paths = []
    for station in product(*stations):
        places, shares = zip(*station, strict=True)
        path = tuple(port.cells[a] if a == port.axis else (places[a],) * 2 for a in range(3))
        paths.append((grid.corners(path), float(np.prod(shares))))
    if port.stray_farads is not None:
        # A pin has no line along its axis, and the antenna's flux runs through its source.
        paths = [
            ([span if a == port.axis else (span[side],) * 2 for a, span in enumerate(box)], 0.5)
            for side in (0, 1)
        ]
    for number, (corners, share) in enumerate(paths):
        name = f"path_{index}_{number}" if number else f"u_{index}"
        yield name, {"Type": VOLTAGE, "Weight": -port.sign * share}, corners
    first, last = port.cells[port.axis]
    if middle_only:
        first, last = middle[port.axis], middle[port.axis] + 1
    lines = grid.lines[port.axis][first : last + 1]
    for number, share in enumerate(np.diff(lines) / np.ptp(lines)):
        # Half way along a cell, where the magnetic field lives.
        level = round(float(lines[number : number + 2].mean()) + 1e-9, 8)
        loop = [(level, level) if axis == port.axis else box[axis] for axis in range(3)]
        yield (
            loop_name(index, number),
            {"Type": CURRENT, "Weight": port.sign * share, "NormDir": port.axis},
            loop,
        )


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


def _on_strip(grid: Grid, port: Lumped, plane: tuple[int, int], index: int) -> Iterator[Probe]:
    """The voltage under the strip at the reference plane, and the current either side of it."""
    lines = grid.lines
    along, line = plane
    across = 3 - along - port.axis
    box = grid.corners(port.cells)
    before, here, after = lines[along][line - 1 : line + 2]
    path = box.copy()
    path[along] = (here, here)
    path[across] = (lines[across][sum(port.cells[across]) // 2],) * 2
    yield f"u_{index}", {"Type": VOLTAGE, "Weight": -port.sign}, path
    inward = 1 if line > port.cells[along][0] else -1
    for number, (near, far) in enumerate(((before, after), (after, before))):
        loop = box.copy()
        loop[along] = ((near + here) / 2,) * 2
        loop[port.axis] = (box[port.axis][port.sign > 0],) * 2
        share = abs(far - here) / (after - before)
        yield (
            loop_name(index, number),
            {"Type": CURRENT, "Weight": inward * share, "NormDir": along},
            loop,
        )
