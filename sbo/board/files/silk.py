"""Where the title and the references are printed: on the mask, clear of all that is bare."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.affinity import affine_transform

from sbo.board.artwork import Artwork
from sbo.board.files.lettering import LINE_PITCH, lettering
from sbo.board.files.mask import Openings
from sbo.board.files.names import one_line
from sbo.board.stack import Stack, disc, grown, rectangle
from solvers.structure import Span
from solvers.units import Floats

# Heights of a capital. Board houses print down to 1 mm.
TITLE_HEIGHT, LEAST_HEIGHT = 1.5e-3, 1e-3
CLEARANCE = 0.25e-3
# A reference farther than this from its part would mislead.
REACH = 15e-3
LONGEST_TITLE = 120
# KiCad sets the same text in its own font, this much condensed. Its widest letters are as below.
KICAD_ASPECT = 0.8
WIDEST_LATIN, WIDEST_OTHER = 1.35, 1.7


@dataclass(frozen=True)
class Label:
    """Text on a `face` of the stack. `component` is an index into the artwork's, or None."""

    text: str
    height: float
    component: int | None = None
    face: int = 0
    centre: Span = (0.0, 0.0)

    @property
    def ink(self) -> shapely.Geometry:
        """Seen from +z like all else, so the back's is mirrored."""
        across = -self.height if self.face else self.height
        return affine_transform(lettering(self.text), [across, 0, 0, self.height, *self.centre])

    @property
    def half_size(self) -> Floats:
        """Of a box that holds the text in either font."""
        lines = self.text.split("\n")
        widest = max(sum(WIDEST_LATIN if c.isascii() else WIDEST_OTHER for c in s) for s in lines)
        kicad = KICAD_ASPECT * widest / 2, LINE_PITCH * len(lines) / 2
        own = np.abs(shapely.get_coordinates(lettering(self.text))).max(axis=0, initial=0)
        return np.maximum(kicad, own) * self.height


class _Face:
    """The room that is left on one face."""

    def __init__(self, artwork: Artwork, stack: Stack, openings: Openings, index: int) -> None:
        holes = [disc(d.centre, d.diameter / 2) for d in stack.drills if index in d.layers]
        bodies = [
            shapely.MultiPoint([pad.centre for pad in part.pads]).convex_hull.buffer(CLEARANCE)
            for part in artwork.components
            if stack.index(part.z) == index
        ]
        taken = shapely.union_all([openings[index], *holes, *bodies])
        self.free = grown(rectangle(*artwork.outline), -2 * CLEARANCE).difference(taken)
        self.index, self.boxes = index, np.empty((0, 2, 2))
        shapely.prepare(self.free)

    def place(self, label: Label, centres: Floats) -> Label | None:
        """At the first of the `centres` that has room."""
        half = label.half_size + CLEARANCE
        for some in np.array_split(centres, 1 + len(centres) // 500):
            some = some[shapely.contains_xy(self.free, *some.T)]
            apart = np.abs(some[:, None] - self.boxes[:, 0]) >= half + self.boxes[:, 1]
            some = some[apart.any(axis=2).all(axis=1)]
            fits = shapely.contains(self.free, shapely.box(*(some - half).T, *(some + half).T))
            if fits.any():
                x, y = some[fits.argmax()]
                self.boxes = np.append(self.boxes, [[(x, y), half]], axis=0)
                return replace(label, face=self.index, centre=(float(x), float(y)))
        return None


def silk_labels(artwork: Artwork, stack: Stack, openings: Openings) -> list[Label]:
    """A text that finds no room on its own face goes on the other, or else is left out."""
    faces = [_Face(artwork, stack, openings, index) for index in stack.faces]
    around = _nearest_first((-REACH, REACH), (-REACH, REACH), 0.5e-3, (0.0, 0.0))
    around = around[np.linalg.norm(around, axis=1) <= REACH]
    labels = []
    for number, part in enumerate(artwork.components):
        if text := one_line(part.reference):
            label, order = Label(text, LEAST_HEIGHT, number), -1 if stack.index(part.z) else 1
            tries = (face.place(label, around + part.centre) for face in faces[::order])
            labels.append(next(filter(None, tries), None))
    x, y = artwork.outline
    step = max(0.5e-3, np.sqrt(rectangle(x, y).area / 20_000))
    anywhere = _nearest_first(x, y, step, (x[0], y[0]))
    titles = (face.place(title, anywhere) for title in _titles(artwork.title) for face in faces)
    labels.append(next(filter(None, titles), None))
    return [label for label in labels if label]


def _nearest_first(x: Span, y: Span, step: float, wanted: Span) -> Floats:
    grid = np.meshgrid(np.arange(*x, step), np.arange(*y, step))
    points = np.stack(grid, axis=-1).reshape(-1, 2).round(6)
    return points[np.linalg.norm(points - wanted, axis=1).round(9).argsort(kind="stable")]


def _titles(title: str) -> Iterator[Label]:
    """Ever more compact: smaller, then on several lines, then cut short."""
    text = one_line(title)
    text = text if len(text) <= LONGEST_TITLE else text[: LONGEST_TITLE - 3] + "..."
    if text:
        yield Label(text, TITLE_HEIGHT)
        forms = ["\n".join(textwrap.wrap(text, width)) for width in (LONGEST_TITLE, 40, 24, 14, 8)]
        forms += [text[:length] + "..." for length in (20, 10, 5) if length + 3 < len(text)]
        yield from (Label(form, LEAST_HEIGHT) for form in dict.fromkeys(forms))
