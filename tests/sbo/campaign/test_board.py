"""A project's [board], from the file to what a board house gets."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import shapely
from typer.testing import CliRunner

import sbo
from sbo.board.files import write_board
from sbo.board.files.read_back import read_copper
from sbo.board.rules import LayoutError
from sbo.board.sections import each_divider, section_structure
from sbo.campaign.board import BoardDesign, BoardLayouts
from sbo.campaign.board_warnings import board_warnings
from sbo.campaign.run import plan_campaign
from sbo.cli import app
from solvers.errors import InputError
from tests.sbo.board.readback import assert_gerbers_match, kicad_violations
from tests.sbo.board.sites import island_at

LINE = """
frequency = "2.4 GHz"
array = { element = "isotropic", count = 3, spacing = "60 mm" }
beams = { goal = "gain", theta_deg = [20] }
feed.substrate = { laminate = "RO4003C", thickness = "60 mil" }
"""
TAPER = np.array([0.6, 0.7, 0.9, 1, 1, 0.9, 0.7, 0.6]) * np.exp(-0.65j * np.arange(8))


def layouts(name, overrides):
    project = sbo.load_project(name, overrides)
    array = project.settings.array
    element = project.starting_element().structure()
    return BoardLayouts(project, element, array.centres if array else None)


def with_tree(name, overrides, weights):
    drawer = layouts(name, overrides)
    return drawer.with_tree(drawer.layout(weights))


PLANE = {"array": {"count": [2, 2], "spacing": "0.65 wavelengths"}, "beams": {"goal": "gain"}}
BOARDS = {
    "behind the ground": lambda: with_tree(
        "patch-array-board", {"board.label": 'A "(b)" %*'}, TAPER
    ),
    "stubs": lambda: with_tree(
        "cosecant-dipole-array", {"array.count": 4, "board": {}}, 1j ** np.arange(4)
    ),
    "probes": lambda: with_tree("probe-fed-patch", PLANE | {"board.feed": "t-junction"}, TAPER[:4]),
    "steered": lambda: layouts("four-patches", {"board": {}}).without_tree(),
    "through hole": lambda: layouts(
        "inset-patch", {"board.connector": "through-hole", "array.count": 2}
    ).without_tree(),
    "surface mount": lambda: layouts(
        "inset-patch", {"board.connector": "surface-mount", "array.count": 2}
    ).without_tree(),
    "lone resonator": lambda: layouts("dielectric-resonator", {"board": {}}).without_tree(),
    "lone probe": lambda: layouts(
        "probe-fed-patch", {"board.etch_allowance": "20 um"}
    ).without_tree(),
    "lone monopole": lambda: layouts("wideband-monopole", {"board": {}}).without_tree(),
    "lone inverted F": lambda: layouts("dual-band-inverted-f", {"board": {}}).without_tree(),
}


@pytest.mark.parametrize("kind", BOARDS)
def test_each_kind_of_board_reads_back_and_passes_kicad(kind, tmp_path):
    artwork = BOARDS[kind]()
    write_board(artwork, tmp_path)
    assert_gerbers_match(artwork, tmp_path)
    assert len(artwork.holes) == 4 and artwork.components[0].reference == "J1"
    assert kicad_violations(tmp_path) == {}


def test_a_project_with_a_board_simulates_its_bond_ply_from_the_first_run():
    def plies(structure):
        slabs = sorted(structure.dielectrics, key=lambda slab: slab.span(2))
        return [(slab.material.name, round(np.ptp(slab.span(2)) * 1e3, 3)) for slab in slabs]

    def element(overrides):
        return sbo.load_project("patch-array-quick", overrides).starting_element().structure()

    core = "RF-35", 0.76
    assert plies(element({})) == [core, core] and element({"board.bond_ply": "None"}) == element({})
    assert plies(element({"board": {}})) == [core, ("RO4450F", 0.102), core]
    assert plies(element({"board.bond_ply": 7628}))[1] == ("FR-4 prepreg 7628", 0.21)
    assert element({"board": {}}).sheets[0].elevation == pytest.approx(0.862e-3)

    # A feed behind probes is bonded on, so its own runs have the ply too.
    stated = PLANE | {"board": {}, "feed.substrate": {"laminate": "RO4003C", "thickness": "60 mil"}}
    drawer = layouts("probe-fed-patch", stated)
    layout = drawer.layout(TAPER[:4])
    behind = [("RO4003C", 1.524), ("RO4450F", 0.102)]
    assert plies(section_structure(layout, each_divider(layout)[0])) == behind
    assert plies(drawer.with_tree(layout).structure) == [*behind, ("RT5880", 3.175)]


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        ("probe-fed-patch", {"board": {}}, None),
        ("four-patches", {"board": {}}, None),
        ("four-patches", {"board.bond_ply": "none"}, "no bond ply"),
        ("four-patches", {"board.surface_finish": "enig"}, "nickel"),
        ("four-patches", {"board": {}, "element.substrate.thickness": "0.7 mm"}, "core is 0.762"),
        ("probe-fed-patch", {"board.connector": "through-hole"}, "connector changed nothing"),
        ("probe-fed-patch", {"board.bond_ply": "RO4450F"}, "bond_ply changed nothing"),
        ("probe-fed-patch", {"board.resistor_package": "0402"}, "package changed nothing"),
    ],
)
def test_what_cannot_be_ordered_or_does_not_act_gives_a_warning(name, overrides, words):
    drawer = layouts(name, overrides)
    found = list(board_warnings(BoardDesign(drawer.without_tree()), drawer.table))
    assert [words in each for each in found] == [True] * bool(words)


def test_the_stack_up_has_the_foil_that_the_project_states(tmp_path):
    """This antenna's drawing lists its parts, as the tutorial's does."""
    foil = {"copper": "70 um", "conductivity_s_per_m": 1e5, "copper_roughness": "2 um"}
    stated = {f"element.substrate.{key}": value for key, value in foil.items()}
    write_board(
        layouts("inset-patch", stated | {"board": {}, "array.count": 2}).without_tree(), tmp_path
    )
    table = pd.read_csv(tmp_path / "stack-up.csv").set_index("layer")
    assert table.material["L1 top"] == "conductor of 100000 S/m, 2 um rms roughness"
    assert table.thickness_mm[["L1 top", "L2 bottom", "whole board"]].tolist() == [
        0.07,
        0.07,
        1.664,
    ]


def feed_board(connector, thickness, folder):
    path = folder / "line.toml"
    text = LINE.replace("60 mil", thickness) + f'board.connector = "{connector}"\n'
    path.write_text(text, encoding="utf-8")
    project = sbo.load_project(path)
    drawer = BoardLayouts(project, None, project.settings.array.centres)
    return drawer.with_tree(drawer.layout(np.ones(3, dtype=complex)))


@pytest.mark.parametrize(
    ("connector", "thickness"),
    [
        *product(["edge-launch", "through-hole", "surface-mount"], ["20 mil", "60 mil"]),
        *product(["through-hole", "surface-mount"], ["120 mil"]),
    ],
)
def test_each_connector_fits_its_lands_and_is_not_shorted(connector, thickness, tmp_path):
    artwork = feed_board(connector, thickness, tmp_path)
    write_board(artwork, tmp_path / "board")
    pieces = shapely.get_parts(read_copper(tmp_path / "board")[0])
    pads = [pad for part in artwork.components if part.reference[0] == "J" for pad in part.pads]
    pins, grounds = (
        {island_at(pieces, pad.centre) for pad in pads if pad.number == number} for number in "12"
    )
    assert len(pins) == 1 and len(grounds) > 1 and not pins & grounds
    # An SMA jack is 9.5 mm wide, so its legs stand no further out than this.
    pin, *legs = artwork.components[0].pads
    assert all(abs(leg.centre[0] - pin.centre[0]) < 4.5e-3 for leg in legs)


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        ("printed-yagi", {"board": {}}, "no single flat printed board"),
        ("probe-fed-patch", {"board.feed": "wilkinson"}, r"board.feed needs \[array\]"),
        ("probe-fed-patch", {"board.max_sll_db": -20}, r"board.max_sll_db needs \[array\]"),
        ("patch-array-board", {"board.simulate": False}, "board.simulate is false"),
        ("patch-array-board", {"board.min_gap": "0.2"}, "has no unit"),
        ("patch-array-board", {"board.min_gap": "0.6 mm"}, "board.min_gap is 0.6 mm"),
        ("patch-array-board", {"workflow.correction": "secant"}, r"\[board\] needs"),
        ("cosecant-dipole-array", {"board.max_sll_db": -20}, "the feed has its own board"),
        ("planar-10x10", {"board": {}}, "nothing to draw"),
    ],
)
def test_a_board_that_cannot_be_had_is_refused_before_any_run(name, overrides, words, tmp_path):
    with pytest.raises(InputError, match=words):
        plan_campaign(sbo.load_project(name, overrides), cache=tmp_path)


@pytest.mark.parametrize(
    ("overrides", "is_tuned"),
    [
        ({"board": {}}, True),
        ({"board.mesh": "medium"}, False),
        ({"board.simulate": False}, False),
        ({"board": {}, "models.fine": {"solver": "emerge", "mesh": "medium"}}, False),
    ],
)
def test_only_the_model_that_tuned_an_element_may_move_it(overrides, is_tuned, tmp_path):
    planned = plan_campaign(sbo.load_project("wideband-monopole", overrides), cache=tmp_path)
    assert ("tune on the board" in set(planned.stage)) == is_tuned


def test_a_feed_that_does_not_fit_leaves_a_picture_and_no_run(tmp_path):
    path = tmp_path / "tight.toml"
    text = sbo.load_project("patch-array-board").text
    path.write_text(text.replace("count = 8", "count = [4, 4]"), encoding="utf-8")
    arguments = [
        "run",
        str(path),
        "--out",
        str(tmp_path / "out"),
        "--cache",
        str(tmp_path / "cache"),
    ]
    error = CliRunner().invoke(app, arguments).exception
    assert isinstance(error, LayoutError) and error.exit_code == 2
    assert str(error).startswith(f"{path}: ") and "board_refused.png shows the place" in str(error)
    assert (tmp_path / "out/board_refused.png").read_bytes().startswith(b"\x89PNG")
    assert not list(tmp_path.glob("cache/**/*.npz"))
