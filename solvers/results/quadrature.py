"""Weights that integrate a pattern over the sphere from its own θ × φ samples."""

import numpy as np

from solvers.results.sampling import WIDEST_GAP_DEG, stencil
from solvers.units import Floats

# Exports print angles to three decimals.
ANGLE_TOLERANCE_DEG = 2e-3


def solid_angles(theta_deg: Floats, phi_deg: Floats) -> Floats | None:
    """Each sample's share of the sphere in steradians, or None without a whole sphere.

    Both axes ascend. θ runs from pole to pole, over the middles of equal steps between the poles,
    or once round through both.
    """
    sizes = np.abs(theta_deg)
    middles = (np.arange(len(sizes)) + 0.5) * 180 / len(sizes)
    has_poles = np.allclose(np.sort(sizes[[0, -1]]), (0, 180), rtol=0, atol=ANGLE_TOLERANCE_DEG)
    pole_to_pole = has_poles or np.allclose(np.sort(sizes), middles, 0, ANGLE_TOLERANCE_DEG)
    span_deg = 180 if pole_to_pole else 360
    along = _widths(theta_deg, None if has_poles else span_deg)
    around, turns = _widths(phi_deg, 360), 1 if pole_to_pole else 2
    if around is None and not pole_to_pole:
        around, turns = _widths(phi_deg, 180), 1
    if along is None or around is None:
        return None
    steps: Floats = np.diff(theta_deg, append=theta_deg[0] + span_deg)
    steps = steps if steps[-1] > ANGLE_TOLERANCE_DEG else steps[:-1]
    if np.ptp(steps) <= 2 * ANGLE_TOLERANCE_DEG:
        rings: Floats = along * _band_limited_sine(theta_deg, len(steps) * 360 // span_deg)
    else:
        rings = _piecewise_cubic(theta_deg, span_deg)
    return np.outer(rings, around) / turns


def _widths(angles_deg: Floats, period_deg: float | None) -> Floats | None:
    """Trapezoid weights in radians. With a period, None unless the angles go once round it."""
    steps = np.diff(angles_deg)
    # A few cuts are not a sphere, even when they are evenly spread.
    if steps.size == 0 or steps.max() > WIDEST_GAP_DEG + ANGLE_TOLERANCE_DEG:
        return None
    gap = 0.0 if period_deg is None else period_deg - (angles_deg[-1] - angles_deg[0])
    if not -ANGLE_TOLERANCE_DEG <= gap <= steps.max() + ANGLE_TOLERANCE_DEG:
        return None
    return np.radians(np.append(steps, gap) + np.append(gap, steps)) / 2


def _band_limited_sine(theta_deg: Floats, per_turn: int) -> Floats:
    """|sin θ| with only the harmonics that the samples resolve.

    This makes the trapezoid rule that of Clenshaw and Curtis. The plain sine gives a pole no
    weight, and so loses part of a beam that points there.
    """
    orders = np.arange(per_turn // 4 + 1)
    series = 4 / np.pi / (1 - 4.0 * orders**2)
    series[(orders == 0) | (4 * orders == per_turn)] /= 2
    return np.polynomial.chebyshev.chebval(np.cos(2 * np.radians(theta_deg)), series)


def _piecewise_cubic(theta_deg: Floats, span_deg: float) -> Floats:
    """For uneven steps: the integral of |sin θ| times the cubics between the samples."""
    poles = 180.0 * np.arange(-4, 5)
    low, high = theta_deg[0], theta_deg[-1] if span_deg == 180 else theta_deg[0] + 360
    edges = np.unique(np.clip([*theta_deg, *poles, high], low, high))
    points, shares = np.polynomial.legendre.leggauss(4)
    halves = np.diff(edges)[:, None] / 2
    at = (edges[:-1, None] + halves * (points + 1)).ravel()
    areas = np.radians(halves * shares).ravel() * np.abs(np.sin(np.radians(at)))
    near = stencil(theta_deg, np.zeros(1), at, np.zeros(len(at)))
    weights = np.zeros(len(theta_deg))
    np.add.at(weights, near.rows, near.weights * areas[:, None])
    return weights
