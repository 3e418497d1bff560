"""What a drawing ignores, found by drawing it again with one input changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from sbo.antennas.element import Element
from solvers.errors import InputError
from solvers.structure import PERFECT_METAL, Conductor, Laminate, Structure

# Large enough to move a value that the drawing rounds, such as a count.
RATIOS = (1.01, 0.7, 1.5)
# Foam and air are under this permittivity, and are not meant by a laminate's tolerance.
FOAM = 1.3


def ignores_dimension(element: Element, name: str) -> bool:
    value, step = element.dimensions[name], 100 * element.quantity(name).resolution
    values = (*element.bounds.get(name, ()), *(ratio * value + step for ratio in RATIOS))
    return _ignores(element, (element.with_dimensions({name: each}) for each in values))


def ignores_substrate(element: Element, part: str) -> bool:
    """`part` is the "thickness", the "permittivity", the "loss_tangent" or the "copper"."""
    return _ignores(element, _with_other_substrate(element, part))


def laminates_of_their_own(element: Element) -> list[str]:
    """The materials of the board's layers that do not follow the substrate's permittivity."""
    own, other = _drawn(element), _drawn(next(_with_other_substrate(element, "permittivity")))
    kept = set(own.layers) & set(other.layers) if own and other else set()
    materials = (layer.material for layer in kept if isinstance(layer, Laminate))
    return sorted({material.name for material in materials if material.permittivity > FOAM})


def flat_conductors(structure: Structure) -> list[int]:
    """The numbers of the parts that look like foil, but are lossless and are not etched."""
    return [
        number
        for number, part in enumerate(structure.parts, 1)
        if isinstance(part, Conductor)
        and sum(a == b for a, b in zip(part.start, part.end, strict=True)) == 1
    ]


def _with_other_substrate(element: Element, part: str) -> Iterator[Element]:
    board = element.substrate
    assert board is not None
    for ratio in RATIOS:
        if part == "thickness":
            other = replace(board, thickness=ratio * board.thickness)
        elif part == "copper":
            foil = replace(board.copper, thickness=ratio * board.copper.thickness)
            other = replace(board, copper=foil)
        else:
            value = getattr(board.material, part) + ratio / 100
            other = replace(board, material=replace(board.material, **{part: value}))
        yield replace(element, substrate=other)


def _ignores(element: Element, others: Iterable[Element]) -> bool:
    drawn = _drawn(element)
    return all(_drawn(other) == drawn for other in others)


def _drawn(element: Element) -> Structure | None:
    """None for a design that is refused, which shows that the drawing read what was changed."""
    try:
        structure = element.structure()
    except InputError:
        return None
    if structure and not structure.sheets:
        return replace(structure, metal=PERFECT_METAL)
    return structure
