"""A board has the nets of its design, or is refused. Sizes are given in mm."""

import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components

from sbo.board.assembly import Finish, bare_board, fanned_board
from sbo.board.connectors import THICKEST_BOARD
from sbo.board.fan_out import fan_out
from sbo.board.files import bundle, write_board
from sbo.board.files.read_back import read_copper, read_drills
from sbo.board.rules import DesignRules, LayoutError
from sbo.board.site import find_site
from sbo.board.violations import check_rules
from solvers.structure import Capacitor, CoaxialPort, Port, Resistor
from tests.sbo.board.artworks import MM, H, board, box, disc, metres, via, with_parts
from tests.sbo.board.readback import circle, kicad_violations, simulated_copper
from tests.sbo.board.sites import RO4003

PATCH = box(-8.5, 8.5, -6.6, 6.6, layer="patch")
PROBE = CoaxialPort(metres(-4, 0, 0), metres(-4, 0, 0.8))
STRIP = box(-0.9, 0.9, -9.6, 0, layer="patch"), Port(metres(-0.9, -9.6, 0), metres(0.9, -9.6, 0.8))
FENCE = box(-4, 4, -15.5, -13.5, layer="fence"), via(-3, -14.5, 1), via(3, -14.5, 1)
ABOVE = {"laminates": ((0, H), (H, 2 * H))}


def antenna(*parts, **fields):
    return board(PATCH, *parts, size=(18, 18), **fields).structure


def laid_out(element, connector="edge-launch"):
    site = find_site(element, np.zeros((1, 3)), RO4003, element.frequency_hz, DesignRules())
    finish = Finish(connector=connector)
    if site and site.joint == "strip":
        return fanned_board(site, fan_out(site), finish)
    return bare_board(element, finish)


REFUSED = {
    "a shorting pin in the aperture": (antenna(PROBE, via(-5.5, 0, 0.5)), "ground away from a via"),
    "one of two pins there": (antenna(PROBE, via(-5.5, 0, 0.5), via(5, 0)), "ground away"),
    "two apertures that meet": (antenna(PROBE, PROBE.moved(metres(0, 4, 0))), "another port"),
    "a slot through the aperture": (
        antenna(PROBE, box(-2.5, -2, -5, 5, 0, "ground", hole=True)),
        "needs whole ground",
    ),
    "a pin's hole through a patch above": (
        antenna(PROBE, box(-7, 7, -7, 7, 2 * H, "upper"), **ABOVE),
        'shorted to the copper of "upper"',
    ),
    "the same where a via joins the two": (
        antenna(PROBE, box(-7, 7, -7, 7, 2 * H, "upper"), via(0, 0, z=(H, 2 * H)), **ABOVE),
        "would touch this copper",
    ),
    "a fence in front of the port": (antenna(*STRIP, *FENCE), 'line .* "fence", and would short'),
    "the same for a shorted patch": (antenna(*STRIP, *FENCE, via(0, 5)), '"fence"'),
    "the patch's own arm there": (
        antenna(*STRIP, box(7, 8, -14, 0, layer="patch"), box(-3, 8, -14, -13, layer="patch")),
        'runs into the antenna\'s "patch"',
    ),
    "a lumped port through the laminate": (
        antenna(Port(metres(-4, 0, 0), metres(-4, 0, 0.8))),
        "port 1 lies inside the laminate.*CoaxialPort",
    ),
    "a resistor through it": (
        antenna(PROBE, Resistor(metres(5, 0, 0), metres(6, 0, 0.8), "z", 50)),
        "a resistor lies inside",
    ),
    "a capacitor between two laminates": (
        antenna(PROBE, Capacitor(metres(8.5, 0, 0.8), metres(9, 1, 0.8), "x", 1e-12), **ABOVE),
        "a capacitor lies inside",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_board_that_would_differ_from_its_antenna_is_refused(name, tmp_path):
    element, words = REFUSED[name]
    with pytest.raises(LayoutError, match=words) as raised:
        write_board(laid_out(element), tmp_path)
    assert raised.value.place and not list(tmp_path.iterdir())


@pytest.mark.parametrize("turn", [1, -1])
def test_a_port_at_the_boards_edge_stays_there(turn):
    """The holes need a larger board than this."""
    strip = box(0, 6 * turn, -0.5, 0.5, layer="patch")
    port = Port(metres(6 * turn, -0.5, 0), metres(6 * turn, 0.5, 0.8))
    element = board(strip, port, size=(6, 6)).structure
    artwork = bare_board(element, Finish())
    check_rules(artwork)
    assert artwork.structure.board[0][turn > 0] == pytest.approx(6 * turn * MM)
    assert np.ptp(artwork.structure.board, axis=1).min() > 16 * MM


def tampered(monkeypatch, name, edit):
    whole = bundle.board_files

    def board_files(artwork):
        files = whole(artwork)
        return files | {name: edit(files[name])}

    monkeypatch.setattr(bundle, "board_files", board_files)


def with_region(polarity, x0, x1, y0, y1):
    corners = (x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)
    moves = [f"X{x * 1e6:.0f}Y{y * 1e6:.0f}D0{1 + (not n)}*" for n, (x, y) in enumerate(corners)]
    region = "\n".join([f"%LP{polarity}*%", "G36*", *moves, "G37*", "M02*"])
    return lambda text: text.replace("M02*", region)


@pytest.mark.parametrize(
    ("name", "edit", "words"),
    [
        ("board-F_Cu.gbr", with_region("C", -2, 2, -12, -11), "pad J1.1 is open"),
        ("board-F_Cu.gbr", with_region("D", 8, 11, 0, 1), "is shorted to"),
        ("board-F_Cu.gbr", with_region("D", -9, -8, 0, 1), "not what was simulated"),
        ("board-PTH.drl", lambda text: re.sub(r"X11\.0+Y0\.0+\n", "", text), "open|missing"),
        ("board-PTH.drl", lambda text: text.replace("M30", "X0.0Y0.0\nM30"), "is shorted to"),
    ],
)
def test_files_that_read_back_otherwise_are_not_kept(name, edit, words, monkeypatch, tmp_path):
    artwork = laid_out(antenna(*STRIP, box(10, 12, -5, 5, layer="fence"), via(11, 0)))
    tampered(monkeypatch, name, edit)
    with pytest.raises(LayoutError, match=words):
        write_board(artwork, tmp_path)
    assert not list(tmp_path.iterdir())


def test_kicad_has_the_designs_nets_and_so_sees_a_short_and_an_open(tmp_path):
    sound = laid_out(antenna(*STRIP))
    cut = with_parts(sound, box(-2, 2, -12, -11, hole=True))
    for artwork, kinds in (
        (laid_out(antenna(*STRIP, *FENCE)), {"shorting_items", "clearance"}),
        (cut, {"isolated_copper"}),
    ):
        for name, text in bundle.board_files(artwork).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        assert "error" in map(kicad_violations(tmp_path).get, kinds)


def random_element(seed):
    """A patch on a probe or a strip, with vias, fences and strips strewn about its port."""
    rng = np.random.default_rng(seed)
    parts, (x0, y0) = ([PROBE], (-4, 0)) if seed % 3 == 0 else (list(STRIP), (0, -12))
    for _ in range(rng.integers(1, 4)):
        x, y = np.round(rng.uniform(-5, 5, 2) * (1.6 if y0 else 0.8, 1) + (x0, y0), 1)
        long, kind = round(rng.uniform(1, 4), 1), rng.integers(4)
        if kind == 0 or (kind == 1 and not y0):
            parts += [disc(x, y, 0.5, layer="pin"), via(x, y)]
        elif kind == 1:
            parts += [box(x - long, x + long, y - 0.5, y + 0.5, layer="fence")]
            parts += [via(x + side * (long - 0.5), y) for side in (-1, 1)]
        elif kind == 2:
            parts += [box(x - 0.3, x + 0.3, y - long / 4, y + long, layer="parasite")]
        else:
            parts += [box(x - long, x + long, y - 0.2, y + 0.2, 0, "ground", hole=True)]
    return antenna(*parts)


def nets_at(layers, holes, points):
    """Whether each two of the points, (layer, x, y), are joined. Holes go right through."""
    areas = [(i, area) for i, layer in enumerate(layers) for area in shapely.get_parts(layer)]
    touches = np.array([[area.intersects(hole) for _, area in areas] for hole in holes], dtype=int)
    touches = touches.reshape(len(holes), len(areas))
    nets = connected_components(touches.T @ touches)[1]
    found = []
    for layer, *place in points:
        (n,) = (
            n for n, (i, a) in enumerate(areas) if i == layer and a.covers(shapely.Point(place))
        )
        found.append(nets[n])
    return np.equal.outer(found, found)


@pytest.mark.parametrize(("batch", "connector"), list(enumerate(THICKEST_BOARD)))
def test_a_random_element_gets_its_own_nets_or_is_refused(batch, connector, tmp_path):
    written, causes = 0, set()
    for seed in range(24 * batch, 24 * (batch + 1)):
        element = random_element(seed)
        try:
            write_board(artwork := laid_out(element, connector), tmp_path)
        except LayoutError as error:
            causes |= {*re.findall("would short|aperture", str(error))}
            continue
        written += 1
        drawn = replace(element, parts=tuple(p for p in element.parts if not isinstance(p, Port)))
        wanted = list(simulated_copper(drawn).values())
        vias = [circle(each.start[:2], each.radius) for each in drawn.cylinders]
        # Each piece on top, and the ground.
        points = [(0, *a.representative_point().coords[0]) for a in shapely.get_parts(wanted[0])]
        points.append((1, 9 * MM, 17 * MM))
        pads = [(0 if p.number == "1" or p.z else 1, *p.centre) for p in artwork.connectors[0].pads]
        ends = [
            (0, 0, 6 * MM) if p.number == "1" else points[-1] for p in artwork.connectors[0].pads
        ]
        layers = read_copper(tmp_path)
        holes = [circle(d.centre, d.diameter / 2) for d in read_drills(tmp_path) if d.plated]
        assert (
            nets_at(layers, holes, points + pads) == nets_at(wanted, vias, points + ends)
        ).all(), seed
        for each in vias:
            assert [a.intersects(each) for a in layers] == [a.intersects(each) for a in wanted], (
                seed
            )
    assert written >= 8 and causes == {"would short", "aperture"}
