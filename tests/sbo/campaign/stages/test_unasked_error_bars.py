"""On a resonator whose mesh and boundary errors are known."""

import pytest

import sbo
from sbo.campaign.run import plan_campaign, run_campaign
from solvers.errors import SimulationError

STAGES = {"mesh error", "boundary error"}


def second_order(density, solver):
    return -1.5 / density**2 + 0.0002 * (solver.boundary != "pml")


@pytest.fixture
def run(path, tmp_path):
    def run(overrides, **options):
        return run_campaign(sbo.load_project(path, overrides), cache=tmp_path, jobs=1, **options)

    return run


def test_the_bars_hold_the_true_errors_and_one_key_turns_them_off(run, resonator, tmp_path):
    resonator(second_order)
    result, off = run({}), run({"mesh_study.error_bars": False})
    bars = result.tables["error_bars"].set_index("figure")
    assert 1 < bars.mesh_error.resonance_hz / (1e10 * 1.5 / 25**2) < 3
    assert bars.boundary_error.resonance_hz == pytest.approx(2e6, rel=0.1)
    assert "not checked" not in {*bars.mesh_check, *bars.boundary_check}
    assert result.tuned.fine_runs == off.tuned.fine_runs
    assert off.tables["error_bars"].mesh_error.isna().all()
    assert set(plan_campaign(result.project, cache=tmp_path).stage) >= STAGES
    assert not set(plan_campaign(off.project, cache=tmp_path).stage) & STAGES


def test_two_meshes_that_agree_by_chance_leave_the_bar_open(run, resonator):
    resonator(lambda density, _: 0.001 * (density < 25))
    assert run({}).tables["error_bars"].set_index("figure").mesh_error.resonance_hz > 1e7


def test_a_limit_that_fails_on_the_finer_mesh_is_tuned_for_again(path, run, resonator, tmp_path):
    resonator(lambda density, _: 0.015 * (density > 25))
    project = sbo.load_project(path, {"element.max_fine_runs": 1})
    result = sbo.run(project, tmp_path / "out", cache=tmp_path, jobs=1)
    assert result.tuned.element.dimensions["d2"] == pytest.approx(6.9e-3 * 1.015, rel=0.005)
    assert not result.missed and "density 40" in result.source and result.tuned.fine_runs == 1
    moved = result.tables["finer_mesh"].set_index("figure")
    assert moved.finer.s11_db == pytest.approx(result.tuned.s11_db, abs=0.01)
    assert moved.change.resonance_hz == pytest.approx(1.5e8, rel=0.03)
    again = run({"element.max_fine_runs": 1}, offline=True)
    assert again.tuned.element == result.tuned.element
    assert again.tables["error_bars"].equals(result.tables["error_bars"])


def test_a_limit_inside_the_bar_is_reported(path, resonator, tmp_path):
    resonator(second_order)
    goals = [{"figure": "gain_dbi", "min": 5.7}, {"figure": "gain_dbi", "max": 9}]
    project = sbo.load_project(path, {"element.goals": goals, "element.tune": []})
    result = sbo.run(project, tmp_path / "out", cache=tmp_path, jobs=1)
    assert not result.missed and len(result.doubts) == 1 and "limit of 5.7" in result.doubts[0]
    assert "Too close to call" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_deep_match_does_not_put_a_far_limit_in_doubt(run, resonator):
    resonator(lambda density, _: 0.001 * (density > 25) + 1e-5)
    result = run({"element.max_s11_db": -15})
    assert result.tuned.s11_db < -50 and not result.doubts


def test_a_failed_run_costs_only_its_bar(run, resonator):
    def shift(density, _):
        if density > 25:
            raise SimulationError("the run diverged")
        return 0

    resonator(shift)
    result = run({})
    assert result.tables["error_bars"].mesh_error.isna().all() and "diverged" in result.warnings[0]
    assert run({}, offline=True).tuned.element == result.tuned.element


@pytest.mark.parametrize(("mesh", "is_repeated"), [("fine", False), ("sketch", True)])
def test_beams_are_repeated_only_where_that_is_cheap(path, tmp_path, mesh, is_repeated):
    overrides = {"array": {"count": 3, "spacing": "15 mm"}, "beams": {"theta_deg": [0, 20]}}
    overrides |= {"workflow.correction": "superposition", "models.fine.mesh": mesh}
    overrides |= {"models.coarse.mesh": 4}
    plan = plan_campaign(sbo.load_project(path, overrides), cache=tmp_path)
    assert ("finer array" in set(plan.model)) == is_repeated
