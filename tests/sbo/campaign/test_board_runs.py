"""Boards in full-wave runs of the built-in engine, inside its default boundary."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.signal import find_peaks

import sbo
import solvers
from sbo.board.files import write_board
from sbo.board.files.read_back import read_gerber
from sbo.campaign.run import run_campaign
from sbo.report.outputs import write_results
from tests.sbo.board.readback import assert_gerbers_match
from tests.sbo.campaign.test_board import LINE

BUILT_IN = {"models.solver": "built-in"}


def test_an_ideal_array_gets_a_feed_board_that_repeats_offline(tmp_path):
    path = tmp_path / "line.toml"
    board = 'board = { mesh = "coarse", feed = "t-junction" }\nmodels.solver = "built-in"\n'
    path.write_text(LINE + board, encoding="utf-8")
    result = run_campaign(path, cache=tmp_path / "cache", jobs=1)
    assert not result.board.holds_antenna and result.board.run is None
    assert [part.reference for part in result.board.artwork.components] == ["J1", "J2", "J3", "J4"]
    assert "copper" in result.feed.source and "resistor" not in set(
        result.tables["feed_parts"].part
    )
    waves = result.tables["board_waves"]
    assert np.diff(np.unwrap(waves.delivered_deg, period=360)) == pytest.approx([-59.1] * 2, abs=4)
    again = run_campaign(path, cache=tmp_path / "cache", offline=True)
    assert again.board.artwork == result.board.artwork


def test_a_lone_element_meets_its_goals_on_its_own_board(kept_cache, tmp_path):
    stated = BUILT_IN | {"models.fine.mesh": "medium", "board": {}}
    project = sbo.load_project("wideband-monopole", stated)
    result = run_campaign(project, cache=kept_cache)
    write_results(result, tmp_path / "out")
    assert_gerbers_match(result.board.artwork, tmp_path / "out/board")

    assert not result.missed and result.verdict.subject.str.startswith("whole board").sum() == 1
    sizes = result.tables["dimensions"].set_index("name")
    assert sizes.board_mm["width"] != sizes.final_mm["width"]
    widths = [np.ptp(sheet.span(0)) * 1e3 for sheet in result.board.artwork.structure.sheets]
    assert pytest.approx(sizes.board_mm["width"]) in widths
    assert set(result.tables["checks"].subject) == {"element", "board"}
    assert (tmp_path / "out/plots/board_pattern.svg").is_file()
    again = run_campaign(project, cache=kept_cache, offline=True)
    assert again.board.artwork == result.board.artwork

    # The design that was tuned alone misses on that board, and the verdict says so.
    fixed = {name: f"{size} mm" for name, size in sizes.final_mm.items()}
    untuned = sbo.load_project(
        project.path, stated | {"element.dimensions": fixed, "element.tune": []}
    )
    (missed,) = run_campaign(untuned, cache=kept_cache).missed
    assert missed.startswith("whole board, goal 1")


@pytest.mark.parametrize("is_simulated", [True, False])
def test_the_area_on_a_board_is_that_of_its_outline(is_simulated, kept_cache, tmp_path):
    stated = {
        "element.tune": [],
        "element.dimensions": {"margin": "3 mm"},
        "element.goals": [{"figure": "area_mm2", "max": 650}],
        "models": {"solver": "built-in", "fine": {"mesh": "sketch"}},
        "board.simulate": is_simulated,
    }
    project = sbo.load_project("probe-fed-patch", stated | {"frequency": "5.8 GHz"})
    result = run_campaign(project, cache=kept_cache)
    write_board(result.board.artwork, tmp_path)
    outline = shapely.Polygon(read_gerber(tmp_path / "board-Edge_Cuts.gbr").interiors[0])
    alone, on_board = result.verdict.reached
    assert alone == pytest.approx(562, abs=1) and list(result.verdict.met) == [True, False]
    assert on_board == pytest.approx(outline.area * 1e6, rel=0.005) and on_board > 900


def test_an_element_is_tuned_until_its_board_is_small_enough(kept_cache):
    stated = {
        "frequency": "5.8 GHz",
        "element.tune": ["margin"],
        "element.dimensions": {"margin": "14 mm"},
        "element.bounds": {"margin": ["9 mm", "15 mm"]},
        "element.goals": [{"figure": "area_mm2", "max": 2110}],
        "models": {"solver": "built-in", "coarse": {"mesh": "sketch"}, "fine": {"mesh": "sketch"}},
        "board": {},
    }
    result = run_campaign(sbo.load_project("probe-fed-patch", stated), cache=kept_cache)
    assert result.tuned.element.dimensions["margin"] == 14e-3, "the bare antenna is small enough"
    assert not result.missed and np.ptp(result.board.artwork.outline, axis=1).prod() <= 2110e-6


TWO_PROBES = """
from solvers import CoaxialPort, Ground, Laminate, Sheet, Structure

def draw(sizes, substrate, frequency_hz):
    top, side, feed, rim = substrate.thickness, sizes["side"], sizes["feed"], (-0.016, 0.016)
    patch = Sheet.rectangle("patch", (-side / 2, side / 2), (-side / 2, side / 2), top)
    probes = [CoaxialPort((x, y, 0), (x, y, top)) for x, y in ((-feed, 0), (0.5e-3, 1e-3))]
    layers = [Ground(0), Laminate(substrate.material, (0, top))]
    return Structure(frequency_hz, [patch, *probes], layers, (rim, rim))
"""


def test_each_port_of_a_lone_element_is_judged_on_the_board(kept_cache, tmp_path):
    (tmp_path / "dual.py").write_text(TWO_PROBES, encoding="utf-8")
    (tmp_path / "dual.toml").write_text(
        """
        frequency = "5.8 GHz"
        models = { solver = "built-in", fine.mesh = "coarse" }
        board = {}
        [element]
        antenna = "dual.py:draw"
        substrate = { laminate = "RT5880", thickness = "3.175 mm" }
        dimensions = { side = "15.6 mm", feed = "5 mm" }
        goals = [
            { figure = "s11_db", port = 1, max = -5 },
            { figure = "s11_db", port = 2, max = -10 },
            { figure = "coupling_db", max = -10 },
        ]
        """,
        encoding="utf-8",
    )
    result = run_campaign(tmp_path / "dual.toml", cache=kept_cache)
    alone, on_board = (result.tables[name] for name in ("goals", "board_goals"))
    # The second probe stands too near the centre to be matched.
    assert any("J1 and J2 stand 5.6 mm apart" in warning for warning in result.warnings)
    assert list(on_board.met) == [True, False, True]
    assert 10 ** (on_board.value / 20).to_numpy() == pytest.approx(
        10 ** (alone.value / 20), abs=0.08
    )


@pytest.fixture(scope="module")
def four_patches(small_project, kept_cache):
    """As the shipped board, with four elements. Its first run misses the limit on side lobes."""
    stated = {
        "element.tune": ["d2", "v2"],
        "element.max_fine_runs": 2,
        "models": {"solver": "built-in", "coarse": {"mesh": "coarse"}, "fine": {"mesh": "medium"}},
        "workflow.correction": "superposition",
        "beams": {"theta_deg": [15], "control": "amplitude-phase", "goal": "gain"},
        "beams.max_sll_db": -15.5,
        "board": {"max_rounds": 3, "max_pointing_error_deg": 4, "max_sll_db": -15.4},
    }
    return run_campaign(sbo.load_project(small_project, stated), cache=kept_cache)


def test_the_whole_board_radiates_the_beam_that_its_feed_was_made_for(four_patches, tmp_path):
    write_results(four_patches, tmp_path)
    assert_gerbers_match(four_patches.board.artwork, tmp_path / "board")
    (figures,) = json.loads((tmp_path / "summary.json").read_text("utf-8"))["board"]["antenna"]
    runs, ideal_dbi = four_patches.tables["board_runs"], figures["ideal_gain_dbi"]
    assert runs.gain_dbi.between(ideal_dbi - 2.5, ideal_dbi + 0.5).all()
    assert (runs.pointing_error_deg <= 4).all()
    assert figures["peak_theta_deg"] == pytest.approx(15, abs=4)
    peak_dbi = four_patches.board.run.far_field.gain_dbi().max()
    assert figures["gain_dbi"] == pytest.approx(peak_dbi, abs=0.3)
    assert 0.6 < figures["total_efficiency"] < figures["radiation_efficiency"] < 1
    source = four_patches.verdict.set_index("goal").confirmed_by["board.max_pointing_error_deg"]
    assert source.startswith("the whole board in the built-in")
    for name in ("board", "board_pattern", "board_amplitudes", "board_phases", "board_layer_3"):
        assert (tmp_path / f"plots/{name}.svg").is_file()


def test_a_second_run_mends_the_side_lobes_and_its_copper_is_kept(four_patches, kept_cache):
    board, runs = four_patches.board, four_patches.tables["board_runs"]
    assert runs.sll_db[0] > -15.4 >= runs.sll_db[1] and list(runs.kept) == [False, True]
    assert board.has_new_weights and not any("whole board" in m for m in four_patches.missed)

    # The reported level is that of the stored run of the very copper that goes into the files.
    like = four_patches.array.request("board", np.ones(1, dtype=complex))
    request = replace(like, antenna="board", dimensions={}, structure=board.artwork.structure)
    solver = solvers.FDTD("medium", crowded_edges=True)
    (run,) = solvers.CachedModel(solver, solvers.Store(kept_cache), offline=True).simulate(
        [request]
    )
    field = run.far_field
    cut = field.gain_dbi()[0, np.abs(field.theta_deg) <= 90, list(field.phi_deg).index(0)]
    *_, side_lobe, main = np.sort(cut[find_peaks(np.pad(cut, 1, constant_values=-99))[0] - 1])
    assert side_lobe - main == pytest.approx(runs.sll_db[1], abs=0.2)
