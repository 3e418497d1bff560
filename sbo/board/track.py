"""A microstrip track that runs along x and y: its copper, and its lines in a circuit."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeAlias

from sbo.feed.parts import Line, Role
from solvers.structure import Span
from solvers.structure.polygons import rounded

# A right-angle bend is shorter than its centre line by about this share of its width. The
# full-wave rounds make up the rest.
BEND_SHORTENING = 0.45

Outline: TypeAlias = tuple[Span, ...]


@dataclass(frozen=True)
class Segment:
    """A straight piece. With `square`, a bend at its start has no mitre."""

    start: Span
    end: Span
    width: float
    role: Role = "delay line"
    square: bool = False

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    @property
    def heading(self) -> tuple[int, int]:
        dx, dy = (b - a for a, b in zip(self.start, self.end, strict=True))
        return ((1 if dx > 0 else -1), 0) if abs(dx) > abs(dy) else (0, (1 if dy > 0 else -1))

    @property
    def is_stub(self) -> bool:
        return self.role in ("shorted stub", "open stub")

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Least x and y, then greatest."""
        across = [abs(step) * self.width / 2 for step in self.heading[::-1]]
        (x0, x1), (y0, y1) = (sorted(ends) for ends in zip(self.start, self.end, strict=True))
        return x0 - across[0], y0 - across[1], x1 + across[0], y1 + across[1]


# From the input onwards. A stub branches off where the segment before it ends.
Track: TypeAlias = tuple[Segment, ...]


def step(point: Span, heading: Sequence[float], distance: float) -> Span:
    return point[0] + heading[0] * distance, point[1] + heading[1] * distance


def on_grid(point: Span) -> Span:
    """To 10 nm. The nudge makes a tie round the same way, however the point was reached."""
    return rounded(point[0] + 1e-13), rounded(point[1] + 1e-13)


def through(points: Iterable[Span], width: float) -> Track:
    """A plain line through these points."""
    return tuple(Segment(a, b, width) for a, b in pairwise(points) if math.dist(a, b) > 1e-9)


def length_of(track: Track) -> float:
    """Along the centre lines, stubs included."""
    return sum(segment.length for segment in track)


def lines_of(track: Track) -> tuple[Line, ...]:
    """The track's electrical lengths, with neighbours of one kind joined."""
    lines: list[Line] = []
    before: Segment | None = None
    for segment in track:
        length = segment.length
        if not segment.is_stub:
            if before and before.heading != segment.heading:
                shorter = lines[-1].length - BEND_SHORTENING * segment.width / 2
                lines[-1] = replace(lines[-1], length=shorter)
                length -= BEND_SHORTENING * before.width / 2
            before = segment
            # A divider's two arms start on one bar, which counts as a part of each.
            alike = lines and (segment.role == "arm" or lines[-1].width == segment.width)
            if alike and lines[-1].role == segment.role:
                length += lines.pop().length
        lines.append(Line(segment.role, segment.width, length))
    return tuple(lines)


def outlines(track: Track, narrowest: float) -> Iterator[Outline]:
    """The main line's polygon, then each stub's. No mitre leaves less than `narrowest`."""
    yield _outline([segment for segment in track if not segment.is_stub], narrowest)
    yield from (_outline([segment], narrowest) for segment in track if segment.is_stub)


def _outline(segments: Sequence[Segment], narrowest: float) -> Outline:
    def beside(point: Span, segment: Segment, side: int) -> Span:
        dx, dy = segment.heading
        return step(point, (-dy, dx), side * segment.width / 2)

    edges = []
    for side in (1, -1):
        edge = [beside(segments[0].start, segments[0], side)]
        for a, b in pairwise(segments):
            turn = a.heading[0] * b.heading[1] - a.heading[1] * b.heading[0]
            neck = a.width * b.width / math.hypot(a.width, b.width)
            if not turn:
                edge += [beside(a.end, each, side) for each in (a, b) if a.width != b.width]
            elif turn == side or b.square or neck < 1.1 * narrowest:
                edge.append(beside(beside(a.end, a, side), b, side))
            else:
                edge += [beside(beside(a.end, a, s), b, -s) for s in (side, -side)]
        edges.append([*edge, beside(segments[-1].end, segments[-1], side)])
    return tuple(dict.fromkeys(on_grid(point) for point in (*edges[0], *edges[1][::-1])))
