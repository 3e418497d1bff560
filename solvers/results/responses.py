"""Far fields and embedded patterns.

A field is rE in volts: a peak phasor with time factor exp(+jωt), phased about the origin.
Grids are θ × φ in degrees. A negative θ is the direction (−θ, φ + 180°) with the unit vectors
continued through the pole, so a cut at one φ is smooth.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import InputError
from solvers.results.networks import FREQUENCY_TOLERANCE, about, at_frequencies
from solvers.units import ISOTROPIC_VOLTS, Complexes, Floats, power_db

if TYPE_CHECKING:
    import skrf


def unit_vectors(theta_deg: ArrayLike, phi_deg: ArrayLike) -> Floats:
    """Directions as (..., 3), for angles that broadcast together."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def frequency_index(frequencies_hz: ArrayLike, frequency_hz: float) -> int:
    """Where `frequency_hz` stands in a list that must hold it."""
    held = np.asarray(frequencies_hz, dtype=float)
    index = int(np.argmin(np.abs(held - frequency_hz)))
    if abs(held[index] - frequency_hz) > FREQUENCY_TOLERANCE * frequency_hz:
        listed = ", ".join(f"{value / 1e9:.6g}" for value in held[:12])
        more = ", …" if held.size > 12 else ""
        raise InputError(
            f"there is no data at {frequency_hz / 1e9:.6g} GHz, only at {listed}{more} GHz"
        )
    return index


def interpolate_frequency(frequencies_hz: Floats, values: Complexes, at_hz: ArrayLike) -> Complexes:
    """Linear along the first axis, with flat ends: for surrogates and smooth incident waves.

    It is unchecked. S-parameters that are reported go through `networks.at_frequencies`.
    """
    place = np.interp(np.asarray(at_hz, float), frequencies_hz, np.arange(len(frequencies_hz)))
    below = np.floor(place).astype(int)
    above = np.minimum(below + 1, len(frequencies_hz) - 1)
    share = np.reshape(place - below, np.shape(place) + (1,) * (values.ndim - 1))
    return values[below] * (1 - share) + values[above] * share


def make_network(
    frequencies_hz: ArrayLike, s: Complexes, impedance: ArrayLike = 50.0
) -> skrf.Network:
    """A network from S shaped (frequency, port, port), against one impedance or each port's."""
    import skrf

    # In full, since scikit-rf takes a list as long as the sweep to run along the frequencies.
    z0 = np.broadcast_to(impedance, np.shape(s)[:2]).copy()
    return skrf.Network(frequency=skrf.Frequency.from_f(frequencies_hz, "hz"), s=s, z0=z0)


@dataclass(frozen=True, eq=False)
class FarField:
    """One excitation's field. `e_theta` and `e_phi` are rE in peak volts, as (frequency, θ, φ).

    >>> import solvers
    >>> field = solvers.IdealArray([[0, 0, 0]], "cosine").patterns(10e9, [0, 60], 0).port(0)
    >>> field.gain_dbi().ravel().round(1).tolist()
    [6.0, 3.0]
    """

    frequencies_hz: Floats
    theta_deg: Floats
    phi_deg: Floats
    e_theta: Complexes
    e_phi: Complexes

    def gain_dbi(self, power_w: float = 1.0) -> Floats:
        """Total gain against `power_w`, which makes it realized gain for the incident power."""
        intensity = np.abs(self.e_theta) ** 2 + np.abs(self.e_phi) ** 2
        return power_db(intensity / (ISOTROPIC_VOLTS**2 * power_w))


@dataclass(frozen=True, eq=False)
class EmbeddedPatterns:
    """Each port's field for 1 W incident, the others matched, about the array's origin.

    `e_theta` and `e_phi` are rE in peak volts, as (port, frequency, θ, φ). `network` is the
    S-matrix, on frequencies of its own. `positions` is (element, 3) in metres, where it is known.
    `is_turned` says whether elements are turned against each other. With None the patterns tell.

    >>> import solvers
    >>> patterns = solvers.IdealArray(solvers.grid_positions(4, 0.015)).patterns(10e9, 0, 0)
    >>> patterns.combine([0.5, 0.5, 0.5, 0.5]).gain_dbi().round(1).item()
    6.0
    """

    frequencies_hz: Floats
    theta_deg: Floats
    phi_deg: Floats
    e_theta: Complexes
    e_phi: Complexes
    network: skrf.Network | None = None
    positions: Floats | None = None
    ports_per_element: int = 1
    is_turned: bool | None = None

    @property
    def port_count(self) -> int:
        return int(self.e_theta.shape[0])

    def port(self, index: int) -> FarField:
        """The pattern of one port, counted from 0."""
        return self._field(self.e_theta[index], self.e_phi[index])

    def combine(self, waves: ArrayLike) -> FarField:
        """The field for incident waves in √W, shaped (port,) or (frequency, port)."""
        incident = np.broadcast_to(waves, (len(self.frequencies_hz), self.port_count))
        return self._field(
            np.einsum("fn,nftp->ftp", incident, self.e_theta),
            np.einsum("fn,nftp->ftp", incident, self.e_phi),
        )

    def scattering(self, frequency_hz: float) -> Complexes | None:
        """The S-matrix at one frequency, or None without a network."""
        if self.network is None:
            return None
        with about(self.network):
            return at_frequencies(self.network.f, self.network.s, [frequency_hz])[0]

    def _field(self, e_theta: Complexes, e_phi: Complexes) -> FarField:
        return FarField(self.frequencies_hz, self.theta_deg, self.phi_deg, e_theta, e_phi)
