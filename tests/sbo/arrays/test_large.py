from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal.windows import chebwin

import sbo
import solvers
from sbo.antennas.lattice import Lattice
from sbo.arrays.assembled import AssembledModel
from sbo.surrogates.coupling import assembled_scattering
from sbo.surrogates.edge_waves import stretch
from sbo.synthesis import conventional_weights
from sbo.synthesis.geometry import directions
from solvers.results.responses import EmbeddedPatterns
from tests.sbo.arrays.coupled_dipoles import F0, WAVELENGTH, dipole_array


def direct_figures(run, goal):
    """From the run's samples alone, as the pattern of a single port."""
    field, watts = run.far_field, np.sum(np.abs(run.incident[0]) ** 2)
    fields = (each[None] / np.sqrt(watts) for each in (field.e_theta, field.e_phi))
    lone = EmbeddedPatterns(field.frequencies_hz, field.theta_deg, field.phi_deg, *fields)
    metrics = sbo.evaluate(sbo.pattern_model(lone, F0), goal, sbo.Limits(), [1]).metrics
    reflected = 10 * np.log10(np.interp(F0, run.frequencies_hz, run.reflected_share()))
    return metrics.sll_db, metrics.gain_dbi, reflected


@pytest.mark.filterwarnings("ignore:This window is not suitable")
@pytest.mark.parametrize(("count", "width"), [((32, 1), 0.1), ((8, 8), 0.42)])
def test_chebyshev_beams_are_predicted_as_the_exact_solution_has_them(count, width):
    array, _, fine = dipole_array(count)
    goals = [sbo.PencilBeam(theta, half_width_u=width, region="plane") for theta in (10, 40)]
    model = sbo.predict_array(array, goals).model
    assert max(fine.sizes) < len(array.positions)
    taper = np.outer(chebwin(count[1], 25), chebwin(count[0], 25)).ravel()
    for goal in goals:
        beam = sbo.evaluate(model, goal, sbo.Limits(), taper * conventional_weights(model, goal))
        (run,) = array.drive({"direct": beam.weights})
        sll, gain, reflected = direct_figures(run, goal)
        assert -27 < sll < -20
        assert beam.metrics.sll_db == pytest.approx(sll, abs=0.5)
        assert beam.metrics.gain_dbi == pytest.approx(gain, abs=0.2)
        assert beam.metrics.reflected_db == pytest.approx(reflected, abs=1)


def test_a_longer_line_takes_the_same_runs():
    sizes = []
    for count in (32, 500):
        array, _, fine = dipole_array(count)
        sbo.predict_array(array, [sbo.PencilBeam(30)])
        sizes.append(fine.sizes)
    assert sizes[0] == sizes[1]


def test_a_direct_run_makes_its_own_beam_exact_and_rows_agree_with_fields():
    array, _, _ = dipole_array((7, 4), (9.9e9, 10.1e9))
    goal = sbo.PencilBeam(30, half_width_u=0.4, region="plane")
    rough = sbo.predict_array(array, [goal], (3, 3)).model
    weights = conventional_weights(rough, goal)
    (run,) = array.drive({"direct": weights})
    model = rough.corrected([run])
    on_grid = directions(run.far_field.theta_deg[::9, None], run.far_field.phi_deg[::20])
    for index, each in enumerate(sorted(model.band, key=lambda m: m.frequency_hz)):
        seen = run.far_field.gain_dbi()[index, ::9, ::20].ravel()
        power = each.power(run.incident[0], on_grid)
        assert power == pytest.approx(10 ** (seen / 10), abs=1e-6)
    assert rough.power(weights, on_grid) != pytest.approx(model.power(weights, on_grid), abs=0.1)
    back = run.reflected[list(run.frequencies_hz).index(F0)]
    assert model.scattering @ run.incident[0] == pytest.approx(back)
    other = np.exp(1j * np.arange(28.0) ** 2)
    for each in (rough, model):
        assert each.rows(on_grid) @ other == pytest.approx(each.field(other, on_grid))


@given(st.integers(3, 7), st.integers(1, 40), st.floats(0.4, 0.8), st.floats(-0.6, 0.6))
def test_uncoupled_elements_stretch_into_the_array_factor(small, more, spacing, cosine):
    def phases(count):
        return np.exp(2j * np.pi * spacing * cosine * (np.arange(count) - (count - 1) / 2))

    shares = stretch(small, small + more, spacing, np.array([cosine]), np.zeros(1))[0]
    assert shares @ phases(small) == pytest.approx(phases(small + more), abs=0.03)


@given(st.tuples(*[st.integers(1, 4)] * 2), st.tuples(*[st.integers(0, 4)] * 2), st.integers(1, 2))
def test_assembly_keeps_reciprocity_and_the_corners(count, more, each):
    small = Lattice(count, (0.015, 0.016))
    large = replace(small, count=tuple(n + m * (n > 1) for n, m in zip(count, more, strict=True)))
    s = np.random.default_rng(0).normal(size=(each * len(small),) * 2) + 0j
    s += s.T
    found = assembled_scattering(s, small, large, F0)
    assert found == pytest.approx(found.T)
    assert found[:each, :each] == pytest.approx(s[:each, :each])
    assert found[-each:, -each:] == pytest.approx(s[-each:, -each:])
    assert assembled_scattering(s, small, small, F0) == pytest.approx(s)


def test_each_of_an_elements_two_ports_keeps_its_own_pattern():
    small, large = (Lattice((n, n), (WAVELENGTH / 2,) * 2) for n in (4, 9))
    ideal = solvers.IdealArray(np.repeat(small.positions, 2, axis=0))
    patterns = ideal.patterns(F0, np.arange(91), np.arange(0, 361, 2))
    sizes = np.tile([1, 0.5j], 16)[:, None, None, None]
    network = solvers.results.responses.make_network([F0], np.zeros((1, 32, 32)))
    both = EmbeddedPatterns(
        *list(vars(patterns).values())[:3],
        *(patterns.e_theta * sizes, patterns.e_phi * sizes, network, small.positions, 2),
    )
    rows = AssembledModel(sbo.pattern_model(both, F0), large).rows(directions(20, 0))[0, 0]
    wanted = np.exp(2j * np.pi * large.positions[:, 0] / WAVELENGTH * np.sin(np.radians(20)))
    assert rows == pytest.approx(np.outer(wanted, [1, 0.5j]).ravel(), abs=0.03)
