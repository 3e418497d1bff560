"""A time-domain engine as a `Solver`: request → problem → records → response."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, replace

from solvers.densities import cells_per_wavelength
from solvers.errors import InputError
from solvers.fdtd.boundary import DEFAULT_BOUNDARY, WALLS, Boundary
from solvers.fdtd.mesh.grid import Grid
from solvers.fdtd.mesh.line_ports import with_line_ports
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.post.response import Records, respond
from solvers.fdtd.problem import Problem
from solvers.model import Cost, Request, Response
from solvers.structure import Structure


@dataclass(frozen=True)
class GridSolver(ABC):
    """The settings that both engines take. An engine adds its grid, `run` and its address."""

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

    @abstractmethod
    def grid(self, structure: Structure, like: Structure | None = None) -> Grid:
        """The structure on this solver's mesh, with the line counts of `like` if it is given."""

    def problem(self, request: Request) -> Problem:
        """The request on this solver's mesh."""
        return self._posed(request, self.grid(drawn_structure(request), request.mesh_like))

    def _posed(self, request: Request, grid: Grid) -> Problem:
        structure = drawn_structure(request)
        return Problem(
            with_line_ports(grid, structure),
            structure.metal,
            ((WALLS[self.boundary],) * 2,) * 3,
            structure.frequency_hz,
            structure.ring_cycles,
            request.excitation,
            request.frequencies_hz,
            request.pattern.frequencies_hz if request.pattern else (),
        )

    def solve(self, request: Request) -> Response:
        problem = self.problem(request)
        records = self.run(problem)
        cost = replace(self.estimate(request), seconds=records.seconds)
        return respond(problem, records, request.pattern, cost)

    @abstractmethod
    def run(self, problem: Problem) -> Records:
        """Step until the waves have settled, or raise SimulationError."""

    @abstractmethod
    def canonical_input(self, request: Request) -> bytes: ...

    @abstractmethod
    def identity(self) -> str: ...

    @abstractmethod
    def estimate(self, request: Request) -> Cost: ...


def wanted_outputs(request: Request, *more: object) -> bytes:
    """The part of a run's address that is no part of its structure."""
    outputs = [request.frequencies_hz, request.pattern and asdict(request.pattern)]
    waves = [f"{wave.real + 0:.6g},{wave.imag + 0:.6g}" for wave in request.excitation]
    return json.dumps([waves, outputs, *more]).encode()


def drawn_structure(request: Request) -> Structure:
    if request.structure is None or not request.structure.ports:
        raise InputError(
            f'this solver needs a structure with a port, and the antenna "{request.antenna}" has '
            "none. Name a built-in antenna or a Python function, or use an outside solver."
        )
    return request.structure
