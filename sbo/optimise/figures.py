"""What the optimiser must know of each figure: what it reads, and the scale it is searched on."""

from __future__ import annotations

import math
import numbers
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sbo.antennas.element import Element
from sbo.surrogates.scaling import resonance
from solvers import figures
from solvers.errors import InputError
from solvers.figures import ElementResponse
from solvers.results.polarisation import ORTHOGONAL
from solvers.units import Floats

NEPERS_PER_DB = math.log(10) / 20
# Added to a bandwidth in percent, so that a design without a match has a level too.
NARROWEST = 0.1


def _decibels(value: Any) -> Any:
    return NEPERS_PER_DB * value


def _logarithm(value: Any) -> Any:
    return np.log(np.maximum(value, 1e-9))


@dataclass(frozen=True)
class Figure:
    """`reads` names the parts of a response that `function` needs.

    The search works on levels: `level(value)` is the logarithm of an amplitude that rises with the
    value. Without one, a value is taken relative to its limit. `smooth_levels` gives levels with
    an extra first axis, for a figure that is flat or has a corner. A limit's excess is multiplied
    by `steepness`, so that a unit of it is about as hard to predict for every figure.
    `ceiling(frequencies_hz, sweep_hz)` is the most that a sweep can show of the figure.
    """

    name: str
    function: Callable[..., Any]
    reads: frozenset[str]
    level: Callable[[Any], Any] | None = _decibels
    steepness: float = 1.0
    values: tuple[float, float] = (-np.inf, np.inf)
    polarisations: tuple[str, ...] = ()
    smooth_levels: Callable[..., Floats] | None = None
    has_port: bool = True
    is_own: bool = False
    ceiling: Callable[[Floats, Floats], Floats] | None = None


def _ellipticity(axial_ratio_db: Any) -> Any:
    """The level of the weaker circular polarisation against the stronger."""
    return _logarithm(np.tanh(NEPERS_PER_DB * axial_ratio_db / 2))


def _ellipticities(response: Any, theta: float, phi: float, sense: str | None, port: int) -> Floats:
    cross = _decibels(figures.cross_polar_db(response, theta, phi, sense or "rhcp", port))
    return (cross if sense else -np.abs(cross))[None]


def _bandwidths(response: ElementResponse, port: int) -> Floats:
    unmatched = np.maximum(figures.s11_db(response, port) - figures.MATCHED_DB, 0)
    return np.log(200 * figures.matched_reach(response, port) + NARROWEST) - _decibels(unmatched)


def _widest_band(frequencies_hz: Floats, sweep_hz: Floats) -> Floats:
    return 200 * np.minimum(1 - sweep_hz[0] / frequencies_hz, sweep_hz[-1] / frequencies_hz - 1)


_S, _FIELD = frozenset({"s"}), frozenset({"field"})
_ANY = ("total", "co-polar", *ORTHOGONAL)
FIGURES = {
    figure.name: figure
    for figure in (
        Figure("s11_db", figures.s11_db, _S, values=(-np.inf, 0)),
        Figure("coupling_db", figures.coupling_db, _S, values=(-np.inf, 0)),
        Figure(
            "bandwidth_percent",
            figures.bandwidth_percent,
            frozenset({"s", "sweep"}),
            lambda value: np.log(value + NARROWEST),
            values=(0, 200),
            smooth_levels=_bandwidths,
            ceiling=_widest_band,
        ),
        Figure("gain_dbi", figures.gain_dbi, _FIELD, steepness=4, polarisations=_ANY),
        Figure("efficiency", figures.efficiency, frozenset({"efficiency"}), _logarithm, 4, (0, 1)),
        Figure(
            "axial_ratio_db",
            figures.axial_ratio_db,
            _FIELD,
            _ellipticity,
            values=(0, figures.LINEAR_DB),
            polarisations=("rhcp", "lhcp"),
            smooth_levels=_ellipticities,
        ),
        Figure("cross_polar_db", figures.cross_polar_db, _FIELD, polarisations=_ANY[1:]),
        Figure("front_to_back_db", figures.front_to_back_db, _FIELD, polarisations=_ANY),
        Figure("beamwidth_deg", figures.beamwidth_deg, _FIELD, _logarithm, 4, (0, 360), _ANY),
        Figure(
            "area_mm2",
            figures.area_mm2,
            frozenset({"structure"}),
            _logarithm,
            steepness=4,
            values=(0, np.inf),
            has_port=False,
        ),
    )
}


def _resonance_offset(response: ElementResponse, port: int) -> Floats:
    """How far above the frequency the ports together reflect least, as a share of it."""
    reflected = np.sum(np.abs(np.diagonal(response.sweep_s[:, 0], 0, -2, -1)) ** 2, axis=-1)
    found = np.array([resonance(response.sweep_hz, curve) for curve in reflected])
    return found[:, None] / response.frequency_hz - 1


RESONANCE_OFFSET = Figure("resonance_offset", _resonance_offset, frozenset({"s", "sweep"}), None)


def own_figure(function: Callable[[ElementResponse], float], name: str = "") -> Figure:
    """A user's function. One whose name ends in a decibel unit is searched on that scale."""
    name = name or getattr(function, "__name__", "figure")
    level = _decibels if name.lower().endswith(("_db", "_dbi", "_dbic")) else None
    reads = frozenset({"s", "sweep", "structure"})
    return Figure(name, function, reads, level, has_port=False, is_own=True)


def with_reads(figure: Figure, element: Element) -> Figure:
    """Find out, on a made-up response, whether a user's function needs the far field."""
    touched: set[str] = set()

    class Watched(ElementResponse):
        def __getattribute__(self, name: str) -> Any:
            touched.add(name)
            return super().__getattribute__(name)

    f, ports = element.frequency_hz, element.port_count
    sweep, theta, phi = np.linspace(0.5, 1.5, 101) * f, np.arange(0, 181, 15), np.arange(0, 360, 15)
    detuning = 10j * (sweep / f - 1)[:, None, None]
    s = (0.05 + detuning) / (1 + detuning) * (0.1 + 0.9 * np.eye(ports))
    e = np.ones((ports, 1, len(phi))) * (5 + 4 * np.cos(np.radians(theta)))[:, None] + 0j
    shared = (np.full(ports, 0.9), element.dimensions, element.structure())
    with suppress(Exception, SystemExit), np.errstate(all="ignore"):
        figure.function(Watched(f, s[50], sweep, s, theta, phi, e, 0.5j * e, *shared))
    parts = {"field": {"e_theta", "e_phi", "theta_deg", "phi_deg"}, "efficiency": {"efficiency"}}
    return replace(
        figure, reads=figure.reads | {p for p, names in parts.items() if names & touched}
    )


def own_value(figure: Figure, response: ElementResponse) -> float:
    """Call a user's function. The error continues a sentence that starts with the goal."""
    try:
        with np.errstate(all="ignore"):
            value = figure.function(response)
    except (Exception, SystemExit) as error:
        file = getattr(getattr(figure.function, "__code__", None), "co_filename", None)
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        place = f" at {file}, line {lines[-1]}" if lines else ""
        if isinstance(error, SystemExit):
            raise InputError(f"{figure.name} called sys.exit{place}. Return a number") from error
        raise InputError(f"{figure.name} raised {type(error).__name__}{place}: {error}") from error
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{figure.name} returned a {type(value).__name__}, not one real number")
    if not math.isfinite(value):
        shown = "NaN" if math.isnan(value) else value
        raise InputError(f"{figure.name} returned {shown}, not a finite number")
    return float(value)
