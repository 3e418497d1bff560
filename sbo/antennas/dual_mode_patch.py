"""The stacked circular patch of Aslan and Onat (2022), with a probe for each of two modes.

Two laminates lie on a ground plane. The upper disc, of radius r1, resonates in TM11 and radiates
at broadside. The lower disc, of radius r2, resonates in TM21 and has its null there. Port 1 is a
probe at x = d1 that reaches the upper disc through a square `clearance` in the lower one. Port 2
is a probe at x = d2. Both are square pins, `pin` wide, and `board` is the side of the ground.

Only with both probes on the x axis do the two modes share a polarisation in the x-z plane, so
that they can cancel a grating lobe there. With the probes on opposite sides of the centre the
ports couple 3 dB less, but the null leans 8° off broadside.
"""

import math

from scipy.optimize import brentq
from scipy.special import jnp_zeros

from sbo.antennas.antenna import Antenna, Dimensions, Sketch
from sbo.antennas.materials import Substrate
from solvers.errors import InputError
from solvers.structure import Conductor, Ground, Laminate, Part, Port, Sheet, Structure
from solvers.units import SPEED_OF_LIGHT


def draw(dimensions: Dimensions, substrate: Substrate, frequency_hz: float) -> Structure:
    names = ("r1", "r2", "d1", "d2", "pin", "clearance", "board")
    r1, r2, d1, d2, pin, clearance, board = (dimensions[name] for name in names)
    height, half, hole = substrate.thickness, pin / 2, clearance / 2
    for holds, advice in (
        (min(d1, d2, pin) > 0, "d1, d2 and pin positive"),
        (r1 < r2 < board / 2, "r1 below r2, and r2 below half of board"),
        (clearance > 1.5 * pin, "clearance above 1.5 pin, or the lower disc shorts probe 1"),
        (math.hypot(d1 + hole, hole) < r1, "probe 1 and its clearance under the upper disc"),
        (math.hypot(d2 + pin, half) < r2, "probe 2 under the lower disc"),
        (d2 - d1 > hole + 0.75 * pin, "d2 beyond d1 and its clearance"),
    ):
        if not holds:
            raise InputError(f"the dual-mode patch's parts do not fit together: keep {advice}")
    parts = (
        Sheet.disc("lower disc", (0.0, 0.0), r2, height),
        Sheet.disc("upper disc", (0.0, 0.0), r1, 2 * height),
        Sheet.rectangle("lower disc", (d1 - hole, d1 + hole), (-hole, hole), height, hole=True),
        Port((d1 - half, -half, 0.0), (d1 + half, half, height)),
        Conductor((d1 - half, -half, height), (d1 + half, half, 2 * height)),
        Port((d2 - half, -half, 0.0), (d2 + half, half, height)),
    )
    return on_two_laminates(parts, board, substrate, frequency_hz, ring_cycles_per_thinness=2.1)


def on_two_laminates(
    parts: tuple[Part, ...],
    board: float,
    substrate: Substrate,
    frequency_hz: float,
    ring_cycles_per_thinness: float,
) -> Structure:
    """The TM21 mode rings longest, and its Q grows with the wavelength over the thickness."""
    height, side = substrate.thickness, (-board / 2, board / 2)
    layers = (
        Ground(0.0),
        Laminate(substrate.material, (0.0, height)),
        Laminate(substrate.material, (height, 2 * height)),
    )
    cycles = round(ring_cycles_per_thinness * SPEED_OF_LIGHT / frequency_hz / height)
    return Structure(frequency_hz, parts, layers, (side, side), min(300, max(30, cycles)))


def disc_radius(order: int, substrate: Substrate, frequency_hz: float) -> float:
    """Of a lone disc whose mode TM(order, 1) resonates (Balanis, Antenna Theory, section 14.3)."""
    permittivity, height = substrate.material.permittivity, substrate.thickness
    wavenumber = 2 * math.pi * frequency_hz * math.sqrt(permittivity) / SPEED_OF_LIGHT
    effective = jnp_zeros(order, 1)[0] / wavenumber
    if height > effective / 2:
        raise InputError(
            f"a laminate of {height * 1e3:.3g} mm is too thick for a patch at "
            f"{frequency_hz / 1e9:.4g} GHz. Choose one below {effective / 4 * 1e3:.3g} mm."
        )

    def excess(radius: float) -> float:
        fringe = math.log(math.pi * radius / (2 * height)) + 1.7726
        growth = 1 + 2 * height / (math.pi * radius * permittivity) * fringe
        return radius * math.sqrt(growth) - effective

    return float(brentq(excess, effective / 3, effective))


def sketch(substrate: Substrate, frequency_hz: float) -> Sketch:
    """Cavity-model radii, with each probe near the 50 Ω point of its mode."""
    wavelength = SPEED_OF_LIGHT / frequency_hz
    # The long probe's inductance moves the TM11 match up, and the cover moves TM21 down.
    r1 = 1.03 * disc_radius(1, substrate, frequency_hz)
    r2 = 0.987 * disc_radius(2, substrate, frequency_hz)
    pin = min(0.8 * substrate.thickness, 0.13 * r1)
    dimensions = {
        "r1": r1,
        "r2": r2,
        "d1": 0.34 * r1,
        "d2": 0.45 * r2,
        "pin": pin,
        "clearance": 2.5 * pin,
        "board": max(0.7 * wavelength, 2.3 * r2),
    }
    shares = {"r1": (0.92, 1.08), "r2": (0.95, 1.05), "d1": (0.5, 1.7), "d2": (0.6, 1.5)}
    bounds = {n: (low * dimensions[n], high * dimensions[n]) for n, (low, high) in shares.items()}
    return Sketch(dimensions, bounds)


DUAL_MODE_PATCH = Antenna("dual-mode-patch", draw, sketch, port_count=2)
