"""A design is simulated once, whatever later stages want of it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbo
from sbo.campaign.run import plan_campaign
from solvers import FDTD, FarField, PatternGrid, Request, Response
from solvers.results.power import PowerBudget
from solvers.running.sharing import covers, cut, merged

GOALS = [
    {"figure": "s11_db", "band": ["10.18 GHz", "10.22 GHz"], "max": -15},
    {"figure": "gain_dbi", "theta_deg": 11, "phi_deg": 33, "min": 3},
]


@pytest.mark.parametrize(
    "overrides",
    [{"element.tune": []}, {}, {"element.goals": GOALS}, {"band": ["9.99 GHz", "10.02 GHz"]}],
    ids=["one design", "match", "goals", "band"],
)
def test_the_final_element_is_not_run_again(path, resonator, tmp_path, monkeypatch, overrides):
    calls = resonator(lambda *_: 0.01)
    project = sbo.load_project(path, overrides)
    assert "element pattern" not in plan_campaign(project, cache=tmp_path).stage.tolist()
    once = sbo.run(project, cache=tmp_path / "once", jobs=1)
    assert not [label for label in calls if "pattern" in label]
    # The error bars take a finer mesh, a coarser one and the reference boundary.
    assert once.costs.fine_runs.sum() == once.tuned.fine_runs + 3 and not once.costs.cached.any()
    offline = sbo.run(project, cache=tmp_path / "once", offline=True)

    monkeypatch.setattr(FDTD, "cheap_patterns", False)
    twice = sbo.run(project, cache=tmp_path / "twice", jobs=1)
    assert "element pattern" in calls
    for result in (once, offline):
        assert result.tuned.element == twice.tuned.element
        assert result.tables["efficiency"].equals(twice.tables["efficiency"])
        for name, values in vars(twice.element_runs[0].far_field).items():
            assert np.array_equal(getattr(result.element_runs[0].far_field, name), values)


def test_a_tuned_board_is_not_run_again(path, resonator, tmp_path):
    calls = resonator(lambda *_: 0.01)
    result = sbo.run(sbo.load_project(path, {"board": {}}), cache=tmp_path, jobs=1)
    assert result.board.run.far_field is not None
    assert result.costs.set_index("stage").fine_runs["whole board"] == 0
    assert not [label for label in calls if label.startswith("run")]


def answer(request):
    """Every value spells out where it stands."""
    sweep = np.array(request.frequencies_hz, dtype=float)
    field = power = None
    if request.pattern:
        axes = [np.array(each, dtype=float) for each in vars(request.pattern).values()]
        f, theta, phi = np.meshgrid(*axes, indexing="ij")
        field = FarField(*axes, f + 1j * theta, f + 1j * phi)
        power = PowerBudget(*(n * axes[0] for n in range(1, 8)))
    return Response(sweep, sweep[:, None], 1j * sweep[:, None], field, power=power)


axes = st.lists(st.integers(0, 9), min_size=1, max_size=4, unique=True).map(tuple)
requests = st.builds(
    lambda sweep, grid: Request("", {}, None, (1,), sweep, grid),
    axes,
    st.none() | st.builds(PatternGrid, axes, axes, axes),
)


def values(response):
    parts = [vars(each).values() for each in (response.far_field, response.power) if each]
    waves = response.frequencies_hz, response.incident, response.reflected
    return [each.tolist() for part in (waves, *parts) for each in part]


@given(requests, requests)
def test_a_merged_run_answers_both_requests_exactly(first, second):
    both = merged(first, second)
    for request in (first, second):
        assert covers(both, request)
        assert values(cut(answer(both), both, request)) == values(answer(request))
    assert covers(first, second) == (both == merged(first, first))
    assert not covers(both, Request("", {}, None, (1j,), first.frequencies_hz))
