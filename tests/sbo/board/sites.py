"""Places for a feed, and what a drawing's copper joins, worked out from the polygons alone."""

import numpy as np
import shapely

import sbo
import solvers
from sbo.board.clashes import check_layout
from sbo.board.first_layout import first_layout
from sbo.board.resistors import package_for
from sbo.board.rules import DesignRules
from sbo.board.site import find_site, own_board
from sbo.feed.design import band_sweep
from sbo.feed.microstrip import Microstrip
from solvers.units import SPEED_OF_LIGHT

RO4003 = sbo.Board(sbo.LAMINATES["RO4003C"], 0.508e-3)
ELEMENTS = {"behind": "patch-array-quick", "beside": "inset-patch", "pin": "probe-fed-patch"}


def element_of(kind):
    return sbo.load_project(ELEMENTS[kind]).starting_element().structure()


def site_of(kind, count, wavelengths=0.6):
    """`count` is a line's, or a plane's two."""
    if kind == "cable":
        return own_board(count, wavelengths * SPEED_OF_LIGHT / 2e9, RO4003, 2e9, DesignRules())
    element = element_of(kind)
    pitch = wavelengths * SPEED_OF_LIGHT / element.frequency_hz
    positions = solvers.grid_positions(count, pitch if np.isscalar(count) else (pitch, pitch))
    return find_site(element, positions, RO4003, element.frequency_hz, DesignRules())


def laid_out(weights, site, series="E24", bandwidth=0.0):
    centre = site.frequency_hz
    sweep = band_sweep(centre, (centre * (1 - bandwidth / 2), centre * (1 + bandwidth / 2)), 3)
    strip = Microstrip(site.board, sweep, centre)
    weights = np.asarray(weights, dtype=complex)
    layout = first_layout(weights, site, strip, package_for(site.wavelength), series)
    check_layout(layout)
    return layout


def islands(structure, z):
    """The connected pieces of one layer's copper, but for the connectors' own lands."""
    sheets = [s for s in structure.sheets if abs(s.elevation - z) < 1e-9 and s.layer != "connector"]
    shapes = [shapely.Polygon(sheet.outline) for sheet in sheets]
    assert all(shape.is_valid for shape in shapes)
    return list(shapely.get_parts(shapely.union_all([shape.buffer(1e-7) for shape in shapes])))


def island_at(pieces, point):
    (found,) = (n for n, piece in enumerate(pieces) if piece.dwithin(shapely.Point(point), 1e-6))
    return found
