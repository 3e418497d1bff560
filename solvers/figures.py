"""An antenna's figures, each a function of its response.

Definitions follow Balanis, Antenna Theory, chapter 2. Every figure broadcasts over the response's
leading axes. Ports count from 1, and a direction is (θ, φ) in degrees.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import InputError
from solvers.model import Response
from solvers.results.polarisation import ORTHOGONAL, component
from solvers.results.responses import interpolate_frequency
from solvers.results.sampling import WIDEST_GAP_DEG, Stencil, stencil
from solvers.structure import Structure
from solvers.units import ISOTROPIC_VOLTS, Complexes, Floats, amplitude_db, power_db

# The axial ratio given to a linear wave, and to a circular one of the wrong sense.
LINEAR_DB = 99.0
MATCHED_DB = -10.0
# A cut is read at least this often, and this many times between the far field's samples.
CUT_STEP_DEG, READINGS_PER_STEP = 1.0, 5


@dataclass(frozen=True, eq=False)
class ElementResponse:
    """A lone element at one frequency: what a figure is a function of.

    `s` is (port, port) at `frequency_hz`, and `sweep_s` is (frequency, port, port) over `sweep_hz`.
    `e_theta` and `e_phi` are (port, θ, φ): rE in volts for 1 W incident on that port.
    `efficiency` is each port's radiation efficiency. `dimensions` are in SI.

    >>> import numpy as np, solvers
    >>> def vswr(response):
    ...     return (1 + abs(response.s[0, 0])) / (1 - abs(response.s[0, 0]))
    >>> float(vswr(solvers.ElementResponse(2.4e9, np.array([[0.5j]]))))
    3.0
    """

    frequency_hz: Any
    s: Complexes
    sweep_hz: Any = None
    sweep_s: Any = None
    theta_deg: Any = None
    phi_deg: Any = None
    e_theta: Any = None
    e_phi: Any = None
    efficiency: Any = None
    dimensions: Mapping[str, float] = field(default_factory=dict)
    structure: Structure | None = None

    @classmethod
    def of(cls, responses: Sequence[Response]) -> ElementResponse:
        """From a run for each port. The leading axis is the pattern's frequencies, or the sweep.

        `efficiency` is the solver's own, or else the whole sphere's, or else None.
        """
        sweep, sweep_s = responses[0].frequencies_hz, scattering(responses)
        fields = [each.far_field for each in responses if each.far_field is not None]
        if len(fields) < len(responses):
            return cls(sweep, sweep_s, sweep, sweep_s)
        at_hz, theta, phi = fields[0].frequencies_hz, fields[0].theta_deg, fields[0].phi_deg
        waves = [interpolate_frequency(sweep, each.incident, at_hz) for each in responses]
        seen = np.array([[each.e_theta, each.e_phi] for each in fields])
        e = np.einsum("fnr,rcftp->cfntp", np.linalg.inv(np.stack(waves, axis=1)), seen)
        s = interpolate_frequency(sweep, sweep_s, at_hz)
        response = cls(at_hz, s, sweep, sweep_s, theta, phi, e[0], e[1])
        budgets = [each.power for each in responses if each.power]
        if len(budgets) == len(responses):
            efficiency = np.stack([each.radiation_efficiency for each in budgets], axis=-1)
            return replace(response, efficiency=efficiency)
        return replace(response, efficiency=_efficiency_from_pattern(response))

    def far_field(self, theta_deg: ArrayLike, phi_deg: ArrayLike, port: int = 1) -> Complexes:
        """(Eθ, Eφ) in any directions, by cubics between the samples: (2, ..., *directions)."""
        if self.e_theta is None:
            raise InputError("the response has no far field")
        theta, phi = np.broadcast_arrays(theta_deg, phi_deg)
        axes = (self.theta_deg, self.phi_deg, theta, phi)
        near = _stencil(*(np.asarray(axis, dtype=float).tobytes() for axis in axes))
        if not near.covered.all():
            missing = int(np.argmin(near.covered))
            raise InputError(
                f"the far field does not reach θ = {theta.flat[missing]:g}°, "
                f"φ = {phi.flat[missing]:g}°"
            )
        parts = [e[..., port - 1, near.rows, near.columns] for e in (self.e_theta, self.e_phi)]
        summed = np.sum(np.array(parts) * near.weights, axis=-1)
        return summed.reshape(summed.shape[:-1] + theta.shape)


@lru_cache(maxsize=64)
def _stencil(*axes: bytes) -> Stencil:
    return stencil(*map(np.frombuffer, axes))


def scattering(responses: Sequence[Response]) -> Complexes:
    """S as (frequency, port, port), from as many independent runs as there are ports."""
    incident = np.stack([response.incident for response in responses], axis=1)
    reflected = np.stack([response.reflected for response in responses], axis=1)
    return np.linalg.solve(incident, reflected).transpose(0, 2, 1)


def s11_db(response: ElementResponse, port: int = 1) -> Floats:
    """The port's reflection."""
    return amplitude_db(response.s[..., port - 1, port - 1])


def coupling_db(response: ElementResponse, port: int = 1) -> Floats:
    """The strongest transmission from the port into another."""
    return amplitude_db(np.delete(response.s[..., port - 1], port - 1, axis=-1)).max(axis=-1)


def matched_reach(response: ElementResponse, port: int = 1) -> Floats:
    """How far |S11| stays under −10 dB below and above the frequency, as shares of it: (2, ...).

    Where the band reaches the end of the sweep, it ends there.
    """
    limit, centre = 10 ** (MATCHED_DB / 20), np.abs(response.s[..., port - 1, port - 1])
    curve = np.abs(response.sweep_s[..., port - 1, port - 1])
    offsets = response.sweep_hz / np.asarray(response.frequency_hz)[..., None] - 1
    reaches = []
    for side in (-1, 1):
        away, size = (side * offsets)[..., ::side], curve[..., ::side]
        excess = np.where(away > 0, size, centre[..., None]) - limit
        reaches.append(_first_crossing(np.maximum(away, 0), excess))
    return np.where(centre <= limit, reaches, 0.0)


def bandwidth_percent(response: ElementResponse, port: int = 1) -> Floats:
    """The widest band, centred on the frequency, in which |S11| stays under −10 dB."""
    return 200 * matched_reach(response, port).min(axis=0)


def gain_dbi(
    response: ElementResponse,
    theta_deg: Any = 0.0,
    phi_deg: Any = 0.0,
    polarisation: str | None = None,
    port: int = 1,
) -> Floats:
    """Realized gain, in one polarisation or in total."""
    e = response.far_field(theta_deg, phi_deg, port) / ISOTROPIC_VOLTS
    if polarisation in (None, "total"):
        return power_db(np.sum(np.abs(e) ** 2, axis=0))
    return amplitude_db(_co_and_cross(e, phi_deg, polarisation)[0])


def cross_polar_db(
    response: ElementResponse,
    theta_deg: Any = 0.0,
    phi_deg: Any = 0.0,
    polarisation: str | None = None,
    port: int = 1,
) -> Floats:
    """The orthogonal polarisation over the wanted one, by default the stronger of x and y."""
    co, cross = _co_and_cross(response.far_field(theta_deg, phi_deg, port), phi_deg, polarisation)
    return amplitude_db(cross) - amplitude_db(co)


def axial_ratio_db(
    response: ElementResponse,
    theta_deg: Any = 0.0,
    phi_deg: Any = 0.0,
    polarisation: str | None = None,
    port: int = 1,
) -> Floats:
    """The ellipse's major over its minor axis. With "rhcp" or "lhcp", the other sense is 99 dB."""
    cross_db = cross_polar_db(response, theta_deg, phi_deg, polarisation or "rhcp", port)
    ratio = 10 ** ((cross_db if polarisation else -np.abs(cross_db)) / 20)
    return np.minimum(amplitude_db((1 + ratio) / np.maximum(1 - ratio, 1e-9)), LINEAR_DB)


def front_to_back_db(
    response: ElementResponse,
    theta_deg: Any = 0.0,
    phi_deg: Any = 0.0,
    polarisation: str | None = None,
    port: int = 1,
) -> Floats:
    """The gain in a direction over the total gain in the opposite one."""
    back = gain_dbi(response, 180 - theta_deg, phi_deg + 180, None, port)
    return gain_dbi(response, theta_deg, phi_deg, polarisation, port) - back


def beamwidth_deg(
    response: ElementResponse,
    theta_deg: float = 0.0,
    phi_deg: float = 0.0,
    polarisation: str | None = None,
    port: int = 1,
) -> Floats:
    """The half-power width, in the cut at φ, of the strongest lobe within 90° of θ."""
    step = min(CUT_STEP_DEG, _theta_step_deg(response) / READINGS_PER_STEP)
    turn = np.linspace(0, 360, round(360 / step), endpoint=False)
    level = gain_dbi(response, turn - 180, phi_deg, polarisation, port)
    in_front = np.cos(np.radians(turn - 180 - theta_deg)) > -1e-9
    peak = np.where(in_front, level, -np.inf).argmax(axis=-1)[..., None]
    widths = []
    for side in (-1, 1):
        onward = np.take_along_axis(level, (peak + side * np.arange(len(turn))) % len(turn), -1)
        widths.append(_first_crossing(turn, onward[..., :1] - onward - power_db(2)))
    return np.minimum(widths[0] + widths[1], 360)


def efficiency(response: ElementResponse, port: int = 1) -> Floats:
    """Radiated over accepted power, from 0 to 1. Mismatch is no part of it."""
    if response.efficiency is None:
        raise InputError("the efficiency needs a far field over the whole sphere")
    return response.efficiency[..., port - 1]


def area_mm2(response: ElementResponse) -> float:
    """The rectangle that holds the whole structure, board included, seen from +z."""
    if response.structure is None:
        raise InputError("the area needs an antenna that we draw")
    (x0, x1), (y0, y1) = response.structure.span(0), response.structure.span(1)
    return (x1 - x0) * (y1 - y0) * 1e6


def _co_and_cross(e: Complexes, phi_deg: Any, polarisation: str | None) -> Complexes:
    name = polarisation if polarisation in ORTHOGONAL else "x"
    pair = np.abs([component(e, phi_deg, each) for each in (name, ORTHOGONAL[name])])
    return pair if name == polarisation else np.sort(pair, axis=0)[::-1]


def _theta_step_deg(response: ElementResponse) -> float:
    """The widest step between the far field's samples, but for gaps that are not interpolated."""
    steps = np.diff(np.unique(() if response.theta_deg is None else response.theta_deg))
    return float(steps[steps <= WIDEST_GAP_DEG].max(initial=0)) or WIDEST_GAP_DEG


def _first_crossing(places: Floats, excess: Floats) -> Floats:
    """Where `excess` first rises through zero along the last axis, or else the last place."""
    places, over = np.broadcast_to(places, excess.shape), excess > 0
    after = np.maximum(over.argmax(axis=-1), 1)[..., None]
    (x0, x1), (y0, y1) = (
        [np.take_along_axis(values, index, -1)[..., 0] for index in (after - 1, after)]
        for values in (places, excess)
    )
    crossing = x0 + (x1 - x0) * np.clip(-y0 / np.maximum(y1 - y0, 1e-12), 0, 1)
    return np.where(over.any(axis=-1), crossing, places[..., -1])


def _efficiency_from_pattern(response: ElementResponse) -> Floats | None:
    """The mean realized gain is the radiated share of the incident power."""
    if len(response.phi_deg) < 180 / WIDEST_GAP_DEG:
        return None
    # A node for every other sample holds the squares of all harmonics that those can follow.
    count = int(np.clip(90 / _theta_step_deg(response), 24, 180))
    cosines, weights = np.polynomial.legendre.leggauss(count)
    theta, phi = np.degrees(np.arccos(cosines))[:, None], np.arange(2 * count) * 180 / count
    try:
        ports = range(1, response.s.shape[-1] + 1)
        gains = [10 ** (gain_dbi(response, theta, phi, None, port) / 10) for port in ports]
    except InputError:
        return None
    radiated = np.stack([gain.mean(axis=-1) @ weights / 2 for gain in gains], axis=-1)
    return radiated / np.maximum(1 - np.sum(np.abs(response.s) ** 2, axis=-2), 1e-6)
