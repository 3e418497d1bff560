"""The default settings against theory, other programs, and the laws that every antenna obeys."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import losses
from benchmarks import validation as check
from benchmarks import wire_dipoles as wires
from solvers.structure import Laminate, Material, Metal, Resistor


@pytest.fixture(scope="module", params=check.DIPOLES)
def dipoles(engine, request):
    return check.simulated_dipoles(engine, check.DIPOLES[request.param])


@pytest.fixture(scope="module")
def trio(engine):
    return check.Trio.simulate(engine())


def test_the_theory_gives_the_textbooks_impedances():
    assert wires.induced_impedance(1e-4)[-1] == pytest.approx(73.1 + 42.5j, abs=0.2)
    assert wires.induced_impedance(0.5)[-1] == pytest.approx(-12.5 - 29.9j, abs=0.1)


@pytest.mark.parametrize("peer", check.DIPOLE_PEERS)
def test_dipoles_agree_with(peer, dipoles):
    solve, percent, coupling_db = check.DIPOLE_PEERS[peer]
    truth = solve()
    assert dipoles.directivity_dbi == pytest.approx(truth.directivity_dbi, abs=0.2)
    assert dipoles.resonance_hz == pytest.approx(truth.resonance_hz, rel=percent / 100)
    assert dipoles.coupling_db == pytest.approx(truth.coupling_db, abs=coupling_db)


def test_the_coupling_has_nec2cs_level_and_phase_over_the_band(dipoles):
    ratio = dipoles.s21 / wires.by_nec2c().s21
    assert np.abs(20 * np.log10(np.abs(ratio))).max() < 1.0
    assert np.abs(np.angle(ratio, deg=True)).max() < 10


def test_an_uneven_array_is_reciprocal_and_passive(trio):
    assert np.abs(trio.s[:, 0, 1]).max() > 0.03
    assert trio.asymmetry < 0.005
    assert trio.largest_gain < 1


def test_a_lossless_array_radiates_what_it_accepts(trio):
    run = trio.together
    assert check.power_error(run) < 0.02
    assert run.power.radiated == pytest.approx(check.radiated_watts(run.far_field), rel=0.002)
    assert not run.power.dissipated.any()


def test_idle_ports_are_matched_loads(trio):
    incident = np.stack([run.incident for run in trio.alone], axis=1)
    assert np.abs(incident - np.eye(3)).max() < 0.003


def test_an_all_port_run_equals_the_superposed_runs(trio):
    assert trio.superposition_db < -40


@pytest.mark.parametrize("name", losses.LINES)
def test_a_copper_lines_loss_agrees_with_theory(engine, name):
    line = losses.LINES[name]
    metal, dielectric = line.simulated(engine())
    assert metal == pytest.approx(line.by_wheeler(), rel=0.15)
    assert dielectric == pytest.approx(line.by_scikit_rf()[1], rel=0.15)
    if name == "RF-35, 0.76 mm":
        assert metal == pytest.approx(line.by_scikit_rf()[0], rel=0.15)


def test_a_lines_impedance_agrees_with_scikit_rf(engine):
    figure = check.line_figure(engine)
    assert figure.met, figure


def test_every_watt_of_a_lossy_antenna_is_accounted_for(engine):
    """Losses so high that none of the three could hide in the balance's tolerance."""
    lone = check.patch_request(frequencies_hz=(9.5e9,))
    (x0, y, z0), (x1, _, z1) = lone.structure.ports[0].start, lone.structure.ports[0].end
    lossy = Material("lossy", 3.5, 0.02)
    structure = replace(
        lone.structure,
        parts=(*lone.structure.parts, Resistor((x0, y + 2e-3, z0), (x1, y + 2e-3, z1), "z", 120)),
        layers=tuple(
            replace(layer, material=lossy) if isinstance(layer, Laminate) else layer
            for layer in lone.structure.layers
        ),
        metal=Metal(1e6),
    )
    power = engine().solve(replace(lone, structure=structure)).power
    assert min(power.metal, power.dielectric, power.resistors) > 0.08 * power.accepted
    assert abs(power.imbalance) < 0.02
