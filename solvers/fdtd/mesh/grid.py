"""A structure on its mesh: every part as a box of line indices.

We decide which cells are metal ourselves, so no sheet can miss its line by a rounding error.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from solvers.errors import SimulationError
from solvers.fdtd.mesh.anchors import SMALLEST_CELL_WAVELENGTHS, edge_cell_of
from solvers.fdtd.mesh.aperture import stray_farads
from solvers.fdtd.mesh.bodies import dielectric_blocks, metal_bodies, rod_cells, snap
from solvers.fdtd.mesh.contacts import (
    ContactError,
    Meshed,
    Refinement,
    check_contacts,
    meshed_foils,
)
from solvers.fdtd.mesh.cylinders import Section
from solvers.fdtd.mesh.faces import Face, with_faces
from solvers.fdtd.mesh.layers import MetalLayer, staircase_layers
from solvers.fdtd.mesh.lines import AxisMesh, build_mesh, sections
from solvers.fdtd.mesh.lumped import (
    Cells,
    Lumped,
    check_ends,
    lumped_part,
    no_length,
    without_stray,
)
from solvers.fdtd.mesh.planes import line_of_plane, metal_boxes, pin_faults, plane_metal
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.mesh.spacing import check_cell_count, vacuum_time_step
from solvers.fdtd.mesh.stretch import Stretch, shortest_lines, stretches
from solvers.fdtd.mesh.wiring import cells_round, contact_cells
from solvers.structure import (
    AXES,
    CoaxialPort,
    Cylinder,
    Ground,
    Load,
    Material,
    MicrostripPort,
    Port,
    Structure,
)
from solvers.structure.overlaps import BoxIndex
from solvers.structure.pieces import Body
from solvers.structure.polygons import by_plane, rounded
from solvers.structure.wiring import Circuit, Wiring, wiring_of
from solvers.units import SPEED_OF_LIGHT, VACUUM_PERMITTIVITY, Floats

Blocks: TypeAlias = tuple[tuple[Material, Cells], ...]

# To keep its contacts a mesh is refined at most this often, and to this many times its cost.
MOST_REFINEMENTS, MOST_COST = 4, 100
# A small model may always grow to this many cell updates a period: a minute or two of openEMS.
AFFORDABLE_UPDATES = 1e8


@dataclass(frozen=True, eq=False)
class Grid:
    """`one_sided` are the parts of the `sheets` whose current keeps to one face.

    `resistors` are all the lumped parts but the ports. Wires and slanted parts are on no line,
    and make the `circuit`.
    """

    lines: tuple[Floats, ...]
    sheets: tuple[Cells, ...]
    one_sided: tuple[Cells, ...]
    conductors: tuple[Cells, ...]
    dielectrics: Blocks
    resistors: tuple[Lumped, ...]
    ports: tuple[Lumped, ...]
    extent: Cells
    time_step: float
    stretches: tuple[Stretch, ...] = ()
    circuit: Circuit = field(default_factory=Circuit)

    @property
    def metal(self) -> tuple[Cells, ...]:
        return self.sheets + self.conductors

    def metal_layers(self) -> list[MetalLayer]:
        return list(staircase_layers(self.lines, self.metal))

    def within(self, cells: Cells) -> list[Floats]:
        """The lines of a box, along x, y and z."""
        return [lines[low : high + 1] for lines, (low, high) in zip(self.lines, cells, strict=True)]

    def middles(self, cells: Cells) -> list[Floats]:
        """The middles of a box's cells, along x, y and z."""
        return [(lines[:-1] + lines[1:]) / 2 for lines in self.within(cells)]

    def corners(self, cells: Cells) -> list[tuple[float, float]]:
        """A box's first and last coordinate, along x, y and z."""
        return [(lines[a], lines[b]) for lines, (a, b) in zip(self.lines, cells, strict=True)]

    @property
    def cell_count(self) -> int:
        return math.prod(len(lines) for lines in self.lines)


@lru_cache(maxsize=64)
def discretise(structure: Structure, settings: MeshSettings, like: Structure | None) -> Grid:
    """Mesh a structure and put its parts on the lines, with smaller cells where gaps need them."""
    plain = with_faces(structure, edge_cell_of(structure, settings))
    meshes = build_mesh(plain, settings, like and with_faces(like, edge_cell_of(like, settings)))
    refinements: list[Refinement] = []
    wavelength, rounds = SPEED_OF_LIGHT / structure.frequency_hz, 0
    affordable = max(MOST_COST * _cost(meshes), AFFORDABLE_UPDATES / wavelength)
    smallest = SMALLEST_CELL_WAVELENGTHS * wavelength
    while True:
        try:
            return _on_mesh(plain, structure, meshes, settings)
        except ContactError as error:
            refinements += [
                more for each in error.refinements for more in each.at_extremes() if rounds
            ]
            refinements, rounds = [*refinements, *error.refinements], rounds + 1
            if rounds <= MOST_REFINEMENTS and min(each.cell for each in refinements) >= smallest:
                meshes = build_mesh(plain, settings, None, refinements)
                if _cost(meshes) <= affordable:
                    continue
            raise SimulationError(str(error)) from None


def _cost(meshes: tuple[AxisMesh, ...]) -> float:
    """Cells times steps, for each metre that light travels."""
    rate = math.hypot(*(1 / np.diff(mesh.lines).min() for mesh in meshes))
    return rate * math.prod(len(mesh.lines) for mesh in meshes)


def _on_mesh(
    structure: Structure, drawn: Structure, meshes: tuple[AxisMesh, ...], settings: MeshSettings
) -> Grid:
    lines = tuple(mesh.lines for mesh in meshes)
    wiring = wiring_of(structure)
    structure = wiring.rest
    check_cell_count(lines)
    planes = by_plane(structure.sheets)
    rims = sections(meshes)
    rods = {cylinder: rod_cells(meshes, cylinder, section) for cylinder, section in rims.items()}
    faults: dict[Cylinder, str] = {}
    sheets: list[Cells] = []
    one_sided: list[Cells] = []
    stretched: list[Stretch] = []
    pieces: Meshed = {}
    grounds = [rounded(layer.z) for layer in structure.layers if isinstance(layer, Ground)]
    for plane, everything in planes.items():
        if not (members := [sheet for sheet in everything if not isinstance(sheet, Face)]):
            continue
        gaps = [abs(level - plane[1]) for normal, level in planes if normal == plane[0]]
        gap, metal = min(filter(None, gaps), default=math.inf), plane_metal(meshes, plane, members)
        whole, inner = metal_boxes(meshes, plane, members[0].axes, metal, gap)
        sheets, one_sided = sheets + whole, one_sided + inner
        faults = pin_faults(meshes, plane, members, metal, rods) | faults
        pieces |= meshed_foils(lines, members, metal, line_of_plane(meshes, plane))
        if settings.crowded_edges and grounds and plane[0] == "z" and plane[1] not in grounds:
            stretched += stretches(meshes, plane, members, metal, gap, structure.ports)
    if faults:
        raise SimulationError(next(faults[rod] for rod in rods if rod in faults))
    bodies = metal_bodies(meshes, structure, drawn, rods)
    conductors = [box for boxes in bodies.values() for box in boxes]
    blocks = dielectric_blocks(meshes, structure, rods)
    loads = tuple(
        _lumped(meshes, part, snap(meshes, part), blocks, structure.frequency_hz)
        for part in structure.parts
        if isinstance(part, Load)
    )
    ports: tuple[Lumped, ...] = ()
    for port in structure.ports:
        if isinstance(port, CoaxialPort):
            source, above = _coaxial(
                meshes, port, rims[port.pin], rods[port.pin], blocks, structure.frequency_hz
            )
            ports, conductors = (*ports, source), conductors + above
            bodies[Body(f"the pin of port {len(ports)}", port.pin)] = rods[port.pin]
        else:
            ports += (_lumped(meshes, port, snap(meshes, port), blocks, structure.frequency_hz),)
    check_contacts(lines, pieces | bodies)
    _check_terminals(sheets + conductors + contact_cells(lines, wiring), ports, loads)
    _check_unburied(conductors, ports)
    plasma_hz = max((load.plasma_hz for load in loads + ports), default=0.0)
    grid = Grid(
        lines,
        tuple(sheets),
        tuple(one_sided),
        tuple(conductors),
        blocks,
        loads,
        ports,
        tuple((min(mesh.line_of.values()), max(mesh.line_of.values())) for mesh in meshes),
        vacuum_time_step(shortest_lines(lines, stretched), plasma_hz),
        tuple(stretched),
    )
    return with_wiring(grid, wiring)


def with_wiring(grid: Grid, wiring: Wiring) -> Grid:
    """The grid of `wiring.rest` with the circuit, and with its ports in their turn."""
    ports = list(grid.ports)
    for branch in sorted(wiring.circuit.branches, key=lambda each: each.port or 0):
        if branch.port is not None and isinstance(branch.part, Port):
            cells = cells_round(grid.lines, branch.bounds)
            ports.insert(branch.port, Lumped(cells, 0, branch.part.ohms, 1, 0.0, in_circuit=True))
    return replace(grid, ports=tuple(ports), circuit=wiring.circuit)


def _coaxial(
    meshes: tuple[AxisMesh, ...],
    port: CoaxialPort,
    section: Section,
    pin: list[Cells],
    blocks: Blocks,
    carrier_hz: float,
) -> tuple[Lumped, list[Cells]]:
    """The source in a pin's first cell, and the metal that is left above it."""
    axis = AXES.index(port.axis)
    sign = 1 if port.end[axis] > port.start[axis] else -1
    foot, tip = pin[0][axis][::sign]

    def between(cells: Cells, one: int, other: int) -> Cells:
        return (*cells[:axis], (min(one, other), max(one, other)), *cells[axis + 1 :])

    whole = tuple((int(spans.min()), int(spans.max())) for spans in np.swapaxes(pin, 0, 1))
    cells = between(whole, foot, foot + sign)
    source = _lumped(meshes, port, cells, blocks, carrier_hz)
    levels = range(foot, tip + sign, sign)
    steps = [between(whole, line, line + sign) for line in levels[:-1]]
    filled, empty = (
        np.array([_lumped(meshes, port, step, each, carrier_hz).farads for step in steps])
        for each in (blocks, ())
    )
    layers = filled / empty
    stray = stray_farads(port, [mesh.lines for mesh in meshes], section, levels, layers)
    source = without_stray(source, stray, carrier_hz)
    return source, [between(box, foot + sign, tip) for box in pin]


def _check_terminals(
    metal: list[Cells], ports: tuple[Lumped, ...], loads: tuple[Lumped, ...]
) -> None:
    """A port that hangs in the air would simulate well enough, as a tiny capacitor."""
    lumped = (*ports, *loads)
    faces = np.array([(each.cells, each.cells) for each in lumped]).reshape(-1, 2, 3, 2)
    for pair, port in zip(faces, lumped, strict=True):
        pair[:, port.axis] = np.reshape(port.cells[port.axis][:: port.sign], (2, 1))
    touched = iter(BoxIndex([*(each.cells for each in lumped), *metal]).touching(faces))
    for index, port in enumerate(lumped):
        # Each face touches its own part.
        dead = [name for name in ("start", "end") if len(next(touched)) == 1]
        check_ends(port, index, len(ports), dead)


def _check_unburied(conductors: list[Cells], ports: tuple[Lumped, ...]) -> None:
    """A port inside a block of metal would drive nothing but its own cells."""
    boxes = np.array(conductors).reshape(-1, 3, 2)
    for number, port in enumerate(ports, 1):
        low, high = np.transpose(port.cells)
        beside = np.arange(3) != port.axis
        if ((boxes[..., 0] <= low - beside) & (boxes[..., 1] >= high + beside)).all(axis=1).any():
            raise SimulationError(f"port {number} is dead: it is buried in a block of metal.")


def _lumped(
    meshes: tuple[AxisMesh, ...], part: Port | Load, cells: Cells, blocks: Blocks, carrier_hz: float
) -> Lumped:
    axis = AXES.index(part.axis)
    first, last = cells[axis]
    if first >= last:
        raise no_length(part)
    # Each edge owns a quarter of the four cells around it.
    widths, indices = [], []
    for other in range(3):
        low, high = cells[other]
        touched = np.arange(low, high) if other == axis else np.arange(low - 1, high + 1)
        width = np.diff(meshes[other].lines)[touched]
        if other != axis:
            width[[0, -1]] /= 2
        widths.append(width)
        indices.append(touched)
    permittivity = np.ones([len(touched) for touched in indices])
    for material, block in blocks:
        within = [(i >= low) & (i < high) for i, (low, high) in zip(indices, block, strict=True)]
        permittivity[np.ix_(*within)] = material.permittivity
    areas = np.einsum(f"ijk,i,j,k->{'ijk'[axis]}", permittivity, *widths) / widths[axis]
    line = 0
    if isinstance(part, MicrostripPort):
        line = meshes[AXES.index(part.along)].line_at(rounded(part.reference_plane))
    return lumped_part(part, cells, widths[axis], VACUUM_PERMITTIVITY * areas, line, carrier_hz)
