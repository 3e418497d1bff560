"""A time-domain engine as a `Solver`: request → problem → records → response."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, replace

from solvers.densities import cells_per_wavelength
from solvers.errors import InputError
from solvers.fdtd.boundary import DEFAULT_BOUNDARY, WALLS, Boundary
from solvers.fdtd.mesh.grid import Grid, discretise
from solvers.fdtd.mesh.line_ports import with_line_ports
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.post.response import Records, respond
from solvers.fdtd.problem import Problem
from solvers.model import Cost, Request, Response
from solvers.structure import Structure
from solvers.structure.checks import checked_structure
from solvers.structure.upright import with_rods_for_wires


@dataclass(frozen=True)
class GridSolver(ABC):
    """The settings that both engines take. An engine adds `run`, its address and its estimate."""

    mesh: str | float = "fine"
    air_margin: float = 0.0
    boundary: Boundary = DEFAULT_BOUNDARY
    crowded_edges: bool = field(default=False, kw_only=True)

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
        return MeshSettings(density, self.air_margin, self.boundary, self.crowded_edges)

    def grid(self, structure: Structure, like: Structure | None = None) -> Grid:
        """The structure on this solver's mesh, with the line counts of `like` if it is given."""
        return discretise(self.drawable(structure), self.settings, like and self.drawable(like))

    def drawable(self, structure: Structure) -> Structure:
        """The checked structure, in the parts that this engine takes."""
        return with_rods_for_wires(checked_structure(structure), "openEMS")

    def problem(self, request: Request) -> Problem:
        """The request on this solver's mesh."""
        structure = drawn_structure(request)
        return Problem(
            with_line_ports(self.grid(structure, request.mesh_like), structure),
            structure.metal,
            ((WALLS[self.boundary],) * 2,) * 3,
            structure.frequency_hz,
            structure.ring_cycles,
            request.excitation,
            request.frequencies_hz,
            request.pattern.frequencies_hz if request.pattern else (),
        )

    def canonical_input(self, request: Request) -> bytes:
        outputs = [request.frequencies_hz, request.pattern and asdict(request.pattern)]
        waves = [f"{wave.real + 0:.6g},{wave.imag + 0:.6g}" for wave in request.excitation]
        problem = self.problem(request)
        # A reference plane changes the response, although the engine never sees it.
        lines = [asdict(port.coax) for port in problem.grid.ports if port.coax]
        return self.describe(problem) + json.dumps([waves, outputs, *lines]).encode()

    def solve(self, request: Request) -> Response:
        problem = self.problem(request)
        records = self.run(problem)
        cost = replace(self.estimate(request), seconds=records.seconds)
        return respond(problem, records, request.pattern, cost)

    @abstractmethod
    def run(self, problem: Problem) -> Records:
        """Step until the waves have settled, or raise SimulationError."""

    @abstractmethod
    def describe(self, problem: Problem) -> bytes:
        """All of the problem that decides this engine's records."""

    @abstractmethod
    def identity(self) -> str: ...

    @abstractmethod
    def estimate(self, request: Request) -> Cost: ...


def drawn_structure(request: Request) -> Structure:
    if request.structure is None or not request.structure.ports:
        raise InputError(
            f'this solver needs a structure with a port, and the antenna "{request.antenna}" has '
            "none. Name a built-in antenna or a Python function, or use an outside solver."
        )
    return request.structure
