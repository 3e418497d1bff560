"""What a run is expected to take."""

import math

from solvers.fdtd.problem import Problem
from solvers.model import Cost

# Rough figures for one thread, with no mirror plane.
UPDATES_PER_SECOND = 500e6
PULSE_CYCLES, RING_SHARE = 8, 0.5
# The set-up takes most. The far field's working arrays have a fixed size.
BYTES_PER_CELL, WORKING_BYTES = 100, 30_000_000
# For each frequency of the near field: three components in the structure, and four on each side.
BYTES_PER_INNER_CELL, BYTES_PER_SIDE_CELL = 24, 120


def expected_steps(problem: Problem) -> int:
    """The fitted tail saves about half of the ring-down."""
    return problem.steps_in(PULSE_CYCLES + RING_SHARE * problem.ring_cycles)


def estimate(problem: Problem) -> Cost:
    cells = problem.grid.cell_count
    x, y, z = (high - low + 3 for low, high in problem.grid.extent)
    inner = math.prod((x, y, z)) if problem.is_lossy else 0
    spectra = BYTES_PER_INNER_CELL * inner + BYTES_PER_SIDE_CELL * 2 * (x * y + y * z + z * x)
    memory = BYTES_PER_CELL * cells + spectra * len(problem.field_frequencies_hz)
    return Cost(cells * expected_steps(problem) / UPDATES_PER_SECOND, cells, memory + WORKING_BYTES)
