"""What wires are joined to, from the drawing alone."""

import numpy as np
import pytest

from solvers import (
    FDTD,
    Capacitor,
    Conductor,
    Cylinder,
    Dielectric,
    EMerge,
    Ground,
    InputError,
    Material,
    OpenEMS,
    Port,
    Prism,
    Request,
    Sheet,
    Structure,
    Wire,
)
from solvers.structure.checks import checked_structure
from solvers.structure.etching import etched
from solvers.structure.mistaken import mistaken_wires
from solvers.structure.wiring import wiring_of

MM, HZ, RADIUS = 1e-3, 3e9, 0.2e-3
BOARD = ((-0.05, 0.05), (-0.05, 0.05))


def wire(*points):
    return Wire(np.array(points) * MM, RADIUS)


def circuit_of(*parts, layers=()):
    return wiring_of(Structure(HZ, parts, layers, BOARD)).circuit


def meetings(circuit):
    """How many branches end at each junction."""
    return sorted(np.bincount(np.ravel([each.junctions for each in circuit.branches])).tolist())


def contacts_mm(circuit):
    return sorted({tuple(np.round(np.divide(at, MM), 3)) for at in circuit.contact_points()})


MAIN = wire((0, 0, 0), (20, 0, 0))


@pytest.mark.parametrize("degrees", [0, 33])
@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (wire((20, 0, 0), (25, 5, 5)), [1, 1, 2]),
        (wire((7, 0, 0), (9, 5, 5)), [1, 1, 1, 3]),
        (wire((7, 0, 0.2), (7, 0, 9)), [1, 1, 1, 3]),
        (wire((7, 0, 0.25), (7, 0, 9)), [1, 1, 1, 1]),
        (wire((7, -5, 0.39), (9, 5, 0.39)), [1, 1, 1, 1, 4]),
        (wire((7, -5, 0.42), (9, 5, 0.42)), [1, 1, 1, 1]),
        (wire((20.05, 0, 0), (30, 0, 0)), [1, 1, 1, 1]),
        (wire((10, 0, 0), (30, 0, 0)), [1, 1, 2, 2]),
        (MAIN, [1, 1]),
    ],
    ids=["bend", "tee", "on skin", "near", "cross", "pass", "end gap", "overlap", "doubled"],
)
def test_wires_join_where_their_metal_meets(other, expected, degrees):
    parts = (part.turned(degrees, "y").turned(2 * degrees) for part in (MAIN, other))
    assert meetings(circuit_of(*parts)) == expected


def test_a_port_replaces_the_wire_under_it():
    circuit = circuit_of(MAIN, Port((9 * MM, 0, 0), (11 * MM, 0, 0), "x"))
    assert meetings(circuit) == [1, 1, 2, 2]
    assert [each.radius for each in circuit.branches] == [RADIUS] * 3


@pytest.mark.parametrize("corners", [((-1, -1, 0), (1, 1, 0)), ((-1, 0, -1), (1, 0, 1))])
def test_a_box_between_two_wires_runs_from_one_to_the_other(corners):
    """The wires end on the middles of its ends, or on its corners."""
    start, end = (-1, 0, corners[0][2]), (1, 0, corners[1][2])
    port = Port(*(tuple(MM * np.array(each)) for each in corners), "x")
    circuit = circuit_of(wire(start, (-9, 0, 9)), wire(end, (9, 0, 9)), port)
    assert meetings(circuit) == [1, 1, 2, 2]
    assert np.allclose(circuit.branches[0].points, MM * np.array([start, end]))


def test_arms_that_overlap_beside_their_port_do_not_short_it():
    arm = wire((0.1, 0, 0), (10, 0, 20))
    port = Port((-0.1 * MM, 0, 0), (0.1 * MM, 0, 0), "x")
    assert meetings(circuit_of(arm, arm.mirrored("x"), port)) == [1, 1, 2, 2]


def test_a_tight_helix_is_one_branch():
    assert meetings(circuit_of(Wire.helix(2 * MM, 0.45 * MM, 6, RADIUS))) == [1, 1]


BLOCK = Conductor((-9 * MM, -9 * MM, -4 * MM), (9 * MM, 9 * MM, 0))
HOLE = Sheet.disc("ground", (0, 0), MM, 0, hole=True)
WINDOW = Dielectric((-2 * MM, -2 * MM, -4 * MM), (2 * MM, 2 * MM, 0), Material("air", 1))
WEDGE = Prism(((-9 * MM, -9 * MM), (9 * MM, -9 * MM), (0, 9 * MM)), (-4 * MM, 0))
THROUGH = wire((-1, 0, -8), (1, 0, 8))


@pytest.mark.parametrize(
    ("parts", "has_ground", "expected"),
    [
        ((wire((3, 1, 0), (9, 4, 7)),), True, [(3, 1, 0)]),
        ((wire((3, 1, 0.05), (3, 1, 7)),), True, []),
        ((wire((0, 0, 0.25), (9, 4, 0.25)),), True, []),
        ((THROUGH,), True, [(0, 0, 0)]),
        ((THROUGH, HOLE), True, []),
        ((THROUGH, BLOCK), False, [(-0.5, 0, -4), (0, 0, 0)]),
        ((THROUGH, WEDGE), False, [(-0.5, 0, -4), (0, 0, 0)]),
        ((THROUGH, BLOCK, WINDOW), False, []),
        ((wire((0, 0, 5), (4, 0, 9)), Cylinder((0, 0, 0), (0, 0, 5 * MM), MM)), False, [(0, 0, 5)]),
    ],
    ids=["stands", "hovers", "runs over", "pierces", "hole", "block", "prism", "window", "pin"],
)
def test_a_wire_touches_metal_where_it_is_drawn_to(parts, has_ground, expected):
    assert contacts_mm(circuit_of(*parts, layers=(Ground(0),) * has_ground)) == expected


def test_a_turned_port_keeps_its_width_and_its_direction():
    port = Port((0, -MM, 0), (0.5 * MM, MM, 0), "x").turned(30)
    assert port.axis == "slanted"
    back = port.turned(-30).mirrored("x")
    assert np.allclose([back.start, back.end], [(0, 0, 0), (-0.5 * MM, 0, 0)], atol=1e-11)
    assert np.allclose(back.span(1), (-MM, MM))


def test_a_slanted_cylinder_is_a_wire():
    ends, port = ((0, 0, MM), (9 * MM, 0, 9 * MM)), Port((0, 0, 0), (0, 0, MM))
    drawn = Structure(HZ, (Cylinder(*ends, RADIUS), port))
    assert checked_structure(drawn).parts[0] == Wire(ends, RADIUS)


def test_a_rod_that_is_joined_to_a_wire_is_a_wire():
    rod, port = Cylinder((-20 * MM, 0, 0), (-MM, 0, 0), RADIUS), Port((-MM, 0, 0), (0, 0, 0), "x")
    arm, apart = wire((0, 0, 0), (9, 0, 18)), rod.moved((0, 9 * MM, 0))
    wiring = wiring_of(Structure(HZ, (rod, port, arm, apart)))
    assert meetings(wiring.circuit) == [1, 1, 2, 2]
    assert wiring.rest.parts == (apart,)


def test_etching_keeps_a_slanted_chip_and_a_wire_on_their_copper():
    pads = [Sheet.rectangle("top", (a * MM, b * MM), (-MM, MM), 0) for a, b in ((-5, 0), (1, 5))]
    chip = Capacitor((0, -MM / 2, 0), (MM, MM / 2, 0), "x", 1e-12)
    drawn = Structure(HZ, (*pads, chip, wire((5, 0, 0), (9, 0, 0)))).turned(30)
    found = contacts_mm(wiring_of(etched(drawn, 0.05 * MM)).circuit)
    assert np.allclose(np.linalg.norm(found, axis=1), [0.05, 1.05, 4.95], atol=2e-3)


def v_of(arm):
    return Structure(HZ, (arm, arm.mirrored("x"), Port((-MM, 0, 0), (MM, 0, 0), "x")))


def test_a_box_that_is_meant_as_a_wire_is_named():
    [text] = mistaken_wires(v_of(Conductor((MM, 0, 0), (18 * MM, 0, 16 * MM))))
    assert "Part 1" in text and "Wire(" in text
    assert not mistaken_wires(v_of(Conductor((MM, 0, -8 * MM), (18 * MM, 0, 8 * MM))))
    assert not mistaken_wires(v_of(Conductor((MM, 0, 0), (18 * MM, 0, 0))))


@pytest.mark.parametrize("solver", [OpenEMS("coarse"), EMerge("coarse")])
def test_other_solvers_take_wires_along_the_axes_alone(solver):
    def address(arm):
        port = Port((-MM, -RADIUS, 0), (MM, RADIUS, 0), "x")
        drawn = Structure(HZ, (arm, arm.mirrored("x"), port))
        return solver.canonical_input(Request("v", {}, drawn, (1,), (HZ,)))

    rod = Cylinder((MM, 0, 0), (22 * MM, 0, 0), RADIUS)
    assert address(wire((1, 0, 0), (22, 0, 0))) == address(rod)
    with pytest.raises(InputError, match=r"part 1 \(Wire\) is slanted.*built-in"):
        address(wire((1, 0, 0), (18, 0, 16)))


@pytest.mark.parametrize(
    ("arm", "message"),
    [
        (wire((1.5, 0, 0), (18, 0, 16)), "part 3 .Port. is dead|port 1 is dead"),
        (Wire(((MM, 0, 0), (0.02, 0, 0.02)), 0.5), "part 1 .Wire. has a radius of 500 mm"),
        (Wire(((MM, 0, 0), (0.02, 0, 0.02)), 0), "part 1 .Wire. needs a radius"),
        (wire((1, 0, 0)), "part 1 .Wire. needs 2 to"),
        (wire((1, 0, 0), (1, 0, 0)), "part 1 .Wire. has no length"),
    ],
)
def test_a_faulty_wire_is_refused(arm, message):
    with pytest.raises(Exception, match=message):
        FDTD("coarse").grid(v_of(arm))
