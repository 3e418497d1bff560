import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from sbo.board.assembly import Finish, fanned_board, fed_board
from sbo.board.fan_out import fan_out
from sbo.board.rules import LayoutError
from sbo.board.site import CONNECTOR_PITCH, centre_of
from sbo.board.track import Segment, lines_of, outlines, through
from sbo.board.violations import check_rules
from sbo.feed.design import Feed
from solvers.errors import InputError
from solvers.structure import Cylinder, Resistor
from tests.sbo.board.sites import island_at, islands, laid_out, site_of


def random_taper(count, seed, range_db=8):
    rng = np.random.default_rng(seed)
    return 10 ** (-rng.uniform(0, range_db, count) / 20) * np.exp(2j * np.pi * rng.random(count))


def assert_one_tree(artwork, site):
    """No open: all ports are on one piece. No short: that piece encloses no ground."""
    pieces = islands(artwork.structure, site.feed_z)
    ends = [terminal.point for terminal in site.terminals]
    (index,) = {island_at(pieces, end) for end in (*ends, centre_of(artwork.structure.ports[0]))}
    assert not pieces[index].interiors
    for pad in (pad for pad in artwork.components[0].pads if pad.number == "2"):
        land = shapely.Point(pad.centre).buffer(min(pad.size) / 2, cap_style="square")
        assert not land.dwithin(pieces[index], site.rules.gap)
    for resistor in (part for part in artwork.structure.parts if isinstance(part, Resistor)):
        body = shapely.box(*np.array([resistor.span(0), resistor.span(1)]).T.ravel())
        assert body.intersection(pieces[index]).area < 0.01 * body.area
        # It closes exactly one loop: that of its divider's two arms.
        assert len(pieces[index].union(body.buffer(2e-6)).interiors) == 1


@settings(max_examples=20)
@given(
    st.sampled_from(["behind", "beside", "pin", "cable"]),
    st.integers(2, 32),
    st.sampled_from(["E24", None]),
    st.sampled_from([0.0, 0.0, 0.1]),
    st.sampled_from([0.5, 0.7, 0.9]),
    st.integers(0, 2**16),
)
def test_a_random_taper_keeps_the_rules_or_is_refused(kind, count, series, band, pitch, seed):
    site = site_of(kind, count, pitch)
    other = "through-hole" if kind in ("beside", "cable") else "surface-mount"
    finish = Finish(connector=other if seed % 2 else None)
    try:
        artwork = fed_board(laid_out(random_taper(count, seed), site, series, band), finish)
        check_rules(artwork)
    except LayoutError as error:
        assert " mm" in str(error) and error.copper.dwithin(shapely.Point(error.place), 5e-3)
    else:
        assert_one_tree(artwork, site)


@pytest.mark.parametrize(
    ("kind", "count", "series", "band"),
    [
        ("behind", 8, "E24", 0),
        ("behind", 32, None, 0),
        ("beside", 5, "E24", 0),
        ("pin", (4, 3), "E24", 0),
        ("pin", (1, 3), None, 0),
        ("pin", (4, 4), None, 0),
        ("cable", 7, "E24", 0.25),
    ],
)
def test_ordinary_arrays_fit_and_their_circuit_gives_the_weights(kind, count, series, band):
    site, weights = site_of(kind, count, 0.7), random_taper(int(np.prod(count)), 1, range_db=4)
    layout = laid_out(weights, site, series, band)
    artwork = fed_board(layout, Finish())
    check_rules(artwork)
    assert_one_tree(artwork, site)
    centre, circuits = site.frequency_hz, tuple(each.circuit for each in layout.routed)
    feed = Feed(site.board, centre, (centre, centre), weights, circuits)
    assert (feed.accuracy().loc["centre"].to_numpy() < (0.4, 3, -25)).all()
    assert len(artwork.components) == (len(weights) - 1) * bool(series) + len(
        artwork.structure.ports
    )


def test_a_wide_band_gets_stubs_and_a_steep_tilt_gets_meanders():
    site = site_of("cable", 6)
    stubs = fed_board(laid_out(np.exp(2j * np.arange(6)), site, bandwidth=0.25), Finish())
    drills = [2 * part.radius for part in stubs.structure.parts if isinstance(part, Cylinder)]
    assert site.board.via_diameter in drills
    forks = laid_out([1, -1], site_of("behind", 2, 0.5)).forks
    assert any(meander.loops for fork in forks for meander in fork.meanders)


def test_a_probe_is_fed_through_a_hole_in_the_ground():
    site = site_of("pin", 2)
    structure = fed_board(laid_out([1, 1], site), Finish()).structure
    for terminal in site.terminals:
        (via,) = (p for p in structure.cylinders if math.dist(p.start[:2], terminal.point) < 1e-6)
        assert via.span(2) == pytest.approx((site.feed_z, structure.span(2)[1]))
        holes = [shapely.Polygon(sheet.outline) for sheet in structure.sheets if sheet.hole]
        assert any(
            hole.contains(shapely.Point(terminal.point).buffer(2 * via.radius)) for hole in holes
        )


def test_a_bend_is_mitred_unless_that_would_be_too_narrow():
    bend = through([(0, 0), (5e-3, 0), (5e-3, 5e-3)], 1e-3)
    (mitred,), (square,) = outlines(bend, 0.15e-3), outlines(bend, 0.8e-3)
    assert shapely.Polygon(square).area == pytest.approx(10e-6)
    assert shapely.Polygon(mitred).area == pytest.approx(9.5e-6)
    assert (
        lines_of(bend)[0].length < 10e-3 == lines_of((Segment((0, 0), (10e-3, 0), 1e-3),))[0].length
    )


@pytest.mark.parametrize(
    ("weights", "site", "words"),
    [
        ([1, 0.05], ("behind", 2, 0.5), "split the power 400 to 1"),
        ([1] * 16, ("behind", (4, 4), 0.5), "Widen array.spacing"),
    ],
)
def test_a_feed_that_cannot_be_made_names_the_place_and_the_way_out(weights, site, words):
    with pytest.raises(LayoutError, match=words) as caught:
        laid_out(weights, site_of(*site))
    x, y = caught.value.place
    assert f"({x * 1e3:.1f}, {y * 1e3:.1f}) mm" in str(caught.value)


@pytest.mark.parametrize(
    ("site", "default", "refused", "words"),
    [
        ("beside", "edge launch, for a board of 1.56 mm", None, ""),
        ("behind", "edge launch", "through-hole", 'inner layer.*"edge-launch" or "surface-mount"'),
        ("pin", "surface mount", "edge-launch", r'1.73 mm.* 3.74 mm thick. Write "surface-mount"'),
        ("pin", "surface mount", "through-hole", "over 3.44 mm"),
    ],
)
def test_a_board_gets_a_connector_that_fits_it(site, default, refused, words):
    layout = laid_out([1, 1], site_of(site, 2))
    artwork = fed_board(layout, Finish())
    check_rules(artwork)
    assert artwork.connectors[0].package.startswith(default)
    if refused:
        with pytest.raises(InputError, match=words):
            fed_board(layout, Finish(connector=refused))


@pytest.mark.parametrize(
    ("kind", "count", "pitch"),
    [
        ("behind", 1, 0.5),
        ("behind", 8, 0.5),
        ("behind", 9, 0.4),
        ("behind", (3, 2), 0.7),
        ("beside", (4, 3), 0.8),
    ],
)
def test_a_steered_array_gets_separate_lines_of_one_length(kind, count, pitch):
    site = site_of(kind, count, pitch)
    tracks = fan_out(site)
    artwork = fanned_board(site, tracks, Finish())
    check_rules(artwork)
    pieces, ports = islands(artwork.structure, site.feed_z), artwork.structure.ports
    nets = [island_at(pieces, terminal.point) for terminal in site.terminals]
    assert nets == [island_at(pieces, centre_of(port)) for port in ports]
    assert len(set(nets)) == len(nets)
    lengths = [sum(line.length for line in lines_of(track)) for track in tracks]
    assert np.ptp(lengths) < 2e-6
    places = np.sort([centre_of(port)[0] for port in ports])
    assert np.diff(places).min(initial=1) > 0.99 * CONNECTOR_PITCH
