"""The built-in engine as a `Solver`."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar

import numpy as np

from solvers.builtin.cost import estimate
from solvers.errors import InputError, TooLargeError
from solvers.fdtd.post.response import POST_PROCESSING_VERSION, Records
from solvers.fdtd.problem import Problem
from solvers.fdtd.solver import GridSolver
from solvers.model import Cost, Request
from solvers.running.machine import usable_memory
from solvers.structure import Structure
from solvers.structure.checks import checked_structure

# Raise this when the same problem would give other records.
ENGINE_VERSION = 1


@dataclass(frozen=True)
class FDTD(GridSolver):
    """The built-in engine at one mesh density. It needs no other program.

    `mesh`, `air_margin`, `boundary` and `crowded_edges` are those of `OpenEMS`, and give the same
    grid. `threads` caps the threads of one run. By default a large run takes the idle cores.
    The number of threads changes no result.

    >>> import solvers
    >>> solver = solvers.FDTD("draft")
    >>> solver.boundary, solver.air_margin
    ('thin-pml', 0.2)
    """

    threads: int | None = field(default=None, kw_only=True)
    cheap_patterns: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.threads is not None and self.threads < 1:
            raise InputError(f"threads is {self.threads}. Give 1 or more, or leave it out.")

    def drawable(self, structure: Structure) -> Structure:
        return checked_structure(structure)

    def describe(self, problem: Problem) -> bytes:
        held = vars(problem.grid), problem.metal, problem.walls, problem.carrier_hz
        return json.dumps(["built-in", *held, problem.ring_cycles], default=_plain).encode()

    def identity(self) -> str:
        return f"built-in FDTD {ENGINE_VERSION}, post-processing {POST_PROCESSING_VERSION}"

    def estimate(self, request: Request) -> Cost:
        return estimate(self.problem(request))

    def run(self, problem: Problem) -> Records:
        # Numba takes half a second to import, and a rerun from the cache has no need of it.
        from solvers.builtin.run import simulate

        cost, free_bytes = estimate(problem), usable_memory()
        too_large = TooLargeError.of(
            f"a grid of {cost.cells:,} cells",
            cost.memory_bytes,
            free_bytes,
            "Use a coarser mesh, fewer elements or a larger machine.",
        )
        if cost.memory_bytes > free_bytes:
            raise too_large
        try:
            return simulate(problem, self.threads)
        except MemoryError:
            raise too_large from None


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else asdict(value)
