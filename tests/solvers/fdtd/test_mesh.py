"""What every mesh must be, over random designs of the built-in antennas."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import sbo
from benchmarks.validation import patch_request
from sbo.antennas.catalogue import ANTENNAS
from sbo.antennas.laminates import LAMINATES
from sbo.antennas.layout import array_structure
from sbo.antennas.materials import Substrate
from sbo.optimise.match import default_sweep
from sbo.surrogates.scaling import resonance
from solvers.cache.entry import address_of
from solvers.errors import InputError
from solvers.fdtd.boundary import WALLS
from solvers.fdtd.mesh.anchors import Anchor
from solvers.fdtd.mesh.edge import reach, uniform_reach
from solvers.fdtd.mesh.lines import build_mesh
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.model import Request
from solvers.openems import OpenEMS
from solvers.structure import CoaxialPort, Cylinder, Ground, Laminate, Port, Sheet, Structure
from solvers.units import SPEED_OF_LIGHT

HERTZ = 10e9
WAVELENGTH = SPEED_OF_LIGHT / HERTZ
BOARD = Substrate(LAMINATES["RF-35"], 0.76e-3)
PATCH = ANTENNAS["slot-fed-patch"]
TEXTBOOK = PATCH.sketch(BOARD, HERTZ).dimensions
densities = st.sampled_from([12, 20, 25, 40])


def microns(low, high):
    return st.integers(round(low * 1e6), round(high * 1e6)).map(lambda count: count / 1e6)


@st.composite
def designs(draw):
    antenna = ANTENNAS[draw(st.sampled_from(sorted(ANTENNAS)))]
    sketch = antenna.sketch(BOARD, HERTZ)
    drawn = {name: draw(microns(*span)) for name, span in sketch.bounds.items()}
    try:
        return antenna.draw({**sketch.dimensions, **drawn}, BOARD, HERTZ)
    except InputError:
        assume(False)


@given(designs(), densities)
def test_lines_rise_and_cells_are_neither_huge_nor_slivers(structure, density):
    solver = OpenEMS(density)
    absorbing = len(WALLS[solver.boundary].cell_sizes)
    for axis, with_walls in enumerate(solver.grid(structure).lines):
        lines = with_walls[absorbing:-absorbing]
        cells, (low, high) = np.diff(lines), structure.span(axis)
        assert cells.min() > WAVELENGTH / 2500
        assert cells.max() < 1.5 * WAVELENGTH / max(10, 0.6 * density)
        assert (
            min(low - lines[0], lines[-1] - high) > solver.air_margin * WAVELENGTH - cells[0] * 0.6
        )


@given(designs(), densities)
def test_cells_grow_gradually_between_the_lines_that_the_geometry_fixes(structure, density):
    settings = MeshSettings(density)
    for mesh in build_mesh(structure, settings):
        stops = sorted({0, len(mesh.lines) - 1, *mesh.line_of.values()})
        for first, last in pairwise(stops):
            steps = np.diff(np.log(np.diff(mesh.lines[first : last + 1])))
            assert np.abs(steps).max(initial=0) < 1.3 * settings.growth


def stands_on(box, source):
    across = [axis for axis in range(3) if axis != source.axis]
    within = (source.cells[a][0] <= box[a][0] <= box[a][1] <= source.cells[a][1] for a in across)
    return box[source.axis][0] == source.cells[source.axis][1] and all(within)


@given(designs(), densities)
def test_every_sheet_and_port_lies_on_its_line(structure, density):
    grid = OpenEMS(density).grid(structure)
    for sheet in structure.sheets:
        normal = sheet.axes[2]
        levels = [grid.lines[normal][list(box[normal])] for box in grid.metal]
        assert any(np.allclose(level, sheet.elevation, atol=1e-8, rtol=0) for level in levels)
    for port, lumped in zip(structure.ports, grid.ports, strict=True):
        for axis, (lines, span) in enumerate(zip(grid.lines, lumped.cells, strict=True)):
            # In a sheet's plane, a side follows that sheet's edge, which is drawn a little inside.
            joins_planes = axis == lumped.axis == structure.sheets[0].axes[2]
            slack = 1e-8 if joins_planes else 0.4 * WAVELENGTH / density
            if isinstance(port, CoaxialPort) and axis == lumped.axis:
                # So is a pin's tip, where it ends in the open.
                pin = [box for box in grid.conductors if stands_on(box, lumped)]
                span, slack = (span[0], pin[-1][axis][1]), 0.25 * WAVELENGTH / density
            assert lines[list(span)] == pytest.approx(port.span(axis), abs=slack)


@given(designs(), densities)
def test_the_time_step_is_just_stable(structure, density):
    grid, highest = OpenEMS(density).grid(structure), 0.0
    for lines in grid.lines:
        cells = np.diff(lines)
        slope = np.diff(np.eye(len(lines)), axis=0)[:, 1:-1] / cells[:, None]
        curvature = np.diff(slope, axis=0) / ((cells[:-1] + cells[1:]) / 2)[:, None]
        highest += np.abs(np.linalg.eigvals(curvature)).max()
    assert 0.9 < SPEED_OF_LIGHT * grid.time_step * np.sqrt(highest) / 2 < 1


@given(
    microns(7e-3, 12e-3), microns(3e-4, 2.5e-3), microns(2e-4, 1.5e-3), densities, st.integers(1, 3)
)
def test_a_symmetric_structure_gets_a_symmetric_mesh(width, strip, notch, density, count):
    top, side = BOARD.thickness, strip / 2
    half = [(width / 2, 4e-3), (width / 2, -4e-3), (side + notch, -4e-3)]
    half += [(side + notch, -2e-3), (side, -2e-3), (side, -9e-3)]
    parts = (
        Sheet("patch", (*half, *((-x, y) for x, y in half[::-1])), top),
        Sheet.rectangle("ground", (-notch, notch), (0.0, 1e-3), 0.0, hole=True),
        Port((-side, -9e-3, 0.0), (side, -9e-3, top)),
    )
    layers = (Laminate(BOARD.material, (0.0, top)), Ground(0.0))
    lone = Structure(HERTZ, parts, layers, ((-0.01, 0.01), (-0.01, 0.01)))
    positions = np.outer(np.arange(count) - (count - 1) / 2, [0.015, 0, 0])
    grid = OpenEMS(density).grid(array_structure(lone, positions))
    assert grid.lines[0] == pytest.approx(-grid.lines[0][::-1], abs=2e-8)
    metal = np.zeros([len(lines) for lines in grid.lines], dtype=bool)
    for box in grid.metal:
        metal[tuple(slice(low, high + 1) for low, high in box)] = True
    assert np.array_equal(metal, metal[::-1])


def test_every_element_of_an_array_gets_the_same_cells():
    positions = np.outer(np.arange(4), [0.015, 0, 0])
    grid = OpenEMS("fine").grid(array_structure(PATCH.draw(TEXTBOOK, BOARD, HERTZ), positions))
    starts = [port.cells[0][0] for port in grid.ports]
    second, third = (np.diff(grid.lines[0][a : b + 1]) for a, b in pairwise(starts[1:]))
    assert second == pytest.approx(third, abs=5e-8)


@pytest.mark.parametrize("normal_cell", [0.3, 1.0, 2.0])
def test_the_static_solution_meets_the_closed_form_on_uniform_cells(normal_cell):
    cells = np.ones(4)
    assert reach(cells, cells, normal_cell) == pytest.approx(
        uniform_reach(1, normal_cell), rel=1e-3
    )


def test_a_vanishing_sliver_beside_an_edge_changes_nothing():
    cells = np.ones(4)
    beside = reach(cells, np.array([1e-3, *cells]), 0.5)
    assert beside == pytest.approx(reach(cells, cells, 0.5), rel=0.01)


def test_the_resonance_is_smooth_in_a_dimension_on_a_kept_mesh(engine):
    like, sweep = PATCH.draw(TEXTBOOK, BOARD, HERTZ), default_sweep(HERTZ)
    request = Request("patch", {}, like, (1,), tuple(sweep), mesh_like=like)
    runs = []
    # Each step is a small share of a cell, which a fixed mesh would not see at all.
    for length in TEXTBOOK["d2"] + np.linspace(-0.15e-3, 0.15e-3, 7):
        structure = PATCH.draw({**TEXTBOOK, "d2": length}, BOARD, HERTZ)
        runs.append(engine("medium").solve(replace(request, structure=structure)))
    steps = np.diff([resonance(sweep, run.reflected_share()) for run in runs])
    assert len({run.cost.cells for run in runs}) == 1
    # In the second step the patch's edge passes the end of the stub, and their lines change places.
    crossing, others = steps[1], np.delete(steps, 1)
    assert others == pytest.approx(others.mean(), rel=0.15)
    assert others.mean() / HERTZ == pytest.approx(-0.05e-3 / TEXTBOOK["d2"], rel=0.35)
    assert abs(crossing - others.mean()) < 0.004 * HERTZ


@pytest.mark.parametrize("boundary", ["thin-pml", "pml", "mur"])
def test_moving_the_boundary_leaves_the_lines_near_the_antenna(boundary):
    structure = patch_request().structure
    own, wide = OpenEMS("draft").grid(structure), OpenEMS("draft", 1.0, boundary).grid(structure)
    near = [grid.within(tuple((a - 4, b + 4) for a, b in grid.extent)) for grid in (own, wide)]
    assert all(map(np.array_equal, *near))
    assert wide.lines[2][-1] > structure.span(2)[1] + 0.95 * 0.03


def test_a_probe_that_an_earlier_release_simulated_is_still_found():
    """The address is the one that release gave, whose port stored too much in a thin laminate."""
    structure = sbo.load_project("dielectric-resonator").starting_element().structure()
    request, solver = Request("x", {}, structure, (1,), (5.7e9,)), OpenEMS("coarse")
    stored = "348c5d0b3c96ed55a1044e2c85eb92c84eac4853bd6659455151cac6fdd74ace"
    assert address_of(solver.earlier_inputs(request)[0]) == stored
    assert address_of(solver.canonical_input(request)) != stored


def test_the_lines_do_not_depend_on_how_this_process_hashes(monkeypatch):
    """Where two anchors tie, such as the tips of rods that end at one height."""
    rods = [Cylinder((x, 0, z), (x, 0, z + 5e-3), 1e-4) for x, z in ((0, 0), (5e-3, 5e-3))]
    structure = Structure(HERTZ, (*rods, Port((0, 0, -1e-3), (0, 0, 0))))
    found = []
    for sign in (1, -1):
        monkeypatch.setattr(Anchor, "__hash__", lambda self, s=sign: 4 + s * self.metal_side)
        found.append(build_mesh(structure, MeshSettings(25))[2])
    assert np.array_equal(found[0].lines, found[1].lines)
    assert list(found[0].line_of.items()) == list(found[1].line_of.items())
