"""The beam that gain loss is counted from, for either polarisation and for turned elements."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from sbo.synthesis import (
    Limits,
    Method,
    PencilBeam,
    conventional_weights,
    pattern_model,
    synthesise,
)
from solvers.units import ISOTROPIC_VOLTS, SPEED_OF_LIGHT

F0, THETA = SPEED_OF_LIGHT, np.arange(-90, 90.1, 0.25)
X, Y, RHCP = (1, 0), (0, 1), (0.5**0.5, -1j * 0.5**0.5)


def patterns(ports, turns_deg, has_positions=True):
    """Isotropic elements on the cut φ = 0, where Eθ is x and Eφ is y. A port is its (x, y)."""
    positions = solvers.grid_positions(len(turns_deg), 0.5)
    fields = []
    for x, turn in zip(positions[:, 0], np.radians(turns_deg), strict=True):
        rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        path = ISOTROPIC_VOLTS * np.exp(2j * np.pi * x * np.sin(np.radians(THETA)))
        fields += [np.outer(rotation @ port, path) for port in ports]
    e = np.swapaxes(fields, 0, 1)[:, :, None, :, None]
    known = positions if has_positions else None
    return solvers.EmbeddedPatterns(np.array([F0]), THETA, np.zeros(1), *e, None, known, len(ports))


def conventional(found, polarisation, theta=0, limits=None):
    model = pattern_model(found, F0, polarisation=polarisation)
    goal = PencilBeam(theta, half_width_u=0.5)
    return synthesise(model, goal, limits, method=Method("conventional"))


@pytest.mark.parametrize("control", ["phase", "amplitude-phase"])
@pytest.mark.parametrize("has_positions", [True, False])
def test_a_beam_in_the_second_ports_polarisation_keeps_its_gain(control, has_positions):
    model = pattern_model(patterns([X, Y], [0] * 6, has_positions), F0, polarisation="y")
    limits = Limits(control, max_gain_loss_db=0.3)
    beam = synthesise(model, PencilBeam(10, half_width_u=0.75), limits)
    assert beam.metrics.gain_dbi >= 10 * np.log10(6) - 0.3
    assert beam.metrics.gain_loss_db == pytest.approx(10 * np.log10(6) - beam.metrics.gain_dbi)


@pytest.mark.parametrize(("second_db", "port"), [(9.5, 0), (10.5, 1)])
def test_the_first_port_is_left_for_one_that_is_10_db_stronger(second_db, port):
    weights = conventional(patterns([X, (10 ** (second_db / 20), 0)], [0] * 4), "x").weights
    assert np.flatnonzero(weights).tolist() == list(range(port, 8, 2))


@pytest.mark.parametrize(("ratio", "share"), [(0.5, 0.2), (1, 0.5)])
def test_the_conventional_beam_keeps_the_mode_ratio(ratio, share):
    beam = conventional(patterns([X, Y], [0] * 4), "y", limits=Limits(max_mode_ratio=ratio))
    assert not beam.missed
    assert beam.metrics.gain_loss_db == pytest.approx(-10 * np.log10(share))


@given(
    st.lists(st.sampled_from(range(0, 360, 30)), min_size=3, max_size=9),
    st.integers(-50, 50),
    st.sampled_from(["rhcp", "total"]),
)
def test_turned_circular_elements_add_up(turns_deg, theta, polarisation):
    beam = conventional(patterns([RHCP], turns_deg), polarisation, theta)
    assert beam.metrics.gain_dbi == pytest.approx(10 * np.log10(len(turns_deg)))


@pytest.mark.parametrize(
    ("ports", "polarisation", "turns_deg", "gain"),
    [
        ([X], "x", [0, 180, 0, 180], 4),
        ([X], "rhcp", [0, 90, 180, 270], 2),
        ([X], "total", [0, 90, 180, 270], 2),
        ([X], "y", [30, -30, 30, -30], 1),
        ([X, Y], "y", [0, 90, 180, 270], 4),
    ],
)
def test_turned_linear_elements_add_up(ports, polarisation, turns_deg, gain):
    beam = conventional(patterns(ports, turns_deg), polarisation, 20)
    assert beam.metrics.gain_dbi == pytest.approx(10 * np.log10(gain))


def test_the_most_gain_of_turned_elements_is_no_loss():
    model = pattern_model(patterns([RHCP], [0, 90, 180, 270]), F0, polarisation="rhcp")
    beam = synthesise(model, PencilBeam(0, objective="gain"))
    assert beam.metrics.gain_loss_db == pytest.approx(0, abs=1e-3)


def test_coupled_elements_and_a_dead_one_keep_the_progressive_phase(arrays):
    found = arrays.coupled_patterns(spacing=0.3)
    dead = np.where(np.arange(8) == 2, 0.01j, 1)[:, None, None, None]
    model = pattern_model(replace(found, e_theta=found.e_theta * dead), F0)
    expected = np.exp(-2j * np.pi * found.positions[:, 0] * np.sin(np.radians(40)))
    assert conventional_weights(model, PencilBeam(40)) == pytest.approx(expected)
