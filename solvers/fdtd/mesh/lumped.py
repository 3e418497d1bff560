"""Ports and lumped parts, once their cells are known."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from solvers.errors import InputError, SimulationError
from solvers.structure import AXES, Capacitor, Inductor, Load, MicrostripPort, Port, Resistor
from solvers.units import Floats

# The first and last line along x, y and z.
Cells: TypeAlias = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Coax:
    """The line in which a port is measured. `shield` has a line in it on each side of the pin.

    A wave takes `delay_s` from there to the reference plane.
    """

    shield: Cells
    delay_s: float
    loss_tangent: float


@dataclass(frozen=True)
class Lumped:
    """A lumped part or a port. `sign` is +1 where the ground side is the lower one.

    `farads` is the capacitance of the cells that it occupies. `plane` is the axis and the line
    at which a port in a line is measured. A capacitor has `added_farads` beside its `ohms`. An
    inductor has `plasma_hz`, at which it resonates with its own cells. `stray_farads` is what
    a coaxial port has on the mesh and a real connector has not. A port that is `in_circuit` is a
    branch of the grid's `circuit`, and its cells only say where it is.
    """

    cells: Cells
    axis: int
    ohms: float
    sign: int
    farads: float
    plane: tuple[int, int] | None = None
    added_farads: float = 0.0
    plasma_hz: float = 0.0
    stray_farads: float | None = None
    in_circuit: bool = False
    coax: Coax | None = None


def lumped_part(
    part: Port | Load, cells: Cells, lengths: Floats, sections: Floats, line: int, carrier_hz: float
) -> Lumped:
    """`lengths` and `sections`, ε times area, are those of its cells along its axis.

    `line` is that of a microstrip port's reference plane.
    """
    axis = AXES.index(part.axis)
    ohms = part.ohms if isinstance(part, Resistor | Port) else part.parallel_ohms(carrier_hz)
    farads = float(sections @ lengths / lengths.sum() ** 2)
    sign = 1 if part.end[axis] > part.start[axis] else -1
    plane = _reference_plane(part, cells, line) if isinstance(part, MicrostripPort) else None
    plasma_hz = 0.0
    if isinstance(part, Inductor):
        plasma_hz = 1 / (2 * math.pi * math.sqrt(part.henries / np.sum(lengths / sections)))
    added_farads = part.farads if isinstance(part, Capacitor) else 0.0
    return Lumped(cells, axis, ohms, sign, farads, plane, added_farads, plasma_hz)


def without_stray(source: Lumped, stray: float, carrier_hz: float) -> Lumped:
    """Cancelling a coaxial source's stray capacitance keeps an idle port a matched load."""
    return replace(
        source,
        stray_farads=stray,
        added_farads=max(0.0, -stray),
        plasma_hz=carrier_hz * math.sqrt(max(0.0, stray) / source.farads),
    )


def check_ends(part: Lumped, number: int, port_count: int, dead: list[str]) -> None:
    """`dead` names the ends that touch nothing. `number` counts the ports and then the others."""
    # A resistor that touches nothing at all is an absorber.
    is_resistor = not (number < port_count or part.added_farads or part.plasma_hz)
    if dead and not (len(dead) == 2 and is_resistor):
        kind, first = ("port", 0) if number < port_count else ("lumped part", port_count)
        raise SimulationError(
            f"{kind} {number + 1 - first} is dead: its {dead[0]} touches no metal on the mesh. "
            "Put it on a sheet, a ground or a conductor."
        )


def no_length(part: Port | Load) -> InputError:
    kind = type(part).__name__.lower()
    return InputError(f"the {kind} at ({_place(part)}) mm has no length along {part.axis}.")


def _place(part: Port | Load) -> str:
    return ", ".join(f"{value * 1e3:.4g}" for value in part.start)


def _reference_plane(port: MicrostripPort, cells: Cells, line: int) -> tuple[int, int]:
    along = AXES.index(port.along)
    low, high = port.span(AXES.index(port.axis))
    too_near = abs(port.length) < high - low or cells[along][0] <= line <= cells[along][1]
    if too_near or port.along == port.axis:
        raise InputError(
            f"the microstrip port at ({_place(port)}) mm is measured on its own source. Set "
            "`along` to the strip's axis, and `length` to five substrate thicknesses or more."
        )
    return along, line
