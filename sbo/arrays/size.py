"""What a whole array would cost, found without meshing it."""

import numpy as np

from sbo.arrays.simulated import SimulatedArray
from solvers.model import Solver

# A direction has two complex components, and a campaign holds about six copies of each.
BYTES_PER_SAMPLE = 2 * 16 * 6
SAMPLE_COUNTS = (2, 4)


def stored_pattern_bytes(array: SimulatedArray) -> int:
    grid = array.grid
    samples = len(grid.frequencies_hz) * len(grid.theta_deg) * len(grid.phi_deg)
    return BYTES_PER_SAMPLE * samples * array.port_count


def solver_memory_bytes(array: SimulatedArray, solver: Solver) -> int:
    """It grows evenly with the count along each axis. Zero off a lattice."""
    if (lattice := array.lattice) is None:
        return 0
    few, more = SAMPLE_COUNTS

    def memory(*count: int) -> float:
        small = array.on(lattice.at_most(*count))
        cost = solver.estimate(small.request("", np.ones(small.port_count, dtype=complex)))
        return cost.memory_bytes

    total = base = memory(few, few)
    for count, longer in zip(lattice.count, (memory(more, few), memory(few, more)), strict=True):
        if count > few and base:
            total = total * (1 + (longer / base - 1) * (count - few) / (min(count, more) - few))
    return int(total)
