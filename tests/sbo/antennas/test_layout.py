import numpy as np
import pytest
import skrf
from skrf.media import MLine

import sbo
from sbo.antennas.layout import array_structure, mirror_ports
from solvers import InputError, Port, Sheet, Structure, grid_positions

RF35 = sbo.Substrate(sbo.LAMINATES["RF-35"], 0.76e-3)


def patch():
    return sbo.load_project("patch-array-quick").starting_element().structure()


def test_ports_run_along_x_first_on_one_board():
    lone = patch()
    whole = array_structure(lone, grid_positions((3, 2), (0.015, 0.02)))
    offsets = np.array([port.start for port in whole.ports]) - lone.ports[0].start
    assert offsets[:4, :2] == pytest.approx(
        np.array([[-0.015, -0.01], [0, -0.01], [0.015, -0.01], [-0.015, 0.01]])
    )
    assert np.ptp(whole.board, axis=1) - np.ptp(lone.board, axis=1) == pytest.approx([0.03, 0.02])


def test_overlapping_elements_are_named():
    with pytest.raises(InputError, match="elements 1 and 2 overlap: they are 9 mm apart"):
        array_structure(patch(), grid_positions(4, 0.009))


def test_mirror_symmetry_is_found_only_where_it_is():
    arms = (
        Sheet.rectangle("arm", span, (-1e-3, 1e-3), 0) for span in [(-7e-3, -1e-3), (1e-3, 7e-3)]
    )
    dipole = Structure(10e9, (*arms, Port((-1e-3, -1e-3, 0), (1e-3, 1e-3, 0), "x")))
    line = array_structure(dipole, grid_positions(3, 0.02))
    assert mirror_ports(line, 0) == [(2, -1), (1, -1), (0, -1)]
    assert mirror_ports(line, 1) == [(0, 1), (1, 1), (2, 1)]
    assert mirror_ports(array_structure(patch(), grid_positions(4, 0.015)), 0) is None


@pytest.mark.parametrize("ohms", [30, 50, 100])
def test_line_width_agrees_with_scikit_rf(ohms):
    low = skrf.Frequency.from_f([1e8], "hz")
    line = MLine(low, w=RF35.line_width(ohms), h=0.76e-3, t=None, ep_r=3.5, tand=0, rho=1e-8)
    assert line.z0_characteristic.real == pytest.approx(ohms, rel=0.01)


def test_patch_size_agrees_with_balanis_example_14_1():
    substrate = sbo.Substrate(sbo.LAMINATES["RT5880"], 1.588e-3)
    assert substrate.patch_size(10e9) == pytest.approx((11.86e-3, 9.06e-3), rel=0.002)
