"""Text as areas of ink, in the bold face that comes with matplotlib."""

from functools import cache, reduce
from pathlib import Path

import matplotlib
import numpy as np
import shapely
from matplotlib.font_manager import FontProperties, get_font
from matplotlib.path import Path as Curve
from matplotlib.textpath import text_to_path
from shapely.affinity import translate

FONT = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans-Bold.ttf"
CAPITAL_PER_EM = 0.729
# In heights of a capital, as KiCad sets its lines.
LINE_PITCH = 1.61


def lettering(text: str) -> shapely.Geometry:
    """Centred lines about the origin, with capitals 1 high. A letter not in the font is a box."""
    lines = text.split("\n")
    rises = ((len(lines) - 1) / 2 - np.arange(len(lines))) * LINE_PITCH - 0.5
    shapes = (translate(_line(line), 0, rise) for line, rise in zip(lines, rises, strict=True))
    return shapely.union_all(list(shapes))


@cache
def _line(text: str) -> shapely.Geometry:
    font = get_font(FONT)
    known = "".join(each if font.get_char_index(ord(each)) else "□" for each in text)
    corners, codes = text_to_path.get_text_path(FontProperties(fname=FONT), known, ismath=False)
    if not len(corners):
        return shapely.Polygon()
    # Curves are flattened to a fixed tolerance, so they are scaled afterwards.
    scale = 1 / (text_to_path.FONT_SCALE * CAPITAL_PER_EM)
    loops = (np.asarray(loop) * scale for loop in Curve(corners, codes).to_polygons())
    rings = sorted((shapely.Polygon(loop) for loop in loops), key=lambda ring: -ring.area)
    ink = reduce(_inked, rings, shapely.Polygon())
    return ink if ink.is_empty else translate(ink, -(ink.bounds[0] + ink.bounds[2]) / 2)


def _inked(ink: shapely.Geometry, ring: shapely.Polygon) -> shapely.Geometry:
    """TrueType draws a letter clockwise, and its counters the other way."""
    area = ring.buffer(0)
    return ink.difference(area) if ring.exterior.is_ccw else ink.union(area)
