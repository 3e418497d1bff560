"""A result of format 1, as a release wrote it: two patches on the cheapest mesh."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbo
import solvers


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with zipfile.ZipFile(Path(__file__).parents[2] / "fixtures/result-1.zip") as archive:
        archive.extractall(folder)
    return folder


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def dotted_keys(value, path=""):
    if isinstance(value, list):
        return {key for inner in value for key in dotted_keys(inner, path)}
    if isinstance(value, dict):
        below = (dotted_keys(inner, f"{path}.{key}") for key, inner in value.items())
        return {path}.union(*below)
    return {path}


def test_its_patterns_and_weights_open_and_give_its_figures(stored):
    summary, weights = summary_in(stored), pd.read_csv(stored / "weights.csv")
    patterns = solvers.read_array(
        [stored / "array/port_{port}.ffd"],
        stored / "array/array.s2p",
        incident_power_w=1.0,
        positions=solvers.grid_positions(2, 0.015),
    )
    model = sbo.pattern_model(patterns, summary["frequency_hz"])
    assert summary["format"] == 1
    for beam, (_, rows) in zip(summary["beams"], weights.groupby("beam"), strict=True):
        waves = rows.amplitude * np.exp(1j * np.radians(rows.phase_deg))
        goal = sbo.PencilBeam(beam["theta_deg"], half_width_u=0.7)
        found = sbo.evaluate(model, goal, sbo.Limits(), waves).metrics
        for figure in ("sll_db", "gain_dbi", "reflected_db"):
            assert getattr(found, figure) == pytest.approx(beam[figure], abs=0.01)


def test_a_run_still_writes_its_keys_and_columns(stored, out_of):
    out = out_of("small_campaign")
    assert dotted_keys(summary_in(stored)) <= dotted_keys(summary_in(out))
    for table in stored.glob("*.csv"):
        assert set(pd.read_csv(table)) <= set(pd.read_csv(out / table.name)), table.name
