import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from sbo.antennas.bonding import bare_joints, bonded
from sbo.antennas.laminates import BOND_PLIES, LAMINATES
from solvers import Cylinder, Ground, Laminate, Port, Sheet, Structure

PLY, RIM = BOND_PLIES["RO4450F"], (-0.01, 0.01)


def stacked(thicknesses, material=LAMINATES["RO4003C"], fed=0):
    """Copper on every face, a via through all, and a port across laminate `fed`."""
    z = np.cumsum([0, *thicknesses]).round(7).tolist()
    sheets = [Sheet.rectangle("top", (0, 4e-3), (0, 4e-3), each) for each in z[1:]]
    via = Cylinder((1e-3, 1e-3, 0), (1e-3, 1e-3, z[-1]), 2e-4)
    port = Port((3e-3, 0, z[fed]), (4e-3, 0, z[fed + 1]))
    layers = [Laminate(material, (z[n], z[n + 1])) for n in range(len(thicknesses))]
    return Structure(10e9, (*sheets, via, port), (Ground(0), *layers), (RIM, RIM))


@given(st.lists(st.sampled_from([0.203e-3, 0.508e-3, 1.524e-3]), min_size=1, max_size=4), st.data())
def test_cores_keep_their_thickness_and_their_copper_with_a_ply_between_each_two(cores, data):
    fed = data.draw(st.integers(0, len(cores) - 1))
    made = bonded(stacked(cores, fed=fed), PLY)
    slabs = sorted(made.dielectrics, key=lambda slab: slab.span(2))
    spans = np.array([slab.span(2) for slab in slabs])
    assert np.ptp(spans[::2], axis=1) == pytest.approx(cores)
    assert [slab.material for slab in slabs[1::2]] == [PLY.material] * (len(cores) - 1)
    assert spans[1:, 0] == pytest.approx(spans[:-1, 1])
    assert all(np.isclose(spans[::2], sheet.elevation, atol=1e-9).any() for sheet in made.sheets)
    assert made.cylinders[0].span(2) == pytest.approx(made.span(2))
    assert made.ports[0].span(2) == pytest.approx(spans[2 * fed])
    assert bonded(made, PLY) is made


@pytest.mark.parametrize(
    ("thicknesses", "material", "joints"),
    [
        ([0.21e-3, 1.065e-3, 0.21e-3], LAMINATES["FR-4"], 0),
        ([0.8e-3, 0.8e-3], LAMINATES["FR-4"], 1),
        ([0.8e-3, 0.8e-3], solvers.Material("foam", 1.0), 0),
    ],
)
def test_only_two_cores_that_touch_need_a_ply(thicknesses, material, joints):
    assert len(bare_joints(stacked(thicknesses, material))) == joints


def test_a_ply_is_at_most_one_cell_of_the_mesh_and_so_keeps_the_time_step_long():
    board = bonded(stacked([0.813e-3] * 2), PLY)
    staircase, cut = (
        np.diff(solver("fine").grid(board).lines[2]).min()
        for solver in (solvers.OpenEMS, solvers.FDTD)
    )
    assert staircase == pytest.approx(PLY.thickness) and cut > PLY.thickness
