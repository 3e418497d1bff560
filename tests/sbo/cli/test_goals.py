"""A lone element's goals from a project file, as a user meets them."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from sbo.cli import app
from solvers import InputError, read_network, read_pattern
from tests.sbo.cli.test_run import command

PROJECT = """frequency = "5.4 GHz"
[element]
antenna = "probe-fed-patch"
substrate = { laminate = "RT5880", thickness = "3.175 mm" }
tune = ["length", "feed"]
dimensions = { length = "19.5 mm" }
tolerance = { permittivity = 0.2 }
[[element.goals]]
figure = "s11_db"
band = ["5.3 GHz", "5.5 GHz"]
max = -10
[[element.goals]]
figure = "mine.py:gain_dbi"
min = 5
[models]
solver = "built-in"
coarse = { mesh = "sketch" }
fine = { mesh = "coarse" }
"""
FIGURE = """import numpy as np
def gain_dbi(response):
    return 10 * np.log10(np.sum(np.abs(response.far_field(0, 0)) ** 2) / 59.96)
"""


@pytest.fixture
def project(tmp_path):
    (tmp_path / "mine.py").write_text(FIGURE)
    (tmp_path / "patch.toml").write_text(PROJECT)
    return tmp_path / "patch.toml"


def test_the_files_confirm_the_goals_and_an_offline_run_repeats_them(project, kept_cache):
    out, again = project.parent / "out", project.parent / "again"
    done = command("run", project, "--out", out, "--cache", kept_cache)
    assert done.returncode == 0, done.stderr
    match, gain = json.loads((out / "summary.json").read_text())["element"]["goals"]
    assert match["met"] and gain["met"] and gain["figure"] == "mine.py:gain_dbi"
    network = read_network(out / "element/element.s1p")
    assert network["5.3-5.5ghz"].s_db.max() == pytest.approx(match["value"], abs=0.01)
    field = read_pattern(out / "element/port_1.ffd").field
    assert np.ravel(field.gain_dbi())[0] == pytest.approx(gain["value"], abs=0.02)
    assert 0 < pd.read_csv(out / "yield.csv").predicted_yield[0] < 1
    assert "Predicted yield" in done.stdout
    page = (out / "report.html").read_text("utf-8")
    assert all(f'id="{name}"' in page for name in ("element-goals", "yield", "radiation", "search"))

    done = command("run", project, "--out", again, "--cache", kept_cache, "--offline")
    assert done.returncode == 0, done.stderr
    for name in ("tuning.csv", "yield.csv"):
        assert (again / name).read_bytes() == (out / name).read_bytes()


def test_view_draws_the_mesh_and_its_cost_without_a_run(project):
    project.write_text(PROJECT.replace('mesh = "coarse"', 'mesh = "fine"'))
    out, cache = project.parent / "view", project.parent / "cache"
    done = command("view", project, "--out", out, "--cache", cache)
    assert done.returncode == 0, done.stderr
    assert (out / "element.png").stat().st_size > 20_000
    meshes = pd.read_csv(out / "meshes.csv")
    assert list(meshes.model) == ["coarse element", "fine element"]
    assert meshes.cells[1] > meshes.cells[0] > 1000 and (meshes.run_seconds > 0).all()
    assert not list(cache.rglob("*.npz"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"s11_db"', '"s11"', "element.goals[1]"),
        ('"5.5 GHz"', '"55 GHz"', "outside the sweep"),
        ("mine.py:gain_dbi", "mine.py:gain", "element.goals[2].figure"),
        ("permittivity = 0.2", 'etching = "25"', "element.tolerance.etching"),
        ("permittivity = 0.2", "permittivity = 2", "element.tolerance.permittivity"),
    ],
)
def test_a_dry_run_refuses_bad_goals_with_their_place(project, old, new, cause):
    project.write_text(PROJECT.replace(old, new))
    arguments = ["run", str(project), "--dry-run", "--cache", str(project.parent / "cache")]
    with pytest.raises(InputError, match=r"patch\.toml") as refusal:
        CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert cause in str(refusal.value) and refusal.value.exit_code == 2
