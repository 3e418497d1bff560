"""The source pulse, how long to record, and how each port's source makes its wave."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.errors import InputError
from solvers.legacy.openems.grid import Grid

# Carrier over half-bandwidth. At an odd multiple of π/18 the pulse starts from exactly zero.
CARRIER_RATIO = 11 * math.pi / 18
PULSE_CYCLES = 9 / math.pi * CARRIER_RATIO
MOST_STEPS = 5_000_000
# Up to this multiple of the carrier, what aliases into a field dump is 45 dB down.
UNALIASED = 1.2


@dataclass(frozen=True)
class Source:
    """A port's source: its field strength, and its delay in whole time steps."""

    port: int
    strength: float
    delay_steps: int


def dump_frequencies(wanted_hz: tuple[float, ...], carrier_hz: float) -> tuple[float, ...]:
    """The solver samples fields only as often as the pulse or the highest frequency demands."""
    return wanted_hz if max(wanted_hz) <= UNALIASED * carrier_hz else (*wanted_hz, 2 * carrier_hz)


def step_count(grid: Grid, carrier_hz: float, ring_cycles: float) -> int:
    steps = math.ceil((PULSE_CYCLES + 0.5 + ring_cycles) / carrier_hz / grid.time_step)
    if steps > MOST_STEPS:
        raise InputError(
            f"the run needs {steps:.3g} time steps, and the limit is {MOST_STEPS:.3g}. "
            "Look for a gap or a layer that is very thin against the wavelength."
        )
    return steps


def plan_sources(grid: Grid, excitation: tuple[complex, ...], carrier_hz: float) -> list[Source]:
    """Turn waves into signs and delays. A phase is met to half a time step, at the carrier."""
    waves = np.array(excitation, dtype=complex)
    if len(waves) != len(grid.ports) or not waves.any() or not np.isfinite(waves).all():
        raise InputError(
            f"the excitation needs {len(grid.ports)} finite waves, one for each port and "
            f"not all zero, but has {len(waves)}."
        )
    driven = np.flatnonzero(waves)
    lags = -np.angle(waves[driven]).round(9)
    # A change of sign is half a turn for free. Starting after the widest gap keeps the delays
    # short, so the phases hold over a wider band.
    ordered = np.sort(lags % np.pi)
    gaps = np.diff(ordered, prepend=ordered[-1] - np.pi)
    half_turns, delays = np.divmod(lags - ordered[np.argmax(gaps.round(6))] + 1e-7, np.pi)
    strengths = []
    for index, turns in zip(driven, half_turns, strict=True):
        port = grid.ports[index]
        length = np.ptp(grid.lines[port.axis][list(port.cells[port.axis])])
        # The source adds field at every step, which acts as this open-circuit voltage.
        volts_per_field = length * (port.ohms * port.farads / grid.time_step + 0.5)
        volts = abs(waves[index]) * math.sqrt(port.ohms) * (-1) ** int(turns)
        strengths.append(-port.sign * volts / volts_per_field)
    steps = np.rint(delays / (2 * np.pi * carrier_hz * grid.time_step)).astype(int)
    scaled = np.array(strengths) / np.abs(strengths).max()
    return [Source(*row) for row in zip(driven.tolist(), scaled, steps.tolist(), strict=True)]
