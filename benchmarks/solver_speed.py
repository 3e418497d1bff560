"""How fast openEMS steps, with the axes as drawn and in the order that we give it.

`python -m benchmarks.solver_speed` uses the openEMS that `sbo doctor` shows.
"""

from collections.abc import Iterator
from dataclasses import replace

import sbo
from benchmarks.figures import Figure, show
from sbo.antennas.layout import array_structure
from solvers import OpenEMS, Request, grid_positions
from solvers.fdtd.boundary import WALLS
from solvers.files.scratch import scratch_folder
from solvers.openems.axis_order import AS_DRAWN, AxisOrder
from solvers.openems.pulse import step_count

COUNT, RING_CYCLES = 8, 6


def measure() -> Iterator[Figure]:
    """A line of slot-fed patches on `medium`, set-up included."""
    element = sbo.load_project("patch-array-quick").starting_element()
    line = array_structure(element.structure(), grid_positions(COUNT, 15e-3))
    line = replace(line, ring_cycles=RING_CYCLES)
    request = Request("line", {}, line, (1,) * COUNT, (line.frequency_hz,))
    for boundary in WALLS:
        solver = OpenEMS("medium", boundary=boundary)
        grid, speeds = solver.grid(line), []
        updates = grid.cell_count * step_count(grid, line.frequency_hz, RING_CYCLES)
        for order in (AxisOrder.fastest(grid), AS_DRAWN):
            with scratch_folder() as folder:
                speeds.append(updates / solver.run_in(folder, request, order=order) / 1e6)
        work = f"{solver.identity().split(',')[0]}, {boundary}: million cells a second"
        yield Figure(work, f"{speeds[0]:.0f}", f"as drawn: {speeds[1]:.0f}")


if __name__ == "__main__":
    show(measure())
