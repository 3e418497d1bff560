"""Round and lumped parts at the default settings, against exact solutions."""

import numpy as np
import pytest

from benchmarks import parts
from solvers import Capacitor, Ground, Inductor, Port, Request, Sheet, Structure


@pytest.mark.parametrize("name", ["SMA pin", "thin layer", "via", "ceramic rod"])
def test_a_probe_in_a_box_has_the_exact_impedance(engine, name):
    assert parts.cases()[name].error(engine) < 0.02


def test_lumped_parts_have_their_own_impedance(engine):
    omega = 2 * np.pi * parts.SWEEP_HZ
    loads = [Capacitor(*parts.CHIP, 2e-12), Inductor(*parts.CHIP, 3e-9)]
    found = parts.measured_ohms(loads, engine)
    assert found[0] == pytest.approx(1 / (2e-12j * omega), rel=0.03)
    assert found[1] == pytest.approx(3e-9j * omega, rel=0.03)


def test_sheets_that_meet_at_a_right_angle_conduct(engine):
    """A shorted plate line is an inductance, and one that came apart would be a capacitance."""
    side, top = (-0.01, 0.01), 0.005
    loop = (
        Sheet.rectangle("plate", side, side, top),
        Sheet.rectangle("short", (-0.004, 0.004), (0, top), side[0], "x"),
        Port((-0.005, 0, 0), (-0.005, 0, top)),
    )
    structure = Structure(1e9, loop, (Ground(0),), ((-0.02, 0.02),) * 2, ring_cycles=2)
    run = engine("coarse").solve(Request("", {}, structure, (1,), (0.6e9, 0.9e9)))
    reflection = run.active_reflection()[:, 0]
    ohms = (50 * (1 + reflection) / (1 - reflection)).imag
    assert ohms[0] > 0
    assert ohms[1] / ohms[0] == pytest.approx(1.5, rel=0.05)
