"""A branch as elements, along each of which the current is linear, and as threads on its skin."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.structure.wiring import Branch
from solvers.structure.wiring.strand import Path
from solvers.units import Floats

ELEMENTS_PER_CELL, THREADS_PER_CELL = 1.25, 2
# An element bends by no more than this angle, on average.
MOST_BEND = math.pi / 4
# Charge crowds towards a tip or a gap, so the last element is cut at these shares of its length.
END_CUTS = (1 / 3, 1 / 9, 1 / 27)


@dataclass(frozen=True, eq=False)
class Tube:
    """`knots` are the elements' ends and `arcs` the straight pieces', as distances along the path.

    `axis` is (arc, 3), and `threads` is (thread, arc, 3). The threads share the current equally.
    """

    radius: float
    knots: Floats
    arcs: Floats
    axis: Floats
    threads: Floats

    @classmethod
    def of(cls, branch: Branch, lines: Sequence[Floats], passages: Container[int]) -> Tube:
        """`passages` are the junctions that are neither a tip nor a gap."""
        path = Path(np.array(branch.points))
        cells = cell_sizes(lines, path.at(np.linspace(0, path.length, 33)))
        spacing = float(np.median(cells.min(axis=1))) / THREADS_PER_CELL
        if not branch.radius:
            assert branch.part is not None
            threads = _sheaf(branch.part.sides, spacing)[:, None] + path.points
            return cls(0.0, path.arcs, path.arcs, path.points, threads)
        is_crowded = [each not in passages for each in branch.junctions]
        longest = cells.max(axis=1).mean() / ELEMENTS_PER_CELL
        knots = _knots(path, longest, branch.radius, is_crowded)
        is_apart = np.abs(path.arcs[:, None] - knots).min(axis=1) > 1e-4 * branch.radius
        arcs = np.union1d(knots, path.arcs[is_apart])
        count = 4 * max(2, math.ceil(2 * math.pi * branch.radius / spacing / 4))
        axis = path.at(arcs)
        return cls(
            branch.radius, knots, arcs, axis, axis + _rings(path, arcs, branch.radius, count)
        )

    @property
    def elements(self) -> np.ndarray:
        """The element of each piece."""
        return np.searchsorted(self.knots, self.arcs[:-1], "right") - 1

    @property
    def shares(self) -> Floats:
        """(piece, 2): how far along its element each piece starts and ends."""
        own, ends = self.elements[:, None], np.stack([self.arcs[:-1], self.arcs[1:]], axis=1)
        return np.asarray((ends - self.knots[own]) / np.diff(self.knots)[own])


def cell_of(lines: Floats, places: Floats) -> np.ndarray:
    return (np.searchsorted(lines, places, "right") - 1).clip(0, len(lines) - 2)


def cell_sizes(lines: Sequence[Floats], points: Floats) -> Floats:
    """(point, axis). They change smoothly from cell to cell."""
    sizes = [
        np.interp(places, (own[:-1] + own[1:]) / 2, np.diff(own))
        for own, places in zip(lines, points.T, strict=True)
    ]
    return np.stack(sizes, axis=1)


def _knots(path: Path, longest: float, radius: float, is_crowded: list[bool]) -> Floats:
    steps = np.diff(path.points, axis=0) / np.diff(path.arcs)[:, None].clip(1e-30)
    bend = np.arccos(np.vecdot(steps[:-1], steps[1:]).clip(-1, 1)).sum()
    count = math.ceil(max(path.length / longest, min(bend / MOST_BEND, path.length / radius)))
    cuts = np.array(END_CUTS) * path.length / count
    cuts = cuts[cuts > radius / 4]
    return np.union1d(
        np.linspace(0, path.length, count + 1), np.array([cuts, path.length - cuts])[is_crowded]
    )


def _rings(path: Path, arcs: Floats, radius: float, count: int) -> Floats:
    """(thread, arc, 3): offsets round the axis, which turn smoothly at a bend and never twist."""
    tangents = path.at(arcs + radius) - path.at(arcs - radius)
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True).clip(1e-30)
    firsts, first = [], np.eye(3)[np.abs(tangents[0]).round(6).argmin()]
    for tangent in tangents:
        first = first - (first @ tangent) * tangent
        if not np.linalg.norm(first) > 1e-6:
            first = np.cross(tangent, np.eye(3)[np.abs(tangent).argmin()])
        firsts.append(first := first / np.linalg.norm(first))
    angles = 2 * np.pi * (np.arange(count)[:, None, None] + 0.5) / count
    return np.asarray(
        radius * (np.cos(angles) * firsts + np.sin(angles) * np.cross(tangents, firsts))
    )


def _sheaf(sides: Floats, spacing: float) -> Floats:
    """Offsets that fill a lumped part's cross-section evenly."""
    counts = np.ceil(np.linalg.norm(sides, axis=1) / spacing).clip(1)
    u, v = (
        ((np.arange(count) + 0.5) / count - 0.5)[:, None] * side
        for count, side in zip(counts, sides, strict=True)
    )
    return np.asarray((u[:, None] + v).reshape(-1, 3))
