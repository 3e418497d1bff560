"""The first layout of a feed: each divider is balanced in turn, from the ports to the input."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from sbo.board.clashes import copper_of
from sbo.board.resistors import Package
from sbo.board.routing import Fork, Layout, Meander, Routed, route
from sbo.board.rules import LayoutError
from sbo.board.site import Site
from sbo.board.track import BEND_SHORTENING
from sbo.feed.microstrip import Microstrip
from sbo.feed.parts import Divider, Line, Split, name_ports
from sbo.feed.phasing import log_transmissions, phase_and_slope, stub_section
from sbo.feed.tree import plan_tree
from sbo.feed.wilkinson import Series, max_power_ratio, t_junction, wilkinson
from solvers.units import Complexes, Floats

# The share of a divider's play, and of a meander's room, that the first layout may use. The rest
# is left for the correction.
USABLE = 0.7
# Each pass makes up for the loss of the lines that the one before it added.
PASSES = 3
# An arm under this share of a plain line's width is sensitive to etching, and needs tiny cells.
THIN_ARM = 0.27


def first_layout(
    weights: Complexes, site: Site, strip: Microstrip, package: Package, series: Series | None
) -> Layout:
    """For matched outputs, over the frequencies of `strip`. No `series` means T-junctions."""
    _check_order(site)
    builder = _Builder(site, strip, package, series)
    for port, weight in enumerate(weights):
        builder.gains[range(port, port + 1)] = np.full(len(strip.frequencies_hz), -np.log(weight))
    for split in reversed(list(_splits(np.abs(weights) ** 2, site, max_power_ratio(strip)))):
        builder.add(split)
    return Layout(site, package, tuple(each.fork for each in reversed(builder.done.values())))


def meander_room(ports: range, each: Routed, site: Site) -> tuple[float, float]:
    """How far a meander on the branch to `ports` may reach, towards −u and towards +u."""
    frame, side = each.frame, each.fork.divider.split.sides.index(ports)
    upward = next(s for s in reversed(each.sides[side]) if s.heading == frame.up)
    across_rows = frame.across == (0, 1)
    group = site.rows if across_rows else [range(p, p + 1) for p in range(len(site.terminals))]
    places = {member: frame.local(site.lead(member.start)[0])[0] for member in group}
    steps = np.diff(np.unique(np.round(list(places.values()), 8)))
    own = [place for member, place in places.items() if member.start in ports]
    u = frame.local(upward.start)[0]
    half = (steps.min() - site.width - site.spacing) / 2
    if across_rows and ports in site.rows:
        return half, half
    return max(u - min(own), 0) + half, max(max(own) - u, 0) + half


@dataclass
class _Builder:
    """`gains` has, for each subtree, the logarithm of the wanted waves' factor for a unit input."""

    site: Site
    strip: Microstrip
    package: Package
    series: Series | None
    done: dict[range, Routed] = field(default_factory=dict)
    gains: dict[range, Complexes] = field(default_factory=dict)

    def add(self, split: Split) -> None:
        left, right = (self.gains[side] for side in split.sides)
        log_ratio = 0.0
        for _ in range(PASSES):
            log_ratio += 2 * np.mean(left - right).real
            fork = self._phased(self._bare(split, math.exp(log_ratio)))
            left, right = self._gains(fork)
        self.done[split.ports] = self._route(fork)
        turns = np.round(np.mean(left - right).imag / (2 * np.pi))
        self.gains[split.ports] = (left + right) / 2 + 1j * np.pi * turns

    def _bare(self, split: Split, ratio: float) -> Fork:
        site, series, strip = self.site, self.series, self.strip

        def divider_of(share: float) -> Divider:
            if series:
                return wilkinson(split, share, strip, series, THIN_ARM * site.width)
            return t_junction(split, share, strip, THIN_ARM * site.width)

        divider = divider_of(ratio)
        if min(arm.width for arm in divider.arms) <= site.board.min_width:
            raise self._refusal(
                self._route(Fork(divider_of(1.0))),
                f"must split the power {max(ratio, 1 / ratio):.3g} to 1, and its thin arm would be "
                f"narrower than the least trace, {site.board.min_width * 1e3:g} mm. Limit "
                "beams.amplitude_range_db, use a thicker substrate, or lower board.min_trace",
            )
        if len(split.ports) == len(site.terminals):
            # An eighth of a wave from the junction, a transformer matches what the arms cannot.
            tuner = Line("input transformer", site.width, site.wavelength / 4)
            spacer = Line("delay line", site.width, site.wavelength / 8)
            divider = replace(divider, inlet=(tuner, spacer, *divider.inlet))
        return Fork(divider)

    def _phased(self, fork: Fork) -> Fork:
        """With the stubs, the offset and the meander that bring its two sides into step."""
        each = self._route(fork)
        if each.play < 0:
            apart = math.dist(*(side[-1].end for side in each.sides))
            raise self._refusal(
                each,
                f"does not fit between lines {apart * 1e3:.3g} mm apart. Widen array.spacing by "
                f"{-2e3 * each.play:.2g} mm, or use a thinner substrate, whose lines are narrower",
            )
        has_band = len(self.strip.frequencies_hz) > 1
        if has_band:
            delay, slope = self._delay(fork)
            land = self.site.land_width(self.site.board.via_diameter)
            stubs = (stub_section(sign * (slope - delay), self.strip, land) for sign in (1, -1))
            left, right = (a + b for a, b in zip(fork.divider.branches, stubs, strict=True))
            fork = replace(fork, divider=replace(fork.divider, branches=(left, right)))
        radian = self.site.wavelength / (2 * math.pi)
        longer = self._delay(fork)[0] * radian
        reach = 2 * USABLE * each.play
        if abs(longer) > reach:
            fork = self._meandered(fork, each, longer, reach)
        else:
            fork = replace(fork, offset=longer / 2)
        for _ in range(3):
            rest = math.remainder(self._delay(fork)[0], 2 * math.pi) * radian
            fork = replace(fork, offset=fork.offset + rest / 2)
        return fork

    def _meandered(self, fork: Fork, each: Routed, longer: float, reach: float) -> Fork:
        """The left side is to be `longer` than the right, by more than the offset's `reach`."""
        site, side = self.site, int(longer < 0)
        rooms = meander_room(fork.divider.split.sides[side], each, site)
        towards = int(rooms[1] > rooms[0]) if abs(rooms[1] - rooms[0]) > 1e-6 else side
        bends, shallowest = 4 * BEND_SHORTENING * site.width, shallowest_meander(site)
        deepest = max(USABLE * rooms[towards], 1.2 * shallowest)
        added = max(abs(longer) - reach / 2, 2.4 * shallowest - bends)
        loops = math.ceil(added / (2 * deepest - bends) - 1e-9)
        depth = max((added / loops + bends) / 2, 1.2 * shallowest)
        meanders = [Meander(), Meander()]
        meanders[side] = Meander(loops, depth if towards else -depth)
        offset = (longer - math.copysign(loops * (2 * depth - bends), longer)) / 2
        return replace(fork, offset=offset, meanders=(meanders[0], meanders[1]))

    def _delay(self, fork: Fork) -> tuple[float, float]:
        """The line that the left side lacks, in radians, and the slope that it should have."""
        left, right = self._gains(fork)
        phase, slope = phase_and_slope((left - right).imag, self.strip)
        return phase + 2 * math.pi * round((slope - phase) / (2 * math.pi)), slope

    def _gains(self, fork: Fork) -> Complexes:
        below = np.array([self.gains[side] for side in fork.divider.split.sides])
        return below + log_transmissions(self._route(fork).circuit, self.strip)

    def _route(self, fork: Fork) -> Routed:
        return route(fork, self.done, self.site, self.package)

    def _refusal(self, each: Routed, cause: str) -> LayoutError:
        left, right = map(name_ports, each.fork.divider.split.sides)
        x, y = place = each.inlet[-1].end
        return LayoutError(
            f"the feed's divider between {left} and {right}, at ({x * 1e3:.1f}, {y * 1e3:.1f}) mm, "
            f"{cause}.",
            place,
            copper_of([*self.done.values(), each], self.site),
        )


def shallowest_meander(site: Site) -> float:
    """In a shallower one, the two mitres of a leg would meet."""
    return 1.2 * site.width


def _splits(powers: Floats, site: Site, max_ratio: float) -> Iterator[Split]:
    """The tree over the rows, and then each row's own."""
    starts = [*(row.start for row in site.rows), len(powers)]
    totals = np.array([powers[row.start : row.stop].sum() for row in site.rows])
    for split in plan_tree(totals, max_ratio):
        yield Split(starts[split.first], starts[split.middle], starts[split.end])
    for row in site.rows:
        for split in plan_tree(powers[row.start : row.stop], max_ratio):
            yield Split(*(row.start + port for port in (split.first, split.middle, split.end)))


def _check_order(site: Site) -> None:
    entries = np.array([site.lead(port)[0] for port in range(len(site.terminals))])
    steps = np.diff(entries, axis=0).round(8)
    for port in np.flatnonzero((steps[:, 1] < 0) | ((steps[:, 1] == 0) & (steps[:, 0] <= 0))):
        raise LayoutError(
            f"the lines to ports {port + 1} and {port + 2} would cross. A feed needs the ports in "
            "rows, numbered along +x, and the rows along +y. Reorder array.positions, or write "
            'board.feed = "separate".',
            site.terminals[port + 1].point,
            copper_of([], site),
        )
