import math

import pytest
import shapely

from sbo import ANTENNAS, LAMINATES, Substrate
from sbo.board.artwork import Artwork
from sbo.board.stack import board_stack, check_printable, copper_layers, pieces
from solvers.errors import InputError
from solvers.structure import CoaxialPort, Conductor, Cylinder, Dielectric, Sheet
from tests.sbo.board import artworks
from tests.sbo.board.artworks import LAMINATE, MM, H, board, box, disc, metres, polygon, via

PATCH = box(-5, 5, -5, 5)


def drawn(name):
    antenna, substrate = ANTENNAS[name], Substrate(LAMINATES["RT5880"], H)
    return antenna.draw(antenna.sketch(substrate, 5e9).dimensions, substrate, 5e9)


def test_three_layers_become_four_with_the_true_thicknesses():
    structure = drawn("slot-fed-patch")
    stack = board_stack(Artwork(structure))
    assert [layer.label for layer in stack.layers] == [
        "top layer (patch)",
        "inner 1 layer (ground)",
        "inner 2 layer (no copper)",
        "bottom layer (feed)",
    ]
    thicknesses = [sum(ply.z[1] - ply.z[0] for ply in plies) for plies in stack.laminates]
    assert thicknesses == pytest.approx([H, 0, H])
    assert [layer.z for layer in copper_layers(structure)] == pytest.approx([H, 0, -H])


def test_a_board_with_one_layer_has_an_empty_back():
    stack = board_stack(Artwork(drawn("dual-band-inverted-f")))
    assert [layer.copper.is_empty for layer in stack.layers] == [False, True]


def test_a_hole_cuts_only_its_own_layer():
    parts = disc(0, 0, 2, 0, "ground", hole=True), disc(0, 0, 1, 0, "land"), PATCH
    _, back = copper_layers(board(*parts).structure)
    assert sorted(len(piece.interiors) for piece in pieces(back.copper)) == [0, 1]
    assert not back.ground.covers(shapely.Point(0, 0))


def test_sheets_that_abut_along_a_slant_leave_no_crack():
    lower = polygon((0, 0), (9, 0), (9, 3))
    upper = polygon((1, 0.334), (8, 2.667), (8, 5), (1, 5))
    top, _ = copper_layers(board(lower, upper).structure)
    assert [len(piece.interiors) for piece in pieces(top.copper)] == [0]


def test_a_coaxial_port_is_a_drill_and_an_aperture_that_spares_its_land():
    port = CoaxialPort((0, 0, 0), (0, 0, H))
    stack = board_stack(board(PATCH, port))
    (drill,) = stack.drills
    assert (drill.diameter, drill.lands) == (pytest.approx(1.27 * MM), (0,))
    clearance = stack.layers[1].copper.distance(shapely.Point(0, 0))
    assert clearance == pytest.approx(port.outer_radius, abs=2e-6)
    landed = board_stack(board(PATCH, port, disc(0, 0, 1, 0, "land")))
    assert landed.drills[0].lands == (0, 1)
    assert len(pieces(landed.layers[1].copper)) == 2


def test_a_connectors_hole_takes_the_place_of_its_pin():
    stack = board_stack(artworks.two_layers())
    at_pin = [each for each in stack.drills if math.dist(each.centre, metres(0, 12)) < MM]
    assert [each.diameter for each in at_pin] == [1.5 * MM]


def test_vias_that_go_on_from_one_another_are_one_hole():
    parts = PATCH, box(-5, 5, -5, 5, -H), via(0, 0), via(0, 0, z=(-H, 0))
    (drill,) = board_stack(board(*parts, laminates=((-H, 0), (0, H)))).drills
    assert (drill.layers, drill.lands) == (range(4), (0, 1, 3))


def test_a_resonator_may_stand_on_the_board_around_its_probe():
    (drill,) = board_stack(Artwork(drawn("dielectric-resonator"))).drills
    assert drill.holds_pin and not drill.plated


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("printed-dipole", "upright"),
        ("printed-yagi", "upright"),
        ("stacked-patch", "air gap"),
        ("isolated-dual-mode-patch", "shield of a cable"),
    ],
)
def test_antennas_that_are_no_flat_board_are_refused(name, cause):
    with pytest.raises(InputError, match=f"no single flat printed board: .*{cause}"):
        check_printable(drawn(name))


@pytest.mark.parametrize(
    ("artwork", "cause"),
    [
        (board(PATCH, laminates=()), "no laminate"),
        (board(PATCH, laminates=((0, H), (2 * H, 3 * H))), "air gap from z = 0.8 to 1.6 mm"),
        (board(PATCH, laminates=((0, H), (H / 2, 2 * H))), "overlap"),
        (board(box(0, 1, 0, 1, 2 * H, "lid")), '"lid" floats'),
        (board(Sheet.rectangle("fin", (0, H), (0, H), 0, "x")), '"fin" stands upright'),
        (board(via(0, 0, z=(2 * H, 3 * H))), "off the board"),
        (board(via(0, 0, z=(0, H / 2))), "ends inside"),
        (board(Conductor((0, 0, 0), (9 * MM, 0, H))), "wall"),
        (board(Cylinder((0, 0, H), (9 * MM, 0, H), H / 4)), "level wire"),
        (board(Dielectric((0, 0, 0), (H, H, H), LAMINATE)), "does not stand"),
        (board(Dielectric((0, 0, 2 * H), (H, H, 3 * H), LAMINATE)), "does not stand"),
    ],
)
def test_the_refusal_names_the_cause(artwork, cause):
    with pytest.raises(InputError, match=cause):
        check_printable(artwork.structure)
