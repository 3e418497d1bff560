import csv
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from shapely.affinity import scale, translate

from sbo.antennas.bonding import bonded
from sbo.antennas.laminates import BOND_PLIES
from sbo.board.artwork import Artwork
from sbo.board.files import write_board
from sbo.board.files.lettering import lettering
from sbo.board.files.read_back import read_gerber
from sbo.board.rules import LayoutError
from sbo.board.violations import check_rules
from sbo.report.plots.layers import draw_board, draw_fault, draw_layer
from solvers.errors import InputError
from solvers.structure import Capacitor, CoaxialPort, Cylinder, Inductor, Material, Resistor
from tests.sbo.board import artworks
from tests.sbo.board.artworks import MM, H, board, box, metres, via, with_parts
from tests.sbo.board.readback import (
    assert_gerbers_match,
    distance,
    drill_rows,
    simulated_copper,
)

PATCH = box(-5, 5, -5, 5)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folders = {}

    def write(artwork):
        if artwork not in folders:
            folders[artwork] = tmp_path_factory.mktemp("board")
            write_board(artwork, folders[artwork])
        return folders[artwork]

    return write


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("allowance", [0, 30e-6])
@pytest.mark.parametrize("name", ["two_layers", "three_layers", "five_layers"])
def test_the_files_hold_the_simulated_copper(written, name, allowance):
    artwork = replace(getattr(artworks, name)(), etch_allowance=allowance)
    assert assert_gerbers_match(artwork, written(artwork)) < 2e-6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: replace(a, etch_allowance=12e-6), "µm off"),
        (lambda a: with_parts(a, box(9, 9.2, 3, 3.2, H, "patch", hole=True)), "µm off"),
        (lambda a: with_parts(a, via(12, 3)), "no hole"),
        (lambda a: replace(a, holes=a.holes[1:]), "structure lacks"),
    ],
)
def test_the_comparison_sees_a_difference(written, change, message):
    artwork = artworks.two_layers()
    with pytest.raises(AssertionError, match=message):
        assert_gerbers_match(change(artwork), written(artwork))


def test_each_kind_of_hole_has_its_own_file(written):
    def kinds(artwork):
        files = written(artwork).glob("*.drl")
        return {path.name: re.search("FileFunction,(.*)", path.read_text())[1] for path in files}

    assert kinds(artworks.three_layers()) == {
        "board-PTH.drl": "Plated,1,4,PTH",
        "board-PTH-L2-L4.drl": "Plated,2,4,Blind",
        "board-NPTH.drl": "NonPlated,1,4,NPTH",
    }
    assert kinds(artworks.five_layers())["board-PTH-L2-L3.drl"] == "Plated,2,3,Buried"


def test_the_mask_leaves_the_fields_bare_and_covers_the_ground(written):
    artwork = artworks.two_layers()
    front, back = (read_gerber(written(artwork) / f"board-{s}_Mask.gbr") for s in "FB")
    fields = simulated_copper(artwork.structure)[H].buffer(2.9 * H)
    assert front.covers(fields.intersection(shapely.box(*metres(-30, -20, 30, 20))))
    assert back.covers(shapely.box(*metres(2.5, -20, 4.5, -16))), "the connector's ground pad"
    assert back.area < 0.1 * 60 * 40 * MM**2
    for x, y, diameter, is_plated, *_ in drill_rows(written(artwork)):
        assert is_plated or back.covers(shapely.Point(x, y).buffer(diameter / 2))


def test_a_slot_in_an_outer_ground_is_bare(written):
    folder = written(board(PATCH, box(10, 20, 0, 1, 0, "ground", hole=True)))
    assert read_gerber(folder / "board-B_Mask.gbr").covers(shapely.box(*metres(9, -1, 21, 2)))


@pytest.mark.parametrize(("name", "side"), [("two_layers", "F"), ("three_layers", "B")])
def test_the_silk_keeps_off_all_that_is_bare(written, name, side):
    folder = written(getattr(artworks, name)())
    silk, mask = (read_gerber(folder / f"board-{side}_{n}.gbr") for n in ("SilkS", "Mask"))
    assert silk.distance(mask) > 0.2 * MM
    assert silk.distance(shapely.Point(metres(0, -8))) < 9 * MM, "the resistor's reference"


def test_the_silk_on_the_back_is_mirrored(written):
    folder = written(board(box(-29, 29, -19, 19), title="F7"))
    assert read_gerber(folder / "board-F_SilkS.gbr").is_empty
    found = read_gerber(folder / "board-B_SilkS.gbr")
    wanted = scale(lettering("F7"), -1.5 * MM, 1.5 * MM)
    wanted = translate(wanted, *(found.bounds[n] - wanted.bounds[n] for n in (0, 1)))
    assert distance(found, wanted) < 1e-6


def test_letters_keep_their_counters_and_dollars_start_no_mathematics():
    assert [len(piece.interiors) for piece in shapely.get_parts(lettering("B"))] == [2]
    assert lettering("H").bounds[3] - lettering("H").bounds[1] == pytest.approx(1, abs=0.01)
    assert lettering("$x$").area > 2 * lettering("x").area
    assert not lettering("Ж").equals(lettering("天")), "only the second is a box"


@pytest.mark.parametrize("title", ['=cmd|"a",(b)\n%LPC*%M02* ${X} Ωж天\0', "long " * 900, "\u200d"])
def test_a_users_text_stays_text(tmp_path, title):
    artwork = artworks.two_layers()
    part = replace(artwork.components[0], reference="@R1", value=title, package="-1")
    artwork = replace(artwork, title=title, components=(part, *artwork.components[1:]))
    write_board(artwork, tmp_path)
    for path in tmp_path.glob("*.gbr"):
        assert path.read_text("ascii").count("M02*") == 1
    assert not read_gerber(tmp_path / "board-F_SilkS.gbr").is_empty
    parts = rows(tmp_path / "parts.csv")
    assert [row["reference"] for row in parts] == ["'@R1", "J1", "J2"]
    assert parts[0]["package"] == "'-1" and parts[0]["y_mm"] == "-8.0"
    if title.startswith("="):
        assert parts[0]["value"] == """'=cmd|"a",(b) %LPC*%M02* ${X} Ωж天"""
        assert rows(tmp_path / "stack-up.csv")[-1]["note"].startswith("'=cmd")


def test_the_stack_up_has_whole_cores_a_named_ply_and_the_finish(written):
    drawn = artworks.three_layers()
    artwork = Artwork(bonded(drawn.structure, BOND_PLIES["RO4450F"]), surface_finish="OSP")
    *table, finish, whole = rows(written(artwork) / "stack-up.csv")
    assert [(row["material"], float(row["thickness_mm"])) for row in table[2:9]] == [
        ("copper", 0.0175),
        ("RO4003C", 0.8),
        ("none", 0),
        ("RO4450F", 0.102),
        ("copper", 0.0175),
        ("RO4003C", 0.8),
        ("copper", 0.0175),
    ]
    assert (finish["layer"], finish["material"]) == ("surface finish", "OSP")
    assert float(whole["thickness_mm"]) == 1.7545 and "finished thickness 1.75 mm" in whole["note"]
    text = " ".join((written(artwork) / "board.kicad_pcb").read_text().split())
    plies = re.findall(r'"(core|prepreg)"\) \(thickness ([\d.]+)\) \(material "(\w+)', text)
    core = "core", "0.8", "RO4003C"
    assert plies == [core, ("prepreg", "0.102", "RO4450F"), core]
    assert '(copper_finish "OSP")' in text


def test_cores_that_were_simulated_with_no_ply_are_not_split(written):
    table = rows(written(artworks.three_layers()) / "stack-up.csv")
    assert [row["thickness_mm"] for row in table if row["layer"] == "dielectric"] == ["0.8"] * 2
    assert sum("No bond ply was simulated" in row["note"] for row in table) == 1


def test_the_parts_list_has_all_that_was_simulated_once(written):
    artwork = with_parts(
        artworks.two_layers(),
        Resistor(metres(17, 1, 0.8), metres(20, 2, 0.8), "x", 47),
        Capacitor(metres(17, 3, 0.8), metres(20, 4, 0.8), "x", 1.5e-12),
        Inductor(metres(1, -3, 0), metres(2, -1, 0), "y", 3.3e-9),
        CoaxialPort(metres(22, 3, 0), metres(22, 3, 0.8)),
        Cylinder(metres(-20, -9, 0.8), metres(-20, -9, 5.8), 2 * MM, Material("ceramic", 9.8)),
    )
    pin = "pin 1.27 mm across, 0.8 mm long"
    assert [list(row.values()) for row in rows(written(artwork) / "parts.csv")] == [
        ["R1", "100 ohm", "0402", "0.0", "-8.0", "0", "top"],
        ["J1", "SMA", "edge launch", "0.0", "-18.0", "90", "top"],
        ["J2", "SMA", "upright", "0.0", "12.0", "0", "bottom"],
        ["R2", "47 ohm", "3 x 1 mm", "18.5", "1.5", "0", "top"],
        ["C1", "1.5 pF", "3 x 1 mm", "18.5", "3.5", "0", "top"],
        ["L1", "3.3 nH", "1 x 2 mm", "1.5", "-2.0", "90", "bottom"],
        ["J3", "50 ohm coaxial connector", pin, "22.0", "3.0", "0", "bottom"],
        ["DR1", "ceramic, permittivity 9.8", "4 mm across, 5 mm long", "-20.0", "-9.0", "0", "top"],
    ]


def test_another_process_writes_the_same_bytes(written, tmp_path):
    code = (
        "import sys; from sbo.board.files import write_board; from tests.sbo.board import artworks;"
        "write_board(artworks.three_layers(), sys.argv[1])"
    )
    subprocess.run(
        [sys.executable, "-c", code, tmp_path], check=True, cwd=Path(__file__).parents[3]
    )
    first = {path.name: path.read_bytes() for path in written(artworks.three_layers()).iterdir()}
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == first


def test_an_earlier_boards_layers_go_and_a_refusal_changes_nothing(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    write_board(artworks.five_layers(), tmp_path)
    paths = write_board(board(PATCH), tmp_path)
    with pytest.raises(LayoutError):
        write_board(board(box(0, 9, 0, 0.1)), tmp_path)
    assert {*tmp_path.iterdir()} == {*paths, tmp_path / "notes.txt"}
    assert_gerbers_match(board(PATCH), tmp_path)


def colour_at(axes, x, y):
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    column, row = axes.transData.transform((x, y)).astype(int)
    return tuple(canvas.buffer_rgba()[-row, column, n] for n in range(3))


def test_a_layer_is_drawn_with_its_slot_open():
    axes = Figure(dpi=200).add_subplot()
    draw_layer(artworks.three_layers(), 1, axes)
    assert colour_at(axes, -12, -2.1) != colour_at(axes, -12, 9) == colour_at(axes, 5, 9)
    with pytest.raises(InputError, match="0 to 2"):
        draw_layer(artworks.three_layers(), 3, axes)


def test_the_board_shows_patch_and_feed_apart():
    axes = Figure().add_subplot()
    draw_board(artworks.three_layers(), axes)
    assert len({colour_at(axes, *place) for place in ((15, 2), (8, -7.6), (0, 12))}) == 3
    assert [text.get_text() for text in axes.texts] == ["R1", "J1"]


def test_a_fault_is_ringed():
    with pytest.raises(LayoutError) as raised:
        check_rules(board(PATCH, via(1, 2, 0.2)))
    axes = Figure().add_subplot()
    draw_fault(raised.value, axes)
    assert axes.lines[0].get_xydata().tolist() == [pytest.approx([1, 2])]
    with pytest.raises(InputError, match="nothing to plot"):
        draw_fault(LayoutError("no room"), axes)
