"""Solids on the staircase that openEMS takes: overlaps, thin metal, and what is connected."""

import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import label

from benchmarks.solid_shapes import MM, ball
from solvers import (
    CoaxialPort,
    Conductor,
    Cylinder,
    Dielectric,
    Ground,
    Laminate,
    Material,
    OpenEMS,
    Port,
    Prism,
    Request,
    Sheet,
    SimulationError,
    Structure,
)
from solvers.openems.bias import staircase_notes
from solvers.structure import AIR

SOLVER, H = OpenEMS("medium"), 1.5 * MM
LAMINATE = Material("laminate", 3.55, 0.003)
PROBE = CoaxialPort((0, 2.6 * MM, 0), (0, 2.6 * MM, H))
PATCH = Sheet.rectangle("patch", (-8 * MM, 8 * MM), (-6.5 * MM, 6.5 * MM), H)
SEEDED = settings(max_examples=8, deadline=None, derandomize=True)


def printed(*parts, material=LAMINATE):
    layers = Ground(0), Laminate(material, (0, H))
    return Structure(5.8e9, parts, layers, ((-20 * MM, 20 * MM),) * 2)


def beside_dipole(*parts):
    arms = [Conductor((side * MM, 0, 0), (side * 20 * MM, 0, 0)) for side in (1, -1)]
    return Structure(3e9, (*arms, Port((-MM, 0, 0), (MM, 0, 0), "x"), *parts), ring_cycles=8)


def box(kind, low, high, *rest):
    return kind(tuple(MM * each for each in low), tuple(MM * each for each in high), *rest)


def painted(grid, boxes):
    """On half steps, so that lines, faces and cells each have a place."""
    filled = np.zeros([2 * len(lines) - 1 for lines in grid.lines], dtype=bool)
    for cells in boxes:
        filled[tuple(slice(2 * low, 2 * high + 1) for low, high in cells)] = True
    return filled


def at(grid, values, *millimetres):
    """The value in the cell that holds a point."""
    places = zip(grid.lines, millimetres, strict=True)
    return values[tuple(2 * lines.searchsorted(MM * each) - 1 for lines, each in places)]


def volume(grid, boxes):
    return sum(np.prod(np.ptp(grid.corners(cells), axis=1)) for cells in boxes)


def xml(structure):
    return SOLVER.canonical_input(Request("shape", {}, structure, (1,), (4e9,)))


def test_a_dielectric_ball_keeps_its_volume_and_a_later_block_replaces_it():
    sphere = ball(12 * MM, LAMINATE).moved((0, 0, 20 * MM))
    grid = SOLVER.grid(beside_dipole(sphere))
    found = volume(grid, [cells for _, cells in grid.dielectrics])
    assert found == pytest.approx(4 / 3 * np.pi * (12 * MM) ** 3, rel=0.06)
    notch = box(Dielectric, (0, 0, 20), (20, 20, 40), AIR)
    assert SOLVER.grid(beside_dipole(sphere, notch)).dielectrics[-1][0] == AIR
    assert SOLVER.grid(beside_dipole(notch, sphere)).dielectrics[0][0] == AIR


@SEEDED
@given(st.integers(0, 89), st.integers(1, 89), st.sampled_from([0.02, 0.5, 3.0]))
def test_a_turned_case_stays_tight_however_thin_its_wall(first, second, wall):
    outer = box(Conductor, (-15,) * 3, (15,) * 3)
    inner = box(Dielectric, (wall - 15,) * 3, (15 - wall,) * 3, AIR)
    case = [each.turned(first).turned(second, "x").moved((0, 0, 0.04)) for each in (outer, inner)]
    grid = SOLVER.grid(beside_dipole(*case))
    air = label(~painted(grid, grid.conductors))[0]
    assert at(grid, air, 0.1, 0.1, 40.1) not in (0, air[0, 0, 0])


def test_a_later_dielectric_cuts_solid_metal_but_no_pin_and_no_sheet():
    plate = box(Conductor, (-40, -40, 20), (40, 40, 24))
    window = box(Dielectric, (-25, -25, 20), (25, 25, 24), AIR)
    pin = box(Cylinder, (10, 10, 20), (10, 10, 24), 4 * MM)
    sheet = Sheet.rectangle("film", (-20 * MM, -10 * MM), (-20 * MM, -10 * MM), 22 * MM)
    cut, whole = (
        SOLVER.grid(beside_dipole(*p)) for p in ((plate, pin, sheet, window), (window, plate))
    )
    metal = painted(cut, cut.conductors)
    assert [at(cut, metal, *xy, 21) for xy in ((0.1, -9), (10.1, 10.1), (30, 1))] == [0, 1, 1]
    assert cut.sheets and at(whole, painted(whole, whole.conductors), 0.1, -9, 21)


def test_buried_metal_changes_nothing():
    plate = box(Conductor, (-30, -30, -28), (30, 30, -24))
    screw = box(Cylinder, (20, 20, -28), (20, 20, -24), 1.5 * MM)
    assert xml(beside_dipole(screw, plate, plate)) == xml(beside_dipole(plate))


@pytest.mark.openems
def test_openems_takes_doubled_metal_and_a_covered_dielectric():
    halves = [box(Conductor, (x, -9, -14), (x + 9, 9, -10)) for x in (-9, 0)]
    film = Sheet.rectangle("film", (-3 * MM, 3 * MM), (-3 * MM, 3 * MM), -12 * MM)
    blocks = [box(Dielectric, (-9, -9, 10), (9, 9, 14), each) for each in (LAMINATE, AIR)]
    middle = box(Conductor, (-4, -4, -13), (4, 4, -11))
    structure = beside_dipole(*halves, film, middle, *blocks)
    response = OpenEMS("sketch").solve(Request("doubled", {}, structure, (1,), (3e9,)))
    assert 0.1 < abs(response.reflected[0, 0]) < 1


def test_a_flat_conductor_gets_the_cells_of_a_sheet_and_stays_lossless():
    flat = box(Conductor, (-8, -6.5, 1.5), (8, 6.5, 1.5))
    sheet, solid = (SOLVER.grid(printed(part, PROBE)) for part in (PATCH, flat))
    assert all(map(np.array_equal, sheet.lines, solid.lines))
    assert sheet.sheets[0] in set(solid.conductors) - set(solid.sheets)


def test_corners_that_are_rounded_within_a_cell_are_square():
    outline = shapely.Polygon(PATCH.outline).buffer(-0.05 * MM).buffer(0.05 * MM, 4)
    rounded = replace(PATCH, outline=tuple(outline.exterior.coords[:-1]))
    assert xml(printed(rounded, PROBE)) == xml(printed(PATCH, PROBE))


def test_a_material_is_taken_at_the_frequency_of_the_structure():
    stated = replace(LAMINATE, frequency_hz=1e9)
    [(material, _)] = SOLVER.grid(printed(PATCH, PROBE, material=stated)).dielectrics
    assert material.permittivity == pytest.approx(stated.permittivity_at(5.8e9, 0).real, rel=1e-5)
    assert material.permittivity < 3.54


def pieces_on_mesh(structure):
    grid = SOLVER.grid(structure)
    level = 2 * np.abs(grid.lines[2] - H).argmin()
    return label(painted(grid, grid.metal)[..., level])[1]


@SEEDED
@given(st.integers(1, 89), st.sampled_from([0.15, 0.3]))
def test_a_slanted_gap_stays_open(degrees, gap):
    ends = (-12 * MM, -gap / 2 * MM), (gap / 2 * MM, 12 * MM)
    strips = [Sheet.rectangle("top", each, (-2 * MM, 2 * MM), H) for each in ends]
    structure = printed(*strips, CoaxialPort((9 * MM, 0, 0), (9 * MM, 0, H)))
    assert pieces_on_mesh(structure.turned(degrees)) == 2


def test_a_ring_gap_stays_open_and_so_does_one_between_solids():
    ring = Sheet.disc("patch", (0, 0), 5.3 * MM, H, hole=True)
    assert pieces_on_mesh(printed(PATCH, ring, Sheet.disc("pad", (0, 0), 5 * MM, H), PROBE)) == 2
    blocks = [box(Conductor, (x, 9, 1.5), (x + 5, 14, 5)) for x in (-5.05, 0.05)]
    assert pieces_on_mesh(printed(PATCH, PROBE, *blocks)) == 3
    wedges = [
        block.moved((side * 0.1 * MM, 0, 0)).turned(30, about=(0, 0.014, 0))
        for block, side in zip(blocks, (-1, 1), strict=True)
    ]
    assert isinstance(wedges[0], Prism) and pieces_on_mesh(printed(PATCH, PROBE, *wedges)) == 3


def test_a_gap_that_no_mesh_could_afford_is_refused_with_its_place():
    beside = Sheet.rectangle("patch", (8.01 * MM, 12 * MM), (-6.5 * MM, 6.5 * MM), H)
    with pytest.raises(SimulationError, match=r'join .*"patch" at \(.*\) mm, across a gap of 0.01'):
        SOLVER.grid(printed(PATCH, beside, PROBE).turned(45))


def test_a_turned_patch_is_noted_with_the_size_of_its_error():
    def notes(structure):
        return staircase_notes(structure, SOLVER.settings, SOLVER.grid(structure))

    assert not notes(printed(PATCH, PROBE))
    assert not notes(printed(Sheet.disc("patch", (0, 0), 7 * MM, H), PROBE))
    # It resonates 12% low on this mesh.
    [note] = notes(printed(PATCH, PROBE).turned(30))
    assert re.search(r'layer "patch".* about 1[0-4]%.*built-in engine', note)
    [note] = notes(beside_dipole(ball(12 * MM).moved((0, 0, 20 * MM))))
    assert "part 4 (Polyhedron)" in note


@pytest.mark.parametrize("degrees", [0, 20, 45])
def test_two_curves_that_meet_edge_to_edge_stay_joined(degrees):
    arc = 7 * MM * np.exp(1j * np.linspace(0, np.pi, 30))
    upper = Sheet("patch", tuple(zip(arc.real, arc.imag, strict=True)), H)
    assert pieces_on_mesh(printed(upper, upper.mirrored("y"), PROBE).turned(degrees)) == 1
