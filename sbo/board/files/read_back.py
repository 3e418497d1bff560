"""Read a board's Gerber and drill files with gerbonara, and hold them to the design."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import shapely
from gerbonara import ExcellonFile, GerberFile
from gerbonara import graphic_primitives as primitives
from gerbonara.utils import MM

from sbo.board.artwork import Artwork
from sbo.board.netlist import check_nets, intended_nodes
from sbo.board.refusal import refuse
from sbo.board.stack import Drill, Stack, board_stack, disc, grown, pieces

# In metres. A difference in the copper that is narrower than twice this is rounding.
TOLERANCE = 3e-6


def check_files(artwork: Artwork, folder: Path) -> None:
    """Raise a `LayoutError` unless the files have the design's nets and the simulated copper."""
    drawn = board_stack(artwork)
    images = zip(drawn.layers, read_copper(folder), strict=True)
    layers = tuple(replace(layer, copper=image) for layer, image in images)
    read = Stack(layers, drawn.laminates, tuple(read_drills(folder)))
    check_nets(intended_nodes(artwork, drawn), read)
    for layer, found in zip(drawn.layers, layers, strict=True):
        wanted = grown(layer.copper, artwork.etch_allowance)
        for piece in pieces(wanted.symmetric_difference(found.copper).buffer(-TOLERANCE)):
            fault = "the Gerber file's copper is not what was simulated, so no file is kept."
            refuse(found, piece.representative_point().coords[0], fault)


def read_copper(folder: Path) -> list[shapely.Geometry]:
    """Every copper layer from the top, in the order that the files' own attributes give."""
    images = {}
    for path in folder.glob("*.gbr"):
        if number := re.search(r"TF\.FileFunction,Copper,L(\d+)", path.read_text("ascii")):
            images[int(number[1])] = read_gerber(path)
    return [images[number] for number in sorted(images)]


def read_gerber(path: Path) -> shapely.Geometry:
    """The image, in metres, of a file with straight sides and round or upright square flashes."""
    image = shapely.Polygon()
    shapes = [s for item in GerberFile.open(path).objects for s in item.to_primitives(MM)]
    for is_dark, run in groupby(shapes, key=lambda shape: shape.polarity_dark):
        area = shapely.union_all([_area(shape) for shape in run])
        image = image.union(area) if is_dark else image.difference(area)
    return shapely.transform(image, lambda xy: xy * 1e-3)


def read_drills(folder: Path) -> list[Drill]:
    """A plated hole joins whatever it touches, so all its layers count as its lands."""
    drills = []
    for path in sorted(folder.glob("*.drl")):
        (function,) = re.findall(r"FileFunction,(\w+),(\d+),(\d+)", path.read_text("ascii"))
        layers = range(int(function[1]) - 1, int(function[2]))
        lands = tuple(layers) if function[0] == "Plated" else ()
        with warnings.catch_warnings():
            # It remarks on G90 after the header, where KiCad puts it too.
            warnings.filterwarnings("ignore", ".*header statement found after end of header")
            holes = ExcellonFile.open(path).objects
        for hole in holes:
            x, y, size = (MM(n, hole.unit) * 1e-3 for n in (hole.x, hole.y, hole.tool.diameter))
            drills.append(Drill((x, y), size, layers, lands))
    return drills


def _area(shape: Any) -> shapely.Geometry:
    if isinstance(shape, primitives.Circle):
        return disc((shape.x, shape.y), shape.r)
    if isinstance(shape, primitives.Line):
        ends = [(shape.x1, shape.y1), (shape.x2, shape.y2)]
        return shapely.LineString(ends).buffer(shape.width / 2)
    if isinstance(shape, primitives.Rectangle):
        x, y, w, h = shape.x, shape.y, shape.w / 2, shape.h / 2
        return shapely.box(x - w, y - h, x + w, y + h)
    return shapely.Polygon(shape.outline)
