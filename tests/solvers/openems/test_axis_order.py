"""openEMS gives one answer, in whichever order it is given the axes."""

from dataclasses import replace

import numpy as np
import pytest

from solvers.model import PatternGrid, Request
from solvers.openems import OpenEMS
from solvers.openems.axis_order import AxisOrder
from solvers.structure import (
    CoaxialPort,
    Ground,
    Inductor,
    Laminate,
    Material,
    MicrostripPort,
    Resistor,
    Sheet,
    Structure,
)

pytestmark = pytest.mark.openems
MM, HZ = 1e-3, 10e9


def everything():
    """A lossy strip with both kinds of port, a resistor and an inductor, and no symmetry."""
    parts = (
        Sheet.rectangle("top", (-8 * MM, 6 * MM), (-1 * MM, 1 * MM), 1 * MM),
        Sheet.rectangle("top", (1 * MM, 6 * MM), (2 * MM, 5 * MM), 1 * MM),
        Resistor((1 * MM, 1 * MM, 1 * MM), (2 * MM, 2 * MM, 1 * MM), "y", 80.0),
        Inductor((5 * MM, 1 * MM, 1 * MM), (6 * MM, 2 * MM, 1 * MM), "y", 1e-9),
        MicrostripPort((-8 * MM, -1 * MM, 0), (-8 * MM, 1 * MM, 1 * MM), "z", 50.0, "x", 6 * MM),
        CoaxialPort((3.5 * MM, 3.5 * MM, 0), (3.5 * MM, 3.5 * MM, 1 * MM), radius=0.4 * MM),
    )
    layers = Ground(0.0), Laminate(Material("lossy", 3.0, 0.02), (0.0, 1 * MM))
    structure = Structure(HZ, parts, layers, ((-10 * MM, 9 * MM), (-4 * MM, 8 * MM)), 4)
    pattern = PatternGrid((HZ,), (20.0, 70.0, 130.0), (10.0, 200.0))
    return Request("strip", {}, structure, (1, 0.5j), (0.9 * HZ, HZ), pattern)


def figures(order):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(AxisOrder, "fastest", lambda grid: AxisOrder(order))
        run = OpenEMS("sketch", crowded_edges=True).solve(everything())
    assert OpenEMS("sketch", crowded_edges=True).grid(everything().structure).stretches
    power = np.concatenate(list(vars(run.power).values())[1:])
    assert power.min() > 0
    return run.reflected, run.far_field.e_theta, run.far_field.e_phi, power


@pytest.fixture(scope="module")
def as_drawn():
    return figures((0, 1, 2))


@pytest.mark.parametrize("order", [(1, 2, 0), (2, 1, 0), (0, 2, 1)])
def test_waves_pattern_and_heat_are_those_of_the_model_as_drawn(order, as_drawn):
    for found, wanted in zip(figures(order), as_drawn, strict=True):
        assert np.abs(found - wanted).max() < 1e-4 * np.abs(wanted).max()


def test_the_axis_with_most_lines_is_the_innermost():
    grid = OpenEMS("sketch").grid(everything().structure)
    lines = tuple(np.arange(count) for count in (90, 12, 40))
    assert AxisOrder.fastest(replace(grid, lines=lines)).axes == (1, 2, 0)
