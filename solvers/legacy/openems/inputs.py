"""openEMS as earlier releases asked it, for the addresses of their runs."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

from solvers.legacy.openems.boundary import DEFAULT_BOUNDARY, WALLS, Boundary
from solvers.legacy.openems.grid import Grid, discretise
from solvers.legacy.openems.mesh import other_tie_orders
from solvers.legacy.openems.pulse import step_count
from solvers.legacy.openems.settings import MeshSettings
from solvers.legacy.openems.xml_input import write_input
from solvers.legacy.requests import hashable, was_possible, waves_and_outputs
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
        xml = write_input(grid, request, structure, steps, self.settings)
        return xml + json.dumps(waves_and_outputs(request)).encode()

    def seconds(self, request: Request) -> float:
        """The estimate by which a feed was cut into sections, or not."""
        _, grid, steps = self._meshed(request)
        rate = WALLS[self.settings.boundary].updates_per_second
        return grid.cell_count * (steps / rate + SET_UP_SECONDS_PER_CELL)

    def _meshed(self, request: Request) -> tuple[Structure, Grid, int]:
        structure = hashable(request.structure)
        grid = discretise(structure, self.settings, hashable(request.mesh_like))
        return structure, grid, step_count(grid, structure.frequency_hz, structure.ring_cycles)


def earlier_solvers(settings: MeshSettings, structure: Structure) -> Iterator[EarlierOpenEMS]:
    """What the same program may have meant by these settings, the likeliest first."""
    if not was_possible(structure):
        return
    yield EarlierOpenEMS(settings)
    if not settings.old_defaults:
        yield from (EarlierOpenEMS(each, OLD_RUN_NOTE) for each in _older(settings, structure))
    yield from map(EarlierOpenEMS, other_tie_orders(hashable(structure), settings))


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
