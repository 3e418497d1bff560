"""A tree of dividers as tracks, at the array's pitch.

Each divider stands below its two branches, anywhere between them. Moving it sideways lengthens one
branch and shortens the other, which sets their phases without a bend. Meanders add what that
cannot. In a plane, each row has such a tree, and one more at the side feeds the rows.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from sbo.board.resistors import Package
from sbo.board.site import Site
from sbo.board.track import Segment, Track, lines_of, step, through
from sbo.feed.parts import Divider, Line, Role
from solvers.structure import Span

# A Wilkinson divider's arms are this far apart: substrate thicknesses, but at most this share of a
# wavelength, since its resistor must reach both.
ARM_GAP = (3.0, 0.06)


@dataclass(frozen=True)
class Meander:
    """`loops` side by side, each `depth` long. Its sign is their side of the line."""

    loops: int = 0
    depth: float = 0.0


@dataclass(frozen=True)
class Fork:
    """A divider as it is asked for. An infinite resistor makes it a T-junction.

    Its branches hold only transformers and stubs. `offset` is its distance from their middle.
    """

    divider: Divider
    offset: float = 0.0
    meanders: tuple[Meander, Meander] = (Meander(), Meander())

    @property
    def has_resistor(self) -> bool:
        return math.isfinite(self.divider.resistor_ohms)


@dataclass(frozen=True)
class Frame:
    """A tree's own axes: u across its outputs, and v from its input towards them."""

    across: tuple[int, int]
    up: tuple[int, int]

    def local(self, point: Span) -> Span:
        (a, b), (c, d) = self.across, self.up
        return point[0] * a + point[1] * b, point[0] * c + point[1] * d

    def world(self, u: float, v: float) -> Span:
        return step(step((0.0, 0.0), self.across, u), self.up, v)


@dataclass(frozen=True)
class Routed:
    """A divider's copper. Each of its `sides` runs from the junction to a divider or a port.

    `play` is how far it could stand from the middle. `arm_ends` are the inner edges of the arms,
    where a resistor joins them.
    """

    fork: Fork
    frame: Frame
    inlet: Track
    sides: tuple[Track, Track]
    play: float
    arm_ends: tuple[Span, Span] | None

    @cached_property
    def circuit(self) -> Divider:
        """With the lengths that the tracks really have."""
        left, right = map(lines_of, self.sides)
        asked = self.fork.divider
        arms, branches = (left[0], right[0]), (left[1:], right[1:])
        return Divider(asked.split, lines_of(self.inlet), arms, asked.resistor_ohms, branches)


@dataclass(frozen=True, eq=False)
class Layout:
    """`forks` has each parent before its children."""

    site: Site
    package: Package
    forks: tuple[Fork, ...]

    @cached_property
    def routed(self) -> tuple[Routed, ...]:
        done: dict[range, Routed] = {}
        for fork in reversed(self.forks):
            done[fork.divider.split.ports] = route(fork, done, self.site, self.package)
        return tuple(reversed(done.values()))

    def tracks(self) -> Iterator[Track]:
        for each in self.routed:
            yield from (each.inlet, *each.sides)


def frame_of(ports: range, site: Site) -> Frame:
    in_a_row = any(ports.start in row and ports.stop - 1 in row for row in site.rows)
    return Frame((1, 0), (0, site.up)) if in_a_row else Frame((0, 1), (1, 0))


def approach(ports: range, frame: Frame, done: Mapping[range, Routed], site: Site) -> list[Span]:
    """The points of the line into a subtree or a port. It starts out along `frame.up`."""
    points = list(site.lead(ports.start)) if len(ports) == 1 else [done[ports].inlet[0].start]
    if frame_of(ports, site) == frame:
        return points
    x, y = points[0]
    y -= site.up * (site.width + site.spacing) / 2
    leads = [site.lead(row.start)[0][0] for row in site.rows]
    edge = min(*leads, *(shape.bounds[0] for shape in site.keep_out)) - site.spacing - site.width
    return [(edge, y), (x, y), *points]


def route(fork: Fork, done: Mapping[range, Routed], site: Site, package: Package) -> Routed:
    """Lay one divider below its two subtrees, which are `done`."""
    divider, frame = fork.divider, frame_of(fork.divider.split.ports, site)
    tails = [approach(side, frame, done, site) for side in divider.split.sides]
    entries = [frame.local(tail[0]) for tail in tails]
    half_span, rise = _arm_shape(fork, site, package)
    widest = max(site.width, *(line.width for line in divider.lines if not line.is_stub))
    play = (entries[1][0] - entries[0][0]) / 2 - half_span - 1.5 * widest
    u = (entries[0][0] + entries[1][0]) / 2 + max(min(fork.offset, play), -play) * (play > 0)
    # Each side is drawn with its row at v = 0, and then moved below both entries.
    pens = []
    for index, outward in enumerate((-1, 1)):
        pen = _Pen(u, -rise, site.width)
        lines = [divider.arms[index], *divider.branches[index]]
        if fork.has_resistor:
            arm = lines.pop(0)
            pen.go(outward * half_span, 0, max(divider.arms, key=lambda each: each.width))
            pen.go(0, rise, arm, square=True)
        _branch(pen, lines, entries[index][0], fork.meanders[index], site, fork.has_resistor)
        pens.append(pen)
    row = min(entry[1] - pen.v for entry, pen in zip(entries, pens, strict=True))
    sides = []
    for pen, tail, entry in zip(pens, tails, entries, strict=True):
        pen.go(0, entry[1] - row - pen.v)
        sides.append((*pen.track(frame, row), *through(tail, site.width)))
    neck = site.spacing / 2 + (0 if divider.inlet else widest / 2)
    if not (rise or divider.inlet):
        # The parent's row would else run close beside this one, for a long way.
        neck += site.spacing
    pen = _Pen(u, -rise - neck - sum(line.length for line in divider.inlet), site.width)
    pen.go(0, neck)
    for line in divider.inlet:
        pen.go(0, line.length, line)
    left, right = (half_span - arm.width / 2 for arm in divider.arms)
    ends = frame.world(u - left, row), frame.world(u + right, row)
    inlet = pen.track(frame, row)
    return Routed(fork, frame, inlet, (sides[0], sides[1]), play, ends if rise else None)


class _Pen:
    """Draws in a tree's own axes."""

    def __init__(self, u: float, v: float, width: float) -> None:
        self.u, self.v, self.width = u, v, width
        self._strokes: list[tuple[Span, Span, float, Role, bool]] = []

    def go(self, du: float, dv: float, line: Line | None = None, square: bool = False) -> None:
        if abs(du) + abs(dv) > 1e-9:
            end = self.u + du, self.v + dv
            width, role = (line.width, line.role) if line else (self.width, "delay line")
            self._strokes.append(((self.u, self.v), end, width, role, square))
            if not (line and line.is_stub):
                self.u, self.v = end

    def track(self, frame: Frame, shift: float) -> Track:
        return tuple(
            Segment(
                frame.world(a[0], a[1] + shift), frame.world(b[0], b[1] + shift), w, role, square
            )
            for a, b, w, role, square in self._strokes
        )


def _arm_shape(fork: Fork, site: Site, package: Package) -> tuple[float, float]:
    """How far each arm of a Wilkinson divider runs sideways, and then up."""
    if not fork.has_resistor:
        return 0.0, 0.0
    left, right = fork.divider.arms
    width, length = (left.width + right.width) / 2, (left.length + right.length) / 2
    gap = min(ARM_GAP[0] * site.board.thickness, ARM_GAP[1] * site.wavelength)
    # Arms that would be nearly as close as the resistor's lands serve as those lands.
    half_span = (
        (gap if gap > package.gap + 1.3 * package.land_length else package.gap) + width
    ) / 2
    half_span = max(half_span, max(left.width, right.width) / 2 + site.rules.gap)
    return half_span, max(length - half_span + 0.8 * width, 2 * max(site.width, width))


def _branch(
    pen: _Pen, lines: Sequence[Line], u: float, meander: Meander, site: Site, square: bool
) -> None:
    """Along the row to `u`, and then up through the stubs and the meander."""
    run, outward = abs(u - pen.u), math.copysign(1, u - pen.u)
    transformer = lines[0] if lines and lines[0].role in ("arm", "output transformer") else None
    corner = max(site.width, transformer.width if transformer else 0) / 2
    if transformer is None or transformer.length < run - 1.2 * corner:
        if transformer:
            pen.go(outward * transformer.length, 0, transformer, square)
        pen.go(u - pen.u, 0, None, square and not transformer)
    else:
        # A step in width stays out of the bend.
        pen.go(u - pen.u, 0, transformer, square)
        if transformer.length > run + 1.2 * corner:
            pen.go(0, transformer.length - run, transformer)
    pen.go(0, max(corner + site.spacing / 2 - pen.v, site.spacing / 4))
    stubs = lines[1:] if transformer else lines
    if stubs:
        pen.go(0, site.spacing + stubs[0].width / 2)
        for line in stubs:
            side = outward if line.role == "shorted stub" else -outward
            du, dv = (side * line.length, 0.0) if line.is_stub else (0.0, line.length)
            pen.go(du, dv, line)
        pen.go(0, site.spacing + stubs[-1].width / 2)
    half_pitch = (site.width + site.spacing) / 2
    for _ in range(meander.loops):
        for depth in (meander.depth, -meander.depth):
            pen.go(0, half_pitch)
            pen.go(depth, 0)
            pen.go(0, half_pitch)
