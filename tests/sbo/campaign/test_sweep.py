"""A project over a list or a grid of values."""

import numpy as np
import pytest

import sbo
from solvers import FDTD
from solvers.errors import DataWarning, InputError, SimulationError

IDEAL = """frequency = "10 GHz"
[array]
element = "isotropic"
count = 8
spacing = "0.5 wavelengths"
[beams]
goal = "gain"
theta_deg = [0, 20]
"""
ELEMENT = """frequency = "10 GHz"
[element]
antenna = "slot-fed-patch"
substrate = { laminate = "RF-35", thickness = "0.76 mm" }
dimensions = { d2 = "6.9 mm" }
tune = []
[models]
solver = "built-in"
fine = { mesh = "coarse" }
"""


@pytest.fixture
def project(tmp_path):
    def write(text):
        (tmp_path / "project.toml").write_text(text)
        return tmp_path / "project.toml"

    return write


def test_a_grid_gives_a_row_for_each_case_and_beam(project, tmp_path):
    grid = {"array.count": np.array([4, 8]), "array.spacing": ["0.5 wavelengths", "1 wavelength"]}
    table = sbo.sweep(project(IDEAL), grid, cache=tmp_path)
    assert list(table)[:4] == ["case", "array.count", "array.spacing", "beam"]
    assert table.case.tolist() == [1, 1, 2, 2, 3, 3, 4, 4]
    assert table["array.count"].tolist() == [4] * 4 + [8] * 4
    half_wave = table[table["array.spacing"] == "0.5 wavelengths"]
    assert half_wave.gain_dbi.to_numpy() == pytest.approx(10 * np.log10([4, 4, 8, 8]), abs=0.01)
    # A wavelength apart, the elements make a grating lobe.
    assert table.sll_db[table.case == 4].to_numpy() == pytest.approx(0, abs=0.01)


def test_a_list_keeps_the_projects_own_overrides(project, tmp_path):
    loaded = sbo.load_project(project(IDEAL), {"beams.theta_deg": 10})
    cases = [{"array.count": [2, 3]}, {"array.count": 5, "seed": 1}]
    table = sbo.sweep(loaded, cases, cache=tmp_path)
    assert table.theta_deg.tolist() == [10, 10]
    assert table.gain_dbi.to_numpy() == pytest.approx(10 * np.log10([6, 5]), abs=0.01)
    assert cases == [{"array.count": [2, 3]}, {"array.count": 5, "seed": 1}]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"array.spacing": "15 mm"}, r"must be a list. Write \['15 mm'\]"),
        ({"array.spacing": []}, "must number 1 to"),
        ({"array.spacing": ["15 mm", 15]}, r"case 2 \(array.spacing = 15\).* no unit"),
        ({"array.spaceing": ["15 mm"]}, "case 1 .*spaceing"),
        (["15 mm"], "a case is '15 mm'"),
        ({"seed": range(1000), "array.count": range(1, 100)}, "more than 10000 cases"),
        ({"seed": range(10**12)}, "must number 1 to"),
    ],
)
def test_bad_values_are_refused_before_any_case_runs(project, tmp_path, values, message):
    news = []
    with pytest.raises(InputError, match=message):
        sbo.sweep(project(IDEAL), values, cache=tmp_path, listener=news.append)
    assert not news


def test_cases_share_the_cache_and_outlive_a_failed_one(project, tmp_path, monkeypatch):
    solve = FDTD.solve

    def fail_on_fr4(self, request):
        if request.structure.dielectrics[0].material.name == "FR-4":
            raise SimulationError("the run diverged")
        return solve(self, request)

    monkeypatch.setattr(FDTD, "solve", fail_on_fr4)
    values = {"element.substrate.laminate": ["RF-35", "FR-4", "RO3003", "rf35"]}
    with pytest.warns(DataWarning, match="case 2 has no result"):
        table = sbo.sweep(project(ELEMENT), values, cache=tmp_path, jobs=1)
    assert "diverged" in table.error[1] and not table.met[1]
    # Each design also runs on a finer mesh and behind the reference boundary.
    assert table.runs[[0, 2, 3]].tolist() == [3, 3, 0]
    assert table.s11_db[3] == table.s11_db[0]
    assert table.resonance_hz[2] / table.resonance_hz[0] == pytest.approx(
        (3.5 / 3) ** 0.5, rel=0.03
    )
