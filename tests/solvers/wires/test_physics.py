"""Wires on the built-in engine, against nec2c, theory and the engine's own released parts."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import wires
from benchmarks.wires import FREQUENCY_HZ as HZ
from benchmarks.wires import askew, by_engine, by_nec2c, v_dipole
from solvers import (
    FDTD,
    Capacitor,
    CoaxialPort,
    Dielectric,
    Ground,
    Inductor,
    Laminate,
    Material,
    Port,
    Request,
    Resistor,
    Sheet,
    Structure,
    Wire,
)
from solvers.builtin import run
from solvers.units import VACUUM_IMPEDANCE

OMEGA, SWEEP = 2 * np.pi * HZ, (0.9 * HZ, HZ, 1.1 * HZ)


def solve(structure, waves=(1,), pattern=None, like=None):
    request = Request("wires", {}, structure, waves, SWEEP, pattern, mesh_like=like)
    return FDTD().solve(request)


def ohms(structure, **options):
    response = solve(structure, **options)
    reflection = response.reflected[:, 0] / response.incident[:, 0]
    return 50 * (1 + reflection) / (1 - reflection)


def grounded(*parts, layers=(), half=0.3):
    return Structure(HZ, parts, (Ground(0), *layers), ((-half, half),) * 2)


@pytest.mark.parametrize(
    "structure",
    [
        v_dipole(90, 1e-3),
        askew(v_dipole(135, 5e-3)),
        askew(v_dipole(70, 5e-5, arm=0.245)),
        askew(wires.loop(2e-3)),
        wires.helical_dipole(0.0305, 0.035, 6, 7e-4),
        wires.axial_helix(3, 1e-3),
    ],
    ids=["V", "thick V", "thin V", "loop", "helical dipole", "axial helix"],
)
def test_against_nec2c(structure):
    ours, peer = by_engine(structure), by_nec2c(structure)
    assert ours.resonance_hz == pytest.approx(peer.resonance_hz, rel=0.01)
    assert abs(ours.gain_error_db(peer)) < 0.3


def test_a_loop_smaller_than_a_cell_has_its_inductance():
    size, radius = 0.004, 1e-4
    points = Wire.helix(2 * size, 1e-9, 1, radius).points[:-1]
    parts = Wire(points, radius), Port(points[-1], points[0], "slanted")
    wanted = 2 * np.pi * VACUUM_IMPEDANCE * size * (np.log(8 * size / radius) - 2)
    assert ohms(askew(Structure(HZ, parts)))[1].imag == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize("permittivity", [1, 2.5])
def test_a_slanted_wire_over_a_ground_is_a_line(permittivity):
    height, radius, index = 0.004, 3e-4, permittivity**0.5
    wanted = VACUUM_IMPEDANCE / (2 * np.pi) * np.arccosh(height / radius) / index
    line = Wire(((0, 0, height), (0.125 / index, 0, height)), radius)
    port = Port((0, 0, 0), line.start)
    short = Wire((line.end, (line.end[0], 0, 0)), radius)
    filling = Laminate(Material("filling", permittivity), (0, 0.04))
    opened, shorted = (
        ohms(grounded(line, port, *end, layers=(filling,), half=0.17).turned(25))[1]
        for end in ((), (short,))
    )
    assert np.sqrt(opened * shorted).real == pytest.approx(wanted, rel=0.03)


@pytest.mark.parametrize(
    ("kind", "values", "wanted"),
    [
        (Resistor, (120,), 120),
        (Inductor, (100 / OMEGA, 20), 1 / (1 / 100j + 1 / 2000)),
        (Capacitor, (0.01 / OMEGA, 20), 1 / (0.01j + 1 / 2000)),
    ],
)
def test_a_slanted_chip_adds_its_impedance_and_takes_its_heat(kind, values, wanted):
    arm, other, port = v_dipole(180, 1e-4, gap=0.002).parts
    ends = port.end, (0.002, 0, 0)
    plain = askew(Structure(HZ, (arm, other, port)))
    loaded = askew(Structure(HZ, (arm, other, port, kind(*ends, "x", *values))))
    total = ohms(loaded)[1]
    assert total - ohms(plain)[1] == pytest.approx(wanted, rel=0.05)
    power = solve(loaded, pattern=wires.DIRECTIONS).power
    accepted = power.incident - power.reflected
    assert power.resistors / accepted == pytest.approx(np.real(wanted) / total.real, rel=0.05)
    assert (power.radiated + power.resistors) / accepted == pytest.approx(1, abs=0.02)


def strip_dipole(gap=0.01, width=0.02):
    arm = Sheet.rectangle("arms", (gap / 2, 0.23), (-width / 2, width / 2), 0)
    port = Port((-gap / 2, -width / 2, 0), (gap / 2, width / 2, 0), "x")
    return Structure(HZ, (arm, arm.mirrored("x"), port))


def test_a_wide_slanted_port_acts_as_the_port_along_an_axis():
    drawn = strip_dipole()
    port = drawn.ports[0].turned(30).turned(-30)
    assert port.axis == "slanted"
    assert ohms(replace(drawn, parts=(*drawn.parts[:2], port))) == pytest.approx(ohms(drawn), abs=5)


def test_a_wire_stands_on_a_connector():
    top = (0, 0, 0.03)
    arm = Wire((top, (0.1, 0.05, 0.22)), 2e-3)
    pin = ohms(grounded(CoaxialPort((0, 0, 0), top, radius=2e-3), arm))
    assert pin == pytest.approx(ohms(grounded(Port((0, 0, 0), top), arm)), abs=10)


def test_resonance_is_smooth_in_length_and_steady_in_angle():
    arms = np.linspace(0.22, 0.26, 9)
    found = np.array([by_engine(askew(v_dipole(100, 1e-3, arm))).resonance_hz for arm in arms])
    assert np.polyval(np.polyfit(arms, found, 3), arms) == pytest.approx(found, rel=5e-4)
    turned = [by_engine(v_dipole(100, 1e-3).turned(each)).resonance_hz for each in (0, 20, 45)]
    assert np.ptp(turned) < 2e-3 * HZ


def test_wires_and_ports_on_the_grid_are_reciprocal():
    drawn = strip_dipole()
    wire = v_dipole(110, 1e-3).turned(20).parts
    both = replace(drawn, parts=(*(part.moved((0, 0.2, 0.05)) for part in wire), *drawn.parts))
    one, other = solve(both, (1, 0)), solve(both, (0, 1))
    assert np.abs(one.reflected[:, 1]).min() > 0.1
    assert one.reflected[:, 1] == pytest.approx(other.reflected[:, 0], abs=0.005)


@pytest.mark.parametrize("lopsided", [False, True])
def test_mirror_planes_change_nothing(monkeypatch, lopsided):
    drawn = v_dipole(90, 2e-3)
    if lopsided:
        arm = drawn.parts[0]
        chip = Resistor(*(np.average(arm.points, 0, (1 - s, s)) for s in (0.3, 0.4)), "slanted", 90)
        drawn = replace(drawn, parts=(*drawn.parts, chip))
    request, found = Request("wires", {}, drawn, (1,), SWEEP), []
    shared = run.shared_mirrors
    monkeypatch.setattr(
        run, "shared_mirrors", lambda *each: found.append(shared(*each)) or found[0]
    )
    folded = FDTD().solve(request)
    monkeypatch.setattr(run, "shared_mirrors", lambda *_: (0, 0, 0))
    assert found == [(0 if lopsided else -1, 1, 0)]
    assert folded.reflected == pytest.approx(FDTD().solve(request).reflected, abs=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_tangle_stays_stable(seed):
    random = np.random.default_rng(seed)
    top = (0.01, 0.02, 0.03)
    parts = [
        Port((0, 0, 0), top, "slanted"),
        Sheet.rectangle("plate", (-0.1, -0.02), (-0.1, 0.1), 0.08),
        Dielectric((0.03, -0.1, 0.01), (0.1, 0.1, 0.1), Material("block", 6, 0.001)),
        Wire((top, (0.05, 0.1, 0.2)), 1e-3),
    ]
    for radius in 10 ** random.uniform(-4.5, -2.2, 4):
        parts.append(Wire(random.uniform((-0.12, -0.12, -0.02), (0.12, 0.12, 0.2), (4, 3)), radius))
    request = Request("tangle", {}, grounded(*parts, half=0.15), (1,), SWEEP)
    engine = run.Run(FDTD("coarse").problem(request))
    with closing(engine.stepper):
        engine.advance(round(60 / HZ / engine.interval_s))
    sizes = [np.linalg.norm(each) for each in np.array_split(engine.samples, 4)]
    assert sizes[3] < sizes[1] < sizes[0]
