"""A coaxial line behind a ground, with a port in it."""

import math
from dataclasses import dataclass, field

import numpy as np

from solvers.errors import InputError
from solvers.structure.material import Material
from solvers.structure.motion import AXES, Point, as_tuples
from solvers.structure.parts import (
    COAX_PERMITTIVITY,
    MOST_COAX_OHMS,
    SMA_PIN_RADIUS,
    CoaxialPort,
    Conductor,
    Cylinder,
    Part,
    Sheet,
    coax_radius,
)

PTFE = Material("PTFE", COAX_PERMITTIVITY)
# In widths of the gap between pin and shield. Higher modes fall by e^π over each.
LINE_GAPS, MEASURED_GAPS = 3, 1
FEWEST_CELLS = 3


@dataclass(frozen=True)
class LinePort(CoaxialPort):
    """The pin of a `coaxial_line`, with its source at `start`. The mouth lies `depth` further on.

    Its waves are those of the line's TEM mode, at `reference` behind the mouth.
    """

    filling: Material = field(default=PTFE, kw_only=True)
    depth: float = field(kw_only=True)
    reference: float = field(default=0.0, kw_only=True)

    @property
    def outer_radius(self) -> float:
        return coax_radius(self.radius, self.ohms, self.filling.permittivity)

    @property
    def gap(self) -> float:
        return self.outer_radius - self.radius

    def behind_mouth(self, distance: float) -> float:
        """The coordinate along the line."""
        start, end = (each[AXES.index(self.axis)] for each in (self.start, self.end))
        return start + math.copysign(1, end - start) * (self.depth - distance)

    def zones(self, cells_per_gap: float) -> list[tuple[float, float, float]]:
        """Along x, y and z: the span of the line's inside, and the largest cell that it allows."""
        spans = [(at - self.outer_radius, at + self.outer_radius) for at in self.start]
        ends = self.behind_mouth(0), self.behind_mouth(self.depth)
        spans[AXES.index(self.axis)] = min(ends), max(ends)
        return [(low, high, self.gap / max(FEWEST_CELLS, cells_per_gap)) for low, high in spans]


def coaxial_line(
    start: Point,
    end: Point,
    radius: float = SMA_PIN_RADIUS,
    ohms: float = 50.0,
    filling: Material = PTFE,
    reference: float = 0.0,
    layer: str | None = "ground",
) -> tuple[Part, ...]:
    """The parts of a probe with its line: the shield, the filling, the hole and the port.

    The pin leaves the ground at `start` and ends at `end`, along x, y or z. The shield is as wide
    as `ohms` asks. The waves are those of the TEM mode, `reference` metres behind the ground.
    `layer` names the sheet that gets the hole. Give None for solid metal, and list that first.

    >>> import solvers
    >>> *_, port = solvers.coaxial_line(start=(5e-3, 0, 0), end=(5e-3, 0, 8e-3))
    >>> round(2e3 * port.outer_radius, 1), port.ohms
    (4.3, 50.0)
    """
    rise = _checked_rise(start, end, radius, ohms, filling, reference)
    axis, outer = int(np.abs(rise).argmax()), coax_radius(radius, ohms, filling.permittivity)
    ahead, gap = np.eye(3)[axis] * np.sign(rise), outer - radius
    # The shield's outside lies behind the ground, so it may be square. That saves cells.
    half, depth = (outer + gap) * (1 - np.abs(ahead)), round(LINE_GAPS * gap, 8)
    places = np.add(start, [0 * ahead, -depth * ahead, -(depth + gap) * ahead - half, half])
    mouth, foot, *corners = as_tuples(places.round(12))
    bore = Cylinder(foot, mouth, outer, filling).prism
    hole = [Sheet(layer, bore.outline, mouth[axis], AXES[axis], hole=True)] if layer else []
    port = LinePort(
        foot,
        end,
        AXES[axis],
        ohms,
        radius=radius,
        filling=filling,
        depth=depth,
        reference=reference,
    )
    return Conductor(*corners), bore, *hole, port


def _checked_rise(
    start: Point, end: Point, radius: float, ohms: float, filling: Material, reference: float
) -> np.ndarray:
    try:
        rise = np.subtract(end, start).reshape(3).round(8)
        needs = {
            "a start and an end that differ along one axis": np.count_nonzero(rise) == 1,
            "a radius of 1 µm or more": radius >= 1e-6,
            f"ohms from 1 to {MOST_COAX_OHMS}": 1 <= ohms <= MOST_COAX_OHMS,
            "a filling with a permittivity of 1 or more": filling.permittivity >= 1,
            "a reference of 0 or more, in metres behind the ground": 0 <= reference < math.inf,
        }
    except (TypeError, ValueError, AttributeError):
        needs = {
            "two points (x, y, z), numbers for its sizes, and a Material as its filling": False
        }
    for need, holds in needs.items():
        if not holds:
            raise InputError(f"a coaxial line needs {need}.")
    return rise
