"""A coaxial line with a port in it, against theory."""

from dataclasses import replace

import pytest

from benchmarks.coaxial_lines import MM, ORIGIN, UP, cases
from solvers import FDTD, EMerge, InputError, OpenEMS, Request, Structure, coaxial_line
from solvers.openems.bias import LINE_ERROR, staircase_notes

CASES = cases()


def request(structure):
    return Request("line", {}, structure, (1,), (6e9,))


@pytest.mark.parametrize("name", CASES)
def test_a_line_has_the_waves_of_theory(engine, name):
    assert CASES[name].error(engine) < (0.035 if engine is FDTD else LINE_ERROR)


def test_a_line_may_point_along_any_axis():
    case = CASES["shorted, 12 mm from its reference plane"]
    turned = replace(case, structure=case.structure.turned(-90, "y"))
    assert turned.error(FDTD) == pytest.approx(case.error(FDTD), abs=0.005)


@pytest.mark.parametrize("solver", [FDTD("coarse"), OpenEMS("coarse")])
def test_the_reference_plane_is_part_of_the_address(solver):
    lines = (coaxial_line(ORIGIN, UP, reference=at, layer=None) for at in (0, 20 * MM))
    assert len({solver.canonical_input(request(Structure(6e9, each))) for each in lines}) == 2


def test_openems_notes_its_staircase_and_emerge_refuses():
    solver, structure = OpenEMS(), CASES["shorted"].structure
    [note] = staircase_notes(structure, solver.settings, solver.grid(structure))
    assert "coaxial line" in note
    with pytest.raises(InputError, match="reference plane"):
        EMerge().canonical_input(request(structure))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"end": (MM, 0, MM)}, "along one axis"),
        ({"end": (0, MM)}, "two points"),
        ({"ohms": 5000}, "ohms from 1 to 200"),
        ({"reference": -MM}, "reference of 0 or more"),
        ({"filling": 2.1}, "a Material"),
    ],
)
def test_a_line_that_cannot_be_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        coaxial_line(**{"start": ORIGIN, "end": UP} | changes)
