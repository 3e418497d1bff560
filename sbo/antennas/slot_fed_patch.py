"""The slot-fed patch of Kozieł, Ogurtsov and Bekasiewicz (2016).

The patch is d2 long in x, its E-plane, and d1 wide. The slot in the ground is w1 by u1, and lies
v1 towards −x from the patch's centre. The feed, w0 wide, comes in along y, turns through a bend
with a chamfer wc, passes under the slot and ends v2 past its centre. `bend` is the distance from
the patch's centre to the incoming line, and `inlet` that line's length.
"""

import math

from sbo.antennas.antenna import Antenna, Dimensions, Sketch
from sbo.antennas.materials import Substrate
from solvers.errors import InputError
from solvers.structure import Ground, Laminate, Port, Sheet, Structure
from solvers.units import SPEED_OF_LIGHT


def draw(dimensions: Dimensions, substrate: Substrate, frequency_hz: float) -> Structure:
    names = ("d1", "d2", "w1", "u1", "v1", "v2", "wc", "w0", "bend", "inlet")
    d1, d2, w1, u1, v1, v2, wc, w0, bend, inlet = (dimensions[name] for name in names)
    if wc > 1.6 * w0:
        raise InputError("the chamfer wc cuts through the feed: keep it below 1.6 times w0")
    if v1 + w1 / 2 > bend - w0 / 2:
        raise InputError("the slot reaches the feed's bend: keep v1 + w1/2 below bend − w0/2")
    height = substrate.thickness
    outer, inner, stub_end = -bend - w0 / 2, -bend + w0 / 2, v2 - v1
    feed = (
        (outer, -inlet),
        (inner, -inlet),
        (inner, -w0 / 2),
        (stub_end, -w0 / 2),
        (stub_end, w0 / 2),
        (outer + wc, w0 / 2),
        (outer, w0 / 2 - wc),
    )
    slot = (-v1 - w1 / 2, -v1 + w1 / 2)
    parts = (
        Sheet.rectangle("patch", (-d2 / 2, d2 / 2), (-d1 / 2, d1 / 2), height),
        Sheet.rectangle("ground", slot, (-u1 / 2, u1 / 2), 0.0, hole=True),
        Sheet("feed", feed, -height),
        Port((outer, -inlet, 0.0), (inner, -inlet, -height)),
    )
    half = SPEED_OF_LIGHT / frequency_hz / 3
    return Structure(
        frequency_hz,
        parts,
        layers=(
            Laminate(substrate.material, (-height, 0.0)),
            Ground(0.0),
            Laminate(substrate.material, (0.0, height)),
        ),
        board=((-half, half), (-half, half)),
    )


def sketch(substrate: Substrate, frequency_hz: float) -> Sketch:
    """The textbook patch, with the slot and the stub in proportion to it."""
    width, length = substrate.patch_size(frequency_hz)
    w0 = substrate.line_width()
    guided = substrate.guided_wavelength(w0, frequency_hz)
    wavelength = SPEED_OF_LIGHT / frequency_hz
    # A thinner board has a higher Q, and needs a smaller slot.
    slot_scale = min(1.15, math.sqrt(substrate.thickness / (0.042 * guided))) ** 0.7
    slot_width = 0.1 * guided * slot_scale
    # The feed must turn inside a half-wavelength cell, and a wide one leaves the slot less room.
    bend = min(0.28 * wavelength - w0 / 2, 0.55 * length + w0)
    room = max(0.0, bend - w0 / 2 - slot_width / 2)
    dimensions = {
        "d1": 0.9 * width,
        "d2": 0.95 * length,
        "w1": slot_width,
        "u1": 0.27 * guided * slot_scale,
        "v1": min(0.2 * length, room / 2),
        "v2": 0.28 * guided,
        "wc": 0.85 * w0,
        "w0": w0,
        "bend": bend,
        "inlet": 0.2 * wavelength,
    }
    shares = {
        "d1": (0.7, 1.3),
        "d2": (0.75, 1.2),
        "w1": (0.4, 1.8),
        "u1": (0.5, 1.6),
        "v1": (0.0, 2.0),
        "v2": (0.4, 1.4),
        "wc": (0.4, 1.6),
    }
    bounds = {n: (low * dimensions[n], high * dimensions[n]) for n, (low, high) in shares.items()}
    return Sketch(dimensions, bounds)


SLOT_FED_PATCH = Antenna("slot-fed-patch", draw, sketch)
