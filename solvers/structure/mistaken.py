"""A `Conductor` that was evidently meant as a slanted wire, and is a plate or a block."""

from typing import TypeGuard

import numpy as np

from solvers.structure.overlaps import BoxIndex
from solvers.structure.parts import Box, Conductor, Cylinder, Load, Port, Structure
from solvers.structure.wire import Wire

# A box whose second side is under this share of its longest is much the same as a wire.
SLENDER = 0.03


def mistaken_wires(structure: Structure) -> list[str]:
    """A sentence about them, if there are any.

    Such a box has a neighbour that it meets only at its `start` or its `end`, and no lumped part
    meets it anywhere else.
    """
    boxes = {n: part for n, part in enumerate(structure.parts, 1) if _is_broad(part)}
    if not boxes:
        return []
    others = [
        part
        for part in structure.parts
        if isinstance(part, Conductor | Cylinder | Load | Port | Wire)
    ]
    ends = np.round([(part.start, part.end) for part in others], 8)
    bounds = np.sort(ends, axis=1).transpose(0, 2, 1)
    is_lumped = np.array([isinstance(part, Load | Port) for part in others])
    corners = np.round([(box.start, box.end) for box in boxes.values()], 8)
    own = np.sort(corners, axis=1).transpose(0, 2, 1)
    numbers = []
    for number, given, box, met in zip(
        boxes, corners, own, BoxIndex(bounds).touching(own), strict=True
    ):
        shared = bounds[met].clip(box[:, :1], box[:, 1:])
        at_corner = (shared[:, None] == given[..., None]).all(axis=(2, 3)).any(axis=1)
        if at_corner.any() and at_corner[is_lumped[met]].all():
            numbers.append(number)
    if not numbers:
        return []
    more = f", as {len(numbers) - 1} more of them are" if len(numbers) > 1 else ""
    return [
        f"Part {numbers[0]} (Conductor) is joined at a corner as if it were a slanted wire{more}. "
        "But a Conductor fills the whole box between its start and its end. For a wire, write "
        "Wire((start, end), radius)."
    ]


def _is_broad(part: object) -> TypeGuard[Box]:
    if not isinstance(part, Conductor):
        return False
    _, second, longest = sorted(abs(b - a) for a, b in zip(part.start, part.end, strict=True))
    return second > SLENDER * longest
