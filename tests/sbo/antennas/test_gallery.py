"""The gallery's antennas: their textbook starts, their bounds and their projects."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import sbo
import solvers
from sbo.antennas.catalogue import GALLERY
from sbo.antennas.layout import array_structure
from sbo.optimise.space import DesignSpace
from solvers.structure.etching import etched
from solvers.structure.polygons import by_plane
from solvers.units import SPEED_OF_LIGHT

every_antenna = pytest.mark.parametrize("antenna", GALLERY, ids=lambda antenna: antenna.name)
every_drawing = pytest.mark.parametrize("antenna", sbo.ANTENNAS.values(), ids=sbo.ANTENNAS)


@every_antenna
@given(st.floats(0.4e9, 60e9), st.floats(2.0, 4.6), st.floats(0.006, 0.025))
def test_the_start_is_inside_its_bounds_on_any_board(antenna, frequency, permittivity, thickness):
    material = solvers.Material("any", permittivity, 0.002)
    board = sbo.Substrate(material, thickness * SPEED_OF_LIGHT / frequency)
    sketch = antenna.sketch(board, frequency)
    assert all(low < sketch.dimensions[name] < high for name, (low, high) in sketch.bounds.items())
    assert len(antenna.draw(sketch.dimensions, board, frequency).ports) == 1


@every_antenna
def test_designs_all_over_the_projects_bounds_can_be_meshed(antenna):
    element = sbo.load_project(antenna.name).starting_element()
    space, points = DesignSpace(element), DesignSpace(element).sample(6, seed=0)
    assert len(points) == 6
    for point in points:
        for mesh in ("coarse", "medium"):
            assert solvers.FDTD(mesh).grid(space.element(point).structure()).cell_count < 1e5


@pytest.mark.parametrize("name", ["probe-fed-patch", "dielectric-resonator", "printed-yagi"])
def test_an_element_repeats_on_a_lattice(name):
    element = sbo.load_project(name).starting_element()
    positions = solvers.grid_positions(3, 0.6 * SPEED_OF_LIGHT / element.frequency_hz)
    assert (
        len(solvers.FDTD("coarse").grid(array_structure(element.structure(), positions)).ports) == 3
    )


def copper(sheets):
    metal, holes = (
        shapely.union_all([shapely.Polygon(s.outline) for s in sheets if s.hole == is_hole])
        for is_hole in (False, True)
    )
    return metal if metal.area else holes, bool(holes.area and not metal.area)


@every_drawing
@pytest.mark.parametrize("undercut", [40e-6, -40e-6])
def test_etching_offsets_the_copper_and_keeps_the_ports_on_it(antenna, undercut):
    board = sbo.Substrate(sbo.LAMINATES["RO4003C"], 0.813e-3)
    drawn = antenna.draw(antenna.sketch(board, 5e9).dimensions, board, 5e9)
    made = etched(drawn, undercut)
    before, after = (
        by_plane(p for p in each.parts if isinstance(p, solvers.Sheet)) for each in (drawn, made)
    )
    for plane, sheets in before.items():
        (outline, is_hole), found = copper(sheets), copper(after[plane])[0]
        wanted = outline.buffer(undercut if is_hole else -undercut, join_style="mitre")
        assert wanted.symmetric_difference(found).area < 0.03 * abs(undercut) * outline.length
    assert len(solvers.FDTD("medium").grid(made).ports) == len(drawn.ports)


def test_etching_that_eats_a_strip_is_refused():
    strip = solvers.Sheet.rectangle("top", (0, 5e-3), (0, 0.1e-3), 0.0)
    with pytest.raises(solvers.InputError, match='closes a strip or a gap of "top"'):
        etched(solvers.Structure(5e9, (strip,)), 60e-6)


@pytest.mark.parametrize(("cut", "hand"), [(1, "rhcp"), (-1, "lhcp")])
def test_the_cut_corners_set_the_hand(cut, hand, kept_cache):
    element = sbo.load_project("circularly-polarised-patch").starting_element()
    element = element.with_dimensions({"cut": cut * element.dimensions["cut"]})
    grid = solvers.PatternGrid((2.37e9,), (0.0,), (0.0,))
    request = solvers.Request("patch", {}, element.structure(), (1,), (2.37e9,), grid)
    model = solvers.CachedModel(solvers.FDTD("coarse"), solvers.Store(kept_cache))
    field = model.simulate([request])[0].far_field
    # With exp(+jωt), y lags x by a quarter turn in a right-handed wave along +z.
    lag = np.angle(field.e_theta / field.e_phi, deg=True).item()
    assert lag == pytest.approx(90 if hand == "rhcp" else -90, abs=30)
