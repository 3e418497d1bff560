"""The XML file that openEMS reads. It holds no text of the user's."""

import math
from itertools import product
from xml.etree.ElementTree import Element, SubElement, tostring

from solvers.legacy.openems.boundary import WALLS
from solvers.legacy.openems.grid import Cells, Grid, Lumped
from solvers.legacy.openems.materials import conductivity, foils, is_lossy
from solvers.legacy.openems.probes import port_probes
from solvers.legacy.openems.pulse import CARRIER_RATIO, Source, dump_frequencies, plan_sources
from solvers.legacy.openems.settings import MeshSettings
from solvers.model import Request
from solvers.structure import PERFECT_METAL, Material, Metal, Structure
from solvers.units import Floats

Corners = list[tuple[float, float]]

FACES = tuple((axis, side) for axis in range(3) for side in (0, 1))
# Lines from the structure to the surface on which the near field is recorded.
SURFACE_CLEARANCE, OLD_CLEARANCE = 1, 2
METAL_PRIORITY = 100_000
# Stands for no resistor at all.
OPEN_OHMS = 1e12
DUMP_TYPES = {"e": 10, "h": 11}
ON_EDGES, ON_NODES = 0, 1


def face_name(quantity: str, axis: int, side: int) -> str:
    return f"{quantity}_{'xyz'[axis]}{side}"


def volume_name(quantity: str) -> str:
    return f"{quantity}_volume"


def face_cells(grid: Grid, axis: int, side: int, clearance: int = SURFACE_CLEARANCE) -> Cells:
    """One face of the box on which the near field is recorded."""
    box = [(low - clearance, high + clearance) for low, high in grid.extent]
    return tuple((span[side], span[side]) if a == axis else span for a, span in enumerate(box))


def outside_face(grid: Grid, axis: int, side: int) -> list[Floats]:
    """The middles of the cells that lie on a face, which is where the solver holds H."""
    shifts = [side - 1 if other == axis else 0 for other in range(3)]
    spans = zip(face_cells(grid, axis, side), shifts, strict=True)
    cells = tuple((low + shift, high + shift + 1) for (low, high), shift in spans)
    return grid.middles(cells)


def around_volume(grid: Grid) -> list[Floats]:
    """The middles of the cells in and around the structure."""
    return grid.middles(tuple((low - 1, high + 1) for low, high in grid.extent))


def write_input(
    grid: Grid, request: Request, structure: Structure, steps: int, settings: MeshSettings
) -> bytes:
    """The model as XML. The run has a fixed length, because the solver's own stop is timed."""
    root, carrier_hz, wall = Element("openEMS"), structure.frequency_hz, WALLS[settings.boundary]
    fdtd = _child(
        root,
        "FDTD",
        NumberOfTimesteps=steps,
        endCriteria="1e-30",
        OverSampling=4,
        TimeStep=grid.time_step,
    )
    _child(fdtd, "Excitation", Type=0, f0=carrier_hz, fc=carrier_hz / CARRIER_RATIO)
    sides = {axis + end: wall.name for axis in "xyz" for end in ("min", "max")}
    _child(fdtd, "BoundaryCond", **sides)
    geometry = _child(root, "ContinuousStructure", CoordSystem=0)
    mesh = _child(geometry, "RectilinearGrid", DeltaUnit=1e-6, CoordSystem=0)
    for name, lines in zip("XYZ", grid.lines, strict=True):
        SubElement(mesh, f"{name}Lines").text = ",".join(map(_microns, lines))
    properties = SubElement(geometry, "Properties")
    _add_materials(
        properties, grid, PERFECT_METAL if settings.old_defaults else structure.metal, carrier_hz
    )
    for index, resistor in enumerate((*grid.ports, *grid.resistors)):
        _add_lumped(properties, grid, resistor, index)
    for index in range(len(grid.ports)):
        for name, attributes, corners in port_probes(grid, index, settings.old_defaults):
            _add_box(_property(properties, "ProbeBox", name, **attributes), corners)
    for source in plan_sources(grid, request.excitation, carrier_hz):
        _add_source(properties, grid, source)
    if request.pattern is not None:
        frequencies = dump_frequencies(request.pattern.frequencies_hz, carrier_hz)
        _add_surface(properties, grid, frequencies, settings.old_defaults)
        if is_lossy(grid, structure.metal) and not settings.old_defaults:
            for quantity, places in (("e", grid.within(grid.extent)), ("h", around_volume(grid))):
                _add_dump(properties, volume_name(quantity), places, frequencies, ON_EDGES)
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _microns(metres: float) -> str:
    return f"{metres * 1e6:.2f}"


def _child(parent: Element, tag: str, **values: float | str) -> Element:
    texts = {key: v if isinstance(v, str) else f"{v:.11g}" for key, v in values.items()}
    return SubElement(parent, tag, texts)


def _property(parent: Element, tag: str, name: str, **values: float | str) -> Element:
    element = _child(parent, tag, Name=name, **values)
    SubElement(element, "Primitives")
    return element


def _add_box(element: Element, corners: Corners, priority: int = 0) -> None:
    box = _child(element[0], "Box", Priority=priority)
    for tag, (x, y, z) in zip(("P1", "P2"), zip(*corners, strict=True), strict=True):
        _child(box, tag, X=_microns(x), Y=_microns(y), Z=_microns(z))


def _add_materials(properties: Element, grid: Grid, metal: Metal, carrier_hz: float) -> None:
    for index, (material, cells) in enumerate(grid.dielectrics):
        element = _property(properties, "Material", f"dielectric_{index}")
        kappa = f"{conductivity(material, carrier_hz):.6g}"
        _child(element, "Property", Epsilon=material.permittivity, Kappa=kappa)
        _add_box(element, grid.corners(cells), index)
    _add_stretches(properties, grid, carrier_hz)
    lossless = grid.metal if metal.is_perfect else grid.conductors
    if lossless or metal.is_perfect:
        element = _property(properties, "Metal", "metal")
        for cells in lossless:
            _add_box(element, grid.corners(cells), METAL_PRIORITY)
    for index, (sheet, boxes) in enumerate(foils(grid, metal, carrier_hz)):
        element = _property(properties, "ConductingSheet", f"foil_{index}")
        element.attrib.update(
            Conductivity=f"{sheet.conductivity:.6g}", Thickness=f"{sheet.thickness:.6g}"
        )
        for cells in boxes:
            _add_box(element, grid.corners(cells), METAL_PRIORITY + index)


def _add_stretches(properties: Element, grid: Grid, carrier_hz: float) -> None:
    elements: dict[tuple[Material, tuple[float, ...]], Element] = {}
    for each in grid.stretches:
        for material, cells in each.fillings(grid.dielectrics):
            if (key := (material, each.factors)) not in elements:
                name = f"stretch_{len(elements)}"
                elements[key] = _property(properties, "Material", name, Isotropy=0)
                sizes = material.permittivity, 1, conductivity(material, carrier_hz)
                epsilon, mu, kappa = (",".join(f"{x:.6g}" for x in s * each.scales) for s in sizes)
                _child(elements[key], "Property", Epsilon=epsilon, Mue=mu, Kappa=kappa)
            _add_box(elements[key], grid.corners(cells), len(grid.dielectrics))


def _add_lumped(properties: Element, grid: Grid, part: Lumped, index: int) -> None:
    element = _property(properties, "LumpedElement", f"r_{index}", Direction=part.axis)
    ohms = OPEN_OHMS if math.isinf(part.ohms) else part.ohms
    element.attrib.update(R=f"{ohms:.9g}", Caps="1")
    if part.added_farads:
        # The solver puts this in place of the cells' own capacitance.
        element.attrib.update(C=f"{part.added_farads + part.farads:.6g}")
    _add_box(element, grid.corners(part.cells), METAL_PRIORITY - 1)
    if part.plasma_hz:
        # Before 0.37 the solver ignores a lumped L. But a lossless Drude medium is an inductor
        # across each edge's capacitance, and on bare edges it leaves the dielectric as it is.
        element = _property(properties, "LorentzMaterial", f"l_{index}")
        _child(element, "Property", EpsilonPlasmaFrequency=f"{part.plasma_hz:.6g}")
        spans = [
            [(low, high)] if axis == part.axis else [(line, line) for line in range(low, high + 1)]
            for axis, (low, high) in enumerate(part.cells)
        ]
        for edges in product(*spans):
            _add_box(element, grid.corners(edges), METAL_PRIORITY - 1)


def _add_source(properties: Element, grid: Grid, source: Source) -> None:
    port = grid.ports[source.port]
    field = ",".join(f"{source.strength:.5f}" if axis == port.axis else "0" for axis in range(3))
    # The solver cuts a delay down to whole steps.
    delay = f"{(source.delay_steps + 0.5) * grid.time_step:.6e}"
    name = f"source_{source.port}"
    element = _property(properties, "Excitation", name, Type=0, Excite=field, Delay=delay)
    _add_box(element, grid.corners(port.cells), METAL_PRIORITY - 1)


def _add_surface(
    properties: Element, grid: Grid, frequencies_hz: tuple[float, ...], old_defaults: bool
) -> None:
    for axis, side in FACES:
        if old_defaults:
            face = outside = grid.within(face_cells(grid, axis, side, OLD_CLEARANCE))
        else:
            face, outside = (
                grid.within(face_cells(grid, axis, side)),
                outside_face(grid, axis, side),
            )
        for quantity, places in (("e", face), ("h", outside)):
            name = face_name(quantity, axis, side)
            _add_dump(
                properties, name, places, frequencies_hz, ON_NODES if old_defaults else ON_EDGES
            )


def _add_dump(
    properties: Element,
    name: str,
    places: list[Floats],
    frequencies_hz: tuple[float, ...],
    mode: int,
) -> None:
    """The first letter of `name` says which field."""
    dump = _property(
        properties, "DumpBox", name, DumpType=DUMP_TYPES[name[0]], DumpMode=mode, FileType=1
    )
    SubElement(dump, "FD_Samples").text = ",".join(f"{f:.11g}" for f in frequencies_hz)
    _add_box(dump, [(each[0], each[-1]) for each in places])
