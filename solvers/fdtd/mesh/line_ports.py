"""Where the port of a coaxial line is measured, on any mesh."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from solvers.fdtd.mesh.grid import Grid
from solvers.fdtd.mesh.lumped import Coax, Lumped
from solvers.structure import AXES, Structure
from solvers.structure.coaxial_line import MEASURED_GAPS, LinePort
from solvers.structure.motion import across
from solvers.units import SPEED_OF_LIGHT

G = TypeVar("G", bound=Grid)


def with_line_ports(grid: G, structure: Structure) -> G:
    """The grid with each `LinePort` measured within its line, and not at its source."""
    if not any(isinstance(port, LinePort) for port in structure.ports):
        return grid
    ports = (
        _in_line(grid, source, port, structure.frequency_hz)
        if isinstance(port, LinePort)
        else source
        for source, port in zip(grid.ports, structure.ports, strict=True)
    )
    return replace(grid, ports=tuple(ports))


def _in_line(grid: Grid, source: Lumped, port: LinePort, carrier_hz: float) -> Lumped:
    along = AXES.index(port.axis)
    lines, ahead = grid.lines[along], np.sign(port.end[along] - port.start[along])
    line = int(np.abs(lines - port.behind_mouth(MEASURED_GAPS * port.gap)).argmin())
    shield = []
    for axis in across(along):
        low, high = (
            grid.lines[axis]
            .searchsorted(port.start[axis] + port.outer_radius * np.array([-1, 1]))
            .tolist()
        )
        shield.append((low - 1, high))
    filling = port.filling.at(carrier_hz)
    length = ahead * (port.behind_mouth(port.reference) - lines[line])
    delay = float(f"{length * math.sqrt(filling.permittivity) / SPEED_OF_LIGHT:.6g}")
    coax = Coax(tuple(shield), delay, filling.loss_tangent)
    return replace(source, plane=(along, line), coax=coax)
