"""Dielectrics, and how they vary with frequency."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from solvers.units import Complexes

# The relaxations of a laminate are spread evenly over the decades between these frequencies.
RELAXATIONS_HZ = (1e3, 1e12)
# A stated frequency lies well within them.
STATED_HZ = (1e5, 3e11)


@dataclass(frozen=True)
class Material:
    """A dielectric, whose permittivity and loss tangent hold at `frequency_hz`.

    That is the data sheet's frequency. Without it they hold at the structure's frequency.

    >>> import solvers
    >>> fr4 = solvers.Material("FR-4", permittivity=4.4, loss_tangent=0.02, frequency_hz=1e9)
    >>> round(fr4.at(10e9).permittivity, 2)
    4.27
    """

    name: str
    permittivity: float
    loss_tangent: float = 0.0
    frequency_hz: float | None = field(default=None, kw_only=True)

    def permittivity_at(self, frequencies_hz: ArrayLike, default_hz: float) -> Complexes:
        """The relative permittivity ε′ − jε″. `default_hz` stands in for a missing `frequency_hz`.

        It is the causal model of Djordjević et al. (2001), doi:10.1109/15.974647, through the
        stated point: ε = ε∞ + Δ ln((f₂ + jf) / (f₁ + jf)), with f₁ = 1 kHz and f₂ = 1 THz.
        """
        stated = _relaxation(self.frequency_hz or default_hz)
        strength = -self.permittivity * self.loss_tangent / stated.imag
        change = strength * (_relaxation(frequencies_hz) - stated.real)
        return np.asarray(self.permittivity + change, dtype=complex)

    def at(self, frequency_hz: float) -> "Material":
        """With the values that it has in a structure of this frequency, to six digits."""
        if self.frequency_hz is None:
            return self
        value = complex(self.permittivity_at(frequency_hz, frequency_hz))
        real, tangent = (float(f"{x + 0:.6g}") for x in (value.real, -value.imag / value.real))
        return Material(self.name, max(real, 1.0), tangent)


def _relaxation(frequencies_hz: ArrayLike) -> Complexes:
    low, high = RELAXATIONS_HZ
    imaginary = 1j * np.asarray(frequencies_hz, dtype=float)
    return np.log((high + imaginary) / (low + imaginary))


AIR = Material("air", 1.0)
