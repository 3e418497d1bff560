"""Where the solder mask is open. No mask was simulated, so none may lie in the fields."""

from collections.abc import Iterator

import numpy as np
import shapely

from sbo.board.artwork import Artwork, Pad
from sbo.board.stack import Stack, disc, grown, pieces, rectangle, standing_dielectrics

# A microstrip's fringing field has died away within three thicknesses of its laminate.
MARGIN_THICKNESSES, LEAST_MARGIN = 3, 1e-3
PAD_MARGIN = 0.05e-3
# Narrower mask would flake off.
LEAST_WEB = 0.25e-3

Openings = dict[int, shapely.Geometry]


def mask_openings(artwork: Artwork, stack: Stack) -> Openings:
    """The bare areas of each face, by its index in the stack."""
    openings = {}
    for face in stack.faces:
        shapes = [*_fields(artwork, stack, face), *_fittings(artwork, stack, face)]
        wide = shapely.union_all([grown(shape, LEAST_WEB / 2) for shape in shapes])
        bare = grown(wide, -LEAST_WEB / 2).intersection(rectangle(*artwork.outline))
        openings[face] = shapely.MultiPolygon(pieces(shapely.set_precision(bare, 1e-7)))
    return openings


def pad_shape(pad: Pad) -> shapely.Polygon:
    if pad.drill:
        return disc(pad.centre, max(*pad.size, pad.drill) / 2)
    half = np.divide(pad.size, 2)
    return shapely.box(*(pad.centre - half), *(pad.centre + half))


def _fields(artwork: Artwork, stack: Stack, face: int) -> Iterator[shapely.Geometry]:
    """Around all copper that the face sees, down to the first ground plane and its slots."""
    board = rectangle(*artwork.structure.board)
    screws = shapely.MultiPoint([hole.centre for hole in artwork.holes])
    for layer in stack.layers[:: -1 if face else 1]:
        others = [abs(each.z - layer.z) for each in stack.layers if each.metals and each != layer]
        height = min(others, default=stack.layers[0].z - stack.layers[-1].z)
        margin = max(LEAST_MARGIN, MARGIN_THICKNESSES * height)
        live = pieces(layer.copper.difference(grown(layer.ground, 1e-7)))
        if not layer.ground.is_empty:
            cuts = pieces(grown(board, -1e-7).difference(layer.ground))
            live += [cut for cut in cuts if not cut.intersects(screws)]
        yield from (piece.buffer(margin, quad_segs=6) for piece in live)
        if not layer.ground.is_empty:
            return


def _fittings(artwork: Artwork, stack: Stack, face: int) -> Iterator[shapely.Geometry]:
    """Where something is soldered, screwed or glued."""
    for component in artwork.components:
        for pad in component.pads:
            if pad.drill or stack.index(pad.z) == face:
                yield grown(pad_shape(pad), PAD_MARGIN + artwork.etch_allowance)
    for drill in stack.drills:
        if face in drill.layers and (drill.holds_pin or not drill.plated):
            yield disc(drill.centre, drill.diameter / 2 + artwork.rules.ring + PAD_MARGIN)
    for block in standing_dielectrics(artwork.structure):
        if stack.index(block.span(2)[0]) == face:
            yield rectangle(block.span(0), block.span(1)).buffer(LEAST_MARGIN, quad_segs=6)
