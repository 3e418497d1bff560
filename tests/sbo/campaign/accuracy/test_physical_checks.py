import numpy as np
import pytest

import sbo
import solvers
from solvers.results.responses import FarField, make_network
from solvers.units import ISOTROPIC_VOLTS

FILES = """frequency = "1 GHz"
[array]
count = 2
spacing = "0.5 wavelengths"
patterns = "port_{port}.ffd"
network = "pair.s2p"
incident_power = "1 W"
[beams]
method = "conventional"
"""


def outcomes(result, subject):
    return result.tables["checks"].set_index(["subject", "check"]).loc[subject]


def run_element(path, tmp_path):
    return sbo.run(sbo.load_project(path, {"models.fine.mesh": 10}), cache=tmp_path, jobs=1)


def test_a_sound_element_passes_and_its_losses_are_split(path, resonator, tmp_path):
    resonator(lambda *_: 0)
    result = run_element(path, tmp_path)
    assert set(outcomes(result, "element").outcome) == {"passed"} and not result.warnings
    table = result.tables["efficiency"].set_index("frequency_hz")
    assert table.radiation_efficiency.to_numpy() == pytest.approx(0.8)
    assert table.filter(regex="total|loss").sum(axis=1).to_numpy() == pytest.approx(1)
    # At 10.5 GHz the resonator's detuning is 1.952, so it reflects 48.8%.
    edge = table.loc[10.5e9, ["mismatch_loss", "dielectric_loss", "metal_loss"]].tolist()
    assert edge == pytest.approx([0.488, 0.512 * 0.15, 0.512 * 0.05], abs=1e-3)


@pytest.mark.parametrize(
    ("fault", "check"),
    [({"fields_gain": 0.975}, "power balance"), ({"port_gain": 1.1}, "passivity")],
)
def test_an_unphysical_element_warns(path, resonator, tmp_path, fault, check):
    resonator(lambda *_: 0, **fault)
    result = run_element(path, tmp_path)
    assert outcomes(result, "element").query("outcome == 'failed'").index.tolist() == [check]
    (warning,) = result.warnings
    assert f"fails the {check} check" in warning


@pytest.mark.parametrize(
    ("radiated", "s21", "failed"),
    [(0.72, 0.1, []), (0.935, 0.1, ["power balance"]), (0.72, 0.08, ["reciprocity"])],
)
def test_files_are_checked_as_far_as_they_allow(tmp_path, radiated, s21, failed):
    """Isotropic elements half a wavelength apart radiate the sum of their powers."""
    theta, phi = np.arange(0, 181, 3.0), np.arange(0, 361, 6.0)
    u = np.outer(np.sin(np.radians(theta)), np.cos(np.radians(phi)))[None]
    for port, side in enumerate((-1, 1), 1):
        e = ISOTROPIC_VOLTS * np.sqrt(radiated) * np.exp(0.5j * np.pi * side * u)
        field = FarField(np.array([1e9]), theta, phi, e, 0 * e)
        solvers.write_ffd(tmp_path / f"port_{port}.ffd", field)
    network = make_network([1e9], np.array([[[0.2, 0.1], [s21, 0.2]]], dtype=complex))
    solvers.write_touchstone(tmp_path / "pair.s2p", network)
    (tmp_path / "files.toml").write_text(FILES)
    result = sbo.run(tmp_path / "files.toml", cache=tmp_path / "cache")
    assert outcomes(result, "array").query("outcome != 'passed'").index.tolist() == failed
    assert [check for check in failed if check in " ".join(result.warnings)] == failed
    (beam,) = result.tables["efficiency"].itertuples()
    assert beam.radiation_efficiency == pytest.approx(radiated / 0.91, rel=0.01)
    assert np.isnan(beam.metal_loss)
    assert set(result.tables["error_bars"].mesh_check) == {"not checked"}


def test_the_real_array_passes_and_counts_its_runs(small_campaign):
    assert set(small_campaign.tables["checks"].outcome) == {"passed"}
    efficiency = small_campaign.tables["efficiency"].set_index("subject").radiation_efficiency
    assert efficiency["array: port 1"] == pytest.approx(efficiency["element"], abs=0.01)
    assert 4 < small_campaign.fine_array_runs < small_campaign.costs.fine_runs.sum()
