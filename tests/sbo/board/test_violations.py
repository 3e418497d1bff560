import math
from dataclasses import replace

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.affinity import rotate

from sbo.board.artwork import Component, MountingHole
from sbo.board.rules import DesignRules, LayoutError
from sbo.board.violations import check_rules
from solvers.errors import InputError
from tests.sbo.board import artworks
from tests.sbo.board.artworks import MM, H, board, box, disc, line, metres, pad, polygon, via

PATCH = box(-5, 5, -5, 5)


def slot(*corners):
    return box(*corners, 0, "ground", hole=True)


def screw(x, y):
    return (MountingHole(metres(x, y), 3 * MM),)


def chip(x, z=H):
    return (Component("R1", "", "", metres(x, 0), z, 0, (pad("1", x, 0, 1, 1, z),)),)


SOUND = {
    "right angles": [line(0.15, (0, 0), (5, 0), (5, 5)), box(-9, -2, 0, 0.15)],
    "bends of 45°": [line(0.15, (0, 0), (3, 0), (6, 3), (6, 6))],
    "corners of 45°": [polygon((0, 0), (5, 0), (5, 5))],
    "a fork of 45°": [line(0.5, (0, 0), (9, 0)), line(0.5, (2, 0), (7, 5))],
    "a deep mitre": [polygon((0, 0), (4, 0), (5, 1), (5, 5), (4.3, 5), (4.3, 0.7), (0, 0.7))],
    "discs": [disc(0, 0, 0.08), disc(3, 0, 2), disc(0, 5, 0.08, 0, "ground", hole=True)],
    "steps": [box(n, n + 1, -w, w) for n, w in enumerate((0.1, 0.101, 0.13, 1, 0.98, 0.075))],
    "a short step": [box(0, 5, 0, 1), box(2, 2.05, -0.02, 1.02)],
    "the least gap": [PATCH, box(5.15, 7, 0, 1), slot(0, 0.15, 0, 5)],
    "the least via": [disc(0, 0, 0.3), via(0, 0, 0.3)],
    "copper to the edge": [box(25, 30, 15, 20)],
}
BROKEN = {
    "line": (board(PATCH, box(5, 5.5, 0, 0.1), box(5.5, 8, -1, 1)), "0.1 mm wide.*min_trace", 5, 0),
    "lone strip": (board(box(0, 0.9, 0, 0.1)), "0.1 mm wide.*min_trace", 0.5, 0),
    "long strip": (board(box(0, 0.1, 0, 9)), "0.1 mm wide.*min_trace", 0, None),
    "speck": (board(disc(3, 3, 0.05)), "copper is 0.0.*min_trace", 3, 3),
    "neck": (board(PATCH, box(4.95, 8, 4.95, 8)), "0.0707 mm wide.*min_trace", 5, 5),
    "spike": (board(polygon((0, 0), (9, 0), (9, 1))), "min_trace", 0, 0),
    "touch": (board(PATCH, box(5, 8, 5, 8)), "min_", 5, 5),
    "gap": (board(PATCH, box(5.1, 8, 0, 0.5)), "gap is 0.1 mm.*min_gap", 5, 0),
    "corners": (board(PATCH, box(5.1, 8, 5.1, 8)), "gap is 0.1414 mm", 5, 5),
    "hairpin": (board(line(1, (0, 0), (5, 0), (5, 1.1), (0, 1.1))), "gap is 0.1 mm", None, 0.5),
    "slot": (board(PATCH, slot(0, 0.1, 0, 9)), r"bottom layer \(ground\).*gap is 0.1 mm", 0, None),
    "pinhole": (board(PATCH, slot(1, 1.1, 1, 1.1)), "gap is 0.1 mm", 1, 1),
    "closed slot": (
        board(PATCH, slot(0, 0.18, 0, 9), etch_allowance=0.1 * MM),
        "gap is 0 mm wide with the etch allowance",
        0,
        None,
    ),
    "grown corners": (
        board(PATCH, box(5.19, 8, 5.19, 8), etch_allowance=0.05 * MM),
        "gap is 0.1273 mm wide with the etch allowance",
        5,
        5,
    ),
    "short": (board(PATCH, box(4.9, 7, 0, 1, layer="connector")), "would short it", 5, 0.5),
    "drill": (board(PATCH, via(1, 2, 0.2)), "0.2 mm across.*min_drill", 1, 2),
    "ring": (board(PATCH, via(4.7, 0)), "0.1 mm wide.*min_ring", 4.7, 0),
    "broken ring": (board(PATCH, via(5.1, 0)), " 0 mm wide.*min_ring", 5.1, 0),
    "two holes": (board(PATCH, via(0, 0), via(0.6, 0)), "0.2 mm apart.*min_ring", 0.3, 0),
    "foreign copper": (board(PATCH, via(5.3, 0)), "0.1 mm from copper.*min_gap", 5.3, 0),
    "screw in copper": (board(PATCH, holes=screw(20, 9)), "bottom.* 0 mm from copper", 20, 9),
    "screw outside": (board(PATCH, holes=screw(29, 0)), "past the board", 29, 0),
    "copper outside": (board(box(25, 31, 0, 1)), "1 mm past the board", 31, None),
    "pad": (board(PATCH, components=chip(4.8)), "pad 1 of R1 reaches past", 4.8, 0),
    "buried pad": (
        board(PATCH, laminates=((-H, 0), (0, H)), components=chip(0, 0)),
        "inside the board",
        0,
        0,
    ),
}


@pytest.mark.parametrize("name", SOUND)
def test_ordinary_shapes_pass(name):
    check_rules(board(*SOUND[name]))


@pytest.mark.parametrize("name", BROKEN)
def test_a_fault_is_named_and_placed(name):
    artwork, message, *place = BROKEN[name]
    with pytest.raises(LayoutError, match=message) as raised:
        check_rules(artwork)
    error = raised.value
    for found, wanted in zip(error.place, place, strict=True):
        assert wanted is None or found == pytest.approx(wanted * MM, abs=0.61 * MM)
    assert f"at x = {round(error.place[0] * 1e3, 2) + 0.0:g} mm" in str(error)
    assert error.copper.area > 0


def test_each_rule_has_its_own_limit():
    artwork = board(box(0, 9, 0, 0.2), box(0, 9, 0.7, 0.9))
    check_rules(replace(artwork, rules=DesignRules(trace=0.2 * MM, gap=0.5 * MM)))
    check_rules(board(PATCH, box(5.2, 9, 0, 9), rules=DesignRules(trace=1 * MM, gap=0.2 * MM)))
    with pytest.raises(LayoutError, match=r"min_trace is 0\.5 mm"):
        check_rules(replace(artwork, rules=DesignRules(trace=0.5 * MM, gap=0.2 * MM)))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(0, 360), st.floats(0.02, 0.3), st.floats(0.02, 0.3))
def test_the_verdict_on_two_lines_holds_at_any_angle(angle, width, gap):
    strips = shapely.box(0, 0, 9, width), shapely.box(3, width + gap, 12, 2)
    artwork = board(*(polygon(*rotate(s, angle, (0, 0)).exterior.coords[:-1]) for s in strips))
    if min(width, gap) >= 0.15:
        check_rules(artwork)
    elif min(width, gap) < 0.149:
        with pytest.raises(LayoutError):
            check_rules(artwork)


@pytest.mark.parametrize("allowance", [-1e-5, 1e-3, math.nan])
def test_an_absurd_allowance_is_refused(allowance):
    with pytest.raises(InputError, match="etch allowance"):
        check_rules(board(PATCH, etch_allowance=allowance))


def test_one_fault_is_found_on_a_long_feed():
    artwork = artworks.long_feed()
    check_rules(artwork)
    with pytest.raises(LayoutError, match=r"x = 700 mm.*0\.2 mm across"):
        check_rules(artworks.with_parts(artwork, via(700, 45, 0.2)))
