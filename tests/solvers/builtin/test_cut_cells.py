"""Edges, faces and films act at their true place, whether or not the mesh has a line there."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import cut_cells as cases
from benchmarks.cut_cells import HEIGHT, HERTZ, MM, patch, printed, probe, sheet
from benchmarks.engine_cases import catalogue
from benchmarks.solver_choice import StaircaseFDTD
from solvers import (
    FDTD,
    Conductor,
    Cylinder,
    Dielectric,
    Ground,
    Laminate,
    Material,
    PatternGrid,
    Port,
    Request,
    Sheet,
    SimulationError,
    Structure,
)
from solvers.builtin import stability
from solvers.builtin.cut.coverage import Pieces, covered_edges
from solvers.builtin.cut.dielectrics import relaxation
from solvers.builtin.cut.sides import Sides
from solvers.builtin.cut.singularity import HalfSpaces
from solvers.fdtd.mesh.spacing import vacuum_time_step
from solvers.units import VACUUM_PERMITTIVITY


def resonance(structure, solver=None):
    return cases.resonance(solver or FDTD(), structure)[0]


def waves(structure, *hertz):
    driven = (1,) + (0,) * (len(structure.ports) - 1)
    return (
        FDTD()
        .solve(Request("", {}, structure, driven, hertz or (structure.frequency_hz,)))
        .reflected
    )


@pytest.fixture(scope="module")
def square_on():
    return resonance(patch())


def test_a_square_patch_resonates_as_on_the_staircase_that_openems_checks(square_on):
    assert square_on == pytest.approx(resonance(patch(), StaircaseFDTD("finest")), rel=0.003)


@pytest.mark.parametrize("degrees", [3, 30, 45, 72])
def test_a_turned_patch_resonates_as_a_square_one(square_on, degrees):
    assert resonance(patch(degrees)) == pytest.approx(square_on, rel=0.005)
    grid = FDTD().grid(patch(degrees))
    assert grid.time_step > 0.9 * vacuum_time_step(grid.lines)


def test_a_flat_conductor_resonates_as_a_sheet(square_on):
    plate = Conductor((-8 * MM, -6.5 * MM, HEIGHT), (8 * MM, 6.5 * MM, HEIGHT))
    assert resonance(printed(plate, *patch().ports)) == pytest.approx(square_on, rel=0.003)


def test_slightly_rounded_corners_change_nothing():
    tabbed = shapely.box(-8, -6.5, 8, 6.5) | shapely.box(-0.8, -8, 0.8, 8)
    rounded = tabbed.buffer(-0.05, join_style="mitre").buffer(0.05, 4)
    sharp, round_ = (
        resonance(printed(sheet(shapely.transform(each, lambda at: at * MM)), *patch().ports))
        for each in (tabbed, rounded)
    )
    assert round_ == pytest.approx(sharp, rel=0.003)


def test_the_resonance_is_smooth_as_an_edge_moves_over_three_cells():
    assert cases.roughness(FDTD(), np.linspace(12 * MM, 14.4 * MM, 9)) < 5e-4


def test_a_slanted_gap_couples_as_a_square_one():
    strips = [
        sheet(shapely.box(a * MM, -1.7 * MM, b * MM, 1.7 * MM))
        for a, b in ((-12, -0.15), (0.15, 12))
    ]
    gap = printed(*strips, probe(10.5 * MM, 0), probe(-10.5 * MM, 0))
    square, slanted = (20 * np.log10(abs(waves(gap.turned(each))[0, 1])) for each in (0, 45))
    assert square < -5 and slanted == pytest.approx(square, abs=1)


def test_a_thick_trace_has_scikit_rfs_impedance_without_thin_cells():
    w, h, t, half = 0.35 * MM, 0.21 * MM, 0.035 * MM, 3.5 * MM
    ports = [Port((x, -w / 2, 0), (x, w / 2, h)) for x in (-half, half)]
    layers = Ground(0), Laminate(Material("prepreg", 4.4), (0, h))
    board = (-half - 8 * h, half + 8 * h), (-10 * h, 10 * h)
    trace = Structure(
        6e9, (Conductor((-half, -w / 2, h), (half, w / 2, h + t)), *ports), layers, board
    )
    [(a, b)] = waves(trace)
    line = skrf.media.MLine(
        skrf.Frequency(6, 6, 1, "GHz"), w=w, h=h, t=t, ep_r=4.4, diel="frequencyinvariant"
    )
    ohms = 50 * np.sqrt(((1 + a) ** 2 - b**2) / ((1 - a) ** 2 - b**2))
    assert ohms.real == pytest.approx(line.z0_characteristic[0].real, rel=0.02)
    assert np.diff(FDTD().grid(trace).lines[2]).min() > t


def test_a_mask_costs_no_cell_and_shifts_the_resonance_as_static_fields_say(square_on):
    """A resolved static field gives each edge 26 µm more, and the patch acts as 14.2 by 17.2 mm.

    The edges along the current see half of the mean square field.
    """
    masked, bare = (FDTD().grid(each) for each in (patch(mask=20e-6), patch()))
    assert masked.cell_count == bare.cell_count and masked.time_step >= 0.99 * bare.time_step
    expected = -2 * 26e-6 * (1 / 14.2e-3 + 0.5 / 17.2e-3)
    assert resonance(patch(mask=20e-6)) / square_on - 1 == pytest.approx(expected, rel=0.2)


def test_a_via_has_the_inductance_of_its_radius_and_costs_no_cell():
    """Between plates, halving the radius adds μ h ln 2 / 2π."""

    def shorted(radius):
        via = Cylinder((2 * MM, 0.3 * MM, 0), (2 * MM, 0.3 * MM, HEIGHT), radius)
        plate = sheet(shapely.box(-4 * MM, -4 * MM, 4 * MM, 4 * MM))
        return replace(printed(plate, via, probe(-2 * MM, 0)), frequency_hz=2e9)

    thin, thick = shorted(0.1 * MM), shorted(0.2 * MM)
    assert FDTD().grid(thin).cell_count == FDTD().grid(thick).cell_count
    hertz = np.array([0.8e9, 1.0e9])
    gammas = np.array([waves(each, *hertz)[:, 0] for each in (thin, thick)])
    henries = (50 * (1 + gammas) / (1 - gammas)).imag / (2 * math.pi * hertz)
    # The plate's capacitance adds a part that grows with the square of the frequency.
    static = np.polyfit(hertz**2, henries[0] - henries[1], 1)[1]
    assert static == pytest.approx(2e-7 * HEIGHT * math.log(2), rel=0.05)


def dipole(*others):
    arms = [Cylinder((side * MM, 0, 0), (side * 23 * MM, 0, 0), 0.5 * MM) for side in (1, -1)]
    return Structure(3e9, (*arms, Port((-MM, 0, 0), (MM, 0, 0), "x"), *others))


def test_a_window_in_a_plate_is_a_frame_and_a_buried_screw_is_nothing():
    edge, half, low, high = 50 * MM, 35 * MM, 20 * MM, 24 * MM
    plate = Conductor((-edge, -edge, low), (edge, edge, high))
    window = Dielectric((-half, -half, low), (half, half, high), Material("air", 1))
    bars = [Conductor((half, -edge, low), (edge, edge, high)).turned(90 * n) for n in range(4)]
    screw = Cylinder((20 * MM, 20 * MM, low), (20 * MM, 20 * MM, high), 1.5 * MM)
    cut, frame, whole, screwed = (
        waves(dipole(*each))[0, 0] for each in ((plate, window), bars, [plate], (plate, screw))
    )
    assert abs(cut - frame) < 0.02 < 0.1 < abs(cut - whole)
    assert screwed == pytest.approx(whole, abs=1e-3)


def test_a_neck_too_narrow_for_the_mesh_is_refined_or_refused_and_never_open():
    def through(neck):
        corners = [(-10, -2), (0, -neck / 2), (10, -2), (10, 2), (0, neck / 2), (-10, 2)]
        tie = Sheet("top", tuple((x * MM, y * MM) for x, y in corners), HEIGHT)
        return replace(printed(tie, probe(8 * MM, 0), probe(-8 * MM, 0)), frequency_hz=2e9).turned(
            33
        )

    assert (
        abs(FDTD("medium").solve(Request("", {}, through(0.3), (1, 0), (0.9e9,))).reflected[0, 1])
        > 0.9
    )
    with pytest.raises(SimulationError, match=r"would break the flat metal at \("):
        FDTD("medium").grid(through(0.0001))


def test_a_laminates_loss_grows_with_frequency_as_its_loss_tangent_says():
    """With a constant conductivity, the loss would be the same at both frequencies."""
    length, hertz = 30 * MM, np.array([3e9, 8e9])
    ports = [Port((x, -0.75 * MM, 0), (x, 0.75 * MM, 0.8 * MM)) for x in (0, length)]
    strip = Sheet.rectangle("top", (0, length), (-0.75 * MM, 0.75 * MM), 0.8 * MM)
    layers = Ground(0), Laminate(Material("FR-4", 4.4, 0.02, frequency_hz=1e9), (0, 0.8 * MM))
    line = Structure(
        HERTZ, (strip, *ports), layers, ((-4 * MM, length + 4 * MM), (-5 * MM, 5 * MM))
    )
    request = Request("", {}, line, (1, 0), tuple(hertz), PatternGrid(tuple(hertz), (0.0,), (0.0,)))
    run = FDTD().solve(request)
    model = skrf.media.MLine(
        skrf.Frequency.from_f(hertz, "hz"),
        w=1.5 * MM,
        h=0.8 * MM,
        ep_r=4.4,
        tand=0.02,
        f_epr_tand=1e9,
    )
    carried = (1 + np.abs(run.reflected[:, 1]) ** 2) / 2
    assert run.power.dielectric / carried == pytest.approx(
        2 * length * model.alpha_dielectric, rel=0.1
    )


def test_the_relaxation_follows_the_causal_model_over_the_band():
    hertz = HERTZ * np.linspace(0.4, 1.6, 13)
    material, (admittance, offset) = Material("FR-4", 4.4, 0.02), relaxation(HERTZ)
    per_loss = admittance.at(hertz) / (2j * math.pi * hertz * VACUUM_PERMITTIVITY) - offset
    assert 4.4 * (1 + 0.02 * per_loss) == pytest.approx(
        material.permittivity_at(hertz, HERTZ), abs=0.04 * 4.4 * 0.02
    )


@pytest.mark.parametrize("normal_cell", [0.3, 2.5])
def test_the_reach_and_the_crowding_have_their_closed_forms_far_from_other_metal(normal_cell):
    free = HalfSpaces(
        np.full((2, 1), normal_cell), np.array([[4.0], [1.0]]), np.full((2, 1), np.inf)
    )
    one, diagonal = np.ones(1), math.hypot(1, normal_cell)
    assert free.reach(one) == pytest.approx(diagonal / 4, rel=1e-4)
    assert free.crowding(one, one) == pytest.approx((1 + diagonal) / normal_cell, rel=1e-3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_covered_shares_are_those_that_shapely_finds(seed):
    random = np.random.default_rng(seed)
    one, other = (shapely.multipoints(random.uniform(1, 9, (6, 2))).convex_hull for _ in range(2))
    shape = one ^ other
    u, v = lines = tuple(np.sort([0, *random.uniform(0, 10, 9), 10]) for _ in range(2))
    sides, (x, y) = Sides.of(shape), np.meshgrid(u, v, indexing="ij")
    cells = shapely.box(x[:-1, :-1], y[:-1, :-1], x[1:, 1:], y[1:, 1:])
    areas = shapely.area(shapely.intersection(cells, shape)) / shapely.area(cells)
    assert Pieces(sides, lines).covered_cells()[:-1, :-1] == pytest.approx(areas, abs=1e-6)
    nodes = np.stack([x, y], axis=-1)
    edges = shapely.linestrings(np.stack([nodes[:, :-1], nodes[:, 1:]], axis=2))
    lengths = shapely.length(shapely.intersection(edges, shape)) / shapely.length(edges)
    assert covered_edges(sides, lines, 1)[:, :-1] == pytest.approx(lengths, abs=1e-3)


def test_a_nearby_design_keeps_the_number_of_lines_and_a_design_its_own_lines():
    solver, start = FDTD(), patch()
    counts = {solver.grid(patch(length=each * MM), start).cell_count for each in (11, 12, 14, 15)}
    assert counts == {solver.grid(start).cell_count}
    request = Request("", {}, start, (1,), (HERTZ,))
    assert solver.canonical_input(
        replace(request, mesh_like=start, antenna="other")
    ) == solver.canonical_input(request)
    assert solver.canonical_input(
        replace(request, structure=patch(length=13.001 * MM))
    ) != solver.canonical_input(request)


def test_the_time_step_holds_in_the_air_above_the_smallest_cells(monkeypatch):
    """The stiffest mode of this antenna stands above its board, in a column of small cells."""
    grid = FDTD("finest").grid(catalogue("dual-band-inverted-f"))
    monkeypatch.setattr(stability, "CLEARANCE", 100)
    monkeypatch.setattr(stability, "_in_the_air", lambda grid: [math.inf])
    assert grid.time_step == pytest.approx(
        stability.stable_time_step(grid, grid.take_media()), rel=0.01
    )
