"""Coarse pattern files, sparse S-matrices and ports of other impedances, through project files."""

import numpy as np
import pytest
import skrf

import sbo
import solvers
from solvers.results.responses import make_network

FILES = """frequency = "10 GHz"
[array]
count = 8
spacing = "0.5 wavelengths"
patterns = "port_{port}.ffd"
incident_power = "1 W"
[beams]
control = "amplitude-phase"
max_gain_loss_db = 2
main_lobe.half_width_u = 0.35
"""
DIPOLES = """frequency = "10 GHz"
[array]
count = 2
spacing = "0.5 wavelengths"
[element]
antenna = "dipole.py:draw"
substrate = { permittivity = 1, loss_tangent = 0, thickness = "1 mm" }
dimensions = { length = "13.5 mm" }
max_s11_db = -3
[models]
solver = "built-in"
fine = { mesh = "medium" }
[workflow]
correction = "superposition"
[beams]
goal = "gain"
main_lobe.half_width_u = 0.9
"""
DRAWING = """from solvers import Port, Sheet, Structure

def draw(dimensions, substrate, frequency_hz):
    arm, x = dimensions["length"] / 2, (-0.0005, 0.0005)
    return Structure(frequency_hz, parts=[
        Sheet.rectangle("upper", x, (0.0005, arm), 0),
        Sheet.rectangle("lower", x, (-arm, -0.0005), 0),
        Port(start=(x[0], -0.0005, 0), end=(x[1], 0.0005, 0), axis="y", ohms=100),
    ])
"""


@pytest.fixture
def exported(tmp_path):
    """Eight isotropic elements, every 5°."""
    theta = np.arange(-90, 91, 5)
    for port in range(8):
        field = 7.7433 * np.exp(1j * np.pi * (port - 3.5) * np.sin(np.radians(theta)))
        rows = "".join(f"{each.real:.8f} {each.imag:.8f} 0 0\n" for each in field)
        heading = "-90 90 37\n0 0 1\nFrequencies 1\nFrequency 1e10\n"
        (tmp_path / f"port_{port + 1}.ffd").write_text(heading + rows)
    (path := tmp_path / "project.toml").write_text(FILES)
    return path


def test_coarse_files_report_the_level_that_the_weights_give(exported, tmp_path):
    (beam,) = sbo.run(exported, cache=tmp_path / "cache").design.beams
    u = np.linspace(0.35, 1, 2001) * np.array([[-1], [1]])
    lobes = np.abs(np.exp(1j * np.pi * u[..., None] * np.arange(8)) @ beam.weights).max()
    true = 20 * np.log10(lobes / abs(beam.weights.sum()))
    assert beam.metrics.sll_db == pytest.approx(true, abs=0.02) and true < -29


def test_a_resonance_between_two_samples_is_refused_by_the_files_name(exported, tmp_path):
    held = np.arange(8.75e9, 11.3e9, 0.5e9)
    dip = 1 - 0.7 / (1 + 2j * (held - 10e9) / 1.5e9)
    solvers.write_touchstone(
        tmp_path / "array.s8p", make_network(held, dip[:, None, None] * np.eye(8))
    )
    with pytest.raises(solvers.InputError, match=r"array\.s8p.* too few frequencies"):
        sbo.run(sbo.load_project(exported, {"array.network": "array.s8p"}), cache=tmp_path / "c")


def test_dipoles_on_other_ports_are_written_with_their_own_impedance(tmp_path):
    (tmp_path / "dipole.py").write_text(DRAWING)
    (path := tmp_path / "project.toml").write_text(DIPOLES)
    sbo.run(path, cache=tmp_path / "cache", out=tmp_path / "out", jobs=1)
    network = skrf.Network()
    network.read_touchstone(str(tmp_path / "out" / "array" / "array.s2p"))
    assert (network.z0 == 100).all()
    # A thin half-wave dipole has 73 Ω. Read against 50 Ω, these would have half of that.
    assert network["10ghz"].z[0, 0, 0].real == pytest.approx(73, rel=0.15)
