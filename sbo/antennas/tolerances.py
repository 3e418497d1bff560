"""How far a board may differ from its drawing, and an element with those errors as variables."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sbo.antennas.antenna import Dimensions
from sbo.antennas.element import Element
from sbo.antennas.idle import flat_conductors, ignores_substrate, laminates_of_their_own
from sbo.antennas.materials import Substrate
from solvers.errors import InputError
from solvers.structure import Polyhedron, Prism, Sheet, Structure
from solvers.structure.etching import etched

# An error's bounds are this many tolerances, so that a surrogate takes all boards as near.
RANGE = 10
# Five times what each is rounded to.
SMALLEST = {"etching": 5e-6, "thickness": 5e-6, "permittivity": 0.005}


@dataclass(frozen=True)
class Tolerances:
    """The most by which a board differs, either way. Every error up to that is equally likely.

    `etching` is how far each edge of copper moves, and `thickness` is the laminate's, both in
    metres. `permittivity` is a difference, as on a data sheet.

    >>> import sbo
    >>> sbo.Tolerances(etching=25e-6, permittivity=0.05).stated
    {'etching': 2.5e-05, 'permittivity': 0.05}
    """

    etching: float = 0.0
    thickness: float = 0.0
    permittivity: float = 0.0

    @property
    def stated(self) -> dict[str, float]:
        return {name: size for name, size in vars(self).items() if size}


def with_errors(element: Element, tolerances: Tolerances) -> Element:
    """The same design, with one more variable for each stated tolerance, all at zero."""
    draw, substrate = element.antenna.draw, element.substrate
    if draw is None or substrate is None:
        raise InputError("element.tolerance needs an antenna that we draw, on a substrate.")
    _check(tolerances, substrate)
    names = {name: f"{name} error" for name in tolerances.stated}

    def draw_as_made(dimensions: Dimensions, board: Substrate, frequency_hz: float) -> Structure:
        sizes = dict(dimensions)
        errors = Tolerances(**{name: sizes.pop(key) for name, key in names.items()})
        permittivity = board.material.permittivity + errors.permittivity
        material = replace(board.material, permittivity=permittivity)
        made = replace(board, material=material, thickness=board.thickness + errors.thickness)
        return etched(draw(sizes, made, frequency_hz), errors.etching)

    bounds = {names[name]: (-RANGE * s, RANGE * s) for name, s in tolerances.stated.items()}
    return replace(
        element,
        antenna=replace(element.antenna, draw=draw_as_made),
        dimensions={**element.dimensions, **dict.fromkeys(bounds, 0.0)},
        bounds={**element.bounds, **bounds},
        quantities={**element.quantities, "permittivity error": "permittivity"},
    )


def idle_tolerances(element: Element, tolerances: Tolerances) -> Iterator[str]:
    """A sentence for each tolerance that misses all or part of the drawing."""
    structure, left_out = element.structure(), "so the predicted yield leaves that error out"
    assert structure is not None
    for name, used in (("thickness", "thickness"), ("permittivity", "material")):
        if name in tolerances.stated and ignores_substrate(element, name):
            yield (
                f"element.tolerance.{name} changed nothing, {left_out}. Use substrate.{used} in "
                "the drawing."
            )
        elif name == "permittivity" and tolerances.permittivity and not element.antenna.sketch:
            for material in laminates_of_their_own(element):
                yield (
                    f'element.tolerance.permittivity does not act on the laminate "{material}", '
                    f"which the drawing names itself, {left_out}."
                )
    if not tolerances.etching:
        return
    advice = "It moves the edges of a Sheet, and not those of a Conductor or another solid."
    shaped = [
        n
        for n, p in enumerate(structure.parts, 1)
        if isinstance(p, Prism | Polyhedron) and not p.material
    ]
    if not any(isinstance(part, Sheet) for part in structure.parts):
        yield f"element.tolerance.etching changed nothing, {left_out}. {advice}"
    elif flat := flat_conductors(structure) + shaped:
        yield f"element.tolerance.etching does not act on part {flat[0]}, {left_out}. {advice}"


def _check(tolerances: Tolerances, substrate: Substrate) -> None:
    if not tolerances.stated:
        raise InputError("element.tolerance needs one of etching, thickness and permittivity.")
    permittivity = substrate.material.permittivity
    largest = {
        "etching": 0.5e-3,
        "thickness": substrate.thickness / 4,
        "permittivity": min(permittivity / 5, permittivity - 1),
    }
    for name, size in tolerances.stated.items():
        if not (math.isfinite(size) and SMALLEST[name] <= size <= largest[name]):
            scale, unit = (1.0, "") if name == "permittivity" else (1e3, " mm")
            raise InputError(
                f"element.tolerance.{name} is {scale * size:g}{unit}. On this board it must be "
                f"from {scale * SMALLEST[name]:g} to {scale * largest[name]:.3g}{unit}."
            )
