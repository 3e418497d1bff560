"""The branches and junctions that a structure's wires and slanted lumped parts make."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from solvers.errors import InputError
from solvers.structure.motion import Point, as_tuples, place
from solvers.structure.overlaps import BoxIndex
from solvers.structure.parts import (
    WIRE_RADII,
    CoaxialPort,
    Cylinder,
    Load,
    MicrostripPort,
    Port,
    Structure,
    is_slanted,
)
from solvers.structure.wire import Wire
from solvers.structure.wiring.bodies import Body, bodies_of
from solvers.structure.wiring.contacts import Contact, contacts_of
from solvers.structure.wiring.joints import Place, joints_of
from solvers.structure.wiring.strand import Path, Strand
from solvers.units import SPEED_OF_LIGHT, Floats

# A flat strip acts as a round wire whose radius is this share of its width.
STRIP_RADIUS = 0.25
# The radius of a line that hangs on other lumped parts alone, as a share of its length.
LEAD_RADIUS = 0.1
# A rod along an axis that is joined to a wire is one too, up to this radius in wavelengths.
THICKEST_ROD = 0.01


@dataclass(frozen=True)
class Branch:
    """A path between two `junctions`: plain wire, or the whole of a lumped `part`.

    A part that is joined to a wire is as thick as that wire. One between two pieces of other
    metal has no `radius`. `port` is a port's index among the structure's.
    """

    points: tuple[Point, ...]
    radius: float
    junctions: tuple[int, int]
    part: Load | Port | None = None
    port: int | None = None

    @property
    def bounds(self) -> Floats:
        """(axis, low or high)."""
        shape = self.part if self.part and not self.radius else Wire(self.points, self.radius)
        return np.array([shape.span(axis) for axis in range(3)])


@dataclass(frozen=True)
class Circuit:
    """For each junction, `contacts` has the indices of the `bodies` that it touches."""

    branches: tuple[Branch, ...] = ()
    contacts: tuple[tuple[int, ...], ...] = ()
    bodies: tuple[Body, ...] = ()

    @cached_property
    def passages(self) -> frozenset[int]:
        """The junctions at which wire meets wire alone."""
        ends = Counter(each for branch in self.branches for each in branch.junctions)
        lumped = {each for branch in self.branches if branch.part for each in branch.junctions}
        return frozenset(each for each, count in ends.items() if count > 1) - lumped

    def contact_points(self) -> list[Point]:
        return [
            branch.points[-side]
            for branch in self.branches
            for side, junction in enumerate(branch.junctions)
            if self.contacts[junction]
        ]


@dataclass(frozen=True)
class Wiring:
    """A structure as its `circuit`, and the `rest` of its parts. It is false without a circuit."""

    circuit: Circuit
    rest: Structure

    def __bool__(self) -> bool:
        return bool(self.circuit.branches)


def wiring_of(structure: Structure) -> Wiring:
    if any(isinstance(part, Wire) or is_slanted(part) for part in structure.parts):
        return _wiring_of(structure)
    return Wiring(Circuit(), structure)


@lru_cache(maxsize=16)
def _wiring_of(structure: Structure) -> Wiring:
    strands = _strands(structure)
    numbers = {each.number for each in strands}
    others = tuple(part for n, part in enumerate(structure.parts, 1) if n not in numbers)
    rest = replace(structure, parts=others)
    bodies = bodies_of(rest)
    near = BoxIndex([body.bounds for body in bodies]).touching(list(map(_bounds, strands)))
    contacts = [
        [contact for index in own for contact in contacts_of(strand, bodies[index])]
        for strand, own in zip(strands, near, strict=True)
    ]
    ports = [n for n, part in enumerate(structure.parts, 1) if isinstance(part, Port)]
    return Wiring(_Assembly(strands, contacts).circuit(ports), rest)


def _bounds(strand: Strand) -> list[tuple[float, float]]:
    margin = strand.radius + strand.slack
    return [(low - margin, high + margin) for low, high in map(strand.part.span, range(3))]


def _strands(structure: Structure) -> list[Strand]:
    """The wires, the slanted parts, and the thin rods and lumped parts that hang on those."""
    strands, waiting = [], []
    thickest = THICKEST_ROD * SPEED_OF_LIGHT / structure.frequency_hz
    for number, part in enumerate(structure.parts, 1):
        if isinstance(part, Wire):
            strands.append(Strand.of(part, number))
        elif isinstance(part, Cylinder) and part.material is None and part.radius <= thickest:
            waiting.append(Strand.of(part.wire, number))
        elif isinstance(part, Load | Port) and part.axis == "slanted":
            strands.append(Strand.of(part, number))
        elif isinstance(part, Load | Port) and not isinstance(part, CoaxialPort | MicrostripPort):
            # A box may be meant by the middles of its ends, or by its two corners.
            readings = [part.as_slanted()] * (len(part.long_axes) > 1) + [part]
            waiting += [Strand.of(each, number) for each in readings]
    near, taken = BoxIndex(list(map(_bounds, waiting))), set()
    for strand in strands:
        for each in [waiting[index] for index in near.touching([_bounds(strand)])[0]]:
            if each.number not in taken and _hangs_on(each, strand):
                taken.add(each.number)
                strands.append(each)
    return sorted(strands, key=lambda each: each.number)


def _hangs_on(own: Strand, strand: Strand) -> bool:
    """A line may end anywhere on a wire. A box counts only on a wire's end.

    A rod counts unless it is a stub or a disc, much thicker than what it is joined to.
    """
    ends, slack = strand.points[[0, -1]], max(strand.slack, own.slack)
    if own.radius and own.length < WIRE_RADII * own.radius and own.radius > 2 * strand.radius:
        return False
    if own.radius and own.distance(ends).min() <= own.radius + slack:
        return True
    if strand.radius and own.is_line:
        gaps = strand.distance(own.points)
    else:
        gaps = np.linalg.norm(own.points[:, None] - ends, axis=-1)
    return bool(gaps.min() <= strand.radius + slack)


class _Assembly:
    """Cuts the strands at their joints and contacts."""

    def __init__(self, strands: list[Strand], contacts: list[list[Contact]]) -> None:
        self.strands, self.contacts = strands, contacts
        self.cuts = [[0.0, each.length] for each in strands]
        joints = [(self._cut(*one), self._cut(*other)) for one, other in joints_of(strands)]
        touched = [
            (self._cut(index, arc), contact.body)
            for index, own in enumerate(contacts)
            for contact in own
            for arc in (contact.first, contact.last)
        ]
        self.joined = DisjointSet((n, arc) for n, arcs in enumerate(self.cuts) for arc in arcs)
        for joint in joints:
            self.joined.merge(*joint)
        self.bodies: dict[Place, list[Body]] = defaultdict(list)
        for cut, body in touched:
            self.bodies[self.joined[cut]].append(body)

    def circuit(self, ports: list[int]) -> Circuit:
        """`ports` has the part number of each of the structure's ports."""
        stretches = self._stretches()
        meeting: dict[Place, list[Strand]] = defaultdict(list)
        for strand, ends, _ in stretches:
            for end in ends:
                meeting[end].append(strand)
        numbers, branches = {junction: n for n, junction in enumerate(meeting)}, []
        for strand, ends, path in stretches:
            branch = Branch(
                as_tuples(path.points.round(10) + 0.0),
                strand.radius or self._lead_radius(strand, ends, meeting),
                (numbers[ends[0]], numbers[ends[1]]),
                None if isinstance(strand.part, Wire) else strand.part,
                ports.index(strand.number) if isinstance(strand.part, Port) else None,
            )
            branches.append(branch)
        bodies = list(dict.fromkeys(body for each in meeting for body in self.bodies[each]))
        contacts = (sorted(set(map(bodies.index, self.bodies[each]))) for each in meeting)
        return Circuit(tuple(branches), tuple(map(tuple, contacts)), tuple(bodies))

    def _cut(self, index: int, arc: float) -> Place:
        nearest = min(self.cuts[index], key=lambda cut: abs(cut - arc))
        if abs(nearest - arc) <= 2 * self.strands[index].slack:
            return index, nearest
        self.cuts[index].append(arc)
        return index, arc

    def _stretches(self) -> list[tuple[Strand, tuple[Place, Place], Path]]:
        """From cut to cut. Wire that is buried, doubled or under a lumped part is left out."""
        kept: list[tuple[Strand, tuple[Place, Place], Path]] = []
        between: dict[frozenset[Place], list[Path]] = defaultdict(list)
        # A lumped part comes first, so that it replaces the wire under it, and then thick wire.
        radii = [each.radius or np.inf for each in self.strands]
        for index in sorted(range(len(radii)), key=lambda each: -radii[each]):
            strand = self.strands[index]
            for first, last in pairwise(sorted(self.cuts[index])):
                ends = self.joined[index, first], self.joined[index, last]
                points = strand.between(first, last)
                points[[0, -1]] = [self._position(end) for end in ends]
                path, middle = Path(points), (first + last) / 2
                if strand.radius:
                    lines = [*between[frozenset(ends)], *self._lumped_at(ends)]
                    if (
                        path.length <= strand.slack
                        or any(each.first < middle < each.last for each in self.contacts[index])
                        or any(each.distance(points).max() <= strand.radius for each in lines)
                    ):
                        continue
                elif ends[0] == ends[1]:
                    raise InputError(
                        f"{strand.name} is shorted: both its ends are on one wire at "
                        f"{place(points[0])}. Make it longer."
                    )
                between[frozenset(ends)].append(path)
                kept.append((strand, ends, path))
        return kept

    def _lumped_at(self, ends: tuple[Place, Place]) -> list[Path]:
        """The lumped parts that run from one of these junctions to the other."""
        indices = [{index for index, _ in self.joined.subset(end)} for end in ends]
        return [self.strands[n] for n in indices[0] & indices[1] if not self.strands[n].radius]

    def _position(self, junction: Place) -> Floats:
        """Where drawn ends miss each other a little, they move to the wire that passes through."""

        def rank(each: Place) -> tuple[bool, bool, Place]:
            strand = self.strands[each[0]]
            return not strand.radius, each[1] in (0, strand.length), each

        index, arc = min(self.joined.subset(junction), key=rank)
        return self.strands[index].at(arc)

    def _lead_radius(
        self, lumped: Strand, ends: tuple[Place, Place], meeting: dict[Place, list[Strand]]
    ) -> float:
        for name, end in zip(("start", "end"), ends, strict=True):
            if len(meeting[end]) == 1 and not self.bodies[end]:
                raise InputError(
                    f"{lumped.name} is dead: its {name}, at {place(self._position(end))}, touches "
                    "no metal. Put it on a wire, a sheet, a ground or a conductor."
                )
        wires = [each.radius for end in ends for each in meeting[end] if each.radius]
        if not wires and all(self.bodies[end] for end in ends):
            return 0.0
        width = float(np.linalg.norm(lumped.sides, axis=1).sum())
        return max(STRIP_RADIUS * width, max(wires, default=LEAD_RADIUS * lumped.length))
