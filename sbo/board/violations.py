"""The design-rule check: whether a board house can make an artwork."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from sbo.board.artwork import Artwork
from sbo.board.copper import CONNECTOR
from sbo.board.fidelity import check_fidelity
from sbo.board.netlist import check_nets, intended_nodes
from sbo.board.refusal import in_mm, refuse
from sbo.board.stack import CopperLayer, Drill, Stack, board_stack, grown, pieces, rectangle
from solvers.errors import InputError
from solvers.structure import Span
from solvers.units import Floats

# What rounding may take from a size. KiCad allows 0.5 µm, so what passes here passes there.
SLACK = 0.4e-6
# A round land is drawn as a polygon, whose sides lie this much inside its circle.
LAND_SLACK = 2e-6
# Two points of one edge face each other, and are no mere corner, if the way along the edge is
# this many times the way across. A wedge of 45° has 2.6.
DETOUR = 3.0


@dataclass(frozen=True)
class _Narrow:
    size: float
    place: Span
    is_gap: bool


def check_rules(artwork: Artwork) -> None:
    """Raise a `LayoutError` at the first place that breaks a rule or departs from the design."""
    allowance, edge = artwork.etch_allowance, artwork.rules.edge
    if not (allowance == 0 or 0 < allowance < edge):
        raise InputError(
            f"the etch allowance is {in_mm(allowance)}. Keep it from 0 to below {in_mm(edge)}, "
            "the bare rim of the board."
        )
    stack = board_stack(artwork)
    check_fidelity(artwork, stack)
    for layer in stack.layers:
        if layer.metals:
            _check_extent(artwork, layer)
            _check_shorts(layer)
            _check_widths(artwork, layer)
    for drill in stack.drills:
        _check_hole(artwork, stack, drill)
    _check_walls(artwork, stack)
    _check_pads(artwork, stack)
    check_nets(intended_nodes(artwork, stack), stack)


def _check_extent(artwork: Artwork, layer: CopperLayer) -> None:
    corners = shapely.get_coordinates(layer.copper)
    low, high = np.transpose(artwork.structure.board)
    beyond = np.maximum(low - corners, corners - high).max(axis=1)
    if beyond.max() > SLACK:
        refuse(
            layer,
            corners[beyond.argmax()],
            f"copper reaches {in_mm(beyond.max())} past the board. Make the board larger.",
        )


def _check_shorts(layer: CopperLayer) -> None:
    """Copper that overlaps has no gap to be too narrow, and a stub puts it on one net anyway."""
    metals = dict(layer.metals)
    lands = metals.pop(CONNECTOR, None)
    for name, metal in metals.items() if lands else ():
        if not (shared := metal.difference(layer.ground).intersection(lands)).is_empty:
            fault = (
                f'a connector\'s ground touches the copper of "{name}", and would short it. Take '
                "another board.connector, or move that copper."
            )
            refuse(layer, shared.representative_point().coords[0], fault)


def _check_widths(artwork: Artwork, layer: CopperLayer) -> None:
    rules, allowance = artwork.rules, artwork.etch_allowance
    # Growth can close a gap altogether, so it is sought in the copper as drawn first.
    found = list(_narrows(layer.copper, rules.trace, rules.gap + 2 * allowance))
    if allowance and not found:
        # Two corners approach each other faster than two sides.
        corners = _narrows(grown(layer.copper, allowance), 0.0, rules.gap)
        found = [_Narrow(each.size + 2 * allowance, each.place, True) for each in corners]
    if not found:
        return
    worst = min(found, key=lambda each: each.size)
    if not worst.is_gap:
        fault = (
            f"the copper is {in_mm(worst.size)} wide, and board.min_trace is {in_mm(rules.trace)}. "
            "Widen it (lines are wider on a thicker laminate), or lower board.min_trace."
        )
    else:
        left = in_mm(max(0.0, worst.size - 2 * allowance))
        etched = f" with the etch allowance of {in_mm(allowance)} at each edge" if allowance else ""
        fault = (
            f"a gap is {left} wide{etched}, and board.min_gap is {in_mm(rules.gap)}. "
            f"Move the copper apart, or lower {'the allowance or ' * bool(allowance)}board.min_gap."
        )
    refuse(layer, worst.place, fault)


def _narrows(copper: shapely.Geometry, trace: float, gap: float) -> Iterator[_Narrow]:
    """Places where the copper is narrower than `trace`, or a gap than `gap`."""
    trace, gap = trace - SLACK, gap - SLACK
    for piece in (polygons := pieces(copper)):
        yield from _speck(piece.exterior, trace, is_gap=False)
        for ring in piece.interiors:
            yield from _speck(ring, gap, is_gap=True)
    chords, detours = _facing(shapely.get_rings(polygons), max(trace, gap))
    sizes = np.linalg.norm(chords[:, 1] - chords[:, 0], axis=1)
    # Without its ends, a chord lies wholly in copper or in a gap, or else a shorter one does.
    middles = chords.mean(axis=1, keepdims=True)
    lines = shapely.linestrings(middles + 0.98 * (chords - middles))
    shapely.prepare(copper)
    for limit, is_gap, lies in ((trace, False, shapely.covers), (gap, True, shapely.disjoint)):
        # A bump or a nick no deeper than half the limit does no harm if etching loses it.
        (near,) = np.nonzero((sizes < limit) & (detours > sizes + limit))
        near = near[(sizes[near] < SLACK) | lies(copper, lines[near])]
        if len(near):
            least = near[sizes[near].argmin()]
            yield _Narrow(sizes[least], tuple(middles[least, 0]), is_gap)


def _speck(ring: shapely.LinearRing, limit: float, is_gap: bool) -> Iterator[_Narrow]:
    """An island or a pinhole so small that all its edge is one corner."""
    if ring.length < 4 * DETOUR * limit:
        corners = shapely.get_coordinates(shapely.oriented_envelope(ring))
        size = np.linalg.norm(np.diff(corners, axis=0), axis=1).min()
        if size < limit:
            yield _Narrow(size, ring.centroid.coords[0], is_gap)


def _facing(rings: np.ndarray, reach: float) -> tuple[Floats, Floats]:
    """Chords (chord, end, 2) between edges that face each other, and the ways along the edge."""
    corners, ring_of = shapely.get_coordinates(rings, return_index=True)
    is_side = ring_of[:-1] == ring_of[1:]
    starts, steps = corners[:-1][is_side], np.diff(corners, axis=0)[is_side]
    ring_of, lengths = ring_of[:-1][is_side], np.linalg.norm(steps, axis=1)
    travelled = np.cumsum(lengths) - lengths
    # Sides are nearest at a corner. Points on the long ones find a slot's width and a sharp wedge.
    (long,) = np.nonzero(lengths > 2 * reach)
    own = np.concatenate([np.arange(len(starts)), long, long])
    inset = 2 * reach / lengths[long]
    shares = np.concatenate([np.zeros(len(starts)), inset, 1 - inset])
    (short,) = np.nonzero((lengths > reach) & (lengths <= 4 * reach))
    own, shares = np.append(own, short), np.append(shares, np.full(len(short), 0.5))
    points = starts[own] + shares[:, None] * steps[own]

    tree = shapely.STRtree(shapely.linestrings(np.stack([starts, starts + steps], axis=1)))
    point, side = tree.query(shapely.box(*(points - reach).T, *(points + reach).T))
    along = np.sum((points[point] - starts[side]) * steps[side], axis=1) / lengths[side] ** 2
    along = along.clip(0, 1)
    feet = starts[side] + along[:, None] * steps[side]
    sizes = np.linalg.norm(feet - points[point], axis=1)

    here = (travelled[own] + shares * lengths[own])[point]
    way = np.abs(here - travelled[side] - along * lengths[side])
    way = np.minimum(way, np.bincount(ring_of, lengths)[ring_of[side]] - way)
    way[ring_of[own[point]] != ring_of[side]] = np.inf
    is_facing = (sizes < reach) & (way > DETOUR * sizes + SLACK)
    return np.stack([points[point], feet], axis=1)[is_facing], way[is_facing]


def _check_hole(artwork: Artwork, stack: Stack, drill: Drill) -> None:
    rules, allowance = artwork.rules, artwork.etch_allowance
    centre, radius = shapely.Point(drill.centre), drill.diameter / 2
    first = stack.layers[(drill.lands or drill.layers)[0]]
    if drill.diameter < rules.drill - SLACK:
        fault = (
            f"a hole is {in_mm(drill.diameter)} across, and board.min_drill is "
            f"{in_mm(rules.drill)}. Make the via or the pin thicker, or lower board.min_drill."
        )
        refuse(first, drill.centre, fault)
    if not grown(rectangle(*artwork.structure.board), SLACK - radius).covers(centre):
        fault = f"a hole of {in_mm(drill.diameter)} reaches past the board. Move it inward."
        refuse(first, drill.centre, fault)
    for index in drill.layers:
        layer = stack.layers[index]
        if index in drill.lands:
            is_inside = layer.copper.covers(centre)
            ring = layer.edges.distance(centre) - radius if is_inside else 0.0
            if ring < rules.ring - LAND_SLACK:
                fault = (
                    f"the ring of copper around a hole is {in_mm(max(ring, 0.0))} wide, and "
                    f"board.min_ring is {in_mm(rules.ring)}. Widen the copper there, take a "
                    "thinner via, or lower board.min_ring."
                )
                refuse(layer, drill.centre, fault)
        elif layer.copper.dwithin(centre, radius + rules.gap + allowance - SLACK):
            gap = max(0.0, layer.copper.distance(centre) - radius - allowance)
            fault = (
                f"a hole is {in_mm(gap)} from copper that it must not touch"
                f"{', with the etch allowance' * bool(allowance)}, and board.min_gap is "
                f"{in_mm(rules.gap)}. Widen the clearance around it, move it, or lower "
                "board.min_gap."
            )
            refuse(layer, drill.centre, fault)


def _check_walls(artwork: Artwork, stack: Stack) -> None:
    """The laminate between two holes is as thick as their two rings."""
    if not stack.drills:
        return
    least = 2 * artwork.rules.ring
    centres = shapely.points([drill.centre for drill in stack.drills])
    reaches = [drill.diameter + least for drill in stack.drills]
    for i, j in shapely.STRtree(centres).query(centres, "dwithin", reaches).T:
        one, other = stack.drills[i], stack.drills[j]
        shared = [index for index in one.layers if index in other.layers]
        wall = math.dist(one.centre, other.centre) - (one.diameter + other.diameter) / 2
        if i != j and shared and wall < least - SLACK:
            found = f"are {in_mm(wall)} apart" if wall > 0 else "run into each other"
            fault = (
                f"two holes {found}, and need twice board.min_ring between them, {in_mm(least)}. "
                "Move them apart, or lower board.min_ring."
            )
            x, y = np.mean([one.centre, other.centre], axis=0)
            refuse(stack.layers[shared[0]], (x, y), fault)


def _check_pads(artwork: Artwork, stack: Stack) -> None:
    for component in artwork.components:
        for pad in (pad for pad in component.pads if not pad.drill):
            index, name = stack.index(pad.z), f"pad {pad.number} of {component.reference}"
            layer, inner = stack.layers[index], np.divide(pad.size, 2) - LAND_SLACK
            if index not in stack.faces:
                fault = f"{name} lies inside the board. Put the part on the top or the bottom."
                refuse(layer, pad.centre, fault)
            if not layer.copper.covers(shapely.box(*(pad.centre - inner), *(pad.centre + inner))):
                fault = f"{name} reaches past the copper. Widen it there, or take a smaller part."
                refuse(layer, pad.centre, fault)
