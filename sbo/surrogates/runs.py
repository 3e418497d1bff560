"""A run of one design, as curves against frequency that can be read between their samples."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solvers.results.responses import interpolate_frequency
from solvers.units import Complexes, Floats

# A pole whose circle in the Smith chart is smaller than this fits the solver's noise.
SMALLEST_CIRCLE = 0.03
# What multiplies each resonance in a far field changes over this span of log frequency.
SMOOTH_SPAN = 0.4
BACKGROUND_VARIANCE, NOISE_VARIANCE = 0.1, 1e-5


@dataclass(frozen=True, eq=False)
class Run:
    """One simulated design. `point` holds its variables, scaled from 0 to 1 between their bounds.

    `outputs` has "s" over `sweep_hz`, as (frequency, port, port). Where a goal needs them, it has
    "field" as (frequency, Eθ or Eφ, θ, φ, port) and "efficiency" as (frequency, port), both over
    `pattern_hz`. The last axis is always the driven port.

    >>> import numpy as np
    >>> run = Run(np.zeros(1), np.array([1e9, 2e9]), {"s": np.array([[[0.2]], [[0.4]]])})
    >>> run.at("s", np.array([1.5e9])).round(3)
    array([[[0.3]]])
    """

    point: Floats
    sweep_hz: Floats
    outputs: Mapping[str, Any]
    pattern_hz: Any = None

    @property
    def s(self) -> Complexes:
        return self.outputs["s"]

    def at(self, output: str, frequencies_hz: Floats) -> Any:
        """An output at any frequencies, as (frequency, ...). It is exact where it was simulated."""
        values = self.outputs[output]
        if output != "field":
            held = self.sweep_hz if output == "s" else self.pattern_hz
            return interpolate_frequency(held, values, frequencies_hz)
        return np.tensordot(self.field_shares(frequencies_hz), values, 1)

    def field_shares(self, frequencies_hz: Floats) -> Complexes:
        """(frequency, pattern frequency): the far field anywhere, as a sum of the simulated ones.

        A far field is simulated at few frequencies, but it has the poles of S. So it is kriged
        with a kernel made of those, and the little that this misses is spread linearly.
        """
        own = self._kernel(self.pattern_hz)
        inverse = np.linalg.inv(own + NOISE_VARIANCE * np.eye(len(own)))
        missed = interpolate_frequency(self.pattern_hz, NOISE_VARIANCE * inverse, frequencies_hz)
        return self._kernel(frequencies_hz) @ inverse + missed

    def _kernel(self, frequencies_hz: Floats) -> Complexes:
        poles, circles = self._poles
        here, there = (poles.imag / (f[:, None] - poles) for f in (frequencies_hz, self.pattern_hz))
        apart = np.log(frequencies_hz[:, None] / self.pattern_hz) / SMOOTH_SPAN
        return np.exp(-(apart**2) / 2) * (BACKGROUND_VARIANCE + (here * circles) @ there.conj().T)

    @cached_property
    def _poles(self) -> tuple[Complexes, Floats]:
        """The poles of the summed reflections in Hz, and the diameters of their circles."""
        from scipy.interpolate import AAA

        centre, reflection = self.sweep_hz.mean(), np.trace(self.s, axis1=1, axis2=2)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            fit = AAA(self.sweep_hz / centre, reflection, rtol=2e-3, max_terms=10, clean_up=False)
            poles, circles = fit.poles(), np.abs(fit.residues() / fit.poles().imag)
        kept = (poles.imag > 0) & (circles > SMALLEST_CIRCLE)
        return poles[kept] * centre, np.minimum(circles[kept], 2)
