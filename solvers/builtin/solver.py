"""The built-in engine as a `Solver`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import ClassVar

from solvers.builtin.cost import BYTES_PER_CELL, estimate
from solvers.builtin.cut.grid import discretise, draft
from solvers.cache.request_hash import plain_data
from solvers.errors import InputError, TooLargeError
from solvers.fdtd.mesh.grid import Grid
from solvers.fdtd.post.response import POST_PROCESSING_VERSION, Records
from solvers.fdtd.problem import Problem
from solvers.fdtd.solver import GridSolver, drawn_structure, wanted_outputs
from solvers.model import Cost, Request
from solvers.running.machine import usable_memory
from solvers.structure import Structure
from solvers.structure.checks import checked_structure

# Raise this when the same problem would give other records.
ENGINE_VERSION = 1


@dataclass(frozen=True)
class FDTD(GridSolver):
    """The built-in engine at one mesh density. It needs no other program.

    `mesh`, `air_margin` and `boundary` are as for `OpenEMS`, but cut cells put each edge and face
    at its true place. `crowded_edges` keeps the cells small along a feed's long lines. `threads`
    caps the threads of one run. By default a large run takes the idle cores. No result depends
    on their number.

    >>> import solvers
    >>> solver = solvers.FDTD("draft")
    >>> solver.boundary, solver.air_margin
    ('thin-pml', 0.2)
    """

    threads: int | None = field(default=None, kw_only=True)
    cheap_patterns: ClassVar[bool] = True
    # The scheme is of second order, and metal edges lower that.
    error_order: ClassVar[float] = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.threads is not None and self.threads < 1:
            raise InputError(f"threads is {self.threads}. Give 1 or more, or leave it out.")

    def grid(self, structure: Structure, like: Structure | None = None) -> Grid:
        """The structure as cut cells, with the line counts of `like` if it is given."""
        meshed = checked_structure(structure), self.settings, like and checked_structure(like)
        with _within_memory(draft(*meshed).cell_count):
            return discretise(*meshed)

    def canonical_input(self, request: Request) -> bytes:
        """The lines stand for `mesh_like`, so two requests that get the same lines share a run."""
        lines = [each.tolist() for each in self._draft(request).grid.lines]
        structure = plain_data(checked_structure(drawn_structure(request)))
        held = ["built-in", structure, plain_data(self.settings), lines]
        return json.dumps(held).encode() + wanted_outputs(request)

    def identity(self) -> str:
        return f"built-in FDTD {ENGINE_VERSION}, post-processing {POST_PROCESSING_VERSION}"

    def estimate(self, request: Request) -> Cost:
        return estimate(self._draft(request))

    def run(self, problem: Problem) -> Records:
        # Numba takes half a second to import, and a rerun from the cache has no need of it.
        from solvers.builtin.run import simulate

        cost = estimate(problem)
        with _within_memory(cost.cells, cost.memory_bytes):
            return simulate(problem, self.threads)

    def _draft(self, request: Request) -> Problem:
        like = request.mesh_like and checked_structure(request.mesh_like)
        return self._posed(
            request, draft(checked_structure(drawn_structure(request)), self.settings, like)
        )


@contextmanager
def _within_memory(cells: int, needed_bytes: int = 0) -> Iterator[None]:
    needed_bytes, free_bytes = max(needed_bytes, BYTES_PER_CELL * cells), usable_memory()
    way_out = "Use a coarser mesh, fewer elements or a larger machine."
    too_large = TooLargeError.of(f"a grid of {cells:,} cells", needed_bytes, free_bytes, way_out)
    if needed_bytes > free_bytes:
        raise too_large
    try:
        yield
    except MemoryError:
        raise too_large from None
