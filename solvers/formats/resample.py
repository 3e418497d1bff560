"""A far field on other directions, or in another frame."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import InputError
from solvers.results.quadrature import ANGLE_TOLERANCE_DEG
from solvers.results.responses import EmbeddedPatterns, FarField, unit_vectors
from solvers.units import Complexes, Floats, amplitude_db

# An error this far below the peak moves a −20 dB side lobe by 0.3 dB at the very worst. The
# estimate is that of the cubic spline, and the quintic one that is used is several times better.
MAX_ERROR_DB = -50.0
_WIDEST_GAP_DEG = 30.0


def resample(field: FarField, theta_deg: ArrayLike, phi_deg: ArrayLike) -> FarField:
    """The field on another θ × φ grid, in any convention of signs and ranges.

    Samples that the field holds are copied. Others are interpolated, if the field covers them
    and is sampled finely enough. The error's message continues a sentence about the file.
    """
    theta, phi = np.asarray(theta_deg, dtype=float), np.asarray(phi_deg, dtype=float)
    e = np.stack([field.e_theta, field.e_phi])
    quintic, cubic = (
        np.stack([_cut(field, e, theta, plane, degree) for plane in phi], -1) for degree in (5, 3)
    )
    error = np.abs(quintic - cubic).max(axis=(0, 2, 3)) / np.abs(e).max(axis=(0, 2, 3)).clip(1e-300)
    if (error_db := amplitude_db(error.max())) > MAX_ERROR_DB:
        raise InputError(
            f"is sampled too coarsely to interpolate: the error would be about {error_db:.0f} dB "
            "against the peak. Export it with a smaller angular step."
        )
    return FarField(field.frequencies_hz, theta, phi, quintic[0], quintic[1])


def regridded(
    patterns: EmbeddedPatterns, theta_deg: ArrayLike, phi_deg: ArrayLike
) -> EmbeddedPatterns:
    """`resample` for every port."""
    try:
        fields = [
            resample(patterns.port(n), theta_deg, phi_deg) for n in range(patterns.port_count)
        ]
    except InputError as error:
        raise InputError(f"the far field {error}") from None
    return replace(
        patterns,
        theta_deg=fields[0].theta_deg,
        phi_deg=fields[0].phi_deg,
        e_theta=np.stack([field.e_theta for field in fields]),
        e_phi=np.stack([field.e_phi for field in fields]),
    )


def covered_theta(field: FarField, theta_deg: Floats, phi_deg: Floats) -> Floats:
    """Those of `theta_deg` that the field covers in every plane of `phi_deg`."""
    e = np.zeros((1, *field.e_theta.shape[1:]), complex)
    inside = np.ones(theta_deg.size, bool)
    for plane in phi_deg:
        angles, _ = _great_circle(field, e, plane, 1)
        inside &= np.isfinite(_along(angles, np.zeros(angles.size, complex), theta_deg, 1))
    return theta_deg[inside]


def _cut(field: FarField, e: Complexes, theta: Floats, plane: float, degree: int) -> Complexes:
    values = _along(*_great_circle(field, e, plane, degree), theta, degree)
    if np.isnan(values).any():
        lacking = theta[np.isnan(values).any(axis=(0, 1))]
        raise InputError(
            f"does not cover θ = {lacking[0]:g}° to {lacking[-1]:g}° at φ = {plane:g}°. "
            "Export those directions, or the whole sphere."
        )
    return values


def _great_circle(
    field: FarField, e: Complexes, plane: float, degree: int
) -> tuple[Floats, Complexes]:
    """The samples in one plane against signed θ. Beyond the pole both components change sign."""
    halves = _along(field.phi_deg, e, np.array([plane, plane + 180]), degree)
    angles = np.concatenate([field.theta_deg, -field.theta_deg])
    values = np.concatenate([halves[..., 0], -halves[..., 1]], -1)
    held = np.isfinite(values).all(axis=tuple(range(values.ndim - 1)))
    return angles[held], values[..., held]


def _along(angles: Floats, values: Complexes, wanted: Floats, degree: int) -> Complexes:
    """Values, along their last axis, at other angles of one circle. NaN where not covered."""
    result = np.full((*values.shape[:-1], wanted.size), np.nan, complex)
    if angles.size == 0:
        return result
    turn, kept = np.unique(np.round(angles, 6) % 360, return_index=True)
    gaps = np.diff(turn, append=turn[0] + 360)
    distinct = gaps > ANGLE_TOLERANCE_DEG
    turn, kept = turn[distinct], kept[distinct]
    gaps = np.diff(turn, append=turn[0] + 360)
    # Start after the widest gap, so that a part of a circle is one unbroken run.
    start = int(np.argmax(gaps)) + 1
    kept, gaps = np.roll(kept, -start), np.roll(gaps, -start)
    run = np.append(0, np.cumsum(gaps))
    place = (wanted - turn[start % turn.size] + ANGLE_TOLERANCE_DEG) % 360
    before = np.minimum(np.searchsorted(run, place, side="right") - 1, kept.size - 1)
    place = place - ANGLE_TOLERANCE_DEG
    exact = np.abs(place - run[before]) <= ANGLE_TOLERANCE_DEG
    result[..., exact] = values[..., kept[before[exact]]]
    widest = min(2.01 * np.median(gaps), _WIDEST_GAP_DEG)
    between = ~exact & (gaps[before] <= widest)
    if between.any() and turn.size > 6:
        from scipy.interpolate import make_interp_spline

        if gaps[-1] <= widest:
            closed = values[..., np.append(kept, kept[0])]
            spline = make_interp_spline(*_padded(run, closed), k=degree, axis=-1)
        else:
            spline = make_interp_spline(run[:-1], values[..., kept], k=degree, axis=-1)
        result[..., between] = spline(place[between])
    return result


def _padded(run: Floats, closed: Complexes) -> tuple[Floats, Complexes]:
    """A closed circle, continued at both ends so that a spline has no ends within it."""
    pad = min(12, run.size - 1)
    angles = np.concatenate([run[-1 - pad : -1] - 360, run, run[1 : pad + 1] + 360])
    values = [closed[..., -1 - pad : -1], closed, closed[..., 1 : pad + 1]]
    return angles, np.concatenate(values, -1)


def tangent_vectors(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats]:
    """The unit vectors of θ and φ, each as (..., 3)."""
    theta, phi = np.broadcast_arrays(theta_deg, phi_deg)
    return unit_vectors(theta + 90, phi), unit_vectors(np.full(theta.shape, 90), phi + 90)


def to_global_frame(field: FarField, axes: Floats) -> FarField:
    """A field given about the unit vectors x′, y′, z′ in the rows of `axes`, on global θ and φ.

    The result has the same step, and every θ from 0 on that the field covers all the way round.
    """
    from scipy.interpolate import RectBivariateSpline

    step = min(np.median(np.diff(axis)) for axis in (field.theta_deg, field.phi_deg))
    count = int(np.clip(round(180 / step), 6, 720))
    theta, phi = np.linspace(0, 180, count + 1), np.linspace(0, 360, 2 * count + 1)
    local = unit_vectors(theta[:, None], phi) @ axes.T
    local_theta = np.degrees(np.arccos(local[..., 2].clip(-1, 1)))
    own_theta, own_phi, vectors = _cartesian(field)
    middle = (own_phi[0] + own_phi[-1]) / 2
    local_phi = (np.degrees(np.arctan2(local[..., 1], local[..., 0])) - middle + 180) % 360
    local_phi = np.where(np.abs(local[..., 2]) > 1 - 1e-12, middle, local_phi + middle - 180)
    inside = (np.abs(local_phi - local_phi.clip(own_phi[0], own_phi[-1])) < 1e-4) & (
        np.abs(local_theta - local_theta.clip(own_theta[0], own_theta[-1])) < 1e-4
    )
    rows = int(np.cumprod(inside.all(axis=1)).sum())
    if rows < 2 or min(own_theta.size, own_phi.size) < 6:
        raise InputError("covers too little of the sphere to be turned into θ and φ.")

    def interpolate(samples: Floats) -> Floats:
        spline = RectBivariateSpline(own_theta, own_phi, samples, kx=5, ky=5)
        return spline.ev(local_theta[:rows], local_phi[:rows])

    moved = [[interpolate(e.real) + 1j * interpolate(e.imag) for e in block] for block in vectors]
    global_e = np.moveaxis(np.array(moved), 1, -1) @ axes
    along_theta, along_phi = tangent_vectors(theta[:rows, None], phi)
    e_theta, e_phi = (np.sum(global_e * unit, -1) for unit in (along_theta, along_phi))
    return FarField(field.frequencies_hz, theta[:rows], phi, e_theta, e_phi)


def _cartesian(field: FarField) -> tuple[Floats, Floats, Complexes]:
    """Components x′, y′, z′ as (frequency, 3, θ, φ), which are smooth through the poles."""
    step = np.median(np.diff(field.phi_deg))
    if field.theta_deg[0] < 0 or field.theta_deg[-1] > 180:
        count = int(np.clip(round(180 / step), 6, 720))
        field = resample(field, np.linspace(0, 180, count + 1), np.linspace(0, 360, 2 * count + 1))
    elif 0 < 360 - np.ptp(field.phi_deg) < 1.01 * step:
        e_theta, e_phi = (np.concatenate([e, e[..., :1]], -1) for e in (field.e_theta, field.e_phi))
        phi = np.append(field.phi_deg, field.phi_deg[0] + 360)
        field = replace(field, phi_deg=phi, e_theta=e_theta, e_phi=e_phi)
    along_theta, along_phi = tangent_vectors(field.theta_deg[:, None], field.phi_deg)
    vectors = field.e_theta[..., None] * along_theta + field.e_phi[..., None] * along_phi
    return field.theta_deg, field.phi_deg, np.moveaxis(vectors, -1, 1)
