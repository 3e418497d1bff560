"""Admittances as the kernel takes them: a conductance beside two branches of R and L in series."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from solvers.fdtd.problem import BAND
from solvers.structure import Metal
from solvers.units import Complexes, Floats

# Where the fit starts, and the range of a branch's R/L, in multiples of the carrier's ω.
FIRST_RATES, RATES = (0.15, 1.5), (1e-3, 3.0)


@dataclass(frozen=True)
class Admittance:
    """G + Σ strength / (rate + jω), where a branch's strength is 1/L and its rate R/L."""

    conductance: float = 0.0
    strengths: tuple[float, float] = (0.0, 0.0)
    rates: tuple[float, float] = (0.0, 0.0)

    def at(self, frequencies_hz: Floats) -> Complexes:
        poles = np.add.outer(2j * np.pi * frequencies_hz, self.rates)
        return np.asarray(self.conductance + (1 / poles) @ self.strengths)


def sheet_impedance(
    metal: Metal, faces: int, carrier_hz: float, frequencies_hz: Floats
) -> Complexes:
    """In ohms per square, with the current on one or two `faces`, and the carrier's roughness."""
    smooth = replace(metal, thickness=metal.thickness / faces, roughness=0.0)
    of_one_face = np.array([smooth.surface_impedance(each) for each in frequencies_hz])
    return of_one_face * metal.roughness_factor(carrier_hz) / faces


@lru_cache(maxsize=64)
def sheet_admittance(metal: Metal, faces: int, carrier_hz: float) -> Admittance:
    """Fitted over a run's whole band. No term is negative, so the sheet is passive."""
    frequencies, omega = carrier_hz * np.geomspace(*BAND, 13), 2 * np.pi * carrier_hz
    impedance = sheet_impedance(metal, faces, carrier_hz, frequencies)
    scale = 1 / np.abs(impedance).mean()

    def model(x: Floats) -> Admittance:
        strengths, rates = x[1:3] * scale * omega, x[3:] * omega
        return Admittance(x[0] * scale, (strengths[0], strengths[1]), (rates[0], rates[1]))

    def misfit(x: Floats) -> Floats:
        return (model(x).at(frequencies) * impedance - 1).view(float)

    bounds = [0, 0, 0, RATES[0], RATES[0]], [np.inf] * 3 + [RATES[1]] * 2
    return model(least_squares(misfit, [0.3, 0.5, 0.5, *FIRST_RATES], bounds=bounds).x)
