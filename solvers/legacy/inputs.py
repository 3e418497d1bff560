"""The inputs by which earlier releases addressed their openEMS runs."""

import json
from dataclasses import asdict, replace

from solvers.legacy.boundary import DEFAULT_BOUNDARY, WALLS, Boundary
from solvers.legacy.grid import discretise
from solvers.legacy.pulse import check_band, step_count
from solvers.legacy.settings import MeshSettings
from solvers.legacy.xml_input import write_input
from solvers.model import Request
from solvers.structure import CoaxialPort
from solvers.structure.checks import checked_structure


def canonical_input(request: Request, settings: MeshSettings) -> bytes:
    structure, like = request.structure, request.mesh_like
    assert structure is not None
    check_band(request, structure.frequency_hz)
    grid = discretise(checked_structure(structure), settings, like and checked_structure(like))
    steps = step_count(grid, structure.frequency_hz, structure.ring_cycles)
    outputs = [request.frequencies_hz, request.pattern and asdict(request.pattern)]
    waves = [f"{wave.real + 0:.6g},{wave.imag + 0:.6g}" for wave in request.excitation]
    xml = write_input(grid, request, structure, steps, settings)
    return xml + json.dumps([waves, outputs]).encode()


def earlier_inputs(request: Request, settings: MeshSettings) -> list[bytes]:
    """What the same program may have asked for in earlier releases, the latest first."""
    assert request.structure is not None
    boundary: Boundary = "mur" if settings.boundary == DEFAULT_BOUNDARY else settings.boundary
    margins = [settings.air_margin]
    if settings.air_margin == WALLS[settings.boundary].air_margin:
        margins.insert(0, WALLS[boundary].air_margin)
    old = replace(settings, boundary=boundary, old_defaults=True)
    earlier = [replace(old, air_margin=each) for each in margins]
    if any(isinstance(port, CoaxialPort) for port in request.structure.ports):
        earlier.insert(0, replace(settings, low_lid=True))
    return [canonical_input(request, each) for each in earlier]
