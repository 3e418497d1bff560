"""`sbo run` and `sbo init` as a user meets them, on the real solver."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sbo
from solvers import read_network
from tests.cheapest import CHEAPEST

IDEAL = """frequency = "10 GHz"
[array]
element = "isotropic"
count = 8
spacing = "0.5 wavelengths"
[beams]
max_gain_loss_db = 1
"""


def command(*arguments, **environment):
    return subprocess.run(
        [sys.executable, "-m", "sbo", *map(str, arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, **environment},
    )


@pytest.fixture(scope="module")
def rerun(small_campaign, small_project, kept_cache, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    done = command("run", small_project, "--out", out, "--cache", kept_cache)
    assert done.returncode == 0, done.stderr
    return out, done


def test_the_workflow_centres_the_match_and_superposes(small_campaign):
    assert not small_campaign.missed
    assert small_campaign.superposition_error_db <= -40
    assert abs(small_campaign.centring.remaining_shift_hz) <= 0.003 * 10e9
    scan = small_campaign.tables["scan"].pivot(
        index="theta_deg", columns="excitation", values="sll_db"
    )
    assert {"uniform", "broadside taper", "interpolated tapers", "polished"} == set(scan)
    assert (scan.polished.dropna() < scan.uniform[[0, 15]]).all()


def test_a_rerun_simulates_nothing_and_says_that_the_mesh_is_a_draft(rerun, small_campaign):
    out, done = rerun
    summary = json.loads((out / "summary.json").read_text())
    assert summary["simulations"]["run"] == 0 < summary["simulations"]["cached"]
    assert summary["element"]["s11_db"] == small_campaign.tuned.s11_db
    assert "draft" in done.stdout
    assert "[superposition] port 4: cached" in done.stderr


def test_the_written_files_give_the_reported_figures(rerun):
    out, _ = rerun
    summary, table = (
        json.loads((out / "summary.json").read_text()),
        pd.read_csv(out / "weights.csv"),
    )
    assert list(table) == ["beam", "theta_deg", "phi_deg", "port", "amplitude", "phase_deg"]
    raw = np.array([np.loadtxt(out / f"array/port_{n}.ffd", skiprows=4) for n in range(1, 5)])
    u = np.sin(np.radians(np.linspace(-90, 90, raw.shape[1])))
    network = read_network(out / "array/array.s4p")
    s = network.s[np.argmin(abs(network.f - 10e9))]
    for beam, (_, rows) in zip(summary["beams"], table.groupby("beam"), strict=True):
        waves = (rows.amplitude * np.exp(1j * np.radians(rows.phase_deg))).to_numpy()
        field = np.tensordot(waves, raw[..., ::2] + 1j * raw[..., 1::2], 1)
        gain = 10 * np.log10(np.sum(abs(field) ** 2, axis=1) / 7.743**2 / 4)
        offset = abs(u - np.sin(np.radians(beam["theta_deg"])))
        assert gain[offset.argmin()] == pytest.approx(beam["gain_dbi"], abs=0.01)
        lobes = gain[offset >= 2.24 / 4].max() - gain[offset.argmin()]
        assert lobes == pytest.approx(beam["sll_db"], abs=0.01)
        reflected = 10 * np.log10(np.sum(abs(s @ waves) ** 2) / 4)
        assert reflected == pytest.approx(beam["reflected_db"], abs=0.01)


def test_offline_needs_no_solver_and_gives_the_same_bytes(
    rerun, small_project, kept_cache, tmp_path
):
    arguments = ("run", small_project, "--out", tmp_path, "--cache", kept_cache, "--offline")
    assert command(*arguments, SBO_OPENEMS="/nowhere").returncode == 0
    assert (tmp_path / "weights.csv").read_bytes() == (rerun[0] / "weights.csv").read_bytes()


@pytest.mark.parametrize("correction", ["secant", "envelope"])
def test_few_runs_report_what_the_exact_model_gives(cheap_campaign, kept_cache, correction):
    final = cheap_campaign.final_element.element.dimensions
    overrides = CHEAPEST | {
        "element.dimensions": {name: f"{value} m" for name, value in final.items()},
        "element.tune": [],
        "workflow.correction": correction,
        "beams.theta_deg": 15,
    }
    result = sbo.run(sbo.load_project(cheap_campaign.project.path, overrides), cache=kept_cache)
    (beam,) = result.design.beams
    exact = sbo.evaluate(cheap_campaign.design.model, beam.goal, beam.limits, beam.weights).metrics
    assert result.patterns is None
    assert beam.metrics.sll_db == pytest.approx(exact.sll_db, abs=0.15)
    assert beam.metrics.gain_loss_db == pytest.approx(exact.gain_loss_db, abs=0.02)


def test_without_a_solver(small_project, tmp_path):
    arguments = ("run", small_project, "--out", tmp_path / "out", "--cache", tmp_path / "cache")
    arguments += ("--solver", "openems")
    missing = command(*arguments, SBO_OPENEMS="/nowhere")
    assert missing.returncode == 2
    assert "sbo solver install" in missing.stderr
    assert 'solver = "built-in" under [models]' in missing.stderr
    assert "Traceback" not in missing.stderr
    offline = command(*arguments, "--offline", SBO_OPENEMS="/nowhere")
    assert offline.returncode == 1
    assert '"fine element 1" is not in the cache' in offline.stderr
    planned = command(*arguments, "--dry-run", SBO_OPENEMS="/nowhere")
    assert planned.returncode == 0
    assert "superposition" in planned.stdout
    assert not (tmp_path / "out").exists()


def test_a_project_that_names_no_solver_runs_on_the_one_given(
    small_project, kept_cache, rerun, tmp_path
):
    text = small_project.read_text("utf-8").replace('solver = "built-in"', "")
    (tmp_path / "old.toml").write_text(text, "utf-8")
    arguments = ("run", tmp_path / "old.toml", "--out", tmp_path, "--cache", kept_cache)
    assert command(*arguments, "--solver", "built-in", SBO_OPENEMS="/nowhere").returncode == 0
    assert (tmp_path / "weights.csv").read_bytes() == (rerun[0] / "weights.csv").read_bytes()


def test_a_missed_limit_is_named_and_the_results_are_written(tmp_path):
    (tmp_path / "p.toml").write_text(f"{IDEAL}max_sll_db = -40\n")
    done = command("run", tmp_path / "p.toml", "--out", tmp_path / "out")
    assert done.returncode == 3
    assert "max_sll_db" in done.stderr
    assert "missed by" in done.stderr
    assert len(pd.read_csv(tmp_path / "out/weights.csv")) == 8


def test_init_lists_copies_and_never_overwrites(tmp_path):
    assert "patch-array-quick" in command("init").stdout
    assert command("init", "patch-array-quick", tmp_path).returncode == 0
    copy = tmp_path / "patch-array-quick.toml"
    assert sbo.load_project(copy).key == sbo.load_project("patch-array-quick").key
    copy.write_text("mine")
    assert command("init", "patch-array-quick", tmp_path).returncode == 2
    assert copy.read_text() == "mine"


def test_help_imports_no_heavy_library():
    imported = command("--help", PYTHONPROFILEIMPORTTIME="1").stderr
    assert "typer" in imported
    assert not [
        name for name in ("numpy", "scipy", "pandas", "pydantic", "numba") if name in imported
    ]
