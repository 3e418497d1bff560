"""Prisms and polyhedra in arrays, drawings, boards and project files."""

from dataclasses import replace

import ezdxf
import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

import sbo
from benchmarks.solid_shapes import MM, ball
from sbo.antennas.dxf import write_dxf
from sbo.antennas.layout import array_structure, mirror_ports
from sbo.board.stack import check_printable, footprint, standing_dielectrics
from sbo.report.plots.structure import draw_oblique, draw_structure
from solvers import (
    CoaxialPort,
    Conductor,
    Dielectric,
    Ground,
    InputError,
    Laminate,
    Material,
    Prism,
    Sheet,
    Structure,
)
from solvers.structure.hidden import hidden_parts
from solvers.structure.painting import cutters

PTFE = Material("PTFE", 2.1)
WEDGE = Prism(((-3 * MM, 0), (3 * MM, 0), (0, 4 * MM)), (MM, 2 * MM))
LENS = ball(4 * MM, PTFE, 200).moved((0, 0, 9 * MM))


def patch(*parts):
    own = Sheet.rectangle("patch", (-5 * MM, 5 * MM), (-4 * MM, 4 * MM), MM)
    parts = (own, CoaxialPort((0, -2 * MM, 0), (0, -2 * MM, MM)), *parts)
    return Structure(10e9, parts, (Ground(0), Laminate(PTFE, (0, MM))), ((-0.01, 0.01),) * 2)


def test_an_array_repeats_solids_and_knows_their_symmetry():
    pair = np.array([[-8 * MM, 0, 0], [8 * MM, 0, 0]])
    array = array_structure(patch(WEDGE), pair)
    assert array.parts[-1].span(0) == pytest.approx((5 * MM, 11 * MM))
    assert mirror_ports(array, 0) == [(1, 1), (0, 1)]
    assert mirror_ports(array_structure(patch(WEDGE.turned(10)), pair), 0) is None
    assert mirror_ports(patch(LENS, LENS.mirrored("x")), 0) == [(0, 1)]
    assert mirror_ports(patch(LENS), 0) is None


def test_an_element_does_not_cut_the_metal_of_the_one_before():
    cover = Dielectric((-20 * MM, -9 * MM, MM), (20 * MM, 9 * MM, 3 * MM), PTFE)
    array = array_structure(patch(cover, WEDGE), np.array([[-8 * MM, 0, 0], [8 * MM, 0, 0]]))
    assert not cutters(array)
    assert [port.start[0] for port in array.ports] == [-8 * MM, 8 * MM]


def test_metal_that_a_later_dielectric_erases_is_named():
    strip = Conductor((0, 0, MM), (3 * MM, MM, 1.035 * MM))
    mask = Dielectric((-9 * MM, -9 * MM, MM), (9 * MM, 9 * MM, 1.05 * MM), PTFE)
    [text] = hidden_parts(patch(strip, mask))
    assert "Part 3 (Conductor) is erased" in text
    assert not hidden_parts(patch(mask, strip))


def test_a_dxf_drawing_shows_solids_from_above(tmp_path):
    write_dxf(patch(WEDGE, LENS), tmp_path / "solids.dxf")
    lines = ezdxf.readfile(tmp_path / "solids.dxf").modelspace().query("LWPOLYLINE")
    areas = {line.dxf.layer: shapely.Polygon(line.get_points("xy")).area for line in lines}
    assert (areas["solid metal"], areas["PTFE"]) == pytest.approx((12, 16 * np.pi), rel=0.02)


def test_a_board_takes_a_dielectric_prism_and_refuses_a_metal_one():
    structure = patch(replace(WEDGE, material=PTFE))
    check_printable(structure)
    assert [footprint(each).area for each in standing_dielectrics(structure)] == [
        pytest.approx(12e-6)
    ]
    with pytest.raises(InputError, match=r"part 3 \(Prism\) is solid metal"):
        check_printable(patch(WEDGE))


def test_the_plots_show_the_true_shapes():
    above, aside = Figure().subplots(2)
    draw_structure(above, patch(WEDGE, LENS), "z")
    [metal] = (each for each in above.collections if each.get_label() == "solid metal")
    assert shapely.Polygon(metal.get_paths()[0].vertices).area == pytest.approx(12)
    draw_oblique(aside, patch(WEDGE, LENS))
    assert len(aside.collections[0].get_paths()) > len(LENS.triangles) / 3


def test_a_laminate_is_carried_from_its_data_sheet_to_the_design_frequency(tmp_path):
    (path := tmp_path / "patch.toml").write_text(
        'frequency = "10 GHz"\n[element]\nantenna = "probe-fed-patch"\n'
        'substrate = { laminate = "FR-4", thickness = "1.6 mm", data_sheet_frequency = "1 MHz" }'
    )
    material = sbo.load_project(path).starting_element().structure().dielectrics[0].material
    # Four decades, at (2 / π) ln(10) ε tan δ each.
    assert material.permittivity == pytest.approx(4.4 - 4 * 1.466 * 4.4 * 0.02, abs=0.002)
    assert material.permittivity_at(1e6, 0) == pytest.approx(4.4 * (1 - 0.02j), rel=1e-5)
