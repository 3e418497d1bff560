"""Which parts of a drawing set the time step."""

from collections.abc import Sequence

import numpy as np

from solvers.structure import AXES, Structure
from solvers.units import Floats

MOST_NAMED = 3


def time_step_cause(structure: Structure, lines: Sequence[Floats]) -> str:
    """A sentence on the smallest cell, and on the parts that have a side at it."""
    cells = [np.diff(each) for each in lines]
    axis = int(np.argmin([each.min() for each in cells]))
    size = cells[axis].min()
    smallest = np.flatnonzero(cells[axis] <= size * 1.001)
    middles = (lines[axis][smallest] + lines[axis][smallest + 1]) / 2
    distances = {}
    for number, part in enumerate(structure.parts, 1):
        sides = np.array(part.span(axis))
        if hasattr(part, "outline") and hasattr(part, "axes") and axis in part.axes[:2]:
            sides = np.array(part.outline)[:, part.axes.index(axis)]
        distances[f"part {number} ({type(part).__name__})"] = np.abs(sides[:, None] - middles)
    near = {name: each for name, each in distances.items() if each.min() <= 1.5 * size}
    names = sorted(near, key=lambda name: round(near[name].min() / size, 2))
    at = middles[near[names[0]].min(axis=0).argmin() if names else 0]
    more = f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED)
    cause = f"at a side of {', '.join(names[:MOST_NAMED])}{more}" if names else "at no part's side"
    return (
        f"The smallest cell sets the time step. It is {size * 1e3:.3g} mm long, at "
        f"{AXES[axis]} = {at * 1e3:.4g} mm, and lies {cause}."
    )
