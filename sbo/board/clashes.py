"""Refuse tracks that run into each other, or into an element."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from sbo.board.routing import Layout, Routed
from sbo.board.rules import LayoutError
from sbo.board.site import Site
from sbo.board.track import Track, outlines
from sbo.feed.parts import name_ports

ADVICE = "Widen array.spacing, or use a thinner substrate or a higher permittivity for the feed"


def copper_of(
    routed: Iterable[Routed], site: Site, tracks: Iterable[Track] = ()
) -> shapely.Geometry:
    """The tracks and what they must avoid, for a picture."""
    drawn = [*tracks, *(track for each in routed for track in (each.inlet, *each.sides))]
    shapes = (shapely.Polygon(o) for track in drawn for o in outlines(track, site.rules.trace))
    return shapely.union_all([*(shapely.make_valid(s).buffer(0) for s in shapes), *site.keep_out])


def check_layout(layout: Layout) -> None:
    tracks, names, ports, joined, exempt = list[Track](), [], [], set(), []
    feeders: dict[range, int] = {}
    for each in layout.routed:
        split, first = each.fork.divider.split, len(tracks)
        tracks += [each.inlet, *each.sides]
        served = (split.ports, *split.sides)
        names += [name_ports(side) for side in served]
        ports += [None, *(side.start if len(side) == 1 else None for side in split.sides)]
        feeders |= {side: first + 1 + index for index, side in enumerate(split.sides)}
        joined |= {(first, first + 1), (first, first + 2), (first + 1, first + 2)}
        if split.ports in feeders:
            joined.add((feeders[split.ports], first))
        exempt += [len(each.inlet), *(_along_the_row(each, side) for side in each.sides)]
    check_tracks(tracks, names, ports, layout.site, joined, exempt)


def check_tracks(
    tracks: Sequence[Track],
    names: Sequence[str],
    ports: Sequence[int | None],
    site: Site,
    joined: frozenset[tuple[int, int]] | set[tuple[int, int]] = frozenset(),
    exempt: Sequence[int] = (),
) -> None:
    """`ports` has the port on which each track ends, if any.

    Two tracks that are `joined` may meet with the first `exempt` segments of each. Where one ends
    on the other's start, its last ones may too.
    """
    owners = [(t, s) for t, track in enumerate(tracks) for s in range(len(track))]
    boxes = shapely.box(*np.array([tracks[t][s].bounds for t, s in owners]).T)
    tree, limit = shapely.STRtree(boxes), 0.999 * site.clearance

    faults: list[tuple[shapely.Geometry, shapely.Geometry, str]] = []
    for element, shape in enumerate(site.keep_out):
        for near in tree.query(shape, "dwithin", limit):
            track, index = owners[near]
            port = ports[track]
            is_own = port is not None and site.terminals[port].element == element
            if not (is_own and index > len(tracks[track]) - len(site.lead(port or 0))):
                what = f"the line to {names[track]} and element {element + 1}"
                faults.append((boxes[near], shape, what))
    for a, b in tree.query(boxes, "dwithin", limit).T:
        (first, i), (second, j) = owners[a], owners[b]
        if first >= second:
            continue
        follows = math.dist(tracks[first][-1].end, tracks[second][0].start) < 1e-9
        if (first, second) in joined and j < exempt[second] and (i < exempt[first] or follows):
            continue
        faults.append((boxes[a], boxes[b], f"the lines to {names[first]} and to {names[second]}"))
    if faults:
        # The worst one shows the cause. Lesser ones often follow from it.
        raise _refusal(*min(faults, key=lambda fault: fault[0].distance(fault[1])), tracks, site)


def _refusal(
    one: shapely.Geometry, other: shapely.Geometry, what: str, tracks: Sequence[Track], site: Site
) -> LayoutError:
    x, y = shapely.shortest_line(one, other).centroid.coords[0]
    gap = one.distance(other) * 1e3
    fault = f"come within {gap:.2g} mm" if gap else "run into each other"
    return LayoutError(
        f"{what} {fault} at ({x * 1e3:.1f}, {y * 1e3:.1f}) mm, and they need "
        f"{site.clearance * 1e3:.3g} mm between them. {ADVICE}.",
        (x, y),
        copper_of((), site, tracks),
    )


def _along_the_row(each: Routed, side: Track) -> int:
    """How many segments a side has before it turns up towards its subtree."""
    arms = 2 if each.arm_ends else 0
    return next(n for n, s in enumerate(side) if n >= arms and s.heading == each.frame.up)
