"""A dry run walks the run's stages, and refuses what the run would refuse, with no solver."""

import re

import numpy as np
import pytest
from typer.testing import CliRunner

import sbo
from sbo.campaign.run import plan_campaign, run_campaign
from sbo.cli import app
from solvers.builtin import FDTD
from solvers.errors import InputError
from solvers.formats.hfss.ffd import write_ffd
from solvers.results.responses import FarField
from solvers.units import ISOTROPIC_VOLTS

FILES = """frequency = "10 GHz"
[array]
patterns = "port_{port}.ffd"
incident_power = "1 W"
[beams]
main_lobe = { half_width_deg = 30 }
"""
LINE = {"array": {"count": 4, "spacing": "15 mm"}, "beams": {}}
BOARD = {"laminate": "RO4003C", "thickness": "20 mil"}
RANGE = {"theta": "angle", "angle_unit": "deg", "level": "dB {port}", "level_unit": "dB"}


@pytest.fixture
def files(tmp_path):
    """Four ports exported on one cut, and two of them measured."""
    theta = np.arange(-90, 91.0)
    for port in range(4):
        e = ISOTROPIC_VOLTS * np.exp(1j * np.pi * (port - 1.5) * np.sin(np.radians(theta)))
        field = FarField([10e9], theta, [0.0], e[None, :, None], 0 * e[None, :, None])
        write_ffd(tmp_path / f"port_{port + 1}.ffd", field)
    (tmp_path / "range.csv").write_text("angle,dB 1,dB 2\n" + "".join(f"{a},0,0\n" for a in theta))
    (tmp_path / "files.toml").write_text(FILES)
    return tmp_path / "files.toml"


def refused_alike(path, overrides, message, monkeypatch):
    project, cache = sbo.load_project(path, overrides), path.parent / "cache"
    monkeypatch.setattr(FDTD, "solve", lambda *_: pytest.fail("it simulated"))
    monkeypatch.setattr(FDTD, "identity", lambda _: pytest.fail("it asked for the solver"))
    with pytest.raises(InputError, match=message) as dry:
        plan_campaign(project, cache=cache)
    monkeypatch.setattr(FDTD, "identity", lambda _: "installed")
    with pytest.raises(InputError) as real:
        run_campaign(project, cache=cache)
    assert re.sub(r"[\d.]+", "", str(real.value)) == re.sub(r"[\d.]+", "", str(dry.value))


@pytest.mark.filterwarnings("ignore::solvers.errors.DataWarning")
@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"array.patterns": "gone/port_{port}.ffd"}, "gone"),
        ({"array.patterns": "range.csv"}, "range.csv"),
        ({"array.measured": {"files": "gone.csv", **RANGE}}, "gone.csv"),
        ({"array.measured": {"files": "range.csv", **RANGE}}, "holds 2 ports"),
        ({"beams.phi_deg": 90, "beams.theta_deg": 20}, "φ"),
        ({"beams.failed_elements": [5]}, "failed_elements"),
        ({"feed": {"substrate": BOARD, "min_width": "5 mm"}}, "mm"),
    ],
)
def test_exported_files_are_read_and_checked(files, monkeypatch, overrides, message):
    refused_alike(files, overrides, message, monkeypatch)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"models.coarse": {"solver": "sweep", "files": "gone"}}, "gone"),
        ({**LINE, "array.spacing": "5 mm"}, "spacing"),
        ({**LINE, "array.measured": {"files": "gone.csv", **RANGE}}, "gone.csv"),
        ({**LINE, "array.measured": {"files": "range.csv", **RANGE}}, "holds 2 ports"),
        ({**LINE, "beams.failed_elements": [5], "workflow.correction": "secant"}, "failed_el"),
        ({**LINE, "feed.beam": 2}, "feed.beam"),
    ],
)
def test_a_simulated_project_is_checked(path, files, monkeypatch, overrides, message):
    refused_alike(path, overrides, message, monkeypatch)


def test_too_little_memory(path, monkeypatch):
    monkeypatch.setattr("solvers.running.workers.usable_memory", lambda: 10**6)
    refused_alike(path, {}, "GB of memory", monkeypatch)
    assert len(plan_campaign(path, cache=path.parent / "cache", offline=True))


@pytest.mark.parametrize("option", ["--out", "--cache"])
@pytest.mark.parametrize("folder", ["patch.toml", "patch.toml/below", "new/" + "x" * 300])
def test_an_unusable_folder(path, option, folder, monkeypatch):
    monkeypatch.chdir(path.parent)
    done = CliRunner().invoke(app, ["run", str(path), "--dry-run", option, folder])
    assert isinstance(done.exception, InputError)
    assert [file.name for file in path.parent.iterdir()] == ["patch.toml"]


def test_the_run_simulates_in_the_planned_stages(small_campaign, kept_cache):
    costs, planned = small_campaign.costs, plan_campaign(small_campaign.project, cache=kept_cache)
    assert costs.stage[costs.fine_runs > 0].tolist() == planned.stage.unique().tolist()
