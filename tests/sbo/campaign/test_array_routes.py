"""How a campaign spends its array runs. Coupled dipoles stand in for the solver."""

import json
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from typer.testing import CliRunner

import sbo
from sbo.arrays.direct import MOST_REFINEMENTS
from sbo.campaign import workflow
from sbo.campaign.run import plan_campaign
from sbo.cli import app
from solvers import FDTD, DataWarning, InputError
from solvers.model import Cost
from tests.sbo.arrays.coupled_dipoles import Dipoles
from tests.solvers.dipoles import Dipole

DRAWING = """from solvers import *
def draw(d, substrate, frequency_hz):
    arm = d["length"] / 2
    wires = [Conductor((0, side * d["tap"] / 2, 0), (0, side * arm, 0)) for side in (-1, 1)]
    port = Port((0, -d["tap"] / 2, 0), (0, d["tap"] / 2, 0), "y")
    return Structure(frequency_hz, (*wires, port))
"""
PROJECT = """frequency = "10 GHz"
models = { solver = "built-in", coarse = { mesh = "sketch" }, fine = { mesh = "coarse" } }
array = { count = 16, spacing = "0.5 wavelengths" }
[element]
antenna = "dipole.py:draw"
substrate = { laminate = "RF-35", thickness = "0.76 mm" }
bounds = { length = ["9 mm", "11 mm"], tap = ["1 mm", "4 mm"] }
[beams]
theta_deg = [0, 25, 50]
control = "amplitude-phase"
max_gain_loss_db = 0.5
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    (tmp_path / "dipole.py").write_text(DRAWING)
    (tmp_path / "line.toml").write_text(PROJECT)
    fine = Dipoles()
    monkeypatch.setattr(FDTD, "solve", lambda self, request: fine.answer(request))
    monkeypatch.setattr(FDTD, "identity", lambda self: "dipoles")

    def go(overrides, out=None, **options):
        project = sbo.load_project(tmp_path / "line.toml", overrides)
        return sbo.run(project, out, cache=tmp_path / "cache", jobs=1, **options)

    go.sizes = fine.sizes
    return go


def test_a_symmetric_line_takes_half_its_ports_and_one_check(run, tmp_path):
    result = run({"beams.max_reflected_db": -25}, tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    # The first and the last beam also run on a finer mesh, for their error bars.
    assert summary["simulations"]["fine_array"] == run.sizes.count(16) - 2 == 9
    assert result.tables["error_bars"].query("subject == 'beam 3'").mesh_error.notna().all()
    assert sbo.check_superposition(result.patterns, result.centring.after) < -60
    assert summary["retune"]["beams"][2]["predicted_after_db"] == pytest.approx(
        result.design.conventional[2].metrics.reflected_db, abs=0.7
    )
    assert any("No matching section gives under" in text for text in result.warnings)
    assert (tmp_path / "out/scan_match.csv").is_file()


def test_a_predicted_beam_is_labelled_and_a_confirmed_one_is_not(run, tmp_path):
    overrides = {"array.count": 40, "workflow": {"correction": "small-array", "confirm_beams": 3}}
    result = run(overrides, tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["simulations"]["fine_array"] == run.sizes.count(40) == 1
    assert [beam["predicted"] for beam in summary["beams"]] == [True, True, False]
    assert summary["source"].startswith("a prediction from a line of ")
    sources = result.verdict.groupby("subject").confirmed_by.first()
    assert [s.startswith("a prediction") for s in sources.filter(like="beam")] == [
        True,
        True,
        False,
    ]
    table = result.tables["prediction"].query("beam == 3").set_index("figure")
    assert table.direct_run["sll_db"] == pytest.approx(summary["beams"][2]["sll_db"], abs=1e-3)
    assert "is predicted from a line of" in (tmp_path / "out/report.html").read_text()
    again = run(overrides, offline=True)
    assert again.tables["weights"].equals(result.tables["weights"])


CONFIRMED = {
    "array.count": 24,
    "beams.theta_deg": 50,
    "beams.max_gain_loss_db": 3,
    "beams.main_lobe": {"half_width_u": 0.16},
    "workflow": {"correction": "small-array", "small_count": 3, "confirm_beams": 1},
}


def test_a_confirmed_beam_that_misses_is_refined_until_a_run_meets_its_limit(run):
    free = run(CONFIRMED)
    assert len(free.tables["direct_runs"]) == 1
    levels = free.tables["prediction"].set_index("figure").loc["sll_db"]
    assert levels.direct_run > levels.predicted + 1
    overrides = CONFIRMED | {"beams.max_sll_db": levels.direct_run - 0.7}
    result = run(overrides)
    runs, (beam,) = result.tables["direct_runs"], result.design.beams
    assert list(runs.met) == [False] * (len(runs) - 1) + [True]
    assert 1 < len(runs) <= 1 + MOST_REFINEMENTS
    (last,) = result.array.drive({"again": beam.weights})
    exact = sbo.evaluate(
        result.prediction.model.corrected([last]), beam.goal, beam.limits, beam.weights
    )
    assert exact.met
    assert beam.metrics.sll_db == pytest.approx(exact.metrics.sll_db, abs=0.02)
    assert run(overrides, offline=True).tables["weights"].equals(result.tables["weights"])


def test_a_limit_out_of_reach_costs_no_further_run_and_is_reported(run):
    result = run(CONFIRMED | {"beams.max_sll_db": -70})
    assert run.sizes.count(24) == 1
    assert [check.name for check in result.design.beams[0].missed] == ["max_sll_db"]


def test_a_confirmed_beam_keeps_off_a_limit_by_the_predictions_error(run):
    result = run(CONFIRMED | {"beams.max_gain_loss_db": 0.5})
    assert run.sizes.count(24) == 1
    assert 0.1 < result.design.beams[0].metrics.gain_loss_db < 0.45


@pytest.mark.parametrize(
    ("table", "way_out"),
    [({}, '"small-array" predicts'), (CONFIRMED["workflow"], "Leave out workflow.confirm_beams")],
)
def test_a_short_line_too_large_for_memory_gets_its_own_way_out(monkeypatch, table, way_out):
    project = sbo.load_project("patch-array-16", {"workflow": table})
    monkeypatch.setattr(FDTD, "estimate", lambda self, r: Cost(1, 1, len(r.positions) * 10**6))
    monkeypatch.setattr("solvers.running.workers.usable_memory", lambda: 10**7)
    with pytest.raises(InputError, match=f"0.016 GB of memory.*{way_out}"):
        plan_campaign(project)


def test_an_array_too_large_is_refused_with_its_memory_and_the_key():
    project = sbo.load_project("patch-array-16", {"array.count": [64, 64]})
    with pytest.raises(InputError, match=r'4,096 elements needs about \d+ GB.*"small-array"'):
        plan_campaign(project)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"workflow.confirm_beams": 1}, 'needs correction = "small-array"'),
        ({"workflow": {"correction": "small-array", "confirm_beams": 4}}, "the last one is 3"),
        ({"workflow": {"correction": "small-array", "retune": True}}, 'retune = "scan"'),
        ({"workflow.correction": "small-array", "feed": {}}, r"\[feed\] needs \"superposition\""),
    ],
)
def test_keys_that_do_not_go_together_are_refused_before_any_run(run, overrides, message):
    with pytest.raises(InputError, match=message):
        run(overrides)
    assert not run.sizes


def test_a_dry_run_warns_of_a_grating_lobe(run, tmp_path):
    project = sbo.load_project(tmp_path / "line.toml", {"array.spacing": "0.7 wavelengths"})
    with pytest.warns(DataWarning, match="Beam 3 .* has a grating lobe"):
        plan_campaign(project, cache=tmp_path / "cache")


COUPLINGS = {(0, 0): 0.05j, (1, 0): 0.08 - 0.03j, (0, 1): -0.05j}


@pytest.fixture
def unit_cell(tmp_path):
    """An HFSS report of an array in which only neighbours couple."""
    rows = ['scan_theta [deg],scan_phi [deg],Freq [GHz],"re(S(1,1)) []","im(S(1,1)) []"']
    for theta in range(0, 91, 5):
        for phi in range(0, 91, 15):
            u, v = np.sin(np.radians(theta)) * np.array(
                [np.cos(np.radians(phi)), np.sin(np.radians(phi))]
            )
            s = COUPLINGS[0, 0] + 2 * COUPLINGS[1, 0] * np.cos(np.pi * u)
            s += 2 * COUPLINGS[0, 1] * np.cos(np.pi * v)
            rows.append(f"{theta},{phi},10,{s.real},{s.imag}")
    (tmp_path / "active.csv").write_text("\n".join(rows))
    (tmp_path / "cell.ffd").write_text(replace(Dipole(), moment=(1, 0, 0), place=(0, 0, 0)).ffd())
    (tmp_path / "cell.toml").write_text("""frequency = "10 GHz"
beams = { theta_deg = [0, 40], goal = "gain" }
[array]
count = [12, 12]
spacing = "0.5 wavelengths"
element_pattern = "cell.ffd"
incident_power = "1 W"
active_reflection = { files = "active.csv", theta = "scan_theta", phi = "scan_phi" }
""")
    return tmp_path / "cell.toml"


@pytest.mark.filterwarnings("ignore::solvers.DataWarning")
def test_a_unit_cell_gives_the_finite_arrays_reflected_power(unit_cell):
    result = sbo.run(unit_cell)
    cells = np.indices((12, 12))[::-1].reshape(2, -1).T
    s = np.array([[COUPLINGS.get(tuple(abs(a - b)), 0) for b in cells] for a in cells])
    for beam in result.design.beams:
        exact = np.linalg.norm(s @ beam.weights) / np.linalg.norm(beam.weights)
        assert beam.metrics.reflected_db == pytest.approx(20 * np.log10(exact), abs=0.15)
    assert result.source.startswith("a prediction")


@pytest.mark.filterwarnings("ignore::solvers.DataWarning")
def test_a_unit_cells_files_are_read_once_in_each_campaign(unit_cell, monkeypatch):
    read = Mock(wraps=workflow.unit_cell_matrices)
    monkeypatch.setattr(workflow, "unit_cell_matrices", read)
    project = sbo.load_project(unit_cell, {"array.count": [4, 4]})
    for campaigns in (1, 2):
        sbo.run(project)
        assert read.call_count == campaigns


def test_a_unit_cell_without_a_scan_angle_is_refused_by_its_key(unit_cell):
    unit_cell.write_text(unit_cell.read_text().replace('"scan_phi"', '"azimuth"'))
    outcome = CliRunner().invoke(app, ["run", str(unit_cell), "--dry-run"])
    assert "array.active_reflection" in str(outcome.exception)
