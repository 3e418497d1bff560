"""The dual-mode patch, with the upper disc fed through a shield so that the ports are isolated.

A bare probe that crosses the lower laminate excites the lower disc's TM21 mode too, and the ports
then couple at about −10 dB. Here port 1 is a semi-rigid cable at x = −d1. Its shield, `shield` in
diameter, is soldered to the ground and to the lower disc, and its pin goes on to the upper disc.
Port 2 is the pin of a like cable at x = d2. Both pins are `pin` in diameter. The discs' radii are
r1 above and r2 below, and `board` is the side of the ground.
"""

from sbo.antennas.antenna import Antenna, Dimensions, Sketch
from sbo.antennas.dual_mode_patch import disc_radius, on_two_laminates
from sbo.antennas.gallery.rules import Rules
from sbo.antennas.materials import Substrate
from solvers.structure import CoaxialPort, Cylinder, Sheet, Structure
from solvers.units import SPEED_OF_LIGHT

RULES = Rules(
    ("r1", "r2", "d1", "d2", "pin", "shield", "board"),
    ("r1 < r2", "2 * r2 < board", "d1 + pin < r1", "d2 + pin < r2", "2 * pin < shield"),
)
# In wavelengths. At 9 GHz they are those of a 0.086-inch cable.
PIN, SHIELD = 0.0153, 0.066


def draw(dimensions: Dimensions, substrate: Substrate, frequency_hz: float) -> Structure:
    d, height = RULES.checked(dimensions), substrate.thickness
    parts = (
        Sheet.disc("lower disc", (0.0, 0.0), d.r2, height),
        Sheet.disc("upper disc", (0.0, 0.0), d.r1, 2 * height),
        Cylinder((-d.d1, 0.0, 0.0), (-d.d1, 0.0, height), d.shield / 2),
        CoaxialPort((-d.d1, 0.0, height), (-d.d1, 0.0, 2 * height), radius=d.pin / 2),
        CoaxialPort((d.d2, 0.0, 0.0), (d.d2, 0.0, height), radius=d.pin / 2),
    )
    return on_two_laminates(parts, d.board, substrate, frequency_hz, ring_cycles_per_thinness=2.7)


def sketch(substrate: Substrate, frequency_hz: float) -> Sketch:
    """Each disc as if alone, from the cavity model, with its probe part of the way out."""
    wavelength = SPEED_OF_LIGHT / frequency_hz
    r1, r2 = (disc_radius(order, substrate, frequency_hz) for order in (1, 2))
    dimensions = {
        "r1": r1,
        "r2": r2,
        "d1": r1 / 3,
        "d2": r2 / 2,
        "pin": PIN * wavelength,
        "shield": SHIELD * wavelength,
        "board": max(0.7 * wavelength, 2.3 * r2),
    }
    shares = {"r1": (0.9, 1.1), "r2": (0.92, 1.08), "d1": (0.5, 2.0), "d2": (0.6, 1.6)}
    return RULES.sketch(dimensions, shares)


ISOLATED_DUAL_MODE_PATCH = Antenna("isolated-dual-mode-patch", draw, sketch, port_count=2)
