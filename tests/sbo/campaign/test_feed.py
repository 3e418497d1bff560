import json

import numpy as np
import pandas as pd
import pytest
import skrf

import sbo
from sbo.campaign.feed import feed_board
from sbo.campaign.run import plan_campaign
from solvers.errors import InputError

PROJECT = """
frequency = "1.1 GHz"
band = ["1 GHz", "1.2 GHz"]

[array]
element = "isotropic"
count = 5
spacing = "0.5 wavelengths"

[beams]
theta_deg = [0, 20]
goal = "gain"

[feed]
substrate = { laminate = "RO4003C", thickness = "32 mil" }
resistors = "e96"
beam = 2
centre = { max_phase_error_deg = 2, max_sll_db = -20 }
band = { max_input_match_db = -15 }
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("feed")
    (folder / "fed.toml").write_text(PROJECT)
    return sbo.run(folder / "fed.toml", out=folder / "out", cache=folder / "cache"), folder / "out"


def test_the_touchstone_file_delivers_the_chosen_beams_weights(finished):
    _, out = finished
    network = skrf.Network()
    network.read_touchstone(out / "feed.s6p")
    weights = pd.read_csv(out / "weights.csv").query("beam == 2")
    ratio = network.s[:, 1:, 0] * np.exp(-1j * np.radians(weights["phase_deg"].to_numpy()))
    assert np.abs(ratio / ratio[:, :1] - 1).max() < 0.05
    assert network.f[[0, -1]] == pytest.approx([1e9, 1.2e9])


def test_the_antenna_has_the_textbook_gain_and_squint(finished):
    result, out = finished
    antenna = pd.read_csv(out / "feed_antenna.csv")
    lossless = antenna["gain_dbi"] + antenna["feed_loss_db"]
    assert lossless[1] == pytest.approx(10 * np.log10(5), abs=0.01)
    squinted = np.degrees(np.arcsin(np.sin(np.radians(20)) * 1.1e9 / antenna["frequency_hz"]))
    assert list(antenna["peak_theta_deg"]) == pytest.approx(list(squinted), abs=0.5)
    assert result.feed.traces[1].gain_dbi.max() == pytest.approx(antenna["gain_dbi"][1], abs=0.01)
    assert len(json.loads((out / "summary.json").read_text())["feed"]) == 3
    assert "D4" in (out / "plots/feed_tree.svg").read_text()


def test_only_the_limit_that_equal_weights_cannot_meet_is_missed(finished):
    result, _ = finished
    assert len(result.feed.checks) == 3
    (missed,) = result.missed
    assert "feed.centre.max_sll_db" in missed


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("substrate =", "# ", "feed.substrate is missing"),
        ("beam = 2", "beam = 3", "beams are 1 to 2"),
        ("beam = 2", 'min_width = "3 mm"', "even an equal divider"),
        ("beam = 2", "min_width = 0.2", "feed.min_width.*no unit"),
        ("e96", "E7", "feed.resistors"),
        ("max_sll_db", "max_ripple_db = 1, max_sll_db", "needs beams.shape"),
        ('band = ["1 GHz", "1.2 GHz"]', "", "needs the project's band"),
        ("count = 5", "count = 200", "2 to 128"),
    ],
)
def test_bad_tables_are_refused_before_any_work(tmp_path, old, new, message):
    (tmp_path / "bad.toml").write_text(PROJECT.replace(old, new))
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        plan_campaign(tmp_path / "bad.toml", cache=tmp_path / "cache")


def test_the_shipped_project_plans_every_stage(tmp_path):
    stages = set(plan_campaign("cosecant-dipole-array", cache=tmp_path)["stage"])
    assert {"tune element", "superposition", "feed in copper"} <= stages
    # The lone element's pattern comes from the tuner's last run.
    assert "without coupling" not in stages


def test_the_feed_is_etched_on_the_substrates_own_foil():
    foil = {"copper": "35 um", "copper_roughness": "2 um", "conductivity_s_per_m": 4e7}
    stated = {f"element.substrate.{key}": value for key, value in foil.items()}
    project = sbo.load_project("cosecant-dipole-array", stated)
    assert feed_board(project.settings).metal == project.starting_element().structure().metal
    own = sbo.load_project("cosecant-dipole-array", stated | {"feed.copper": "70 um"})
    assert feed_board(own.settings).copper == pytest.approx(70e-6)
