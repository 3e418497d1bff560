"""openEMS as earlier releases asked it, for the addresses of their runs."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from solvers.legacy.boundary import DEFAULT_BOUNDARY, WALLS, Boundary
from solvers.legacy.grid import Grid, discretise
from solvers.legacy.mesh import other_tie_orders
from solvers.legacy.pulse import step_count
from solvers.legacy.settings import MeshSettings
from solvers.legacy.xml_input import write_input
from solvers.model import Request
from solvers.structure import CoaxialPort, Structure

SET_UP_SECONDS_PER_CELL = 5e-6
OLD_RUN_NOTE = (
    "A run from the cache was made with the old defaults of an earlier release, such as lossless "
    "metal, Mur's boundary or a less exact coaxial port. Run it online for figures to build from."
)


@dataclass(frozen=True)
class EarlierOpenEMS:
    """`note` is for whoever gets one of its runs in place of today's."""

    settings: MeshSettings
    note: str | None = None

    def canonical_input(self, request: Request) -> bytes:
        structure, grid, steps = self._meshed(request)
        axes = ("frequencies_hz", "theta_deg", "phi_deg")
        pattern = request.pattern and {name: getattr(request.pattern, name) for name in axes}
        waves = [f"{wave.real + 0:.6g},{wave.imag + 0:.6g}" for wave in request.excitation]
        xml = write_input(grid, request, structure, steps, self.settings)
        return xml + json.dumps([waves, [request.frequencies_hz, pattern]]).encode()

    def seconds(self, request: Request) -> float:
        """The estimate by which a feed was cut into sections, or not."""
        _, grid, steps = self._meshed(request)
        rate = WALLS[self.settings.boundary].updates_per_second
        return grid.cell_count * (steps / rate + SET_UP_SECONDS_PER_CELL)

    def _meshed(self, request: Request) -> tuple[Structure, Grid, int]:
        structure = _hashable(request.structure)
        grid = discretise(structure, self.settings, _hashable(request.mesh_like))
        return structure, grid, step_count(grid, structure.frequency_hz, structure.ring_cycles)


def earlier_solvers(settings: MeshSettings, structure: Structure) -> Iterator[EarlierOpenEMS]:
    """What the same program may have meant by these settings, the likeliest first."""
    yield EarlierOpenEMS(settings)
    if not settings.old_defaults:
        yield from (EarlierOpenEMS(each, OLD_RUN_NOTE) for each in _older(settings, structure))
    yield from map(EarlierOpenEMS, other_tie_orders(_hashable(structure), settings))


def _older(settings: MeshSettings, structure: Structure) -> list[MeshSettings]:
    boundary: Boundary = "mur" if settings.boundary == DEFAULT_BOUNDARY else settings.boundary
    margins = [settings.air_margin]
    if settings.air_margin == WALLS[settings.boundary].air_margin:
        margins.insert(0, WALLS[boundary].air_margin)
    old = replace(settings, boundary=boundary, old_defaults=True)
    older = [replace(old, air_margin=each) for each in dict.fromkeys(margins)]
    if any(isinstance(port, CoaxialPort) for port in structure.ports):
        older.insert(0, replace(settings, low_lid=True))
    return older


def _hashable(value: Any) -> Any:
    """With tuples in place of a drawing's lists and arrays."""
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(map(_hashable, value.tolist() if isinstance(value, np.ndarray) else value))
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{f.name: _hashable(getattr(value, f.name)) for f in fields(value)})
    return value
