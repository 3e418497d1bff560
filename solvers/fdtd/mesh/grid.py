"""A structure on its mesh: every part as a box of line indices.

We decide which cells are metal ourselves, so no sheet can miss its line by a rounding error.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from solvers.errors import InputError, SimulationError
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
from solvers.fdtd.mesh.lines import AxisMesh, build_mesh, sections
from solvers.fdtd.mesh.planes import line_of_plane, metal_boxes, pin_faults, plane_metal
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.mesh.stretch import Stretch, shortest_lines, stretches
from solvers.fdtd.mesh.wiring import cells_round, contact_cells
from solvers.structure import (
    AXES,
    Box,
    Capacitor,
    CoaxialPort,
    Cylinder,
    Ground,
    Inductor,
    Load,
    Material,
    MicrostripPort,
    Port,
    Resistor,
    Structure,
)
from solvers.structure.overlaps import BoxIndex
from solvers.structure.pieces import Body
from solvers.structure.polygons import by_plane, rounded
from solvers.structure.wiring import Circuit, Wiring, wiring_of
from solvers.units import SPEED_OF_LIGHT, VACUUM_PERMITTIVITY, Floats

# The first and last line along x, y and z.
Cells: TypeAlias = tuple[tuple[int, int], ...]

Blocks: TypeAlias = tuple[tuple[Material, Cells], ...]

MOST_CELLS = 2_000_000_000
STABILITY_MARGIN = 0.97
# To keep its contacts a mesh is refined at most this often, and to this many times its cost.
MOST_REFINEMENTS, MOST_COST = 4, 100
# A small model may always grow to this many cell updates a period: a minute or two of openEMS.
AFFORDABLE_UPDATES = 1e8


@dataclass(frozen=True)
class Coax:
    """The line in which a port is measured. `shield` has a line in it on each side of the pin.

    A wave takes `delay_s` from there to the reference plane.
    """

    shield: Cells
    delay_s: float
    loss_tangent: float


@dataclass(frozen=True)
class Lumped:
    """A lumped part or a port. `sign` is +1 where the ground side is the lower one.

    `farads` is the capacitance of the cells that it occupies. `plane` is the axis and the line
    at which a port in a line is measured. A capacitor has `added_farads` beside its `ohms`. An
    inductor has `plasma_hz`, at which it resonates with its own cells. `stray_farads` is what
    a coaxial port has on the mesh and a real connector has not. A port that is `in_circuit` is a
    branch of the grid's `circuit`, and its cells only say where it is.
    """

    cells: Cells
    axis: int
    ohms: float
    sign: int
    farads: float
    plane: tuple[int, int] | None = None
    added_farads: float = 0.0
    plasma_hz: float = 0.0
    stray_farads: float | None = None
    in_circuit: bool = False
    coax: Coax | None = None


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
    count = math.prod(map(len, lines))
    if count > MOST_CELLS:
        raise InputError(
            f"the mesh has {count:.3g} cells, too many for any memory. "
            "Choose a coarser mesh or a smaller array."
        )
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
        _load(meshes, part, blocks, structure.frequency_hz)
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
            ports += (_lumped(meshes, port, snap(meshes, port), blocks, port.ohms),)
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
        _time_step(shortest_lines(lines, stretched), plasma_hz),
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
    source = _lumped(meshes, port, cells, blocks, port.ohms)
    levels = range(foot, tip + sign, sign)
    steps = [between(whole, line, line + sign) for line in levels[:-1]]
    filled, empty = (
        np.array([_lumped(meshes, port, step, each, port.ohms).farads for step in steps])
        for each in (blocks, ())
    )
    layers = filled / empty
    stray = stray_farads(port, [mesh.lines for mesh in meshes], section, levels, layers)
    # Cancelling the stray capacitance at the carrier keeps an idle port a matched load.
    source = replace(
        source,
        stray_farads=stray,
        added_farads=max(0.0, -stray),
        plasma_hz=carrier_hz * math.sqrt(max(0.0, stray) / source.farads),
    )
    return source, [between(box, foot + sign, tip) for box in pin]


def _place(box: Box) -> str:
    return ", ".join(f"{value * 1e3:.4g}" for value in box.start)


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
        is_port = index < len(ports)
        # A resistor that touches nothing at all is an absorber.
        is_absorber = len(dead) == 2 and not (is_port or port.added_farads or port.plasma_hz)
        if dead and not is_absorber:
            kind, number = (
                ("port", index + 1) if is_port else ("lumped part", index + 1 - len(ports))
            )
            raise SimulationError(
                f"{kind} {number} is dead: its {dead[0]} touches no metal on the mesh. "
                "Put it on a sheet, a ground or a conductor."
            )


def _check_unburied(conductors: list[Cells], ports: tuple[Lumped, ...]) -> None:
    """A port inside a block of metal would drive nothing but its own cells."""
    boxes = np.array(conductors).reshape(-1, 3, 2)
    for number, port in enumerate(ports, 1):
        low, high = np.transpose(port.cells)
        beside = np.arange(3) != port.axis
        if ((boxes[..., 0] <= low - beside) & (boxes[..., 1] >= high + beside)).all(axis=1).any():
            raise SimulationError(f"port {number} is dead: it is buried in a block of metal.")


def _load(meshes: tuple[AxisMesh, ...], part: Load, blocks: Blocks, carrier_hz: float) -> Lumped:
    ohms = part.ohms if isinstance(part, Resistor) else part.parallel_ohms(carrier_hz)
    return _lumped(meshes, part, snap(meshes, part), blocks, ohms)


def _lumped(
    meshes: tuple[AxisMesh, ...], part: Port | Load, cells: Cells, blocks: Blocks, ohms: float
) -> Lumped:
    axis = AXES.index(part.axis)
    first, last = cells[axis]
    if first >= last:
        kind = type(part).__name__.lower()
        raise InputError(f"the {kind} at ({_place(part)}) mm has no length along {part.axis}.")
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
    volume = np.einsum("ijk,i,j,k", permittivity, *widths)
    farads = float(VACUUM_PERMITTIVITY * volume / widths[axis].sum() ** 2)
    sign = 1 if part.end[axis] > part.start[axis] else -1
    plane = _reference_line(meshes, part, cells) if isinstance(part, MicrostripPort) else None
    plasma_hz = 0.0
    if isinstance(part, Inductor):
        layers = np.einsum(f"ijk,i,j,k->{'ijk'[axis]}", permittivity, *widths) / widths[axis] ** 2
        in_series = VACUUM_PERMITTIVITY / np.sum(1 / layers)
        plasma_hz = 1 / (2 * math.pi * math.sqrt(part.henries * in_series))
    added_farads = part.farads if isinstance(part, Capacitor) else 0.0
    return Lumped(cells, axis, ohms, sign, farads, plane, added_farads, plasma_hz)


def _reference_line(
    meshes: tuple[AxisMesh, ...], port: MicrostripPort, cells: Cells
) -> tuple[int, int]:
    """The axis along the strip, and the index of the reference plane's line."""
    along = AXES.index(port.along)
    line = meshes[along].line_at(rounded(port.reference_plane))
    low, high = port.span(AXES.index(port.axis))
    too_near = abs(port.length) < high - low or cells[along][0] <= line <= cells[along][1]
    if too_near or port.along == port.axis:
        raise InputError(
            f"the microstrip port at ({_place(port)}) mm is measured on its own source. Set "
            "`along` to the strip's axis, and `length` to five substrate thicknesses or more."
        )
    return along, line


def _time_step(lines: tuple[Floats, ...], plasma_hz: float) -> float:
    """The stability limit in vacuum: the mesh's highest wavenumber separates by axis."""
    highest = (2 * math.pi * plasma_hz / SPEED_OF_LIGHT) ** 2
    for axis_lines in lines:
        cells = np.diff(axis_lines)
        duals = (cells[:-1] + cells[1:]) / 2
        diagonal = (1 / cells[:-1] + 1 / cells[1:]) / duals
        beside = 1 / cells[1:-1] / np.sqrt(duals[:-1] * duals[1:])
        last = (len(duals) - 1, len(duals) - 1)
        highest += eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=last)[0]
    return float(f"{STABILITY_MARGIN * 2 / (SPEED_OF_LIGHT * math.sqrt(highest)):.4e}")
