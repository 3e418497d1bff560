"""Where strands touch each other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from solvers.structure.overlaps import BoxIndex
from solvers.structure.wiring.strand import Strand, nearest_shares, padded_bounds
from solvers.units import Floats

# A strand's index, and a distance along it.
Place: TypeAlias = tuple[int, float]
Joint: TypeAlias = tuple[Place, Place]

# Two wires overlap next to any joint or port between them. That makes no second joint unless the
# way round is longer than this many times the sum of their radii.
WAY_ROUND = 4


def joints_of(strands: Sequence[Strand]) -> list[Joint]:
    """Wires join where their metal meets, and a lumped part at its ends alone."""
    found = sorted(set(_candidates(strands)))
    places = sorted({place for _, joint in found for place in joint})
    index = {place: number for number, place in enumerate(places)}
    # The offset keeps an edge of no length in the sparse graph.
    edges = [(index[a], index[b], b[1] - a[1] + 1e-12) for a, b in pairwise(places) if a[0] == b[0]]
    joints: list[Joint] = []
    taken: set[Place] = set()
    for gap, (one, other) in found:
        first, second = strands[one[0]], strands[other[0]]
        if gap > max(first.slack, second.slack):
            if any(place in taken and not strands[place[0]].radius for place in (one, other)):
                continue
            limit = WAY_ROUND * (first.radius + second.radius)
            rows, columns, lengths = zip(*edges, (0, 0, 1.0), strict=True)
            graph = sparse.csr_array((lengths, (rows, columns)), shape=(len(places),) * 2)
            if dijkstra(graph, False, index[one], limit=limit)[index[other]] <= limit:
                continue
        joints.append((one, other))
        taken.update((one, other))
        edges.append((index[one], index[other], 1e-12))
    return joints


def _candidates(strands: Sequence[Strand]) -> Iterator[tuple[float, Joint]]:
    """Each pair of places that touch, with the distance between the two axes."""
    owners = np.concatenate([[n] * (len(each.arcs) - 1) for n, each in enumerate(strands)])
    starts, ends = (np.vstack([each.points[own] for each in strands]) for own in _ENDS)
    firsts, lasts = (np.hstack([each.arcs[own] for each in strands]) for own in _ENDS)
    margins = np.array([each.radius + each.slack for each in strands])[owners]
    bounds = padded_bounds(starts, ends, margins)
    met = BoxIndex(bounds).touching(bounds)
    one, other = np.repeat(np.arange(len(met)), list(map(len, met))), np.concatenate(met)
    pairs = np.stack([one, other])[:, one < other]
    for shares in _nearest(starts[pairs], ends[pairs]):
        points = starts[pairs] + shares[..., None] * (ends - starts)[pairs]
        arcs = firsts[pairs] * (1 - shares) + lasts[pairs] * shares
        gaps, limits = np.linalg.norm(points[1] - points[0], axis=1), margins[pairs].sum(axis=0)
        is_bend = np.equal(*owners[pairs]) & (np.ptp(arcs, axis=0) < WAY_ROUND * limits)
        for row in np.flatnonzero((gaps <= limits) & ~is_bend):
            (a, b), (s, t) = owners[pairs[:, row]].tolist(), arcs[:, row].tolist()
            first, second, towards = strands[a], strands[b], points[1, row] - points[0, row]
            reach = first.reach(s, towards) + second.reach(t, -towards)
            may_join = all(
                each.radius or arc in (0, each.length) for each, arc in ((first, s), (second, t))
            )
            if may_join and gaps[row] <= reach + max(first.slack, second.slack):
                yield float(gaps[row]), ((a, s), (b, t))


_ENDS = slice(None, -1), slice(1, None)


def _nearest(starts: Floats, ends: Floats) -> Iterator[Floats]:
    """For pairs of segments, shares along both: each end against the other, and their crossing."""
    for own, other in ((0, 1), (1, 0)):
        for share, points in ((0.0, starts), (1.0, ends)):
            shares = np.full(starts.shape[:2], share)
            shares[other] = nearest_shares(points[own], starts[other], ends[other])
            yield shares
    steps = ends - starts
    normals = np.cross(*steps)
    crossing = np.vecdot(np.cross(starts[1] - starts[0], steps[::-1]), normals)
    yield (crossing / np.vecdot(normals, normals).clip(1e-60)).clip(0, 1)
