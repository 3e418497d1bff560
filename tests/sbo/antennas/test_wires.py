"""Wires and slanted parts in arrays, drawings and boards."""

import re
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from matplotlib.figure import Figure

from sbo.antennas.dxf import write_dxf
from sbo.antennas.layout import array_structure, mirror_ports
from sbo.board.stack import check_printable
from sbo.report.plots.structure import draw_oblique, draw_structure
from solvers import (
    FDTD,
    CachedModel,
    Conductor,
    DataWarning,
    InputError,
    Port,
    Request,
    Store,
    Structure,
    Wire,
)

MM = 1e-3
PAIR = np.array([(-0.04, 0, 0), (0.04, 0, 0)])


def v_dipole(arm=None):
    arm = arm or Wire(((MM, 0, 0), (20 * MM, 0, 20 * MM)), 0.3 * MM)
    port = Port((-MM, 0, 0), (MM, 0, 0), "slanted" if isinstance(arm, Wire) else "x")
    return Structure(2.4e9, (arm, arm.mirrored("x"), port))


def test_an_array_of_wires_has_only_its_true_mirrors():
    along, across = (array_structure(v_dipole().turned(each), PAIR) for each in (0, 90))
    assert mirror_ports(along, 0) == [(1, -1), (0, -1)]
    assert mirror_ports(across, 0) == [(1, 1), (0, 1)]
    assert mirror_ports(array_structure(v_dipole().turned(30), PAIR), 0) is None
    coil = Wire.helix(0.02, 0.01, 2, 0.3 * MM, base=(0, 0, MM))
    helix = Structure(2.4e9, (coil, Port((0.01, 0, 0), coil.start)))
    assert mirror_ports(array_structure(helix, PAIR), 1) is None


def test_the_dxf_has_each_wires_axis(tmp_path):
    write_dxf(v_dipole(), tmp_path / "v.dxf")
    lines = [
        np.ptp(each.get_points("xy"), axis=0).tolist()
        for each in ezdxf.readfile(tmp_path / "v.dxf").modelspace().query("LWPOLYLINE")
        if "wires" in each.dxf.layer
    ]
    assert sorted(lines) == [[19, 0], [19, 0], [19, 20], [19, 20]]


@pytest.mark.parametrize("draw", [draw_structure, draw_oblique])
def test_a_plot_shows_wires_and_slanted_ports(draw):
    axes = Figure().subplots()
    draw(axes, v_dipole().turned(30))
    assert {"wire", "port"} <= {each.get_label() for each in axes.collections}


def test_a_board_refuses_a_wire():
    with pytest.raises(InputError, match="part 1 is a Wire"):
        check_printable(v_dipole())


def test_a_run_of_a_box_that_is_meant_as_a_wire_warns(tmp_path):
    drawn = v_dipole(Conductor((MM, 0, 0), (20 * MM, 0, 20 * MM)))
    with pytest.warns(DataWarning, match=r"Part 1 \(Conductor\).*Wire"):
        CachedModel(FDTD("sketch"), Store(tmp_path)).simulate(
            [Request("v", {}, drawn, (1,), (2.4e9,))]
        )


def test_the_manuals_examples_are_what_it_says():
    page, names = (Path(__file__).parents[3] / "docs/wires.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert np.allclose(names["turned"].corners, names["drawn"].corners, atol=1e-7)
    for name in ("v_dipole", "helix"):
        response = FDTD("coarse").solve(Request(name, {}, names[name], (1,), (2.4e9,)))
        assert abs(response.reflected[0, 0]) < 0.3
