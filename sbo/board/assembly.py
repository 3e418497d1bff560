"""The whole board: the elements, the feed's copper, the connectors and the mounting holes."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely

from sbo.board import connectors
from sbo.board.artwork import Artwork, Component, Design, MountingHole, SurfaceFinish
from sbo.board.connectors import HALF_WIDTH, LEG, SETTLING, Connector, ConnectorKind
from sbo.board.copper import land, resistor_component, resistor_parts, track_parts
from sbo.board.routing import Layout
from sbo.board.rules import DesignRules
from sbo.board.sections import longest_path, names_of
from sbo.board.site import Site, edges_under, laminate_faces
from sbo.board.stack import finished_thickness, footprint
from sbo.board.track import Segment, Track, length_of, on_grid, step
from solvers.editions import revised
from solvers.structure import (
    CoaxialPort,
    Cylinder,
    Ground,
    Laminate,
    Part,
    Port,
    Sheet,
    Span,
    Structure,
)
from solvers.structure.polygons import rounded

# In metres: the ground keeps this far from a mounting hole, and other copper from its washer.
HOLE_CLEARANCE, WASHER_CLEARANCE = 0.5e-3, 1e-3
# The board around the feed's copper, in gaps between lines.
MARGIN = 1.5


@dataclass(frozen=True)
class Finish:
    """What the user chooses of a board. A `hole_diameter` of zero leaves the holes out.

    Without a `connector`, the board gets the first kind that fits it.
    """

    title: str = ""
    rules: DesignRules = DesignRules()  # noqa: RUF009
    connector: ConnectorKind | None = None
    hole_diameter: float = 3.2e-3
    etch_allowance: float = 0.0
    surface_finish: SurfaceFinish = Artwork.surface_finish


def fed_board(layout: Layout, finish: Finish) -> Artwork:
    """One connector and the tree. On a board of its own, each output has a connector too."""
    site, wilkinsons = layout.site, [each for each in layout.routed if each.arm_ends]
    tracks = list(layout.tracks())
    ends = [(0, False)]
    if site.joint == "cable":
        served = [name for index in range(len(layout.forks)) for name in names_of(layout, index)]
        ends += [(served.index(range(port, port + 1)), True) for port in range(len(site.terminals))]
    lands = [part for each in wilkinsons for part in resistor_parts(each, layout.package, site)]
    resistors = [
        resistor_component(each, number, layout.package, site)
        for number, each in enumerate(wilkinsons, 1)
    ]
    delay = longest_path(layout, range(len(layout.forks)))
    jacks = range(1, len(ends) + 1)
    ports = range(1, len(site.terminals) + 1) if site.antenna else ()
    live = (*(f"J{n}.1" for n in jacks), *(f"port {n}" for n in ports))
    live += tuple(f"{each.reference}.{pad.number}" for each in resistors for pad in each.pads)
    ground = (*(f"J{n}.2" for n in jacks), *(f"ground {n}" for n in ports))
    has_stubs = any(segment.role == "shorted stub" for track in tracks for segment in track)
    design = Design(site.antenna, (live + ground,) if has_stubs else (live, ground))
    return replace(_assemble(site, tracks, ends, lands, resistors, delay, finish), design=design)


def fanned_board(site: Site, tracks: Sequence[Track], finish: Finish) -> Artwork:
    """A connector at the start of each track."""
    delay = length_of(tracks[0]) / site.wavelength
    ends = [(index, False) for index in range(len(tracks))]
    artwork = _assemble(site, list(tracks), ends, [], [], delay, finish)
    return replace(artwork, design=Design(site.antenna, _a_connector_each(len(tracks))))


def bare_board(antenna: Structure, finish: Finish) -> Artwork:
    """An antenna that needs no line: its connectors or cables sit on its own ports."""
    parts = [
        connectors.at_own_port(f"J{number}", antenna, port, finish.rules.ring)
        for number, port in enumerate(antenna.ports, 1)
    ]
    held = edges_with_ports(antenna)
    axis = int(any(along == 0 for along, _ in held))
    artwork = _finished(_with_room_for_holes(antenna, axis, finish, held=held), parts, finish)
    return replace(artwork, design=Design(antenna, _a_connector_each(len(parts))))


@revised
def edges_with_ports(antenna: Structure) -> set[tuple[int, int]]:
    across = (p for p in antenna.ports if p.axis == "z" and not isinstance(p, CoaxialPort))
    return {edge for port in across for edge in edges_under(port, antenna)}


def _a_connector_each(count: int) -> tuple[tuple[str, str], ...]:
    ends = (1, "port"), (2, "ground")
    return tuple((f"J{n}.{pad}", f"{end} {n}") for n in range(1, count + 1) for pad, end in ends)


def _assemble(
    site: Site,
    tracks: list[Track],
    ends: Sequence[tuple[int, bool]],
    parts: Sequence[Part],
    components: Sequence[Component],
    delay_cycles: float,
    finish: Finish,
) -> Artwork:
    """Each of `ends` is a track that has a connector, and whether that is at its far end."""
    base = _without_ports(site)
    heights = laminate_faces(base)
    faces = min(heights), max(heights)
    thickness = finished_thickness(base, also_clad=faces)
    kind = connectors.fitting_connector(finish.connector, thickness, site.ground_z in faces)
    on_edge = kind == "edge-launch"
    exits = [_exit(tracks[index], far) for index, far in ends]
    reach = HALF_WIDTH + site.spacing
    if on_edge:
        reach = max(LEG[0] + site.spacing, (SETTLING + 1) * site.board.thickness)
    spans = [np.array(segment.bounds).reshape(2, 2) for track in tracks for segment in track]
    corners = [span + MARGIN * site.spacing * np.array([[-1], [1]]) for span in spans]
    for point, outward in exits:
        furthest = step(point, outward, reach if on_edge else reach + HALF_WIDTH)
        sideways = HALF_WIDTH + site.width / 2 + site.spacing
        corners += [np.array([step(furthest, outward[::-1], way * sideways) for way in (-1, 1)])]
    corners += [np.array(base.board).T] if site.antenna else []
    x, y = (on_grid((values.min(), values.max())) for values in np.vstack(corners).T)
    drawn = replace(base, parts=(*base.parts, *track_parts(tracks, site, faces)), board=(x, y))
    along = abs(exits[0][1][1])
    bodies = [shapely.LineString([p, step(p, way, 10.0)]).buffer(HALF_WIDTH) for p, way in exits]
    board = _with_room_for_holes(drawn, 1 - along, finish, bodies).board
    fitted: list[Connector] = []
    for (index, far), (point, outward) in zip(ends, exits, strict=True):
        name = f"J{len(fitted) + 1}"
        if on_edge:
            edge = board[along][outward[along] > 0]
            end = on_grid((point[0], edge) if along else (edge, point[1]))
            fitted.append(connectors.edge_launch(name, end, outward, site, faces, thickness))
        elif kind == "through-hole":
            end = step(point, outward, reach)
            fitted.append(connectors.through_hole(name, end, site, faces))
        else:
            end = step(point, outward, reach)
            fitted.append(connectors.surface_mount(name, end, outward, site, faces))
        line = connectors.line_from(kind, end, point, site)
        if far:
            tracks[index] += tuple(Segment(each.end, each.start, each.width) for each in line[::-1])
        else:
            tracks[index] = line + tracks[index]
    copper = (*base.parts, *track_parts(tracks, site, faces), *parts)
    copper += tuple(part for each in fitted for part in (*each.parts, each.port))
    # The echo must be back, through the feed and out again, before the record's last quarter.
    cycles = base.ring_cycles + math.ceil(2.7 * delay_cycles)
    whole = replace(base, parts=copper, board=board, ring_cycles=cycles)
    return _finished(whole, [*(each.component for each in fitted), *components], finish)


def _exit(track: Track, far: bool) -> tuple[Span, tuple[int, int]]:
    if far:
        return track[-1].end, track[-1].heading
    return track[0].start, (-track[0].heading[0], -track[0].heading[1])


def _without_ports(site: Site) -> Structure:
    """The array, ready to be joined. A probe goes on through a hole in the ground, as a via."""
    if site.antenna is None:
        layers = Ground(site.ground_z), Laminate(site.board.material, (site.ground_z, site.feed_z))
        return Structure(site.frequency_hz, (), layers, ring_cycles=2, metal=site.board.metal)

    def joined(part: Part) -> Iterator[Part]:
        if isinstance(part, CoaxialPort):
            assert site.antenna is not None
            grounds = (each for each in site.antenna.layers if isinstance(each, Ground))
            ground = next(each for each in grounds if rounded(each.z) == site.ground_z)
            centre = part.start[:2]
            yield Sheet.disc(ground.layer, centre, part.outer_radius, ground.z, hole=True)
            yield Cylinder((*centre, site.feed_z), part.end, part.radius)
            yield land(centre, 2 * part.radius, site.feed_z, site, site.width)
        elif not isinstance(part, Port):
            yield part

    return replace(
        site.antenna, parts=tuple(new for old in site.antenna.parts for new in joined(old))
    )


def _hole_centres(board: tuple[Span, Span], finish: Finish) -> list[Span]:
    inset = finish.hole_diameter + WASHER_CLEARANCE
    rows = [(low + inset, high - inset) for low, high in board]
    return [on_grid((x, y)) for x, y in product(*rows)] if finish.hole_diameter else []


def _with_room_for_holes(
    structure: Structure,
    axis: int,
    finish: Finish,
    others: Sequence[shapely.Geometry] = (),
    held: Collection[tuple[int, int]] = (),
) -> Structure:
    """The board, made longer along `axis` if a washer in a corner would come near the antenna.

    The edges in `held` have a port, and stay where they are.
    """
    shapes = [
        footprint(p) if isinstance(p, Sheet) else footprint(p).envelope for p in structure.parts
    ]
    tree, keep = shapely.STRtree([*shapes, *others]), finish.hole_diameter + WASHER_CLEARANCE
    board = list(structure.board)

    def lengthen(along: int, by: float) -> None:
        free = np.array([(along, side) not in held for side in (0, 1)])
        down, up = by * free / max(1, free.sum())
        board[along] = on_grid((board[along][0] - down, board[along][1] + up))

    if finish.hole_diameter:
        lengthen(1 - axis, max(0.0, 4 * keep - np.ptp(board[1 - axis])))
    for _ in range(8):
        centres = shapely.points(np.reshape(_hole_centres((board[0], board[1]), finish), (-1, 2)))
        if not tree.query(centres, "dwithin", keep).size:
            break
        lengthen(axis, keep)
    return replace(structure, board=(board[0], board[1]))


def _finished(structure: Structure, components: Sequence[Component], finish: Finish) -> Artwork:
    centres, radius = _hole_centres(structure.board, finish), finish.hole_diameter / 2
    clearances = (
        Sheet.disc(ground.layer, centre, radius + HOLE_CLEARANCE, ground.z, hole=True)
        for ground in structure.layers
        if isinstance(ground, Ground)
        for centre in centres
    )
    return Artwork(
        replace(structure, parts=(*structure.parts, *clearances)),
        tuple(components),
        tuple(MountingHole(centre, finish.hole_diameter) for centre in centres),
        finish.title,
        finish.rules,
        finish.etch_allowance,
        surface_finish=finish.surface_finish,
    )
