"""openEMS as a `Solver`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solvers.errors import InputError, SimulationError
from solvers.fdtd.mesh.grid import Grid, discretise
from solvers.fdtd.post.response import POST_PROCESSING_VERSION, Records
from solvers.fdtd.problem import Problem
from solvers.fdtd.solver import GridSolver, drawn_structure, wanted_outputs
from solvers.files.scratch import scratch_folder
from solvers.model import Cost, Request, Response
from solvers.openems.axis_order import AS_DRAWN, AxisOrder
from solvers.openems.bias import staircase_notes
from solvers.openems.buried import buried_boxes
from solvers.openems.locate import find_openems
from solvers.openems.log import first_fault
from solvers.openems.near_field import read_near_field
from solvers.openems.ports import read_ports, unsettled
from solvers.openems.pulse import step_count
from solvers.openems.xml_input import write_input
from solvers.running.process import run_program
from solvers.structure import Structure
from solvers.structure.checks import checked_structure
from solvers.structure.upright import with_rods_for_wires

if TYPE_CHECKING:
    pass

# A run is long enough when its last fifth changes the reflected waves by less than this.
SETTLED = 0.01
LENGTHENINGS = (1, 2, 4, 10)
# Rough figures for one thread, for estimates only.
UPDATES_PER_SECOND = {"thin-pml": 27e6, "pml": 20e6, "mur": 45e6}
SET_UP_SECONDS_PER_CELL = 5e-6
BYTES_PER_CELL = 200
# Each step sweeps all the fields, so large memory pages make it faster. Only glibc reads this.
HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}


@dataclass(frozen=True)
class OpenEMS(GridSolver):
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

    program: Path | None = None
    old_defaults: bool = field(default=False, kw_only=True)
    threads: int = field(default=1, kw_only=True)

    def grid(self, structure: Structure, like: Structure | None = None) -> Grid:
        """The structure as a staircase, with the line counts of `like` if it is given."""
        return discretise(_drawable(structure), self.settings, like and _drawable(like))

    def canonical_input(self, request: Request) -> bytes:
        if self.old_defaults:
            for solver in self.earlier_solvers(request):
                return solver.canonical_input(request)
        problem = self.problem(request)
        # A reference plane changes the response, although openEMS never sees it.
        lines = [asdict(port.coax) for port in problem.grid.ports if port.coax]
        return self.describe(problem) + wanted_outputs(request, *lines)

    def earlier_inputs(self, request: Request) -> list[bytes]:
        """What the same program may have asked for in earlier releases, the latest first."""
        inputs = (solver.canonical_input(request) for solver in self.earlier_solvers(request))
        today = self.canonical_input(request)
        return [each for each in inputs if each != today]

    def earlier_solvers(self, request: Request) -> Iterator[Any]:
        """Frozen copies of this solver, by which an offline rerun addresses earlier runs."""
        from solvers.legacy.openems.inputs import MeshSettings, earlier_solvers

        stated = self.settings.density, self.air_margin, self.boundary
        settings = MeshSettings(*stated, self.old_defaults, self.crowded_edges)
        return earlier_solvers(settings, drawn_structure(request))

    def describe(self, problem: Problem) -> bytes:
        return write_input(problem, step_count(problem))

    def identity(self) -> str:
        version = find_openems(self.program).version
        return f"openEMS {version}, post-processing {POST_PROCESSING_VERSION}"

    def estimate(self, request: Request) -> Cost:
        problem = self.problem(request)
        cells = problem.grid.cell_count
        return Cost(self._seconds(problem), cells, cells * BYTES_PER_CELL)

    def solve(self, request: Request) -> Response:
        structure = _drawable(drawn_structure(request))
        notes = staircase_notes(structure, self.settings, self.grid(structure, request.mesh_like))
        response = super().solve(request)
        return replace(response, notes=(*response.notes, *notes))

    def run(self, problem: Problem) -> Records:
        if self.old_defaults:
            raise InputError(
                "the old defaults only read the cache. Rerun offline, or without them."
            )
        seconds, steps = 0.0, 0
        order = AxisOrder.fastest(problem.grid)
        for lengthening in LENGTHENINGS:
            with scratch_folder() as folder:
                seconds += self._execute(folder, problem, lengthening, order)
                steps += step_count(problem, lengthening)
                log = (folder / "openEMS.log").read_text(errors="replace")
                if fault := first_fault(log, lambda: buried_boxes(problem)):
                    raise SimulationError(f"openEMS reported: {fault}")
                ports = read_ports(folder, problem)
                change = unsettled(ports, np.array(problem.frequencies_hz, dtype=float))
                if change < SETTLED:
                    wanted = problem.field_frequencies_hz
                    fields = read_near_field(folder, problem, order) if wanted else None
                    return Records(ports, fields, seconds, steps)
                if lengthening == LENGTHENINGS[-1]:
                    raise SimulationError(
                        f"the fields had not died away after {lengthening} times the expected "
                        f"ring-down (the waves still change by {change:.1%})"
                    )
        raise AssertionError("the last lengthening returns or raises")

    def run_in(
        self, folder: Path, request: Request, lengthening: int = 1, order: AxisOrder = AS_DRAWN
    ) -> float:
        """Run the program and leave its files in `folder`. Returns its processor seconds."""
        return self._execute(folder, self.problem(request), lengthening, order)

    def _execute(self, folder: Path, problem: Problem, lengthening: int, order: AxisOrder) -> float:
        model = write_input(problem, step_count(problem, lengthening))
        (folder / "model.xml").write_bytes(order.model(model))
        command = find_openems(self.program).command("openEMS")
        command += ["model.xml", "--engine=multithreaded", f"--numThreads={self.threads}"]
        time_limit = 600 + 50 * lengthening * self._seconds(problem)
        environment = HUGE_PAGES | os.environ
        return run_program(command, folder, folder / "openEMS.log", time_limit, environment)

    def _seconds(self, problem: Problem) -> float:
        per_cell = step_count(problem) / UPDATES_PER_SECOND[self.boundary] + SET_UP_SECONDS_PER_CELL
        return problem.grid.cell_count * per_cell


def _drawable(structure: Structure) -> Structure:
    return with_rods_for_wires(checked_structure(structure), "openEMS")
