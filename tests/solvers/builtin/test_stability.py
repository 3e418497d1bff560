"""Nothing grows, however long a run goes on."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.engine_cases import catalogue, request_for
from solvers import FDTD, Cylinder, Dielectric, Material, Port, Request, Sheet, Structure
from solvers.builtin.recorder import SENTINELS
from solvers.builtin.run import Run
from solvers.fdtd.boundary import METAL_WALL, WALLS
from solvers.structure import PERFECT_METAL
from tests.solvers.builtin.problems import HZ, MM, scattered


def sizes(problem, steps):
    """The field's root mean square in each tenth of a run."""
    run = Run(problem, 1)
    with closing(run.stepper):
        run.advance(-(-steps // run.stepper.interval))
    tenths = np.array_split(run.samples[:, -SENTINELS:], 10)
    return np.array([np.sqrt(np.mean(each**2)) for each in tenths])


def test_a_closed_box_without_loss_keeps_its_energy_for_a_million_steps():
    slanted = (-6 * MM, -4 * MM), (6 * MM, -6 * MM), (3 * MM, 6 * MM), (-6 * MM, 3 * MM)
    parts = (
        Dielectric((-6 * MM, -6 * MM, 0), (6 * MM, 0, 3 * MM), Material("lossless", 3.0)),
        Sheet("plate", slanted, 3 * MM),
        Sheet.rectangle("ground", (-6 * MM, 6 * MM), (-6 * MM, 6 * MM), 0),
        Cylinder((0, 0, 0), (0, 0, 3 * MM), MM),
        Port((3 * MM, -3 * MM, 0), (3 * MM, -3 * MM, 3 * MM), ohms=1e15),
    )
    request = Request("box", {}, Structure(HZ, parts, metal=PERFECT_METAL), (1,), (HZ,))
    problem = FDTD("sketch", 0.1, "mur").problem(request)
    found = sizes(replace(problem, walls=((METAL_WALL,) * 2,) * 3), 1_000_000)
    assert found / found[0] == pytest.approx(1, abs=0.02)


def assert_dies_away(problem):
    """Single precision leaves a static field some 100 dB down, which must stay put."""
    found = sizes(problem, 10 * problem.steps_in(6 + problem.ring_cycles))
    assert found[5:].max() < 1e-4 * found[0]
    assert found[-1] < 1.1 * found[4]


@pytest.mark.parametrize("boundary", WALLS)
def test_an_antennas_field_leaves_and_stays_away_for_ten_runs(boundary):
    request = replace(request_for(catalogue("slot-fed-patch")), pattern=None)
    assert_dies_away(FDTD("sketch", boundary=boundary).problem(request))


@pytest.mark.parametrize("seed", range(3))
def test_random_foil_and_lumped_parts_stay_at_rest(seed):
    assert_dies_away(replace(scattered(seed), ring_cycles=28))
