"""The stack-up and the parts list, as CSV files in millimetres."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count

import shapely

from sbo.board.artwork import Artwork
from sbo.board.files.mask import pad_shape
from sbo.board.files.names import copper_name, gerber_name, mm, one_line, side
from sbo.board.stack import Stack, finished_thickness, standing_dielectrics
from solvers.files.cells import as_text
from solvers.structure import Box, Capacitor, CoaxialPort, Cylinder, Inductor, Load, Part, Resistor
from solvers.structure.metal import COPPER, Metal
from solvers.structure.polygons import rounded

Row = dict[str, object]
STACK_COLUMNS = (
    "layer",
    "material",
    "thickness_mm",
    "permittivity",
    "loss_tangent",
    "file",
    "note",
)
PART_COLUMNS = ("reference", "value", "package", "x_mm", "y_mm", "rotation_deg", "side")


def stack_up(artwork: Artwork, stack: Stack) -> str:
    top, bottom = (_coats(face) for face in stack.faces)
    finish: Row = {"layer": "surface finish", "material": artwork.surface_finish}
    rows = [*top, *_layers(artwork, stack), *bottom[::-1], finish, _whole(artwork, stack)]
    return _csv(STACK_COLUMNS, rows)


def parts_list(artwork: Artwork, stack: Stack) -> str:
    rows = [
        (
            *(part.reference, part.value, part.package, *map(mm, part.centre)),
            *(round(part.rotation_deg % 360, 3), _side(stack, part.z)),
        )
        for part in artwork.components
    ]
    taken, counts = {part.reference for part in artwork.components}, Counter[str]()
    for letter, value, package, part, z in _loose_parts(artwork):
        counts[letter] = next(n for n in count(counts[letter] + 1) if f"{letter}{n}" not in taken)
        x, y = (mm(sum(part.span(axis)) / 2) for axis in (0, 1))
        turn = 90 if getattr(part, "axis", "") == "y" else 0
        rows.append((f"{letter}{counts[letter]}", value, package, x, y, turn, _side(stack, z)))
    return _csv(PART_COLUMNS, (dict(zip(PART_COLUMNS, row, strict=True)) for row in rows))


def _csv(columns: tuple[str, ...], rows: Iterable[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow(
            {k: as_text(one_line(v)) if isinstance(v, str) else v for k, v in row.items()}
        )
    return text.getvalue()


def _coats(face: int) -> list[Row]:
    name = "bottom" if face else "top"
    return [
        {"layer": f"{name} silk", "file": gerber_name(f"{side(face)}.SilkS")},
        {
            "layer": f"{name} solder mask",
            "file": gerber_name(f"{side(face)}.Mask"),
            "note": "The wide openings are meant: radio-frequency copper stays bare.",
        },
    ]


def _layers(artwork: Artwork, stack: Stack) -> Iterator[Row]:
    for index, layer in enumerate(stack.layers):
        note = ", ".join(name for name, _ in layer.metals) or "Empty: etch all its copper away."
        yield {
            "layer": f"L{index + 1} {layer.name}",
            "material": _foil(artwork.structure.metal) if layer.metals else "none",
            "thickness_mm": mm(artwork.structure.metal.thickness) if layer.metals else 0,
            "file": gerber_name(copper_name(stack, index)),
            "note": note,
        }
        if index < len(stack.laminates):
            yield from _dielectrics(artwork, stack, index)


def _foil(metal: Metal) -> str:
    """A lossless foil is a way to simulate copper."""
    is_copper = metal.is_perfect or abs(metal.conductivity / COPPER.conductivity - 1) < 0.05
    name = "copper" if is_copper else f"conductor of {metal.conductivity:g} S/m"
    return name + f", {metal.roughness * 1e6:g} um rms roughness" * bool(metal.roughness)


def _dielectrics(artwork: Artwork, stack: Stack, index: int) -> Iterator[Row]:
    for laminate in stack.laminates[index]:
        kind = "Bond ply (prepreg), as pressed" if stack.is_bond_ply(laminate) else "Core"
        yield {
            "layer": "dielectric",
            "material": laminate.material.name,
            "thickness_mm": mm(laminate.z[1] - laminate.z[0]),
            "permittivity": laminate.material.permittivity,
            "loss_tangent": laminate.material.loss_tangent,
            "note": f"{kind}. As simulated at {artwork.structure.frequency_hz / 1e9:.5g} GHz.",
        }
    if not stack.laminates[index]:
        yield {"layer": "bond", "note": "No bond ply was simulated. Use the thinnest film."}


def _whole(artwork: Artwork, stack: Stack) -> Row:
    width, length = (mm(high - low) for low, high in artwork.outline)
    etching = "The copper has its finished size, with no etch allowance."
    if artwork.etch_allowance:
        etching = (
            f"The Gerber copper has an etch allowance of {mm(artwork.etch_allowance):g} mm at "
            "each edge: add none."
        )
    thickness = mm(finished_thickness(artwork.structure))
    size = f"{width:g} x {length:g} mm, finished thickness {thickness:.2f} mm without the mask"
    title = f"{artwork.title}: " if artwork.title else ""
    return {
        "layer": "whole board",
        "thickness_mm": thickness,
        "file": gerber_name("Edge.Cuts"),
        "note": f"{title}{len(stack.layers)} layers, {size}. {etching}",
    }


def _side(stack: Stack, z: float) -> str:
    if rounded(z) >= stack.layers[0].z:
        return "top"
    return "bottom" if rounded(z) <= stack.layers[-1].z else "inside"


def _loose_parts(artwork: Artwork) -> Iterator[tuple[str, str, str, Part, float]]:
    """What was simulated and is no component: its letter, value, package, shape and height."""
    bodies = [
        (part, shapely.union_all([pad_shape(pad) for pad in part.pads]).convex_hull)
        for part in artwork.components
    ]

    def is_covered(part: Box) -> bool:
        centre = shapely.Point([sum(part.span(axis)) / 2 for axis in (0, 1)])
        low, high = map(rounded, part.span(2))
        return any(
            body.covers(centre)
            and (low <= rounded(each.z) <= high or any(pad.drill for pad in each.pads))
            for each, body in bodies
        )

    for part in artwork.structure.parts:
        if isinstance(part, Load) and not is_covered(part):
            yield *_load(part), _size(part, 2), part, sum(part.span(2)) / 2
        elif isinstance(part, CoaxialPort) and not is_covered(part):
            value = f"{part.ohms:g} ohm coaxial connector"
            yield "J", value, f"pin {_size(part.pin, 3)}", part, part.start[2]
    for block in standing_dielectrics(artwork.structure):
        assert block.material is not None
        value = f"{block.material.name}, permittivity {block.material.permittivity:g}"
        yield "DR", value, _size(block, 3), block, sum(block.span(2)) / 2


def _load(part: Load) -> tuple[str, str]:
    match part:
        case Resistor():
            return "R", f"{part.ohms:.4g} ohm"
        case Capacitor():
            return "C", f"{part.farads * 1e12:.4g} pF"
        case Inductor():
            return "L", f"{part.henries * 1e9:.4g} nH"


def _size(part: Part, axes: int) -> str:
    sides = [mm(high - low) for low, high in map(part.span, range(axes))]
    if isinstance(part, Cylinder):
        length = sides["xyz".index(part.axis)]
        return f"{mm(2 * part.radius):.4g} mm across, {length:.4g} mm long"
    return " x ".join(f"{length:.4g}" for length in sides) + " mm"
