"""Verdicts on the built-in engine, for projects whose goals were once judged on the wrong thing."""

import numpy as np
import pytest

import sbo
from sbo.campaign.run import run_campaign
from tests.sbo.campaign.test_idle_inputs import DRAWING, INK, PROJECT

SKETCH = {"models.coarse.mesh": "sketch", "models.fine.mesh": "sketch"}
MONOPOLE = {
    "frequency": "5 GHz",
    "element.antenna": "wideband-monopole",
    "element.substrate": {"laminate": "FR-4", "thickness": "1.6 mm"},
    "element.dimensions": {
        "length": "15.637 mm",
        "width": "16.573 mm",
        "bevel": "2.98 mm",
        "gap": "1.17 mm",
        "ground_length": "15.18 mm",
    },
    "element.tune": [],
}


@pytest.fixture
def run(tmp_path, kept_cache):
    (tmp_path / "patch.py").write_text(DRAWING)
    (path := tmp_path / "project.toml").write_text(PROJECT)
    return lambda keys: run_campaign(
        sbo.load_project(path, SKETCH | keys), cache=kept_cache, jobs=1
    )


def matched_percent(sweep_hz, reflection, centre_hz):
    """From the nearest sample that is not matched."""
    return 200 * np.abs(sweep_hz[np.abs(reflection) > 10**-0.5] / centre_hz - 1).min()


def test_printed_ink_misses_the_efficiency_that_copper_meets(run):
    goal = {"element.goals": {"figure": "efficiency", "min": 0.97}}
    copper, ink = (run(goal | foil) for foil in ({}, INK))
    assert not copper.missed and ink.missed
    assert ink.tuned.goals[0].value == pytest.approx(0.93, abs=0.015)


def test_a_wideband_monopole_is_measured_past_the_usual_sweep_alone_and_on_its_board(run):
    goal = {"figure": "bandwidth_percent", "min": 20}
    result = run(MONOPOLE | {"element.goals": goal, "models.fine.mesh": "medium", "board": {}})
    tuned, on_board = result.tuned, result.board.run
    alone = matched_percent(tuned.frequencies_hz, tuned.fine_s[:, 0, 0], 5e9)
    assert tuned.goals[0].value == pytest.approx(alone, abs=0.4) and 80 < alone < 95
    whole = matched_percent(on_board.frequencies_hz, on_board.active_reflection()[:, 0], 5e9)
    assert result.tables["board_goals"].value[0] == pytest.approx(whole, abs=0.4)
    assert on_board.frequencies_hz[0] == pytest.approx(2e9)
