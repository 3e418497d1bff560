"""Frequency scaling: the coarse response at α0 + α1·f stands for the fine one at f.

Kozieł, Ogurtsov and Bekasiewicz (2016), equations 1 and 2, here on complex reflections.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from solvers.results.responses import interpolate_frequency
from solvers.units import Complexes, Floats

LARGEST_SHIFT = 0.15
# Each end of the band that the fit leaves out, because a shifted curve has no data there.
BAND_RIM = 0.1
# A narrow resonance fixes only the shift, so α1 is drawn gently towards plain proportion.
SLOPE_RESTRAINT = 0.3


@dataclass(frozen=True)
class FrequencyScaling:
    alpha0_hz: float = 0.0
    alpha1: float = 1.0

    def __call__(self, frequencies_hz: ArrayLike) -> Floats:
        return self.alpha0_hz + self.alpha1 * np.asarray(frequencies_hz, dtype=float)

    @property
    def is_none(self) -> bool:
        return self == FrequencyScaling()

    def apply(self, frequencies_hz: Floats, coarse: Complexes) -> Complexes:
        """The scaled response on the same frequencies."""
        return interpolate_frequency(frequencies_hz, coarse, self(frequencies_hz))


def fit_scaling(
    frequencies_hz: Floats, coarse: Complexes, fine: Complexes, with_offset: bool = True
) -> FrequencyScaling:
    """The scaling that best lays `coarse` over `fine`. Without the offset, α0 is zero.

    Where that would fit worse than no scaling, as it may among many resonances, there is none.
    """
    centre = float(np.mean(frequencies_hz))
    rim = int(BAND_RIM * len(frequencies_hz))
    band = slice(rim, len(frequencies_hz) - rim)
    # Shapes are compared by their slopes too: those peak at a resonance, whatever its depth.
    weight = np.abs(np.gradient(fine))[band] + 1e-12
    weight = weight / np.linalg.norm(weight)

    def scaling(shift: float, tilt: float = 0.0) -> FrequencyScaling:
        return FrequencyScaling(-tilt * centre, 1 + shift + tilt)

    def mismatch(values: Floats) -> Floats:
        scaled = scaling(*values).apply(frequencies_hz, coarse)[band]
        error = weight * (scaled - fine[band])
        # What a constant offset explains is no reason to shift the frequency.
        error = error - weight * np.sum(weight * error)
        return np.concatenate([error.real, error.imag, SLOPE_RESTRAINT * values[1:]])

    shifts = np.linspace(-LARGEST_SHIFT, LARGEST_SHIFT, 61)
    best = min(shifts, key=lambda shift: float(np.sum(mismatch(np.array([shift])) ** 2)))
    # The best shift may lay one resonance on its neighbour. The one nearest to none is tried next.
    for shift in (best, 0.0):
        start = [shift, 0.0] if with_offset else [shift]
        fitted = least_squares(mismatch, start, bounds=(-0.3, 0.3), x_scale=0.01, xtol=1e-6)
        found = scaling(*map(float, fitted.x))
        if misfit(frequencies_hz, coarse, fine, found(frequencies_hz)) <= 1:
            return found
    return FrequencyScaling()


def misfit(frequencies_hz: Floats, coarse: Complexes, fine: Complexes, read_at_hz: Floats) -> float:
    """The rms error of `coarse` when it is read at other frequencies, over its error as it is.

    It is the larger of the ratios for the complex curves and for their magnitudes, where the
    coarse curve has data.
    """
    known = (read_at_hz >= frequencies_hz[0]) & (read_at_hz <= frequencies_hz[-1])
    curves = np.array([interpolate_frequency(frequencies_hz, coarse, read_at_hz), coarse, fine])
    errors = [np.linalg.norm((c[:2] - c[2])[:, known], axis=1) for c in (curves, np.abs(curves))]
    return float(max(scaled / max(plain, 1e-12) for scaled, plain in errors))


def resonance(frequencies_hz: Floats, reflected_power: Floats) -> float:
    """Where the reflected power is least, between samples by a parabola."""
    index = int(np.argmin(reflected_power))
    if not 0 < index < len(frequencies_hz) - 1:
        return float(frequencies_hz[index])
    (f0, f1, f2), (p0, p1, p2) = (
        each[index - 1 : index + 2].tolist() for each in (frequencies_hz, reflected_power)
    )
    # A parabola's slope is linear, and is that of each chord at the chord's middle.
    falling, rising = (p1 - p0) / (f1 - f0), (p2 - p1) / (f2 - f1)
    return float((f0 + f1) / 2 + (f2 - f0) / 2 * falling / (falling - rising))


def port_scalings(
    frequencies_hz: Floats, coarse_s: Complexes, fine_s: Complexes
) -> tuple[FrequencyScaling, ...]:
    """One scaling for each port, because each has its own resonance and its own mesh error."""
    ports = range(fine_s.shape[1])
    return tuple(fit_scaling(frequencies_hz, coarse_s[:, p, p], fine_s[:, p, p]) for p in ports)
