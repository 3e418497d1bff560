"""Parts of a drawing that the simulated structure lacks, wholly or in part."""

from collections.abc import Iterator

import numpy as np
import shapely

from solvers.structure.mistaken import mistaken_wires
from solvers.structure.painting import SECTIONS, cut_section, cutters
from solvers.structure.parts import Dielectric, Sheet, Structure
from solvers.structure.polygons import rounded

# A share of an area that is under this is rounding.
SLIVER = 1e-4


def hidden_parts(structure: Structure) -> list[str]:
    """A sentence for each part that others erase, and for each hole that cuts nothing.

    A box that was meant as a wire gets one too.
    """
    layers: dict[tuple[str, str, float], list[tuple[int, Sheet]]] = {}
    own = [(n, part) for n, part in enumerate(structure.parts, 1) if isinstance(part, Sheet)]
    grounds = [(0, sheet) for sheet in structure.sheets[len(own) :]]
    for number, sheet in (*grounds, *own):
        key = (sheet.layer, sheet.normal, rounded(sheet.elevation))
        layers.setdefault(key, []).append((number, sheet))
    cut = [layer for layer in layers.values() if any(sheet.hole for _, sheet in layer)]
    return [
        *(text for layer in cut for text in _erased(layer)),
        *_covered(structure),
        *_cut_away(structure),
        *mistaken_wires(structure),
    ]


def _erased(layer: list[tuple[int, Sheet]]) -> Iterator[str]:
    """A hole cuts all the metal of its layer, also what is listed after it. A ground is part 0."""
    numbers, name = np.array([number for number, _ in layer]), layer[0][1].layer
    shapes = shapely.make_valid([shapely.Polygon(sheet.outline) for _, sheet in layer])
    is_hole, tree = np.array([sheet.hole for _, sheet in layer]), shapely.STRtree(shapes)
    areas = shapely.area(shapes)
    # For each sheet, those of the other kind that it overlaps, and by how much.
    overlaps: list[dict[int, float]] = [{} for _ in layer]
    for hole in np.flatnonzero(is_hole):
        near = tree.query(shapes[hole])
        near = near[~is_hole[near]]
        shared = shapely.area(shapely.intersection(shapes[hole], shapes[near]))
        for metal, area in zip(near, shared, strict=True):
            if area > SLIVER * min(areas[hole], areas[metal]):
                overlaps[hole][metal] = overlaps[metal][hole] = area
    for index, others in enumerate(overlaps):
        part = f'Part {numbers[index]} (Sheet "{name}")'
        if is_hole[index] and not others:
            yield f"{part} is a hole that cuts nothing: it overlaps no metal of its layer."
        if is_hole[index] or not others or not numbers[index]:
            continue
        # A hole that was cut into earlier metal, and that this sheet then reaches into.
        earlier = [
            hole
            for hole, area in others.items()
            if min(overlaps[hole]) < hole < index and area < (1 - SLIVER) * areas[hole]
        ]
        is_gone = sum(others.values()) > (1 - SLIVER) * areas[index] and (
            shapes[index].difference(shapely.union_all(shapes[list(others)])).area
            < SLIVER * areas[index]
        )
        if is_gone or earlier:
            yield (
                f"{part} is {'erased' if is_gone else 'cut'} by the hole of part "
                f"{numbers[min(earlier or others)]}, since a hole cuts all the metal of its layer, "
                f'in any order. To keep it, give it a layer of its own, such as "{name} pad".'
            )


def _covered(structure: Structure) -> Iterator[str]:
    blocks = [
        (n, part) for n, part in enumerate(structure.parts, 1) if isinstance(part, Dielectric)
    ]
    spans = np.array([[block.span(axis) for axis in range(3)] for _, block in blocks]).round(8)
    for index, (number, block) in enumerate(blocks):
        later, own = spans[index + 1 :], spans[index]
        holds = ((later[..., 0] <= own[:, 0]) & (own[:, 1] <= later[..., 1])).all(axis=1)
        for other, cover in (blocks[index + 1 + n] for n in np.flatnonzero(holds)[-1:]):
            if cover.material != block.material:
                yield (
                    f"Part {number} (Dielectric) lies inside part {other}, and where two overlap "
                    "the later one counts. To keep it, list it last."
                )


def _cut_away(structure: Structure) -> Iterator[str]:
    for solid, cuts in cutters(structure).items():
        levels = ((a, at) for a in range(3) for at in np.linspace(*solid.span(a), SECTIONS))
        if not any(cut_section(solid, cuts, *level).area for level in levels):
            yield (
                f"Part {structure.parts.index(solid) + 1} ({type(solid).__name__}) is erased by a "
                "later dielectric, which cuts solid metal. To keep it, list it last."
            )
