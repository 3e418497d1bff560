"""A structure as cut cells: its grid, and the media that fill it."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.builtin.admittance import sheet_admittance
from solvers.builtin.cut.dielectrics import add_dielectrics, relaxation
from solvers.builtin.cut.lines import Mesh, Spot, build_mesh
from solvers.builtin.cut.lumped import coaxial, placed, snapped, source_cells
from solvers.builtin.cut.openings import Openings, TooCoarse, soften_faces
from solvers.builtin.cut.rods import Rods
from solvers.builtin.cut.scene import Scene, rectangle, spans_of
from solvers.builtin.cut.sheets import FlatMetal
from solvers.builtin.cut.solids import cut_solids, sharpen_wedges
from solvers.builtin.media import IN_DIELECTRIC, IN_FOIL, METAL, Media, edges
from solvers.errors import SimulationError
from solvers.fdtd.mesh.grid import Cells, Grid, Lumped, with_wiring
from solvers.fdtd.mesh.layers import MetalLayer
from solvers.fdtd.mesh.lumped import check_ends
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.mesh.spacing import vacuum_time_step
from solvers.fdtd.mesh.wiring import contact_cells
from solvers.structure import AXES, CoaxialPort, Load, Structure

# How often the cells are halved at a place whose connections the mesh would change.
MOST_REFINEMENTS = 5
# Runs share a structure's polygons, and GEOS lets only one thread at a time use a prepared one.
_ONE_THREAD = threading.Lock()


@dataclass(frozen=True, eq=False)
class CutGrid(Grid):
    """It lists no metal, and each dielectric by its bounds. The shapes are in its media."""

    mesh: Mesh = field(kw_only=True)
    _media: list[Media] = field(default_factory=list, kw_only=True)

    def metal_layers(self) -> list[MetalLayer]:
        flat = (FlatMetal(self.mesh, layer) for layer in self.mesh.scene.layers)
        return [MetalLayer(f.layer.normal, f.layer.level, f.faces, f.edges) for f in flat]

    def take_media(self) -> Media:
        """They are large, so the grid lets go of them, and makes them again if asked twice."""
        with _ONE_THREAD:
            return self._media.pop() if self._media else _filled(self.mesh)[1]


def draft(structure: Structure, settings: MeshSettings, like: Structure | None) -> Grid:
    """The lines alone, with each port on its nearest ones. That serves an estimate."""
    with _ONE_THREAD:
        mesh = build_mesh(structure, settings, like, ())
    ports = tuple(Lumped(_bounds(mesh, port), 0, port.ohms, 1, 0.0) for port in structure.ports)
    return replace(_empty(mesh), ports=ports, circuit=mesh.scene.wiring.circuit)


def discretise(structure: Structure, settings: MeshSettings, like: Structure | None) -> CutGrid:
    from solvers.builtin.stability import stable_time_step

    spots: tuple[Spot, ...] = ()
    rounds = 0
    while True:
        try:
            with _ONE_THREAD:
                mesh = build_mesh(structure, settings, like, spots)
                grid, media = _filled(mesh)
        except TooCoarse as fault:
            if (rounds := rounds + 1) > MOST_REFINEMENTS:
                raise
            for x, y, z in fault.points:
                cell = max(mesh.cell_at(a, np.array([at]))[0] for a, at in enumerate((x, y, z)))
                spots += (((x, y, z), float(cell) / 2),)
            continue
        grid = replace(grid, time_step=stable_time_step(grid, media))
        return CutGrid(**vars(grid), mesh=mesh, _media=[media])


def _bounds(mesh: Mesh, part: object) -> Cells:
    return tuple(
        (mesh.nearest(a, low), mesh.nearest(a, high))
        for a, (low, high) in enumerate(spans_of(part))
    )


def _empty(mesh: Mesh) -> Grid:
    blocks = tuple(
        (each.material, _bounds(mesh, each)) for each in mesh.scene.dielectrics if each.material
    )
    return Grid(mesh.lines, (), (), (), blocks, (), (), mesh.extent, vacuum_time_step(mesh.lines))


def _filled(mesh: Mesh) -> tuple[Grid, Media]:
    scene, grid = mesh.scene, _empty(mesh)
    structure, media = scene.structure, Media.vacuum(grid)
    openings = Openings(
        [np.ones_like(each) for each in media.permittivity],
        media.permeability,
        [np.zeros(each.shape, bool) for each in media.kinds],
    )
    add_dielectrics(mesh, media)
    cut_solids(mesh, openings)
    is_solid = [each == 0 for each in openings.lengths]
    layers = [FlatMetal(mesh, layer) for layer in scene.layers]
    for layer in layers:
        layer.check_whole()
        layer.cut(openings)
    if scene.metals or len({layer.normal for layer in scene.layers}) > 1:
        sharpen_wedges(mesh, openings)
    rods = Rods(mesh, layers, openings)
    for rod in scene.rods:
        rods.add_rod(rod)
    pins = {pin: rods.pin_boxes(pin) for pin in scene.pins}
    for cells in (*rods.boxes, *(box for boxes in pins.values() for box in boxes)):
        for axis in range(3):
            openings.lengths[axis][edges(cells, axis)] = 0
            is_solid[axis][edges(cells, axis)] = True
    nodes = openings.metal_nodes()
    parts = [*structure.ports, *(part for part in structure.parts if isinstance(part, Load))]
    boxes = [
        source_cells(part, pins[part])
        if isinstance(part, CoaxialPort)
        else snapped(mesh, part, nodes)
        for part in parts
    ]
    lumped = [
        coaxial(mesh, media, part, pins[part])
        if isinstance(part, CoaxialPort)
        else placed(mesh, media, part, cells)
        for part, cells in zip(parts, boxes, strict=True)
    ]
    grid = replace(
        grid,
        ports=tuple(lumped[: len(structure.ports)]),
        resistors=tuple(lumped[len(structure.ports) :]),
    )
    _check_unburied(scene)
    _check_contacts(grid, contact_cells(mesh.lines, scene.wiring), nodes, is_solid)
    for part in lumped:
        openings.fixed[part.axis][edges(part.cells, part.axis)] = True
    openings.apply(media)
    for layer in layers:
        layer.add_foil(media, openings)
    for kinds, solid in zip(media.kinds, is_solid, strict=True):
        kinds[solid] = METAL
    media.count_conduction()
    media.add_lumped_parts(grid)
    soften_faces(mesh.lines, media)
    media.count_heat(IN_DIELECTRIC, relaxation(structure.frequency_hz)[0])
    for faces in () if structure.metal.is_perfect else (1, 2):
        media.count_heat(IN_FOIL, sheet_admittance(structure.metal, faces, structure.frequency_hz))
    return with_wiring(grid, scene.wiring), media


def _check_unburied(scene: Scene) -> None:
    """On the drawing, since a coarse mesh would move such a port to the metal's surface."""
    for number, port in enumerate(scene.structure.ports if scene.metals else (), 1):
        axis, spans = AXES.index(port.axis), scene.spans(port)
        sections = (scene.metal_section(axis, at) for at in np.linspace(*spans[axis], 7)[1:-1])
        if all(each.contains_properly(rectangle(spans, axis)) for each in sections):
            raise _buried(number)


def _buried(number: int) -> SimulationError:
    return SimulationError(f"port {number} is dead: it is buried in a block of metal.")


def _check_contacts(
    grid: Grid, wired: list[Cells], nodes: np.ndarray, is_solid: list[np.ndarray]
) -> None:
    """A port that hangs in the air would simulate well enough, as a tiny capacitor."""
    parts = (*grid.ports, *grid.resistors)
    spans = np.array([*(part.cells for part in parts), *wired]).reshape(-1, 3, 2)
    for number, part in enumerate(parts):
        axis, cells, dead = part.axis, part.cells, []
        for name, line in zip(("start", "end"), cells[axis][:: part.sign], strict=True):
            face = np.array((*cells[:axis], (line, line), *cells[axis + 1 :]))
            on_parts = ((spans[..., 0] <= face[:, 1]) & (spans[..., 1] >= face[:, 0])).all(axis=1)
            if (
                on_parts.sum() == 1
                and not nodes[*(slice(low, high + 1) for low, high in face)].any()
            ):
                dead.append(name)
        check_ends(part, number, len(grid.ports), dead)
        around = tuple(
            (low - (a != axis), high + (a != axis)) for a, (low, high) in enumerate(cells)
        )
        if number < len(grid.ports) and is_solid[axis][edges(around, axis)].all():
            raise _buried(number + 1)
