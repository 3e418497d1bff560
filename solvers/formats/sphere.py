"""Integrals over the sphere, and moving a field to another origin."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from solvers.results.quadrature import solid_angles
from solvers.results.responses import FarField
from solvers.units import SPEED_OF_LIGHT, VACUUM_IMPEDANCE, Complexes, Floats, power_db


def _intensity(field: FarField) -> Floats:
    return field.e_theta.real**2 + field.e_theta.imag**2 + field.e_phi.real**2 + field.e_phi.imag**2


def radiated_power_w(field: FarField) -> Floats | None:
    """∮ |rE|² / 2η dΩ at each frequency, or None without a whole sphere."""
    weights = solid_angles(field.theta_deg, field.phi_deg)
    if weights is None:
        return None
    return np.tensordot(_intensity(field), weights, 2) / (2 * VACUUM_IMPEDANCE)


def directivity_dbi(field: FarField) -> Floats | None:
    """The largest sample's directivity at each frequency, or None without a whole sphere."""
    power = radiated_power_w(field)
    if power is None or not np.all(power > 0):
        return None
    return power_db(2 * np.pi * _intensity(field).max(axis=(1, 2)) / (VACUUM_IMPEDANCE * power))


def position_phase(
    frequency_hz: float, theta_deg: Floats, phi_deg: Floats, offset_m: ArrayLike
) -> Complexes:
    """exp(+jk r·d) as (θ, φ): what moving a source by `offset_m` does to its pattern."""
    x, y, z = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT * np.asarray(offset_m, dtype=float)
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    # θ and 180° − θ share a sine, which halves the exponentials of a sphere.
    sines, rows = np.unique(np.sin(theta).round(14), return_inverse=True)
    phase = np.exp(1j * np.outer(sines, x * np.cos(phi) + y * np.sin(phi)))[rows]
    phase *= np.exp(1j * z * np.cos(theta))[:, None]
    return phase
