"""A structure for a solver whose wires and lumped parts must lie along the axes."""

from dataclasses import replace
from itertools import pairwise

from solvers.errors import InputError
from solvers.structure.parts import Cylinder, Part, Structure, is_slanted
from solvers.structure.wire import Wire


def with_rods_for_wires(structure: Structure, solver: str) -> Structure:
    """Each stretch of a wire as a `Cylinder`. InputError for anything slanted."""
    if not any(isinstance(part, Wire) or is_slanted(part) for part in structure.parts):
        return structure
    parts: list[Part] = []
    for number, part in enumerate(structure.parts, 1):
        rods = []
        if isinstance(part, Wire):
            rods = [Cylinder(*ends, part.radius) for ends in pairwise(part.points)]
        if is_slanted(part) or any(len(rod.long_axes) > 1 for rod in rods):
            raise InputError(
                f"part {number} ({type(part).__name__}) is slanted, and {solver} takes wires and "
                'lumped parts only along x, y or z. Use the built-in engine: solver = "built-in", '
                "or solvers.FDTD."
            )
        parts += [rod for rod in rods if rod.long_axes] or [part]
    return replace(structure, parts=tuple(parts))
