"""openEMS as a `Solver`."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from solvers.densities import cells_per_wavelength
from solvers.errors import InputError, SimulationError
from solvers.files.scratch import scratch_folder
from solvers.model import Cost, Request, Response
from solvers.near_to_far import radiated_power, transform
from solvers.openems.axis_order import AS_DRAWN, AxisOrder
from solvers.openems.boundary import DEFAULT_BOUNDARY, WALLS, Boundary
from solvers.openems.grid import Grid, discretise
from solvers.openems.heat import read_heat
from solvers.openems.locate import find_openems
from solvers.openems.log import first_fault
from solvers.openems.near_field import read_surface
from solvers.openems.ports import PortRecords, read_ports
from solvers.openems.pulse import check_band, step_count
from solvers.openems.settings import MeshSettings
from solvers.openems.xml_input import write_input
from solvers.results.power import PowerBudget
from solvers.running.process import run_program
from solvers.structure import CoaxialPort, Structure
from solvers.structure.checks import checked_structure
from solvers.units import Complexes

# Raise this when the same solver output would give another response.
POST_PROCESSING_VERSION = 2
# A run is long enough when its last fifth changes the reflected waves by less than this.
SETTLED = 0.01
LENGTHENINGS = (1, 2, 4, 10)
# Rough figures for one thread, for estimates only.
SET_UP_SECONDS_PER_CELL = 5e-6
BYTES_PER_CELL = 200
# Each step sweeps all the fields, so large memory pages make it faster. Only glibc reads this.
HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}


@dataclass(frozen=True)
class OpenEMS:
    """The openEMS program at one mesh density.

    `mesh` is a density's name, or cells per wavelength. `boundary` is "thin-pml", the thicker
    "pml", or "mur", which is cheap and fit only for a coarse model. `air_margin` is the gap before
    it in wavelengths, by default the boundary's own. `program` names the executable, where it is
    not to be searched for. With `old_defaults` it only addresses the runs of release 0.1.
    Set `crowded_edges` for copper such as a feed's, where many edges nearly line up. They then
    share lines, and stretched cells give each its true place. More `threads` change no result.

    >>> import solvers
    >>> solver = solvers.OpenEMS("draft")
    >>> solver.boundary, solver.air_margin
    ('thin-pml', 0.2)
    """

    mesh: str | float = "fine"
    air_margin: float = 0.0
    boundary: Boundary = DEFAULT_BOUNDARY
    program: Path | None = None
    old_defaults: bool = field(default=False, kw_only=True)
    crowded_edges: bool = field(default=False, kw_only=True)
    threads: int = field(default=1, kw_only=True)

    def __post_init__(self) -> None:
        if self.boundary not in WALLS:
            raise InputError(f'boundary is "{self.boundary}". Write one of {", ".join(WALLS)}.')
        if not self.air_margin:
            object.__setattr__(self, "air_margin", WALLS[self.boundary].air_margin)

    @property
    def settings(self) -> MeshSettings:
        try:
            density = cells_per_wavelength(self.mesh)
        except InputError as error:
            raise InputError(f"mesh {error}") from None
        return MeshSettings(
            density, self.air_margin, self.boundary, self.old_defaults, self.crowded_edges
        )

    def grid(self, structure: Structure, like: Structure | None = None) -> Grid:
        """The structure on this solver's mesh, with the line counts of `like` if it is given."""
        like = like and checked_structure(like)
        return discretise(checked_structure(structure), self.settings, like)

    def canonical_input(self, request: Request) -> bytes:
        outputs = [request.frequencies_hz, request.pattern and asdict(request.pattern)]
        waves = [f"{wave.real + 0:.6g},{wave.imag + 0:.6g}" for wave in request.excitation]
        return self._input(request, 1) + json.dumps([waves, outputs]).encode()

    def earlier_inputs(self, request: Request) -> list[bytes]:
        """What the same program may have asked for in earlier releases, the latest first."""
        boundary = "mur" if self.boundary == DEFAULT_BOUNDARY else self.boundary
        margins = [self.air_margin]
        if self.air_margin == WALLS[self.boundary].air_margin:
            margins.insert(0, WALLS[boundary].air_margin)
        old = replace(self, boundary=boundary, old_defaults=True)
        earlier = [replace(old, air_margin=each) for each in margins]
        if any(isinstance(port, CoaxialPort) for port in _structure(request).ports):
            earlier.insert(0, _LowLid(**vars(self)))
        return [solver.canonical_input(request) for solver in earlier]

    def identity(self) -> str:
        version = find_openems(self.program).version
        return f"openEMS {version}, post-processing {POST_PROCESSING_VERSION}"

    def estimate(self, request: Request) -> Cost:
        structure = _structure(request)
        grid = self.grid(structure, request.mesh_like)
        steps = step_count(grid, structure.frequency_hz, structure.ring_cycles)
        per_cell = steps / WALLS[self.boundary].updates_per_second + SET_UP_SECONDS_PER_CELL
        return Cost(grid.cell_count * per_cell, grid.cell_count, grid.cell_count * BYTES_PER_CELL)

    def solve(self, request: Request) -> Response:
        if self.old_defaults:
            raise InputError(
                "the old defaults only read the cache. Rerun offline, or without them."
            )
        seconds = 0.0
        frequencies = np.array(request.frequencies_hz, dtype=float)
        grid = self.grid(_structure(request), request.mesh_like)
        order = AxisOrder.fastest(grid)
        for lengthening in LENGTHENINGS:
            with scratch_folder() as folder:
                seconds += self.run_in(folder, request, lengthening, order)
                records = self._check(folder, request)
                unsettled = records.unsettled(frequencies)
                if unsettled < SETTLED:
                    cost = replace(self.estimate(request), seconds=seconds)
                    return _respond(folder, request, grid, order, records, cost)
                if lengthening == LENGTHENINGS[-1]:
                    raise SimulationError(
                        f"the fields had not died away after {lengthening} times the expected "
                        f"ring-down (the waves still change by {unsettled:.1%})"
                    )
        raise AssertionError("the last lengthening returns or raises")

    def run_in(
        self, folder: Path, request: Request, lengthening: int = 1, order: AxisOrder = AS_DRAWN
    ) -> float:
        """Run the program and leave its files in `folder`. Returns its processor seconds."""
        (folder / "model.xml").write_bytes(order.model(self._input(request, lengthening)))
        command = find_openems(self.program).command("openEMS")
        command += ["model.xml", "--engine=multithreaded", f"--numThreads={self.threads}"]
        time_limit = 600 + 50 * lengthening * self.estimate(request).seconds
        environment = HUGE_PAGES | os.environ
        return run_program(command, folder, folder / "openEMS.log", time_limit, environment)

    def _input(self, request: Request, lengthening: int) -> bytes:
        structure = _structure(request)
        check_band(request, structure.frequency_hz)
        grid = self.grid(structure, request.mesh_like)
        steps = step_count(grid, structure.frequency_hz, lengthening * structure.ring_cycles)
        return write_input(grid, request, structure, steps, self.settings)

    def _check(self, folder: Path, request: Request) -> PortRecords:
        log = (folder / "openEMS.log").read_text(errors="replace")
        if fault := first_fault(log):
            raise SimulationError(f"openEMS reported: {fault}")
        driven = np.flatnonzero(request.excitation).tolist()
        structure = _structure(request)
        grid = self.grid(structure, request.mesh_like)
        return read_ports(folder, grid, driven, structure.frequency_hz)


class _LowLid(OpenEMS):
    @property
    def settings(self) -> MeshSettings:
        return replace(super().settings, low_lid=True)


def _structure(request: Request) -> Structure:
    if request.structure is None or not request.structure.ports:
        raise InputError(
            f'openEMS needs a structure with a port, and the antenna "{request.antenna}" has none. '
            "Name a built-in antenna or a Python function, or use an outside solver."
        )
    return request.structure


def _respond(
    folder: Path, request: Request, grid: Grid, order: AxisOrder, records: PortRecords, cost: Cost
) -> Response:
    wanted = np.array(request.excitation, dtype=complex)

    def source_scale(incident: Complexes) -> Complexes:
        """What to divide by for the requested power and overall phase, at each frequency."""
        size = np.linalg.norm(incident, axis=1) / np.linalg.norm(wanted)
        return size * np.exp(1j * np.angle(incident @ wanted.conj()))

    frequencies = np.array(request.frequencies_hz, dtype=float)
    incident, reflected = records.waves(frequencies)
    scale = source_scale(incident)[:, None]
    field = power = None
    if request.pattern is not None:
        surface = read_surface(folder, grid, len(request.pattern.frequencies_hz), order)
        raw = transform(surface, request.pattern)
        waves = records.waves(raw.frequencies_hz)
        divisor = source_scale(waves[0])[:, None, None]
        field = replace(raw, e_theta=raw.e_theta / divisor, e_phi=raw.e_phi / divisor)
        at_ports = np.sum(np.abs(waves) ** 2, axis=2)
        at_ports[1] += records.uneven_watts(raw.frequencies_hz)
        radiated = radiated_power(surface, request.pattern.frequencies_hz)
        heat = read_heat(folder, grid, _structure(request), len(radiated), order)
        watts = np.vstack([at_ports, radiated, heat]) / np.abs(divisor.ravel()) ** 2
        power = PowerBudget(raw.frequencies_hz, *watts)
    return Response(frequencies, incident / scale, reflected / scale, field, cost, power=power)
