"""How a source in the first cell of a pin differs from a coaxial aperture.

Both drive the same current up the pin, but each stores its own electric energy at the foot. With
a lid on the pin, that energy is a sum over the modes between two plates. Well above the aperture,
the lid's height drops out of the difference, which the port's waves are corrected for.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigh
from scipy.special import ive, kve

from solvers.legacy.openems.cylinders import Section, footprint
from solvers.legacy.openems.rod_field import RodField
from solvers.structure import AXES, CoaxialPort
from solvers.units import VACUUM_PERMITTIVITY, Floats

MODES = 400
# The lid is at the pin's tip, or this many of the aperture's radii up and at least this many cells.
LID_RADII, LID_CELLS = 3.0, 5
SLICES_PER_CELL = 10


def stray_farads(
    port: CoaxialPort, lines: Sequence[Floats], section: Section, pin: range, permittivities: Floats
) -> float:
    """What the source has more than the aperture.

    `pin` is its lines from the foot, and `permittivities` are those between them.
    """
    cells = np.abs(np.diff(lines[AXES.index(port.axis)][list(pin)]))
    count = max(LID_CELLS, int(np.searchsorted(np.cumsum(cells), LID_RADII * port.outer_radius)))
    cells, layers = cells[:count], permittivities[:count] / permittivities[0]
    field = RodField.around(lines, section, footprint(lines, section), port.radius)
    excess = _of_source(field, cells, layers) - _of_aperture(port, cells, layers)
    return float(VACUUM_PERMITTIVITY * permittivities[0] * excess)


def _modes(cells: Floats, layers: Floats) -> tuple[Floats, Floats]:
    """Each mode's decay away from the pin, and its square at the foot. The first is even."""
    slopes, weighted = np.diff(np.eye(len(cells)), axis=0), cells * layers
    stiffness = slopes.T @ (slopes / (weighted[:-1] + weighted[1:])[:, None] * 2)
    squares, modes = eigh(stiffness, np.diag(cells / layers))
    return np.sqrt(np.abs(squares)), modes[0] ** 2


def _of_source(field: RodField, cells: Floats, layers: Floats) -> float:
    """The capacitance over the foot's ε of the mesh's own modes, but for the even one."""
    decays, weights = _modes(cells, layers)
    pairs = zip(decays[1:], weights[1:], strict=True)
    return sum(weight * field.flux(decay) / decay**2 for decay, weight in pairs)


def _of_aperture(port: CoaxialPort, cells: Floats, layers: Floats) -> float:
    """The same for the line's TEM field. Layers change only the low modes, which slices resolve."""
    numbers, height = np.arange(MODES), cells.sum()
    uniform = _stored(port, numbers * math.pi / height, np.where(numbers, 2, 1) / height)
    if np.allclose(layers, 1):
        return uniform
    slices, sliced = np.repeat([cells / SLICES_PER_CELL, layers], SLICES_PER_CELL, axis=1)
    layered = _stored(port, *_modes(slices, sliced))
    plain = _stored(port, *_modes(slices, np.ones_like(sliced)))
    return uniform + layered - plain


def _stored(port: CoaxialPort, decays: Floats, weights: Floats) -> float:
    """The even mode counts with what it stores less than under a whole plate."""
    a, b, q = port.radius, port.outer_radius, decays[1:]
    log_ratio = math.log(b / a)
    even = (b**2 - a**2) / 2 - b**2 * log_ratio
    fall = kve(0, q * b) / kve(0, q * a)
    cross = ive(0, q * b) * kve(0, q * a) - ive(0, q * a) * kve(0, q * b) * np.exp(2 * q * (a - b))
    higher = 2 * np.sum(weights[1:] * (log_ratio - fall * cross) / q**2)
    return float(math.pi * (weights[0] * even + higher) / log_ratio**2)
