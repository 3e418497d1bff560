"""A feed cut into sections: each as a structure to simulate, and their S-matrices joined.

A cut lies on a plain line of the system's impedance. A port is named by the array's ports that it
leads to, so the two sides of a cut have the same name.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbo.board.copper import land, line_port, resistor_parts, track_parts
from sbo.board.routing import Layout
from sbo.board.track import Segment, Track, length_of, on_grid, step
from sbo.feed.circuit import side_by_side
from solvers.structure import CoaxialPort, Ground, Laminate, Part, Port, Structure
from solvers.units import Complexes

# In substrate thicknesses: the line from a source to its cut, and the board around the copper.
LEAD, MARGIN = 6.0, 8.0
# Periods that a section rings for, after a wave has been to its furthest port and back.
RING_CYCLES = 1.5

Names = tuple[range, ...]


@dataclass(frozen=True)
class Section:
    """`members` count in the layout's forks, the top one first. `ports` start with the input."""

    members: tuple[int, ...]
    ports: Names

    @classmethod
    def of(cls, layout: Layout, members: Sequence[int]) -> Section:
        return cls(tuple(members), open_ports([names_of(layout, index) for index in members]))

    @property
    def title(self) -> str:
        if len(self.members) == 1:
            return f"divider D{self.members[0] + 1}"
        is_whole = self.members[0] == 0 and all(len(side) == 1 for side in self.ports[1:])
        return "feed" if is_whole else " with ".join(f"D{index + 1}" for index in self.members)


def each_divider(layout: Layout) -> tuple[Section, ...]:
    return tuple(Section.of(layout, [index]) for index in range(len(layout.forks)))


def names_of(layout: Layout, index: int) -> Names:
    split = layout.forks[index].divider.split
    return split.ports, *split.sides


def open_ports(names: Sequence[Names]) -> Names:
    """The ports that no cut joins: the input, and then the outputs in order."""
    every = [name for each in names for name in each]
    return tuple(
        sorted((n for n in every if every.count(n) == 1), key=lambda n: (n.start, -len(n)))
    )


def waves_in(blocks: Sequence[Complexes], names: Sequence[Names]) -> tuple[Complexes, Complexes]:
    """The joined S-matrix, and the waves that enter every block's ports from each open one.

    The second is (frequency, block's port, open port), with the blocks one after the other.
    """
    every = [name for each in names for name in each]
    keys = np.array([(name.start, name.stop) for name in every]) @ (1, 1j)
    links = (keys[:, None] == keys) - np.eye(len(keys))
    outer = [every.index(name) for name in open_ports(names)]
    apart = side_by_side(blocks)
    leaving = np.linalg.solve(np.eye(len(keys)) - apart @ links, apart[..., outer])
    return leaving[:, outer], links @ leaving + np.eye(len(keys))[:, outer]


def join(blocks: Sequence[Complexes], names: Sequence[Names]) -> Complexes:
    """(frequency, port, port) of blocks whose ports of one name are connected."""
    return blocks[0] if len(blocks) == 1 else waves_in(blocks, names)[0]


def longest_path(layout: Layout, members: Sequence[int]) -> float:
    """From the first member's input to the furthest output, in guided wavelengths."""
    below: dict[range, float] = {}
    for index in reversed(members):
        each, (ports, *sides) = layout.routed[index], names_of(layout, index)
        onward = (length_of(t) + below.get(s, 0.0) for t, s in zip(each.sides, sides, strict=True))
        below[ports] = length_of(each.inlet) + max(onward)
    return below[names_of(layout, members[0])[0]] / layout.site.wavelength


def section_structure(layout: Layout, section: Section) -> Structure:
    """The section's own copper, with a short line and a source beyond each cut."""
    site = layout.site
    lead, faces = LEAD * site.board.thickness, sorted((site.ground_z, site.feed_z))
    tracks: list[Track] = []
    ports: dict[range, Port] = {}
    parts: list[Part] = []
    for index in section.members:
        each, (name, *sides) = layout.routed[index], names_of(layout, index)
        inlet = each.inlet
        if name in section.ports:
            outward = (-inlet[0].heading[0], -inlet[0].heading[1])
            source = step(inlet[0].start, outward, lead)
            inlet = (Segment(source, inlet[0].start, site.width), *inlet)
            ports[name] = line_port(source, outward, lead, site)
        tracks.append(inlet)
        for side, track in zip(sides, each.sides, strict=True):
            end = track[-1].end
            if side in section.ports and len(side) == 1 and site.joint == "pin":
                (x, y), radius = on_grid(end), site.terminals[side.start].pin_radius
                parts.append(land(end, 2 * radius, site.feed_z, site, site.width))
                foot, tip = (x, y, site.ground_z), (x, y, site.feed_z)
                ports[side] = CoaxialPort(foot, tip, ohms=site.board.ohms, radius=radius)
            elif side in section.ports:
                source = step(end, track[-1].heading, lead)
                ports[side] = line_port(source, track[-1].heading, lead, site)
                track = (*track, Segment(end, source, site.width))
            tracks.append(track)
        parts += resistor_parts(each, layout.package, site)
    copper = (*track_parts(tracks, site, (faces[0], faces[1])), *parts)
    drawn = Structure(site.frequency_hz, (*copper, *(ports[name] for name in section.ports)))
    margin = MARGIN * site.board.thickness
    xs, ys = (on_grid((low - margin, high + margin)) for low, high in map(drawn.span, (0, 1)))
    layers: tuple[Laminate | Ground, ...] = Ground(site.ground_z), *site.laminates
    # Waves go to and fro between the junctions of a tree, and for longer without resistors.
    crossings = 2 if layout.forks[0].has_resistor else 4
    crossings += len(section.members) > 2
    cycles = math.ceil(crossings * longest_path(layout, section.members) + RING_CYCLES)
    return Structure(site.frequency_hz, drawn.parts, layers, (xs, ys), cycles, site.board.metal)
