"""Which parts of a drawing set the time step."""

from collections.abc import Sequence

import numpy as np

from solvers.structure import AXES, Sheet, Structure
from solvers.units import Floats

MOST_NAMED = 3
# A cell three times the smallest shortens the step by 5%.
MATTERS = 3.0


def time_step_cause(structure: Structure, lines: Sequence[Floats]) -> str:
    """The smallest cell of each axis that matters, and the parts that have a side at it."""
    sizes = [np.diff(each).min() for each in lines]
    axes = [axis for axis in range(3) if sizes[axis] <= MATTERS * min(sizes)]
    places = (_smallest_cell(structure, lines, axis) for axis in axes)
    return "\n".join(["The smallest cells set the time step:", *places])


def _smallest_cell(structure: Structure, lines: Sequence[Floats], axis: int) -> str:
    cells = np.diff(lines[axis])
    size = cells.min()
    smallest = np.flatnonzero(cells <= size * 1.001)
    middles = (lines[axis][smallest] + lines[axis][smallest + 1]) / 2
    distances = {}
    for number, part in enumerate(structure.parts, 1):
        sides = np.array(part.span(axis))
        if isinstance(part, Sheet) and axis in part.axes[:2]:
            sides = np.array(part.outline)[:, part.axes.index(axis)]
        distances[f"part {number} ({type(part).__name__})"] = np.abs(sides[:, None] - middles)
    near = {name: each for name, each in distances.items() if each.min() <= 1.5 * size}
    names = sorted(near, key=lambda name: round(near[name].min() / size, 2))
    at = middles[near[names[0]].min(axis=0).argmin() if names else 0]
    more = f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED)
    cause = f"at a side of {', '.join(names[:MOST_NAMED])}{more}" if names else "at no part's side"
    return f"  {size * 1e3:.3g} mm at {AXES[axis]} = {at * 1e3:.4g} mm, {cause}"
