"""Gerber X2 files of the copper, the mask, the silk and the outline, all seen from +z."""

import re

import shapely
from gerber_writer import Circle, DataLayer, Path, Rectangle

from sbo.board.artwork import Artwork
from sbo.board.files.mask import Openings
from sbo.board.files.names import copper_name, gerber_name, mm, side
from sbo.board.files.silk import Label
from sbo.board.stack import Stack, grown, pieces, rectangle

OUTLINE_WIDTH_MM = 0.05


def gerber_files(
    artwork: Artwork, stack: Stack, openings: Openings, labels: list[Label]
) -> dict[str, str]:
    layers = {copper_name(stack, i): _copper(artwork, stack, i) for i in range(len(stack.layers))}
    for face, where in zip(stack.faces, ("Top", "Bot"), strict=True):
        mask = layers[f"{side(face)}.Mask"] = DataLayer(f"Soldermask,{where}", negative=True)
        _fill(mask, openings[face], "Material")
        silk = layers[f"{side(face)}.SilkS"] = DataLayer(f"Legend,{where}")
        _fill(silk, shapely.union_all([each.ink for each in labels if each.face == face]), "")
    outline = layers["Edge.Cuts"] = DataLayer("Profile,NP")
    edge = _path(rectangle(*artwork.outline).exterior)
    outline.add_traces_path(edge, OUTLINE_WIDTH_MM, "Profile")
    return {gerber_name(name): _text(layer) for name, layer in layers.items()}


def _copper(artwork: Artwork, stack: Stack, index: int) -> DataLayer:
    where = "Inr" if index not in stack.faces else "Bot" if index else "Top"
    layer, allowance = DataLayer(f"Copper,L{index + 1},{where}"), artwork.etch_allowance
    _fill(layer, grown(stack.layers[index].copper, allowance), "Conductor")
    # These lie within the copper. They show a board house's tester where to probe.
    for pad in (pad for part in artwork.components for pad in part.pads):
        if not pad.drill and stack.index(pad.z) == index:
            width, height = map(mm, pad.size)
            layer.add_pad(Rectangle(width, height, "SMDPad,CuDef"), tuple(map(mm, pad.centre)))
    for drill in stack.drills:
        if index in drill.lands:
            diameter = mm(drill.diameter + 2 * (artwork.rules.ring + allowance))
            land = Circle(diameter, "ComponentPad" if drill.holds_pin else "ViaPad")
            layer.add_pad(land, tuple(map(mm, drill.centre)))
    return layer


def _fill(layer: DataLayer, shape: shapely.Geometry, function: str) -> None:
    # Clearing a hole erases all under it, so an island is drawn after the area around it.
    for piece in sorted(pieces(shape), key=lambda each: -shapely.Polygon(each.exterior).area):
        layer.add_region(_path(piece.exterior), function)
        for hole in piece.interiors:
            layer.add_region(_path(hole), function, negative=True)


def _path(ring: shapely.LinearRing) -> Path:
    first, *rest = dict.fromkeys((mm(x), mm(y)) for x, y in ring.coords)
    path = Path()
    path.moveto(first)
    for point in (*rest, first):
        path.lineto(point)
    return path


def _text(layer: DataLayer) -> str:
    """Without the date, so that a rerun gives the same bytes."""
    same_origin = "G04 #@! TF.SameCoordinates,Original*"
    return re.sub(r"G04 #@! TF\.CreationDate.*", same_origin, layer.dumps_gerber()) + "\n"
