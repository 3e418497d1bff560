"""On a resonator whose mesh and boundary errors are known."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import sbo
from sbo.campaign.accuracy.subjects import nearest_resonance
from sbo.cli import app

STUDY = """\
coarse = { mesh = 7 }
fine = { mesh = 10 }
[mesh_study]
meshes = [7, 9, 11, 14]
nearby_designs = 0
error_bars = false
"""


@pytest.fixture
def command(path, resonator, tmp_path):
    """Mesh 10 resonates 1.5% low, the default boundary 0.2% high, and the gain is 0.5 dB low."""
    calls = resonator(
        lambda density, solver: -1.5 / density**2 + 0.002 * (solver.boundary != "pml")
    )
    path.write_text(path.read_text() + STUDY)

    def invoke(name, *flags):
        options = ["--out", tmp_path / name, "--cache", tmp_path / "cache", "--jobs", 1]
        done = CliRunner().invoke(app, [name, str(path), *flags, *map(str, options)])
        assert done.exit_code in (0, 3), done.output
        return done.stdout

    invoke.calls = calls
    return invoke


def bars_in(folder):
    summary = json.loads((folder / "run/summary.json").read_text("utf-8"))
    return {row["figure"]: row for row in summary["error_bars"]}


def test_only_a_study_of_the_final_design_gives_it_error_bars(command, path, tmp_path):
    command("mesh-study")
    assert command("run").count("not checked") == 6
    for row in bars_in(tmp_path).values():
        assert row["mesh_error"] is row["boundary_error"] is None
        assert row["mesh_check"] == row["boundary_check"] == "not checked"

    command("mesh-study", "--final")
    simulated, printed = len(command.calls), command("run")
    assert len(command.calls) == simulated and "not checked" not in printed
    bars = bars_in(tmp_path)
    resonance, gain = bars["resonance_hz"], bars["gain_dbi"]
    # Each bar covers the true error, and adds the extrapolation's own.
    assert 0.015 < resonance["mesh_error"] / resonance["value"] < 0.03
    assert 0.5 < gain["mesh_error"] < 1
    assert resonance["boundary_error"] / resonance["value"] == pytest.approx(0.002, rel=0.05)
    assert "±0.21%" in printed and "±0.21%" in (tmp_path / "run/report.html").read_text("utf-8")

    path.write_text(path.read_text().replace("0.76 mm", "0.8 mm"))
    other = sbo.run(path, cache=tmp_path / "cache", jobs=1).tables["error_bars"]
    assert other.mesh_error.isna().all() and other.boundary_error.isna().all()


def test_a_finer_run_gives_the_mesh_error_alone(path, resonator, tmp_path):
    resonator(lambda density, _: 0.001 * (density > 10))
    study = {"repeat_on": 20, "error_bars": False}
    project = sbo.load_project(path, {"models.fine.mesh": 10, "mesh_study": study})
    bars = sbo.run(project, cache=tmp_path, jobs=1).tables["error_bars"].set_index("figure")
    index = 1.25 / (1 - 0.5**1.5)
    assert bars.mesh_error.resonance_hz == pytest.approx(index * 1e7, rel=0.02)
    assert bars.mesh_error.gain_dbi == pytest.approx(index * 0.25)
    assert set(bars.mesh_check) == {"1.9 times the change on mesh 20"}
    assert set(bars.boundary_check) == {"not checked"}


def test_of_two_resonances_the_nearer_is_followed_whichever_is_deeper():
    sweep = np.linspace(1, 3, 201)
    returned = np.minimum(np.minimum(0.05 + 50 * (sweep - 1.503) ** 2, 50 * (sweep - 2.5) ** 2), 1)
    assert nearest_resonance(sweep, returned, 1.7) == pytest.approx(1.503)
    assert np.isnan(nearest_resonance(sweep, sweep / 3, 1.7))
