"""A board's copper to scale, in millimetres and seen from +z."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from sbo.board.artwork import Artwork, Component
from sbo.board.files.mask import pad_shape
from sbo.board.rules import LayoutError
from sbo.board.stack import (
    Drill,
    board_stack,
    disc,
    footprint,
    pieces,
    rectangle,
    standing_dielectrics,
)
from sbo.report.plots.style import BLUE, GREEN, GREY, INK, PURPLE, RED, SKY, finish, frame, plain
from solvers.errors import InputError

COPPER, COPPER_EDGE, LAMINATE = "#e0a04a", "#96601a", "#e9efdf"
LOWER_LAYERS = (BLUE, GREEN, PURPLE, SKY)
MOST_REFERENCES = 40
# In millimetres: how much of the board is shown on each side of a fault, and in its close-up.
SURROUNDINGS, CLOSE_UP = 80.0, 1.5


def draw_layer(artwork: Artwork, index: int, axes: Axes) -> None:
    """One of `copper_layers(artwork.structure)`, with the holes through it and the parts on it."""
    stack = board_stack(artwork)
    numbers = [number for number, layer in enumerate(stack.layers) if layer.metals]
    if not 0 <= index < len(numbers):
        raise InputError(f"index is {index}, but the copper layers are 0 to {len(numbers) - 1}.")
    number = numbers[index]
    layer = stack.layers[number]
    _fill(axes, [rectangle(*artwork.outline)], LAMINATE, INK, width=0.8)
    _fill(axes, [layer.copper], COPPER, COPPER_EDGE, plain(layer.label))
    _drills(axes, [drill for drill in stack.drills if number in drill.layers])
    for_layer = (
        replace(part, pads=tuple(p for p in part.pads if p.drill or stack.index(p.z) == number))
        for part in (artwork.components if number in stack.faces else ())
    )
    _parts(axes, [part for part in for_layer if part.pads])
    _finish(axes, np.array(artwork.outline) * 1e3)


def draw_board(artwork: Artwork, axes: Axes) -> None:
    """All layers through one another. A ground plane shows only by what is cut from it."""
    stack = board_stack(artwork)
    _fill(axes, [rectangle(*artwork.outline)], LAMINATE, INK, width=0.8)
    live = [(layer, layer.copper.difference(layer.ground)) for layer in stack.layers]
    for depth, (layer, copper) in enumerate(each for each in live if not each[1].is_empty):
        names = [name for name, metal in layer.metals if not layer.ground.covers(metal)]
        label = plain(f"{layer.name}: {', '.join(names)}")
        if depth:
            tint = LOWER_LAYERS[(depth - 1) % len(LOWER_LAYERS)]
            _fill(axes, [copper], to_rgba(tint, 0.55), tint, label, order=1 - depth / 100)
        else:
            _fill(axes, [copper], to_rgba(COPPER, 0.85), COPPER_EDGE, label)
    board = rectangle(*artwork.structure.board).buffer(-1e-7)
    grounds = [layer.ground for layer in stack.layers if not layer.ground.is_empty]
    cuts = [board.difference(ground) for ground in grounds]
    _fill(axes, cuts, (1, 1, 1, 0.45), INK, "cut in the ground")
    blocks = map(footprint, standing_dielectrics(artwork.structure))
    _fill(axes, blocks, to_rgba(GREY, 0.4), GREY, "dielectric")
    _drills(axes, stack.drills)
    _parts(axes, artwork.components)
    _finish(axes, np.array(artwork.outline) * 1e3)


def draw_fault(error: LayoutError, axes: Axes) -> None:
    """The copper around the fault, with its place ringed."""
    copper = error.copper if error.copper is not None else shapely.Polygon()
    points = [*shapely.get_coordinates(copper), *([error.place] if error.place else [])]
    if not points:
        raise InputError("this error has neither copper nor a place, so there is nothing to plot.")
    _fill(axes, [copper], COPPER, COPPER_EDGE, "copper")
    spans = np.array([np.min(points, axis=0), np.max(points, axis=0)]).T * 1e3
    if error.place:
        x, y = place = np.array(error.place) * 1e3
        ring: dict[str, Any] = {"markerfacecolor": "none", "markeredgewidth": 1.8, "zorder": 5}
        label = f"fault at x = {x:.2f} mm, y = {y:.2f} mm"
        axes.plot(x, y, "o", color=RED, markersize=16, label=label, **ring)
        spans = spans.clip(place[:, None] - SURROUNDINGS, place[:, None] + SURROUNDINGS)
    _finish(axes, spans, rim=0.06)
    if legend := axes.get_legend():
        for marker in legend.get_lines():
            marker.set_markersize(7)
    if error.place:
        _close_up(axes, copper, *place)


def _close_up(axes: Axes, copper: shapely.Geometry, x: float, y: float) -> None:
    """A gap of 0.1 mm is too fine to see on a whole board. It goes in the farthest corner."""
    is_left, is_low = x < np.mean(axes.get_xlim()), y < np.mean(axes.get_ylim())
    inset = axes.inset_axes((0.62 if is_left else 0.02, 0.58 if is_low else 0.02, 0.36, 0.4))
    _fill(inset, [copper], COPPER, COPPER_EDGE)
    inset.set(xlim=(x - CLOSE_UP, x + CLOSE_UP), ylim=(y - CLOSE_UP, y + CLOSE_UP), aspect="equal")
    inset.set(xticks=[], yticks=[], anchor=("N" if is_low else "S") + ("E" if is_left else "W"))
    inset.spines[:].set(color=RED, linewidth=1.4)
    inset.text(0.04, 0.04, f"{2 * CLOSE_UP:g} mm across", fontsize=7, transform=inset.transAxes)


def _fill(
    axes: Axes,
    shapes: Iterable[shapely.Geometry],
    face: str | tuple[float, float, float, float],
    edge: str,
    label: str = "",
    width: float = 0.4,
    order: float = 1.0,
) -> None:
    # Holes run the other way round than outlines, so they stay open.
    rings = shapely.get_rings([piece for shape in shapes for piece in pieces(shape)] or None)
    if len(rings):
        loops = (Path(shapely.get_coordinates(ring) * 1e3, closed=True) for ring in rings)
        patch = PathPatch(Path.make_compound_path(*loops), facecolor=face, edgecolor=edge)
        patch.set(label=label, linewidth=width, zorder=order if label else 0)
        axes.add_patch(patch)


def _drills(axes: Axes, drills: Iterable[Drill]) -> None:
    holes = [(drill.plated, disc(drill.centre, drill.diameter / 2)) for drill in drills]
    _fill(axes, [hole for plated, hole in holes if plated], INK, INK, "plated hole", order=3)
    _fill(axes, [hole for plated, hole in holes if not plated], "white", INK, "hole", order=3)


def _parts(axes: Axes, components: Iterable[Component]) -> None:
    parts = list(components)
    pads = shapely.union_all([pad_shape(pad) for part in parts for pad in part.pads])
    _fill(axes, [pads], "#d5d9de", INK, "pad", order=2)
    look: dict[str, Any] = {"fontsize": 7, "color": INK, "ha": "center", "va": "bottom"}
    look["path_effects"] = [withStroke(linewidth=1.6, foreground="white")]
    for part in parts if len(parts) <= MOST_REFERENCES else ():
        top = max((pad.centre[1] + pad.size[1] / 2 for pad in part.pads), default=part.centre[1])
        place = part.centre[0] * 1e3, top * 1e3
        axes.annotate(plain(part.reference), place, (0, 2), textcoords="offset points", **look)


def _finish(axes: Axes, spans: np.ndarray, rim: float = 0.02) -> None:
    frame(axes, spans, rim * np.ptp(spans, axis=1).max())
    finish(axes, "x (mm)", "y (mm)", grid=False)
