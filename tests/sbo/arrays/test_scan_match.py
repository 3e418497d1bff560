import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import sbo
from sbo.antennas.lattice import Lattice
from sbo.arrays.scan_limits import scan_warnings, surface_wave
from sbo.surrogates.embedding import Embedding, coupling_matrix
from solvers import Ground, Laminate, Material, Port, Response, Structure, grid_positions
from tests.sbo.arrays.coupled_dipoles import (
    BOUNDS,
    F0,
    WAVELENGTH,
    Dipoles,
    dipole_array,
    scattering,
)

ANGLES = (30, 40, 50)


def worst_db(array, frequencies, length, tap):
    steps = np.outer(array.positions[:, 0], np.sin(np.radians(ANGLES))) / WAVELENGTH
    waves = np.exp(-2j * np.pi * steps) / np.sqrt(len(steps))
    back = [scattering(array.positions, f, length, tap) @ waves for f in frequencies]
    return 20 * np.log10(np.linalg.norm(back, axis=1).max())


@pytest.mark.parametrize(("count", "band"), [(16, None), (16, (9.9e9, 10.1e9)), ((8, 8), None)])
def test_the_retune_comes_near_the_best_design_without_a_run_of_the_array(count, band):
    array, tuned, fine = dipole_array(count, band)
    goals = [sbo.PencilBeam(angle) for angle in ANGLES]
    match = sbo.match_in_array(array, tuned, goals, sbo.Limits("amplitude-phase"))
    frequencies = band or (F0,)
    before, after = (
        worst_db(array, frequencies, **t.element.dimensions) for t in (tuned, match.tuned)
    )
    best = minimize(
        lambda x: worst_db(array, frequencies, *x * 1e-3), [10, 2.3], method="Nelder-Mead"
    ).fun
    assert before > best + 1
    assert after < best + 0.7
    assert match.worst_db == pytest.approx(after, abs=0.7)
    assert len(array.positions) not in fine.sizes


class TwoRows(Dipoles):
    """An element of two dipoles, far enough apart along y that each row is a line of its own."""

    def answer(self, request):
        places, waves, d = (
            np.array(request.positions),
            np.array(request.excitation),
            request.dimensions,
        )
        self.sizes.append(len(places))
        sweep = np.array(request.frequencies_hz)
        back = np.empty((len(sweep), len(waves)), dtype=complex)
        for n in (0, 1):
            sizes = (d[f"length{n}"] * self.stretch, d[f"tap{n}"])
            back[:, n::2] = [scattering(places, f, *sizes) @ waves[n::2] for f in sweep]
        return Response(sweep, np.tile(waves, (len(sweep), 1)), back + 1e-6)


def test_a_two_port_element_is_retuned_as_far_as_its_own_match_allows():
    fine = TwoRows()
    models = sbo.Models(TwoRows(1.01), fine)
    bounds = {f"{name}{n}": span for name, span in BOUNDS.items() for n in (0, 1)}
    start = sbo.Element(sbo.Antenna("pair", None, port_count=2), None, F0, {}, bounds)
    tuned = sbo.tune_element(models, start, sbo.MatchGoal(F0, -20))
    array = sbo.SimulatedArray(models, tuned.element, grid_positions(16, WAVELENGTH / 2))
    goals, limits = [sbo.PencilBeam(angle) for angle in ANGLES], sbo.Limits("amplitude-phase")
    match = sbo.match_in_array(array, tuned, goals, limits, small_count=(5, 1))
    assert set(fine.sizes) == {1, 5}
    assert -22 < match.tuned.s11_db <= -20
    assert match.tuned.met and not match.tuned.has_goals
    assert match.ideal_db < match.worst_db - 0.5
    for n in (0, 1):
        before, after = (
            worst_db(array, (F0,), *(t.element.dimensions[f"{name}{n}"] for name in BOUNDS))
            for t in (tuned, match.tuned)
        )
        assert after < before - 1
        assert match.worst_db == pytest.approx(after, abs=0.7)


@given(st.complex_numbers(max_magnitude=0.4), st.floats(-3, 3), st.integers(0, 99))
def test_the_series_is_the_array_behind_a_lossless_two_port(mismatch, turn, seed):
    positions = Lattice((6, 1), (WAVELENGTH / 2, 0)).positions
    s, own = (scattering(p, F0, 9.85e-3, 2e-3) for p in (positions, positions[:1]))
    m11, m22 = mismatch, -np.conj(mismatch) * np.exp(1j * turn)
    through = (1 - abs(mismatch) ** 2) * np.exp(1j * turn)

    def behind(load):
        identity = np.eye(len(load))
        return m11 * identity + through * load @ np.linalg.inv(identity - m22 * load)

    weights = np.exp(2j * np.pi * np.random.default_rng(seed).uniform(size=(6, 1)))
    slope = through / (1 - m22 * own.item()) ** 2
    embedding = Embedding.of(coupling_matrix(s, own.item(), 1), weights)
    found = embedding.reflected_share(behind(own)[0, 0], slope / abs(slope))
    assert found == pytest.approx(np.sum(np.abs(behind(s) @ weights) ** 2) / 6, rel=1e-3)


def board(permittivity, wavelengths):
    layers = (Ground(0), Laminate(Material("board", permittivity), (0, wavelengths * WAVELENGTH)))
    return Structure(F0, (Port((0, 0, 0), (0, 0, 1e-3)),), layers)


def warned(element, spacing, theta):
    lattice = Lattice((16, 16), (spacing * WAVELENGTH,) * 2)
    return " ".join(scan_warnings(element, lattice, np.array([[0, 0], [theta, 0]]), F0))


def test_blindness_is_where_pozar_and_schaubert_find_it():
    thick = board(12.8, 0.06)
    assert np.degrees(np.arcsin(2 - surface_wave(thick, F0))) == pytest.approx(45.6, abs=0.3)
    assert "Beam 2 (θ = 45°, φ = 0°) is near scan blindness" in warned(thick, 0.5, 45)
    assert not warned(thick, 0.5, 30)
    assert not warned(board(2.2, 0.02), 0.5, 45)


def test_a_grating_lobe_is_named_with_the_spacing_that_avoids_it():
    text = warned(None, 0.7, 30)
    assert "grating lobe, 68° from broadside" in text
    assert "under 0.67 wavelengths" in text
    assert not warned(None, 0.66, 30)
