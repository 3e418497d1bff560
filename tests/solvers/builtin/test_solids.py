"""Seeded random polygons and solids never diverge, short or open. Curved ones meet theory."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.solid_shapes import MM, hull
from benchmarks.solids import aperture_dbi, horn_dbi, resonators
from solvers import (
    FDTD,
    Conductor,
    Dielectric,
    Ground,
    Material,
    Port,
    Prism,
    Request,
    Sheet,
    Structure,
)
from solvers.structure import AIR

HERTZ, HEIGHT, REACH = 2e9, 4 * MM, 5 * MM


def half(kind, random, gap):
    """Metal on the side x > gap / 2, which holds the point (REACH, 0, HEIGHT)."""
    angles = np.sort(random.uniform(-1.3, 1.3, 5))
    rim = REACH * random.uniform(1.4, 1.8, 7) * np.exp(1j * np.r_[-0.5, 0.5, angles])
    rim = rim[np.argsort(np.angle(rim))]
    edge = gap / 2 + 1j * random.uniform(1.5, 3, 2) * (MM, -MM)
    outline = tuple((z.real, z.imag) for z in (*rim, *edge))
    if kind == "sheet":
        return Sheet("top", outline, HEIGHT)
    if kind == "prism":
        return Prism(outline, (HEIGHT, HEIGHT + random.choice([0.035, 0.6, 2.0]) * MM))
    heights = HEIGHT + random.uniform(0.5, 2, (2, len(outline))) * [[-MM], [MM]]
    return hull(np.concatenate([np.c_[outline, z] for z in heights]))


def bridge(kind, seed, gap):
    """A port under one half and a via under the other, beside a random block of dielectric."""
    random = np.random.default_rng(seed)
    degrees, lean = random.uniform(0, 90), random.uniform(-8, 8) * (kind == "hull")
    block = hull(random.normal(size=(12, 3)) * 2 * MM, Material("block", random.uniform(2, 6)))
    halves = half(kind, random, gap), half(kind, random, gap).mirrored("x")
    halves = [each.turned(lean, "x", (0, 0, HEIGHT)) for each in halves]
    parts = (
        block.moved((0, 6 * MM, HEIGHT)),
        *halves,
        Port((REACH, 0, 0), (REACH, 0, 1.5 * MM)),
        Conductor((REACH, 0, 1.5 * MM), (REACH, 0, HEIGHT)),
        Conductor((-REACH, 0, 0), (-REACH, 0, HEIGHT)),
    )
    board = ((-14 * MM, 14 * MM),) * 2
    return Structure(HERTZ, parts, (Ground(0),), board, ring_cycles=4).turned(degrees)


def reflection(structure):
    request = Request("bridge", {}, structure, (1,), tuple(HERTZ * np.linspace(0.4, 1.5, 12)))
    return FDTD("medium").solve(request).active_reflection()[:, 0]


@pytest.mark.parametrize("kind", ["sheet", "prism", "hull"])
@settings(max_examples=2, deadline=None, derandomize=True)
@example(seed=0, gap=0.3)
@example(seed=2, gap=1.2)
@example(seed=5, gap=0.6)
@given(seed=st.integers(0, 10_000), gap=st.sampled_from([0.3, 0.6, 1.2]))
def test_a_gap_is_a_capacitance_and_a_joint_an_inductance(kind, seed, gap):
    apart, joined = (reflection(bridge(kind, seed, each * MM)) for each in (gap, 0))
    assert np.abs([apart, joined]).max() < 1.01
    assert apart[0].imag < 0 < joined[0].imag


@pytest.mark.parametrize("name", ["a round cavity", "a turned cavity", "a hollow sphere"])
def test_a_cavity_resonates_as_theory_says(name):
    assert abs(resonators()[name].error(FDTD)) < 0.003


def test_a_ceramic_sphere_resonates_within_the_error_that_the_manual_states():
    assert abs(resonators()["a ceramic sphere"].error(FDTD)) < 0.008


def test_a_horn_of_polyhedra_has_the_directivity_of_its_aperture():
    directivity, radiated = horn_dbi(FDTD, "coarse")
    assert directivity == pytest.approx(aperture_dbi(), abs=0.8)
    assert radiated == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("degrees", [0, 30])
def test_a_case_with_walls_far_thinner_than_a_cell_lets_nothing_out(degrees):
    outer, inner = (np.full(3, half * MM) for half in (16, 15.7))
    case = Conductor(tuple(-outer), tuple(outer)), Dielectric(tuple(-inner), tuple(inner), AIR)
    case = [each.turned(degrees).turned(degrees, "x") for each in case]
    arms = [Conductor((0, 0, way * MM), (0, 0, way * 9 * MM)) for way in (-1, 1)]
    dipole = (*arms, Port((0, 0, -MM), (0, 0, MM)))
    structure = Structure(4e9, (*case, *dipole))
    run = FDTD("coarse").solve(Request("case", {}, structure, (1,), (4e9, 5e9)))
    assert np.abs(run.active_reflection()) == pytest.approx(1, abs=0.005)
