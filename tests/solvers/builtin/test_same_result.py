"""Threads, blocking, the order of the loops and mirror planes only make a run faster."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from benchmarks.engine_cases import answer
from solvers import FDTD, Material
from solvers.builtin import run, stepper
from solvers.builtin.layout import Layout
from solvers.builtin.symmetry import ELECTRIC, MAGNETIC, NONE
from solvers.running.supervision import supervised
from tests.solvers.builtin.problems import DIRECTIONS, RIM, figures, scattered

ON_A_LINE, IN_A_CELL = 27, 26


def solved(problem, threads=1):
    return figures(answer(FDTD(threads=threads), problem, DIRECTIONS))


def assert_close(found, wanted, share=3e-4):
    for one, other in zip(found, wanted, strict=True):
        assert np.abs(one - other).max() <= share * np.abs(other).max()


@pytest.fixture(scope="module")
def plain():
    found = solved(scattered(0))
    # Each kind of loss, and the radiation, is there to be compared.
    assert found[2].min() > 1e-5
    return found


@pytest.mark.parametrize("threads", [1, 2, 3, 16])
@pytest.mark.parametrize(("depth", "tile"), [(1, 1), (2, 7), (5, 3), (32, 100)])
def test_threads_and_blocking_change_no_bit(plain, monkeypatch, threads, depth, tile):
    monkeypatch.setattr(stepper, "_blocking", lambda *_: (depth, tile))
    monkeypatch.setattr(stepper, "UPDATES_PER_THREAD", 1)
    assert_close(solved(scattered(0), threads), plain, 0)


def test_a_sweep_in_pieces_changes_no_bit(plain, monkeypatch):
    monkeypatch.setattr(stepper, "UPDATES_AT_ONCE", 20_000)
    assert_close(solved(scattered(0)), plain, 0)


def test_a_run_takes_the_cores_as_they_come_and_go(plain, monkeypatch):
    monkeypatch.setattr(stepper, "UPDATES_PER_THREAD", 1)
    offers = [2, 1, 0, 3] * 100
    with supervised(cores=offers.pop):
        assert_close(solved(scattered(0), None), plain, 0)
    assert len(offers) <= 398


@pytest.mark.parametrize("order", [*permutations(range(3))], ids=str)
def test_every_order_of_the_loops_agrees(plain, monkeypatch, order):
    monkeypatch.setattr(Layout, "fastest", lambda axes, *_: Layout(axes, order))
    assert_close(solved(scattered(0)), plain)


@pytest.fixture
def planes(monkeypatch):
    """The mirror planes that each run found."""
    found, find = [], run.mirrors
    monkeypatch.setattr(run, "mirrors", lambda *given: found.append(find(*given)) or found[-1])
    return found


def assert_folding_changes_nothing(problem, wanted_planes, planes, monkeypatch):
    folded = solved(problem)
    assert planes == [wanted_planes]
    monkeypatch.setattr(run, "mirrors", lambda *_: (NONE,) * 3)
    assert_close(folded, solved(problem))


@pytest.mark.parametrize("count", [ON_A_LINE, IN_A_CELL])
@pytest.mark.parametrize("sign", [ELECTRIC, MAGNETIC])
@pytest.mark.parametrize("axis", range(3))
def test_a_mirror_plane_between_two_ports(planes, monkeypatch, axis, sign, count):
    mirrors = tuple(sign * (own == axis) for own in range(3))
    problem = scattered(count + axis + sign, (count,) * 3, mirrors)
    assert_folding_changes_nothing(problem, mirrors, planes, monkeypatch)


@pytest.mark.parametrize("seed", range(8))
def test_three_mirror_planes_through_one_port(planes, monkeypatch, seed):
    counts = tuple(IN_A_CELL + (seed >> axis & 1) for axis in range(3))
    mirrors = tuple(ELECTRIC if axis == seed % 3 else MAGNETIC for axis in range(3))
    problem = scattered(seed, counts, mirrors, seed % 3, is_central=True)
    assert_folding_changes_nothing(problem, mirrors, planes, monkeypatch)


def flaws(problem):
    grid, corner = problem.grid, ((RIM, RIM + 1),) * 3
    film = (RIM + 3, RIM + 4), (RIM - 1, RIM), (RIM, RIM)
    lines = grid.lines[0] + 1e-5 * (np.arange(len(grid.lines[0])) == RIM)
    changes = {
        "dielectric": {"dielectrics": (*grid.dielectrics, (Material("", 5), corner))},
        "foil": {"sheets": (*grid.sheets, film)},
        "metal": {"conductors": (*grid.conductors, film)},
        "load": {"resistors": (replace(grid.resistors[0], ohms=190.0), *grid.resistors[1:])},
        "line": {"lines": (lines, *grid.lines[1:])},
    }
    return {
        name: replace(problem, grid=replace(grid, **each)) for name, each in changes.items()
    } | {
        "amplitude": replace(problem, excitation=(1, 0.99)),
        "phase": replace(problem, excitation=(1, np.exp(0.01j))),
        "idle port": replace(problem, excitation=(1, 0)),
    }


def test_the_least_flaw_in_a_symmetry_is_seen(planes):
    mirrored = scattered(1, mirrors=(MAGNETIC, NONE, NONE))
    for name, problem in ({"none": mirrored} | flaws(mirrored)).items():
        run.Run(problem).stepper.close()
        assert planes.pop()[0] == (MAGNETIC if name == "none" else NONE), name
