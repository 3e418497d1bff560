"""Where a strand touches the structure's other metal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.structure.wiring.bodies import TOUCHING, Body
from solvers.structure.wiring.strand import Strand
from solvers.units import Floats

MOST_SAMPLES = 4000
# Each round looks eight times as closely at where a wire meets and leaves the metal.
ZOOMS, ZOOM_SAMPLES = 7, 9


@dataclass(frozen=True)
class Contact:
    """From `first` to `last` along a strand, it lies in or on `body`. The two may be equal."""

    first: float
    last: float
    body: Body


def contacts_of(strand: Strand, body: Body) -> Iterator[Contact]:
    if not strand.radius:
        yield from _at_ends(strand, body)
        return
    spacing = max(strand.radius / 2, strand.length / MOST_SAMPLES)
    arcs = np.union1d(strand.arcs, np.arange(0, strand.length, spacing))
    points, limit = strand.at(arcs), strand.radius + spacing
    is_near = (np.abs(points - points.clip(*body.bounds.T)) <= limit).all(axis=1)
    if is_near.any():
        is_near[is_near] = body.distance(points[is_near]) <= limit
    for first, last in _runs(is_near):
        yield from _closest(strand, body, arcs[max(0, first - 1) : last + 2])


def _at_ends(strand: Strand, body: Body) -> Iterator[Contact]:
    """A wide part may overhang the metal, so all of each end is tried."""
    sides = np.linspace(-0.5, 0.5, 9)[:, None] * strand.sides[:, None]
    offsets = (sides[0][:, None] + sides[1]).reshape(-1, 3)
    for arc, end in zip(strand.arcs.tolist(), strand.points, strict=True):
        if body.distance(end + offsets).min() <= strand.slack and body.is_beside(
            end, strand.length
        ):
            yield Contact(arc, arc, body)


def _closest(strand: Strand, body: Body, arcs: Floats) -> Iterator[Contact]:
    """Within one approach: where the wire's axis is in the metal, or else nearest to it."""
    gaps = body.distance(strand.at(arcs)).clip(0)
    for _ in range(ZOOMS):
        is_in = gaps <= gaps.min() + TOUCHING
        changes = np.flatnonzero(np.diff(is_in))
        more = np.linspace(arcs[changes], arcs[changes + 1], ZOOM_SAMPLES)[1:-1].ravel()
        arcs, order = np.unique(np.append(arcs, more), return_index=True)
        if len(more):
            gaps = np.append(gaps, body.distance(strand.at(more)).clip(0))[order]
    for run in _runs(gaps <= gaps.min() + TOUCHING):
        first, last = arcs[list(run)].tolist()
        middle = (first + last) / 2
        if last - first < 2 * strand.radius:
            ends = [
                end for end in (0.0, strand.length) if abs(end - middle) <= last - first + TOUCHING
            ]
            first = last = middle = ends[0] if ends else middle
        point, steps = strand.at(middle), TOUCHING * np.eye(3)
        towards = body.distance(point - steps) - body.distance(point + steps)
        touches = gaps.min() <= strand.reach(middle, towards) + strand.slack
        if touches and body.is_beside(point, gaps.min() + 10 * strand.slack):
            yield Contact(first, last, body)


def _runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first and the last index of each run of true values."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [(first, after - 1) for first, after in zip(changes[::2], changes[1::2], strict=True)]
