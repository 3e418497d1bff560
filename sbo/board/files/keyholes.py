"""An area with holes as one outline, which is how KiCad stores a fill."""

import numpy as np
import shapely

from solvers.units import Floats


def keyholed(polygon: shapely.Polygon) -> Floats:
    """Corners (corner, 2) of an outline that reaches each hole by a cut of no width along x.

    It runs clockwise. KiCad finds nothing connected to a fill that runs the other way.
    """
    polygon = shapely.geometry.polygon.orient(polygon)
    outline = np.array(polygon.exterior.coords)
    holes = (np.array(ring.coords[:-1]) for ring in polygon.interiors)
    # From the left, so that a cut meets only what is part of the outline already.
    for hole in sorted(holes, key=lambda corners: corners[:, 0].min()):
        hole = np.roll(hole, -hole[:, 0].argmin(), axis=0)
        (x, y), starts, ends = hole[0], outline[:-1], outline[1:]
        # The area lies to the right of a side that runs downward.
        (sides,) = np.nonzero((starts[:, 1] > y) & (ends[:, 1] <= y))
        steps = ends[sides] - starts[sides]
        crossings = starts[sides, 0] + (y - starts[sides, 1]) * steps[:, 0] / steps[:, 1]
        nearest = np.where(crossings <= x, crossings, -np.inf).argmax()
        mouth, after = [(crossings[nearest], y)], sides[nearest] + 1
        outline = np.concatenate([outline[:after], mouth, hole, hole[:1], mouth, outline[after:]])
    return outline[:-1][np.any(outline[:-1] != outline[1:], axis=1)][::-1]
