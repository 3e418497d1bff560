"""What a user's function may draw by mistake, and what is said about it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from sbo.antennas.laminates import LAMINATES
from sbo.antennas.materials import Substrate
from sbo.antennas.own import load_antenna
from solvers.errors import InputError, SimulationError
from solvers.openems import OpenEMS
from solvers.structure import (
    Conductor,
    Dielectric,
    Ground,
    Laminate,
    Material,
    Port,
    Sheet,
    Structure,
)

RF35, TOP = LAMINATES["RF-35"], 1e-3
PATCH = Sheet.rectangle("patch", (-4e-3, 4e-3), (-4e-3, 4e-3), TOP)
PORT = Port((1e-3, 0, 0), (1e-3, 0, TOP))
SIDE = (-0.01, 0.01)
GOOD = Structure(10e9, (PATCH, PORT), (Ground(0), Laminate(RF35, (0, TOP))), (SIDE, SIDE))


def with_part(part):
    return {"parts": (PATCH, PORT, part)}


def mesh(**changes):
    return OpenEMS("medium").grid(replace(GOOD, **changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parts": (PATCH,)}, "has no port"),
        ({"parts": PATCH}, "needs a list as its parts"),
        ({"frequency_hz": 0}, "frequency_hz above 0"),
        ({"frequency_hz": "10 GHz"}, "a finite number as its frequency_hz"),
        ({"board": ((0, 0), (0, 0))}, "needs board="),
        ({"layers": (Laminate(RF35, (0, 0)),)}, "layer 1 .* no thickness"),
        ({"layers": (Laminate("FR-4", (0, TOP)),)}, "needs a Material"),
        ({"layers": (Laminate(Material("a", 0.5), (0, TOP)),)}, "permittivity of 1 or more"),
        ({"layers": (PATCH,)}, "Put it among the parts"),
        (with_part(Sheet.rectangle("a", (0, math.nan), SIDE, TOP)), 'part 3 .*"a".* finite.*nan'),
        (with_part(Sheet.rectangle("a", SIDE, SIDE, math.inf)), "finite number as its elevation"),
        (with_part(Sheet.rectangle("a", (0, 0), SIDE, TOP)), "has no area"),
        (with_part(Sheet("a", ((0, 0), (1, 1)), TOP)), "needs 3 to 10000 corners"),
        (with_part(Sheet("a", ((0, 0), (1, 1), (1, 0, 0)), TOP)), "3 × 2 finite numbers"),
        (with_part(replace(PATCH, layer="gnd", elevation=0, hole=True)), "a hole in nothing"),
        (with_part(Port((0, 0, 0), (0, 0, 0))), "has no size"),
        (with_part(Port((0, 0, 0), (0, 0, TOP), "x")), "no length along x"),
        (with_part(Port((0, 0), (0, 0, TOP))), "3 finite numbers as its start"),
        (with_part(replace(PORT, ohms=0)), "ohms above 0"),
        (with_part(Dielectric((0, 0, 0), (1, 1, 0), RF35)), "has no volume"),
        (with_part(Ground(0)), "is no Sheet"),
        (with_part(Sheet.rectangle("a", (0, 900), (0, 900), TOP)), "Check the dimensions' units"),
    ],
)
def test_a_malformed_structure_is_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        mesh(**changes)


def test_lists_and_arrays_serve_as_well_as_tuples():
    loose = [replace(PATCH, outline=np.array(PATCH.outline)), Port([*PORT.start], [*PORT.end])]
    assert mesh(parts=loose).metal == mesh().metal


def test_a_port_that_misses_its_metal_is_dead():
    with pytest.raises(SimulationError, match="port 1 is dead: its end touches no metal"):
        mesh(parts=(PATCH, PORT.moved((5e-3, 0, 0))))


def slanted(width, **changes):
    corners = ((-9e-3, 5e-3), (9e-3, 9e-3), (9e-3, 9e-3 + width), (-9e-3, 5e-3 + width))
    return with_part(replace(Sheet("line", corners, TOP), **changes))


@pytest.mark.parametrize("kind", [{}, {"layer": "ground", "elevation": 0, "hole": True}])
def test_a_slanted_line_or_slot_that_the_mesh_would_break_is_an_error(kind):
    with pytest.raises(SimulationError, match=r"drop or break a 18 × 4\.3 mm shape"):
        mesh(**slanted(0.3e-3, **kind))
    fine = OpenEMS("finest").grid(replace(GOOD, **slanted(0.8e-3, **kind)))
    assert len(fine.metal) > 10


def test_a_users_function_is_named_with_its_fault(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from solvers.structure import *\n"
        "def draw(sizes, board, hertz):\n"
        "    side, top = (-sizes['a'], sizes['a']), board.thickness\n"
        "    parts = [Sheet.rectangle('patch', side, side, top), Port((0, 0, 0), (0, 0, top))]\n"
        "    layers = [Ground(0), Laminate(board.material, (0, top))]\n"
        "    return Structure(hertz, parts, layers, [(-0.01, 0.01)] * 2)\n"
    )
    draw, board = load_antenna(tmp_path / "mine.py", "draw").draw, Substrate(RF35, TOP)
    assert draw({"a": 4e-3}, board, 10e9).parts[0] == PATCH
    for size, fault in ((0.012, "off the board"), (math.nan, "finite"), (0, "no area")):
        with pytest.raises(InputError, match=rf"mine\.py: in what draw returned, part 1 .*{fault}"):
            draw({"a": size}, board, 10e9)


@pytest.mark.parametrize("density", [7, 12, 25])
@pytest.mark.parametrize("inside", [0, 2e-6, 2e-5, 1e-4, 3e-4])
@pytest.mark.parametrize("kind", ["sheet", "block"])
def test_a_shorting_wall_near_an_edge_stays_on_the_patch_and_the_ground(kind, inside, density):
    x, y = -4e-3 + inside, (-1e-3, 1e-3)
    wall = {
        "sheet": Sheet.rectangle("wall", y, (0, TOP), x, "x"),
        "block": Conductor((x, y[0], 0), (x, y[1], TOP)),
    }[kind]
    boxes = np.array(OpenEMS(density).grid(replace(GOOD, **with_part(wall))).metal)
    is_flat = boxes[:, 2, 0] == boxes[:, 2, 1]
    upright, flat = boxes[~is_flat][0], boxes[is_flat]
    touching = ((flat[..., 0] <= upright[:, 1]) & (flat[..., 1] >= upright[:, 0])).all(axis=1)
    assert len(set(flat[touching, 2, 0])) == 2
