"""Where a reflection's resonances lie, and how far each has moved in another run.

At a resonance S travels fastest round the Smith chart, however well it is matched. Places and
shifts here are natural logarithms of frequency.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sbo.surrogates.runs import Run
from sbo.surrogates.scaling import fit_scaling, misfit
from solvers.editions import revised
from solvers.units import Complexes, Floats

STEP = 0.002
LARGEST_SHIFT = 0.3
MOST_RESONANCES = 4
# Over a sweep, the catalogue's antennas loop under three times round the Smith chart.
MANY_LOOPS = 3.5
# A peak of speed is a resonance if S travels this far during it, and it stands this clear.
SMALLEST_ARC, CLEARANCE = 0.08, 0.5
# The prices, in correlation, of a squared shift and of a squared stretch between neighbours.
SHIFT_PRICE, STRETCH_PRICE = 1.5, 0.3


@lru_cache(maxsize=512)
def _velocity(run: Run, port: int) -> tuple[Floats, Complexes]:
    """Even steps of log frequency, and the change of the reflection over each."""
    places = np.arange(np.log(run.sweep_hz[0]), np.log(run.sweep_hz[-1]), STEP)
    return places, np.gradient(run.at("s", np.exp(places))[:, port, port])


@lru_cache(maxsize=512)
def resonances(run: Run, port: int) -> Floats:
    """The places of the port's strongest resonances, rising. There may be none."""
    # scipy.signal is slow to import, and only a tuning needs it.
    from scipy.signal import find_peaks

    places, velocity = _velocity(run, port)
    has_phase = bool(np.iscomplex(velocity).any())
    speed = (
        np.abs(velocity) if has_phase else 1 - np.abs(run.at("s", np.exp(places))[:, port, port])
    )
    peaks, shape = find_peaks(np.pad(speed, 1), prominence=0, width=0)
    peaks = peaks - 1
    arcs = shape["prominences"] * (shape["widths"] if has_phase else 1)
    kept = (arcs > SMALLEST_ARC) & (shape["prominences"] > CLEARANCE * speed[peaks])
    kept &= (peaks > 0) & (peaks < len(places) - 1)
    strongest = np.sort(peaks[kept][np.argsort(-arcs[kept])[:MOST_RESONANCES]])
    return np.array([places[peak] + STEP * _vertex(speed, peak) for peak in strongest])


def shifts(run: Run, reference: Run, port: int, knots: Floats) -> Floats:
    """How far the features of `reference` around each of `knots` have moved in `run`."""
    return _shifts(run, reference, port, tuple(knots))


@revised
def misfit_of(run: Run, reference: Run, port: int, knots: Floats, moved: Floats) -> float:
    """The error between the two reflections with these shifts taken out, over that with none."""
    places = np.log(reference.sweep_hz)
    read_at_hz = np.exp(places + spread(places, knots, moved))
    return misfit(reference.sweep_hz, *_reflections(run, reference, port), read_at_hz)


def _reflections(run: Run, reference: Run, port: int) -> tuple[Complexes, Complexes]:
    return run.at("s", reference.sweep_hz)[:, port, port], reference.s[:, port, port]


@lru_cache(maxsize=512)
def _shifts(run: Run, reference: Run, port: int, knots: tuple[float, ...]) -> Floats:
    """Among many resonances, as on a series-fed column, one is easily taken for its neighbour.

    Then a shift that all share, or none, may fit better than each one's own.
    """
    if run is reference:
        return np.zeros(len(knots))
    own = _own_shifts(run, reference, port, knots)
    velocity = _velocity(reference, port)[1]
    if abs(np.angle(velocity[1:] * velocity[:-1].conj()).sum()) < 2 * np.pi * MANY_LOOPS:
        return own
    scaling = fit_scaling(reference.sweep_hz, *_reflections(run, reference, port), False)
    shared = np.full(len(knots), np.log(scaling.alpha1))
    errors = [misfit_of(run, reference, port, np.array(knots), each) for each in (own, shared)]
    return shared if errors[1] < errors[0] else own


def _own_shifts(run: Run, reference: Run, port: int, knots: tuple[float, ...]) -> Floats:
    """Correlating velocities ignores a change of a resonance's depth, width and phase."""
    (places, wanted), (_, seen) = _velocity(reference, port), _velocity(run, port)
    reach = round(LARGEST_SHIFT / STEP)
    lags, seen = STEP * np.arange(-reach, reach + 1), np.pad(seen, reach)
    costs = []
    for window in spread(places, np.array(knots), np.eye(len(knots))):
        own = np.sum(window * np.abs(wanted) ** 2) + 1e-18
        energy = np.correlate(np.abs(seen) ** 2, window) + 1e-3 * own
        likeness = np.abs(np.correlate(seen, window * wanted)) / np.sqrt(own * energy)
        costs.append(SHIFT_PRICE * lags**2 - likeness)
    # The cheapest chain of shifts in which the resonances keep their order.
    total, links = costs[0], []
    for cost, gap in zip(costs[1:], np.diff(knots), strict=True):
        steps = total + _stretch_price(round(float(gap), 3), reach)
        links.append(steps.argmin(axis=1))
        total = cost + steps.min(axis=1)
    chain = [int(total.argmin())]
    for link in reversed(links):
        chain.insert(0, int(link[chain[0]]))
    return np.array([lags[n] + STEP * _vertex(-c, n) for c, n in zip(costs, chain, strict=True)])


@lru_cache(maxsize=16)
def _stretch_price(gap: float, reach: int) -> Floats:
    lags = STEP * np.arange(-reach, reach + 1)
    ratio = 1 + (lags[:, None] - lags) / gap
    return STRETCH_PRICE * np.log(np.maximum(ratio, 1e-9)) ** 2


def spread(places: Floats, knots: Floats, values: Floats) -> Floats:
    """Values given at knots, (..., knot), at all places, (..., place).

    Each holds for a quarter of the way to its neighbours, so that a resonance moves as a whole.
    """
    spread_out = values[..., :1] + 0 * places
    for k in range(1, knots.shape[-1]):
        below, above = knots[..., k - 1 : k], knots[..., k : k + 1]
        share = 2 * (places - below) / np.maximum(above - below, STEP) - 0.5
        spread_out = spread_out + (values[..., k] - values[..., k - 1])[..., None] * share.clip(
            0, 1
        )
    return spread_out


def _vertex(values: Floats, index: int) -> float:
    """How many steps from `index` a parabola through its neighbours peaks."""
    if not 0 < index < len(values) - 1:
        return 0.0
    before, here, after = values[index - 1 : index + 2]
    bend = before - 2 * here + after
    return float(np.clip((before - after) / (2 * bend), -2, 2)) if bend < 0 else 0.0
