"""The flat metal as a mesh holds it, a plane at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from solvers.structure.motion import across
from solvers.units import Floats


class MetalLayer(NamedTuple):
    """The covered share of each face, and of each edge along the plane's two axes.

    All are (u, v), with an entry for the node at which the face or the edge starts.
    """

    normal: int
    level: float
    faces: Floats
    edges: Sequence[Floats]


def staircase_layers(
    lines: Sequence[Floats], boxes: Sequence[Sequence[tuple[int, int]]]
) -> Iterator[MetalLayer]:
    """A box that has shrunk to a line shows in the planes that hold other flat metal."""
    flat = ([(axis, a) for axis, (a, b) in enumerate(box) if a == b] for box in boxes)
    for normal, line in sorted({planes[0] for planes in flat if len(planes) == 1}):
        u, v = across(normal)
        faces, along_u, along_v = np.zeros((3, len(lines[u]), len(lines[v])))
        for box in boxes:
            if box[normal] == (line, line):
                (u0, u1), (v0, v1) = box[u], box[v]
                faces[u0:u1, v0:v1] = along_u[u0:u1, v0 : v1 + 1] = along_v[u0 : u1 + 1, v0:v1] = 1
        yield MetalLayer(normal, float(lines[normal][line]), faces, (along_u, along_v))
