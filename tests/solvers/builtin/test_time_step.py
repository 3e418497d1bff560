"""The time step, which is found in parts of the grid, against the whole grid's limit."""

import pytest

import sbo
from solvers import FDTD
from solvers.builtin import stability


@pytest.mark.parametrize("antenna", ["probe-fed-patch", "stacked-patch", "wideband-monopole"])
def test_the_step_is_just_within_the_whole_grids_limit(antenna, monkeypatch):
    """The stiffest mode may lie in the air, where the laminate's fine lines run on."""
    structure = sbo.load_project(antenna, {"frequency": "5.8 GHz"}).starting_element().structure()
    grid = FDTD("sketch").grid(structure)
    monkeypatch.setattr(stability, "CLEARANCE", max(map(len, grid.lines)))
    monkeypatch.setattr(stability, "ITERATIONS", 200)
    assert 0.98 < grid.time_step / stability.stable_time_step(grid, grid.take_media()) < 1.002
