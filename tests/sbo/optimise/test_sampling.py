"""Figures of long and of wideband antennas, against their closed forms."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

import sbo
import solvers
from sbo import Goal
from sbo.campaign.verdict import goal_checks
from solvers.units import ISOTROPIC_VOLTS, SPEED_OF_LIGHT
from tests.sbo.optimise import cavity

F0 = 24e9
WAVELENGTH = SPEED_OF_LIGHT / F0
FIRST_SIDE_LOBE_DB = -13.26


@dataclass
class LineSource:
    """A uniform line along x, of `length` or else of the request's. It is a series resonator."""

    length: float | None = None
    requests: list = field(default_factory=list)

    def simulate(self, requests):
        self.requests += requests
        return [self.answer(request) for request in requests]

    def answer(self, request):
        hz, grid, far_field = np.array(request.frequencies_hz), request.pattern, None
        z = 1 + 1j * request.dimensions.get("q", 0) / WAVELENGTH * (hz / F0 - F0 / hz)[:, None]
        if grid:
            at_hz, theta, phi = map(np.array, vars(grid).values())
            u = np.sin(np.radians(theta))[:, None] * np.cos(np.radians(phi))
            length = (self.length or request.dimensions["length"]) * at_hz / SPEED_OF_LIGHT
            e = ISOTROPIC_VOLTS * np.sinc(length[:, None, None] * u) + 0j
            turned = np.cos(np.radians(phi)), -np.sin(np.radians(phi))
            far_field = solvers.FarField(at_hz, theta, phi, e * turned[0], e * turned[1])
        return solvers.Response(hz, np.ones_like(z), (z - 1) / (z + 1), far_field)


def draw(size, substrate, frequency_hz):
    half = size["length"] / 2
    strip = solvers.Sheet.rectangle("line", (-half, half), (-1e-3, 1e-3), 1e-3)
    return solvers.Structure(frequency_hz, (strip, solvers.Port((0, 0, 0), (0, 0, 1e-3))))


def line(wavelengths, bounds=None, drawing=draw, **sizes):
    """All sizes are in wavelengths."""
    board = drawing and sbo.Substrate(solvers.Material("air", 1), 1e-3)
    sizes = {name: WAVELENGTH * size for name, size in {"length": wavelengths, **sizes}.items()}
    bounds = {name: tuple(WAVELENGTH * np.array(span)) for name, span in (bounds or {}).items()}
    return sbo.Element(sbo.Antenna("line", drawing), board, F0, sizes, bounds)


def tuned(element, *goals, length=None, **options):
    models = sbo.Models(LineSource(length), LineSource(length))
    return sbo.tune_element(models, element, goals, **options), models.fine.requests


def beamwidth_deg(wavelengths):
    half_power = brentq(lambda x: np.sinc(x) ** 2 - 0.5, 0, 1)
    return 2 * np.degrees(np.arcsin(half_power / wavelengths))


def side_lobe_db(response):
    u = np.r_[0, np.linspace(WAVELENGTH / response.dimensions["length"], 1, 600)]
    level = np.hypot(*abs(response.far_field(np.degrees(np.arcsin(u)), 0)))
    return 20 * np.log10(level[1:].max() / level[0])


@given(st.floats(1, 60), st.sampled_from([draw, None]))
def test_a_beamwidth_is_right_at_any_length(wavelengths, drawing):
    result, _ = tuned(line(wavelengths, drawing=drawing), Goal("beamwidth_deg", max=90))
    assert result.goals[0].value == pytest.approx(beamwidth_deg(wavelengths), rel=0.005)


@settings(max_examples=6)
@given(st.floats(1.6, 10))
def test_an_own_side_lobe_figure_is_right_at_any_length(wavelengths):
    result, _ = tuned(line(wavelengths), Goal(side_lobe_db, max=-10))
    assert result.goals[0].value == pytest.approx(FIRST_SIDE_LOBE_DB, abs=0.1)


def test_an_efficiency_from_the_pattern_is_right_for_a_long_antenna():
    result, _ = tuned(line(12), Goal("efficiency", min=0.01))
    mean_gain = quad(lambda u: np.sinc(12 * u) ** 2, 0, 1, limit=200)[0]
    assert result.goals[0].value == pytest.approx(mean_gain, rel=0.01)


def test_a_length_that_no_dimension_shows_is_found_from_the_pattern():
    element = line(0.3, drawing=None)
    result, _ = tuned(element, Goal("beamwidth_deg", max=90), length=14 * WAVELENGTH)
    assert result.goals[0].value == pytest.approx(beamwidth_deg(14), rel=0.01)


def test_an_antenna_that_grows_long_is_sampled_anew():
    result, requests = tuned(line(3, {"length": (2, 14)}), Goal("beamwidth_deg", max=5))
    wavelengths = result.element.dimensions["length"] / WAVELENGTH
    assert result.met
    assert result.goals[0].value == pytest.approx(beamwidth_deg(wavelengths), rel=0.005)
    assert result.fine_runs == len(requests)


def test_a_long_antenna_is_tuned_on_an_own_figure():
    def level_db(response):
        return 20 * np.log10(abs(response.far_field(6, 0)[0] / response.far_field(0, 0)[0]))

    result, _ = tuned(line(5, {"length": (4, 7)}), Goal(level_db, min=-7.2, max=-6.8))
    wavelengths = result.element.dimensions["length"] / WAVELENGTH
    assert 20 * np.log10(np.sinc(wavelengths * np.sin(np.radians(6)))) == pytest.approx(-7, abs=0.2)


def test_a_small_antenna_keeps_the_usual_grids_and_sweep():
    models, patch = cavity.models(), cavity.patch((), length=0.039, width=0.05, x=7e-3, y=0.0)
    goals = [Goal("bandwidth_percent", min=1), Goal("beamwidth_deg", max=170)]
    sbo.tune_element(models, patch, [*goals, Goal(lambda r: abs(r.far_field(9, 9)[0]), min=0)])
    [request] = models.fine.requests
    assert request.pattern.theta_deg == tuple(range(0, 181, 5))
    assert request.pattern.phi_deg == tuple(range(0, 360, 15))
    assert np.array(request.frequencies_hz)[[0, -1]] / cavity.F0 == pytest.approx([0.75, 1.25])


def test_an_array_of_long_elements_has_twelve_samples_to_a_lobe():
    positions = solvers.grid_positions((1, 2), WAVELENGTH / 2)
    steps = [
        np.diff(sbo.SimulatedArray(None, line(length), positions).grid.theta_deg).max()
        for length in (0.5, 12)
    ]
    assert steps[0] == 1 and steps[1] <= np.degrees(1 / 12) / 12


def bandwidth_percent(q):
    """The lower edge is the nearer one. At −10 dB the reactance is 2/3."""
    return 200 * (1 - brentq(lambda f: q * (1 / f - f) - 2 / 3, 0.01, 1))


@pytest.mark.parametrize("q", [0.4, 0.6, 1.0, 2.0])
@pytest.mark.parametrize("limit", [{"min": 20}, {"min": 60}, {"max": 60}])
@pytest.mark.parametrize("drawing", [draw, None])
def test_a_bandwidth_past_the_usual_sweep_is_measured_whole(q, limit, drawing):
    result, _ = tuned(line(0.5, q=q, drawing=drawing), Goal("bandwidth_percent", **limit))
    right = bandwidth_percent(q)
    assert result.goals[0].value == pytest.approx(right, abs=0.1)
    assert result.met == (limit.get("min", 0) < right < limit.get("max", 200))


def test_a_bandwidth_is_pushed_past_the_usual_sweep():
    result, _ = tuned(line(0.5, {"q": (0.6, 3)}, q=2), Goal("bandwidth_percent", maximise=True))
    assert result.goals[0].value == pytest.approx(bandwidth_percent(0.6), abs=1)


@pytest.mark.parametrize(
    ("sweep_hz", "shown"), [(None, 120), (np.linspace(0.9 * F0, 1.1 * F0, 51), 20)]
)
def test_a_bandwidth_that_fills_the_sweep_meets_no_upper_limit(sweep_hz, shown):
    goal = Goal("bandwidth_percent", max=130)
    with pytest.warns(solvers.DataWarning, match=f"is {shown} or more.*edge of the sweep"):
        result, _ = tuned(line(0.5, q=0.1), goal, sweep_hz=sweep_hz)
    assert bandwidth_percent(0.1) > 130
    assert not result.met and not any(check.met for _, check in goal_checks("", result.goals))
