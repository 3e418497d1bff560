"""One problem on both engines. `python -m benchmarks.engine agreement` does so on a finer mesh."""

from dataclasses import replace

import numpy as np
import pytest

import sbo
from benchmarks import engine_cases as cases
from benchmarks import parts
from solvers import FDTD, Capacitor, OpenEMS
from tests.solvers.builtin.problems import MM, dipole
from tests.solvers.openems.test_axis_order import everything

pytestmark = pytest.mark.openems


def assert_engines_agree(request, mesher=OpenEMS("sketch")):  # noqa: B008
    problem = mesher.problem(request)
    ours, theirs = (cases.answer(each, problem, request.pattern) for each in (FDTD(), OpenEMS()))
    difference = cases.Difference.of(ours, theirs)
    assert difference.is_within(cases.AGREEMENT), difference
    return ours, theirs


@pytest.mark.parametrize("name", sbo.ANTENNAS)
def test_a_catalogue_antenna(name):
    assert_engines_agree(cases.request_for(cases.catalogue(name)))


def test_an_array():
    ours, _ = assert_engines_agree(cases.request_for(cases.patches(3)))
    assert np.abs(ours.reflected[:, 1]).max() > 0.05


def test_a_divider():
    assert_engines_agree(cases.divider_request(), OpenEMS("sketch", 0.1))


def test_each_loss_of_lumped_parts_on_stretched_cells():
    request = replace(everything(), excitation=(1, 0))
    ours, theirs = assert_engines_agree(request, OpenEMS("sketch", crowded_edges=True))
    for name in ("radiated", "dielectric", "metal", "resistors"):
        assert getattr(ours.power, name) == pytest.approx(getattr(theirs.power, name), rel=0.05)


def test_a_capacitor_in_a_metal_box():
    structure = parts.in_fixture(Capacitor(*parts.CHIP, 2e-12))
    request = replace(cases.request_for(structure), pattern=None)
    assert_engines_agree(request, OpenEMS("sketch", 0.1, "mur"))


def test_a_small_dipole_is_no_dead_port():
    """It is a thirtieth of a wavelength long, and takes under 1% of the power."""
    for run in assert_engines_agree(cases.request_for(dipole(1 * MM, 0.2 * MM))):
        assert run.reflected_share().min() > 0.99
        assert run.power.radiated == pytest.approx(run.power.accepted, rel=0.05)
        assert run.far_field.gain_dbi(run.power.radiated[0]).max() == pytest.approx(1.76, abs=0.05)
