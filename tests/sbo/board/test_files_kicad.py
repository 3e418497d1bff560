import re
from dataclasses import replace

import pytest

from sbo.board.files import write_board
from sbo.board.files.bundle import board_files
from sbo.board.rules import DesignRules
from solvers.structure import CoaxialPort
from tests.sbo.board import artworks
from tests.sbo.board.artworks import MM, board, box, disc, metres, via, with_parts
from tests.sbo.board.readback import assert_copper_matches, kicad_view, kicad_violations


def checked(artwork, folder, **warnings):
    write_board(artwork, folder)
    assert kicad_violations(folder) == warnings
    seen = kicad_view(folder)
    assert_copper_matches(artwork.structure, seen["copper"])
    # Whoever edits the board fills its zones anew.
    assert_copper_matches(artwork.structure, seen["refilled"])
    return seen


def test_two_layers_with_both_connectors(tmp_path):
    parts = checked(artworks.two_layers(), tmp_path)["footprints"]
    assert parts["R1"] == {"value": "100 ohm", "back": False, "nets": ["GND", "GND"]}
    assert parts["J2"] == {"value": "SMA", "back": True, "nets": ["feed_1", *["GND"] * 4]}
    assert [parts[f"H{number}"]["nets"] for number in (1, 2, 3, 4)] == [[""]] * 4


def test_a_feed_behind_the_ground_with_a_blind_via(tmp_path):
    seen = checked(replace(artworks.three_layers(), etch_allowance=30e-6), tmp_path)
    assert [is_through for is_through, _ in seen["vias"]] == [True] * 5 + [False]
    assert seen["footprints"]["R1"]["back"]


def test_buried_vias_and_nets_without_parts(tmp_path):
    # KiCad remarks on the anchor of a net that reaches no outer layer.
    seen = checked(artworks.five_layers(), tmp_path, padstack="warning")
    assert seen["vias"] == [[False, "island_1"]] * 2


def test_holes_in_rows_and_bare_probes(tmp_path):
    parts = []
    for x in (-18, -6, 6, 18):
        parts += [box(x - 4, x + 4, -4, 4), CoaxialPort(metres(x, 0, 0), metres(x, 0, 0.8))]
        parts += [box(x - 2, x + 2, y, y + 1, 0, "ground", hole=True) for y in (8, 10)]
        parts += [disc(x + 4, y, 0.4) for y in (8, 9)] + [via(x + 4, y) for y in (8, 9)]
    seen = checked(board(*parts), tmp_path)["footprints"]
    assert len({seen[f"H{number}"]["nets"][0] for number in (1, 2, 3, 4)} - {"GND"}) == 4


def test_a_users_text_stays_text(tmp_path):
    text = '") (net 9 \\ ${TITLE} ${X} {slash} ~{a} %R Ωж天'
    artwork = artworks.two_layers()
    part = replace(artwork.components[0], reference="${X}", value=text, package=text)
    artwork = with_parts(artwork, box(-25, -20, 0, 5, layer=text))
    artwork = replace(artwork, title=text + "\nend", components=(part, *artwork.components[1:]))
    seen = checked(artwork, tmp_path)

    def shown(words):
        return " ".join(words.replace("\u200b", "").split())

    assert shown(seen["title"]) == shown(seen["texts"][0][0]) == text + " end"
    assert {shown(k): shown(v["value"]) for k, v in seen["footprints"].items()}["${X}"] == text


@pytest.fixture
def unchecked(tmp_path):
    def write(artwork, edit=lambda text: text):
        for name, text in board_files(artwork).items():
            (tmp_path / name).write_text(edit(text), encoding="utf-8")
        return tmp_path

    return write


def test_kicad_applies_the_projects_own_rules(unchecked):
    rules = DesignRules(gap=0.7 * MM, drill=0.5 * MM)
    # KiCad 9 measures from a zone to a pad, such as this island's anchor, but to no other zone.
    artwork = with_parts(artworks.three_layers(), box(17.3, 17.6, 0, 0.3))
    assert set(kicad_violations(unchecked(replace(artwork, rules=rules)))) >= {
        "clearance",
        "drill_out_of_range",
        "hole_clearance",
    }


def test_kicad_finds_an_open(unchecked):
    def without_vias(text):
        return re.sub(r"\(via\b.*?\(tstamp [\w-]+\)\)", "", text, flags=re.S)

    folder = unchecked(artworks.three_layers(), without_vias)
    assert "unconnected_items" in kicad_violations(folder)
