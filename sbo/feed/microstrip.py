"""The board that a feed is etched on, and its lines from scikit-rf's microstrip model."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import skrf
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from skrf.media import MLine

from solvers.editions import revised
from solvers.errors import InputError
from solvers.structure import COPPER, PERFECT_METAL, Material, Metal
from solvers.units import SPEED_OF_LIGHT, VACUUM_IMPEDANCE, Complexes, Floats

# The widths, in substrate thicknesses, for which Hammerstad and Jensen's formulas are tabulated.
WIDTH_RANGE = (0.002, 40.0)
TABLE_WIDTHS = 64


@dataclass(frozen=True)
class Board:
    """A grounded substrate and what can be made on it, in metres, ohms and S/m.

    `copper`, `conductivity` and rms `roughness` are the foil's, and a `copper` of zero is thin and
    lossless. `min_width` is the narrowest line that can be etched. `ohms` is the system's.

    >>> import sbo
    >>> board = sbo.Board(sbo.LAMINATES["RO4003C"], thickness=0.813e-3, copper=35e-6)
    >>> round(board.metal.surface_resistance(10e9), 3)
    0.026
    """

    material: Material
    thickness: float
    copper: float = COPPER.thickness
    min_width: float = 0.15e-3
    via_diameter: float = 0.5e-3
    ohms: float = 50.0
    conductivity: float = COPPER.conductivity
    roughness: float = COPPER.roughness

    def __post_init__(self) -> None:
        for name in ("thickness", "min_width", "via_diameter", "ohms"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"the feed's {name} is {getattr(self, name)}. Make it positive.")
        if not 0 <= self.copper < self.thickness:
            raise InputError(
                f"the feed's copper is {self.copper * 1e3:g} mm thick, on a substrate of "
                f"{self.thickness * 1e3:g} mm. Give a thickness such as 0.035 mm."
            )
        if not (self.conductivity > 0 and 0 <= self.roughness < self.thickness):
            raise InputError(
                f"the feed's foil has a conductivity of {self.conductivity:g} S/m and a roughness "
                f"of {self.roughness:g} m. Give values such as 5.8e7 and 1e-6."
            )
        if not self.material.permittivity > 1:
            raise InputError(
                f"the feed's substrate has a permittivity of {self.material.permittivity:g}, and "
                "the microstrip model needs more than 1. For air or foam, give 1.01."
            )

    @property
    def metal(self) -> Metal:
        """The foil, as a solver takes it."""
        return (
            Metal(self.conductivity, self.copper, self.roughness) if self.copper else PERFECT_METAL
        )

    @property
    def via_inductance(self) -> float:
        """Of a plated hole to ground, in henries (Goldfarb and Pucel, 1991)."""
        height, radius = self.thickness, self.via_diameter / 2
        slant = math.hypot(radius, height)
        return 2e-7 * (height * math.log((height + slant) / radius) + 1.5 * (radius - slant))


class Microstrip:
    """Lines of any width at fixed frequencies, with loss and dispersion.

    scikit-rf's `MLine` is sampled over the width and splined, because the optimiser asks for
    thousands of widths. Its conductor loss lies up to half above a solver's, so Wheeler's rule
    takes its place. The board's permittivity and loss tangent hold at `centre_hz`.
    """

    def __init__(self, board: Board, frequencies_hz: ArrayLike, centre_hz: float) -> None:
        self.board = board
        self.frequencies_hz = np.asarray(frequencies_hz, dtype=float)
        self.centre_hz = centre_hz
        self._log_widths = np.log(board.thickness * np.geomspace(*WIDTH_RANGE, TABLE_WIDTHS))
        sampled, places = np.unique([*self.frequencies_hz, centre_hz], return_inverse=True)
        table = np.array([self._sample(math.exp(value), sampled) for value in self._log_widths])
        self._band = CubicSpline(self._log_widths, table[..., places[:-1]])
        self._centre = CubicSpline(self._log_widths, table[..., places[-1]])
        impedances = table[::-1, 0, places[-1]].real
        self._inverse = CubicSpline(np.log(impedances), self._log_widths[::-1])
        self._ohms_range = impedances[0], impedances[-1]

    def _sample(self, width: float, frequencies_hz: Floats) -> tuple[Complexes, Complexes]:
        board = self.board
        with warnings.catch_warnings():
            # That loss is not used.
            warnings.filterwarnings("ignore", "Conductor loss calculation invalid")
            line = MLine(
                skrf.Frequency.from_f(frequencies_hz, "hz"),
                w=width,
                h=board.thickness,
                t=board.copper,
                ep_r=board.material.permittivity,
                tand=board.material.loss_tangent,
                f_epr_tand=self.centre_hz,
            )
        return self.with_foil(line)

    @revised
    def with_foil(self, line: MLine) -> tuple[Complexes, Complexes]:
        """A line's impedance and propagation constant, with the loss of the board's foil."""
        metal = self.board.metal
        impedance, gamma = line.z0_characteristic, line.gamma - line.alpha_conductor
        if metal.is_perfect:
            return impedance, gamma
        surface = np.array([metal.surface_impedance(each) for each in line.frequency.f])
        factor = np.sqrt(1 + surface * _incremental_inductance(line) / (gamma * impedance))
        return impedance * factor, gamma * factor

    def constants(self, widths: ArrayLike) -> tuple[Complexes, Complexes]:
        """The impedance and the propagation constant, each shaped (..., frequency)."""
        values = self._band(np.log(widths))
        return values[..., 0, :], values[..., 1, :]

    def impedance(self, width: ArrayLike) -> Floats:
        """In ohms, at the centre frequency."""
        return self._centre(np.log(width))[..., 0].real

    def wavelength(self, width: ArrayLike) -> Floats:
        """Along the line, at the centre frequency."""
        return 2 * np.pi / self._centre(np.log(width))[..., 1].imag

    def width(self, ohms: float) -> float:
        """The width that has this impedance at the centre, or the nearest that is tabulated."""
        return float(np.exp(self._inverse(np.log(np.clip(ohms, *self._ohms_range)))))

    def open_end(self, width: ArrayLike) -> Floats:
        """The length that the fringing field adds to an open line (Hammerstad, 1975)."""
        effective, shape = self._permittivity(width), np.divide(width, self.board.thickness)
        ratio = (effective + 0.3) * (shape + 0.264) / ((effective - 0.258) * (shape + 0.8))
        return 0.412 * self.board.thickness * ratio

    def tee_offset(self, main_width: ArrayLike, side_width: ArrayLike) -> Floats:
        """How far from a line's centre its side arm starts electrically (Hammerstad, 1981)."""
        main_ohms = self.impedance(main_width)
        ratio = main_ohms / self.impedance(side_width)
        plate_width = VACUUM_IMPEDANCE * self.board.thickness / main_ohms
        plate_width = plate_width / np.sqrt(self._permittivity(main_width))
        return plate_width * (
            0.5 - ratio * (0.05 + 0.7 * np.exp(-1.6 * ratio) - 0.17 * np.log(ratio))
        )

    def _permittivity(self, width: ArrayLike) -> Floats:
        return (SPEED_OF_LIGHT / (self.centre_hz * self.wavelength(width))) ** 2


def _incremental_inductance(line: MLine) -> float:
    """A line's series impedance per metre, over its metal's surface impedance.

    It follows from how the impedance in air rises as every face of the metal recedes:
    Wheeler (1942), doi:10.1109/JRPROC.1942.232015.
    """
    step = 1e-3 * min(line.t, line.w)
    sizes = ((line.w - 2 * by, line.h + 2 * by, line.t - 2 * by) for by in (step, -step))
    receded, grown = (line.analyse_quasi_static(1.0, *each, line.model)[0] for each in sizes)
    return float((receded - grown) / (2 * step * VACUUM_IMPEDANCE))
