"""What an engine is asked to solve: a grid with its materials, its walls and its sources."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from solvers.errors import InputError
from solvers.fdtd.boundary import Wall
from solvers.fdtd.mesh.grid import Grid
from solvers.structure import Material, Metal
from solvers.units import VACUUM_PERMITTIVITY

MOST_STEPS = 5_000_000
# The mesh and the losses are those of the carrier, so a run covers only these multiples of it.
BAND = (0.4, 1.6)


@dataclass(frozen=True, eq=False)
class Problem:
    """`walls` has the lower and the upper wall along each axis.

    `metal` is the foil of the grid's sheets. `excitation` holds each port's incident wave in √W.
    The waves are wanted at `frequencies_hz`, and the near field at `field_frequencies_hz`.
    `ring_cycles` is the number of periods for which the structure is expected to ring.
    """

    grid: Grid
    metal: Metal
    walls: tuple[tuple[Wall, Wall], ...]
    carrier_hz: float
    ring_cycles: float
    excitation: tuple[complex, ...]
    frequencies_hz: tuple[float, ...]
    field_frequencies_hz: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        low, high = (share * self.carrier_hz for share in BAND)
        lowest, highest = self.band_hz
        if lowest < low or highest > high:
            raise InputError(
                f"one run covers {low / 1e9:.4g} to {high / 1e9:.4g} GHz, not "
                f"{lowest / 1e9:.4g} to {highest / 1e9:.4g} GHz. Narrow the band."
            )
        waves, ports = np.array(self.excitation, dtype=complex), len(self.grid.ports)
        if len(waves) != ports or not waves.any() or not np.isfinite(waves).all():
            raise InputError(
                f"the excitation needs {ports} finite waves, one for each port and "
                f"not all zero, but has {len(waves)}."
            )

    @property
    def band_hz(self) -> tuple[float, float]:
        wanted = (*self.frequencies_hz, *self.field_frequencies_hz)
        return min(wanted), max(wanted)

    @property
    def driven_ports(self) -> list[int]:
        return [index for index, wave in enumerate(self.excitation) if wave]

    @property
    def is_lossy(self) -> bool:
        grid = self.grid
        in_dielectric = any(material.loss_tangent for material, _ in grid.dielectrics)
        return bool(in_dielectric or grid.resistors or (grid.sheets and not self.metal.is_perfect))

    def steps_in(self, cycles: float) -> int:
        """The time steps in so many periods of the carrier. InputError past the limit."""
        steps = math.ceil(cycles / self.carrier_hz / self.grid.time_step)
        if steps > MOST_STEPS:
            raise InputError(
                f"the run needs {steps:.3g} time steps, and the limit is {MOST_STEPS:.3g}. "
                "Look for a gap or a layer that is very thin against the wavelength."
            )
        return steps


def conductivity(material: Material, carrier_hz: float) -> float:
    """In S/m. It gives the loss tangent at the carrier, and one that falls as 1/f."""
    loss = 2 * math.pi * carrier_hz * VACUUM_PERMITTIVITY * material.loss_tangent
    return loss * material.permittivity
