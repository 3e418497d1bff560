"""The XML file that openEMS reads. It holds no text of the user's."""

import math
from xml.etree.ElementTree import Element, SubElement, tostring

from solvers.model import Request
from solvers.openems.grid import Cells, Grid, Lumped
from solvers.openems.microstrip import line_probes
from solvers.openems.pulse import CARRIER_RATIO, Source, dump_frequencies, plan_sources
from solvers.openems.settings import PML_CELLS, Boundary
from solvers.units import VACUUM_PERMITTIVITY

Corners = list[tuple[float, float]]

FACES = tuple((axis, side) for axis in range(3) for side in (0, 1))
# Lines from the structure to the surface on which the near field is recorded.
SURFACE_CLEARANCE = 2
METAL_PRIORITY = 100_000


def face_name(quantity: str, axis: int, side: int) -> str:
    return f"{quantity}_{'xyz'[axis]}{side}"


def write_input(
    grid: Grid, request: Request, carrier_hz: float, steps: int, boundary: Boundary
) -> bytes:
    """The model as XML. The run has a fixed length, because the solver's own stop is timed."""
    root = Element("openEMS")
    fdtd = _child(
        root,
        "FDTD",
        NumberOfTimesteps=steps,
        endCriteria="1e-30",
        OverSampling=4,
        TimeStep=grid.time_step,
    )
    _child(fdtd, "Excitation", Type=0, f0=carrier_hz, fc=carrier_hz / CARRIER_RATIO)
    wall = "MUR" if boundary == "mur" else f"PML_{PML_CELLS}"
    _child(fdtd, "BoundaryCond", **{axis + end: wall for axis in "xyz" for end in ("min", "max")})
    geometry = _child(root, "ContinuousStructure", CoordSystem=0)
    mesh = _child(geometry, "RectilinearGrid", DeltaUnit=1e-6, CoordSystem=0)
    for name, lines in zip("XYZ", grid.lines, strict=True):
        SubElement(mesh, f"{name}Lines").text = ",".join(map(_microns, lines))
    properties = SubElement(geometry, "Properties")
    _add_materials(properties, grid, carrier_hz)
    for index, resistor in enumerate((*grid.ports, *grid.resistors)):
        element = _property(properties, "LumpedElement", f"r_{index}", Direction=resistor.axis)
        element.attrib.update(R=f"{resistor.ohms:.9g}", Caps="1")
        _add_box(element, _corners(grid, resistor.cells), METAL_PRIORITY - 1)
    for index, port in enumerate(grid.ports):
        _add_probes(properties, grid, port, index)
    for source in plan_sources(grid, request.excitation, carrier_hz):
        _add_source(properties, grid, source)
    if request.pattern is not None:
        _add_dumps(properties, grid, dump_frequencies(request.pattern.frequencies_hz, carrier_hz))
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


def _corners(grid: Grid, cells: Cells) -> Corners:
    return [(lines[low], lines[high]) for lines, (low, high) in zip(grid.lines, cells, strict=True)]


def _add_box(element: Element, corners: Corners, priority: int = 0) -> None:
    box = _child(element[0], "Box", Priority=priority)
    for tag, (x, y, z) in zip(("P1", "P2"), zip(*corners, strict=True), strict=True):
        _child(box, tag, X=_microns(x), Y=_microns(y), Z=_microns(z))


def _add_materials(properties: Element, grid: Grid, carrier_hz: float) -> None:
    for index, (material, cells) in enumerate(grid.dielectrics):
        element = _property(properties, "Material", f"dielectric_{index}")
        loss = 2 * math.pi * carrier_hz * VACUUM_PERMITTIVITY * material.loss_tangent
        kappa = f"{loss * material.permittivity:.6g}"
        _child(element, "Property", Epsilon=material.permittivity, Kappa=kappa)
        _add_box(element, _corners(grid, cells), index)
    metal = _property(properties, "Metal", "metal")
    for cells in grid.metal:
        _add_box(metal, _corners(grid, cells), METAL_PRIORITY)


def _add_probes(properties: Element, grid: Grid, port: Lumped, index: int) -> None:
    if port.plane is not None:
        for name, attributes, corners in line_probes(grid.lines, port, port.plane, index):
            _add_box(_property(properties, "ProbeBox", name, **attributes), corners)
        return
    middle = [(low + high) // 2 for low, high in port.cells]
    path = tuple(port.cells[a] if a == port.axis else (middle[a], middle[a]) for a in range(3))
    voltage = _property(properties, "ProbeBox", f"u_{index}", Type=0, Weight=-port.sign)
    _add_box(voltage, _corners(grid, path))
    # The current loop lies half way along a cell, where the magnetic field lives.
    loop = _corners(grid, port.cells)
    level = float(grid.lines[port.axis][middle[port.axis] : middle[port.axis] + 2].mean())
    loop[port.axis] = (round(level + 1e-9, 8),) * 2
    current = _property(
        properties, "ProbeBox", f"i_{index}", Type=1, Weight=port.sign, NormDir=port.axis
    )
    _add_box(current, loop)


def _add_source(properties: Element, grid: Grid, source: Source) -> None:
    port = grid.ports[source.port]
    field = ",".join(f"{source.strength:.5f}" if axis == port.axis else "0" for axis in range(3))
    # The solver cuts a delay down to whole steps.
    delay = f"{(source.delay_steps + 0.5) * grid.time_step:.6e}"
    name = f"source_{source.port}"
    element = _property(properties, "Excitation", name, Type=0, Excite=field, Delay=delay)
    _add_box(element, _corners(grid, port.cells), METAL_PRIORITY - 1)


def _add_dumps(properties: Element, grid: Grid, frequencies_hz: tuple[float, ...]) -> None:
    surface = [(low - SURFACE_CLEARANCE, high + SURFACE_CLEARANCE) for low, high in grid.extent]
    for axis, side in FACES:
        face = tuple((s[side], s[side]) if a == axis else s for a, s in enumerate(surface))
        for quantity, kind in (("e", 10), ("h", 11)):
            name = face_name(quantity, axis, side)
            dump = _property(properties, "DumpBox", name, DumpType=kind, DumpMode=1, FileType=1)
            SubElement(dump, "FD_Samples").text = ",".join(f"{f:.11g}" for f in frequencies_hz)
            _add_box(dump, _corners(grid, face))
