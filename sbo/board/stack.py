"""A structure as a printed board: its copper layers, laminates and holes, in metres."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product
from typing import NoReturn

import shapely

from sbo.antennas.bonding import is_bond_ply
from sbo.board.artwork import Artwork
from solvers.errors import InputError
from solvers.structure import (
    CoaxialPort,
    Conductor,
    Cylinder,
    Ground,
    Laminate,
    Part,
    Polyhedron,
    Port,
    Prism,
    Sheet,
    Solid,
    Span,
    Structure,
    Wire,
)
from solvers.structure.painting import dielectrics_in_order
from solvers.structure.parts import DISC_VERTICES, is_slanted
from solvers.structure.polygons import by_plane, rounded
from solvers.structure.sections import shadow

GRID = 1e-8
# Rounding leaves cracks up to this wide between sheets that abut.
CRACK = 1.5e-6
# Solid metal that is longer than this, and than twice its width, is a wall and no via.
LONGEST_VIA = 2e-3
NOTHING = shapely.Polygon()


@dataclass(frozen=True)
class CopperLayer:
    """`metals` is the `copper` by its sheets' layer names. `ground` is the part that is a plane."""

    name: str
    z: float
    copper: shapely.Geometry = NOTHING
    ground: shapely.Geometry = NOTHING
    metals: tuple[tuple[str, shapely.Geometry], ...] = ()

    @property
    def label(self) -> str:
        """Such as "top layer (patch, feed)"."""
        return f"{self.name} layer ({', '.join(name for name, _ in self.metals) or 'no copper'})"

    @cached_property
    def edges(self) -> shapely.Geometry:
        return self.copper.boundary

    def metal_of(self, shape: shapely.Geometry) -> str:
        """The layer name of the sheets that a piece of this copper was drawn with."""
        point = shape.representative_point()
        shapely.prepare([metal for _, metal in self.metals])
        covering = (name for name, metal in self.metals if metal.intersects(point))
        return next(covering, self.metals[0][0])


@dataclass(frozen=True)
class Drill:
    """A hole through the stack's `layers`. Its plating joins the copper of those in `lands`."""

    centre: Span
    diameter: float
    layers: range
    lands: tuple[int, ...] = ()
    holds_pin: bool = False

    @property
    def plated(self) -> bool:
        return bool(self.lands)


@dataclass(frozen=True)
class Stack:
    """The layers as a board house counts them, from the top: an even number, some maybe empty.

    `laminates[i]` lie between `layers[i]` and `layers[i + 1]`.
    """

    layers: tuple[CopperLayer, ...]
    laminates: tuple[tuple[Laminate, ...], ...]
    drills: tuple[Drill, ...] = ()

    @property
    def faces(self) -> tuple[int, int]:
        return 0, len(self.layers) - 1

    def is_bond_ply(self, laminate: Laminate) -> bool:
        return is_bond_ply(laminate, [each for plies in self.laminates for each in plies])

    def index(self, z: float) -> int:
        """Of the layer nearest to a height."""
        return min(range(len(self.layers)), key=lambda index: abs(self.layers[index].z - z))

    def between(self, z: Span) -> range:
        """The layers from one height to another."""
        return range(self.index(max(z)), self.index(min(z)) + 1)

    def is_through(self, drill: Drill) -> bool:
        return len(drill.layers) == len(self.layers)

    def drill_at(self, centre: Span) -> Drill:
        return min(self.drills, key=lambda drill: math.dist(drill.centre, centre))


def board_stack(artwork: Artwork) -> Stack:
    """All the layers of the board, with the structure's holes and the artwork's."""
    stack = _undrilled(artwork.structure)
    return replace(stack, drills=tuple(_drills(artwork, stack)))


def copper_layers(structure: Structure) -> tuple[CopperLayer, ...]:
    """The layers that have copper, from the top."""
    return tuple(layer for layer in _undrilled(structure).layers if layer.metals)


def finished_thickness(structure: Structure, also_clad: Iterable[float] = ()) -> float:
    """Of the laminates and the foils. Copper is yet to be laid at the heights `also_clad`."""
    laminates = _laminates(structure)
    foils = {*also_clad, *(rounded(sheet.elevation) for sheet in _sheets(structure))}
    return laminates[0].z[1] - laminates[-1].z[0] + len(foils) * structure.metal.thickness


def simulated_layers(structure: Structure, stack: Stack) -> list[CopperLayer]:
    """The structure's copper in each layer of `stack`, with no connector's aperture cut."""
    whole = replace(structure, parts=tuple(p for p in structure.parts if not isinstance(p, Port)))
    found = {stack.index(layer.z): layer for layer in copper_layers(whole)}
    return [
        replace(found.get(index, CopperLayer("", layer.z)), name=layer.name)
        for index, layer in enumerate(stack.layers)
    ]


def apertures(structure: Structure, z: float) -> list[shapely.Polygon]:
    """What the coaxial ports' connectors need cut from the copper at one height."""
    return [
        disc(port.start[:2], port.outer_radius)
        for port in structure.ports
        if isinstance(port, CoaxialPort) and rounded(port.start[2]) == z
    ]


def footprint(part: Part) -> shapely.Geometry:
    """A part seen from above. It may be a line or a point."""
    if isinstance(part, Sheet):
        return shapely.Polygon(part.outline)
    if isinstance(part, Cylinder) and part.axis == "z":
        return disc(part.start[:2], part.radius)
    if isinstance(part, Prism | Polyhedron):
        return shadow(part, 2)
    return shapely.MultiPoint(list(product(part.span(0), part.span(1)))).convex_hull


def grown(copper: shapely.Geometry, allowance: float) -> shapely.Geometry:
    """With every edge moved outward, and the corners kept sharp."""
    return copper.buffer(allowance, join_style="mitre") if allowance else copper


def pieces(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """The connected areas of a shape, in an order that depends on nothing but the shape."""
    parts = shapely.get_parts(shapely.normalize(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def disc(centre: Span, radius: float) -> shapely.Polygon:
    return shapely.Point(centre).buffer(radius, quad_segs=DISC_VERTICES // 4)


def rectangle(x: Span, y: Span) -> shapely.Polygon:
    return shapely.box(x[0], y[0], x[1], y[1])


def standing_dielectrics(structure: Structure) -> list[Solid]:
    """The solids of dielectric, which are parts to be glued on."""
    return dielectrics_in_order(replace(structure, layers=()))


def check_printable(structure: Structure) -> None:
    """Raise an `InputError` unless the structure is one flat printed board."""
    for number, part in enumerate(structure.parts, 1):
        if isinstance(part, Prism | Polyhedron) and part.material is None:
            _refuse(f"part {number} ({type(part).__name__}) is solid metal, and no Sheet")
    for sheet in structure.sheets:
        if sheet.normal != "z":
            _refuse(f'its metal "{sheet.layer}" stands upright')
    for number, part in enumerate(structure.parts, 1):
        if isinstance(part, Wire):
            _refuse(f"its part {number} is a Wire, which cannot be etched")
        if is_slanted(part):
            raise InputError(
                f"part {number} ({type(part).__name__}) is slanted, and a board takes ports and "
                "lumped parts only along x, y or z. Ask for no board, and use the DXF drawing."
            )
    laminates = _laminates(structure)
    if not laminates or not rectangle(*structure.board).area:
        _refuse("it has no laminate")
    for laminate in laminates:
        if laminate.material.permittivity == 1:
            _refuse(f"it has an air gap {_between(laminate.z)}")
    for upper, lower in pairwise(laminates):
        ends = rounded(lower.z[1]), rounded(upper.z[0])
        if ends[0] != ends[1]:
            fault = "it has an air gap" if ends[0] < ends[1] else "its laminates overlap"
            _refuse(f"{fault} {_between(ends)}")
    bottom, top = rounded(laminates[-1].z[0]), rounded(laminates[0].z[1])
    sheets = _sheets(structure)
    if all(sheet.hole for sheet in sheets):
        _refuse("it has no copper")
    for sheet in sheets:
        if not bottom <= rounded(sheet.elevation) <= top:
            _refuse(
                f'its metal "{sheet.layer}" floats off the board, '
                f"at z = {sheet.elevation * 1e3:g} mm"
            )
    _check_solid_metal(structure, bottom, top)
    _check_blocks(structure, bottom, top)


def _refuse(cause: str) -> NoReturn:
    raise InputError(
        f"this antenna is no single flat printed board: {cause}. Choose a planar antenna on "
        "laminates that touch, or ask for no board and build it from the DXF drawing."
    )


def _between(z: Span) -> str:
    return f"from z = {min(z) * 1e3:g} to {max(z) * 1e3:g} mm"


def _check_solid_metal(structure: Structure, bottom: float, top: float) -> None:
    levels = {bottom, top, *(rounded(sheet.elevation) for sheet in _sheets(structure))}
    mouths = {port.start: port for port in structure.ports if isinstance(port, CoaxialPort)}
    for post in posts(structure):
        low, high = map(rounded, post.span(2))
        x, y = _centre(post)
        metal = f"its solid metal at x = {x * 1e3:g} mm, y = {y * 1e3:g} mm"
        short, long = sorted(_sides(post))
        if high <= bottom or low >= top:
            _refuse(f"{metal} lies off the board, {_between((low, high))}")
        if isinstance(post, Cylinder):
            is_upright = post.axis == "z"
        else:
            is_upright = low < high and long <= max(LONGEST_VIA, 2 * short)
        if not is_upright:
            _refuse(f"{metal} is a wall or a level wire, which no drilled hole can make")
        if any(
            end in mouths and short > 2.01 * mouths[end].radius for end in (post.start, post.end)
        ):
            _refuse(f"{metal} is the shield of a cable that runs into the board")
        if not {max(low, bottom), min(high, top)} <= levels:
            _refuse(f"{metal} ends inside the laminate, where no copper is")


def _check_blocks(structure: Structure, bottom: float, top: float) -> None:
    spans = [tuple(map(rounded, block.span(2))) for block in standing_dielectrics(structure)]
    floors = {top, *(high for _, high in spans)}
    ceilings = {bottom, *(low for low, _ in spans)}
    for low, high in spans:
        if not ((low >= top and low in floors) or (high <= bottom and high in ceilings)):
            _refuse(f"its dielectric {_between((low, high))} does not stand on a face of the board")


def _laminates(structure: Structure) -> list[Laminate]:
    found = (layer for layer in structure.layers if isinstance(layer, Laminate))
    ordered = (replace(layer, z=(min(layer.z), max(layer.z))) for layer in found)
    return sorted((each for each in ordered if each.z[0] < each.z[1]), key=lambda each: -each.z[1])


def _is_foil(part: Conductor) -> bool:
    return rounded(part.start[2]) == rounded(part.end[2]) and min(_sides(part)) > 0


def _sheets(structure: Structure) -> list[Sheet]:
    flat = [part for part in structure.parts if isinstance(part, Conductor) and _is_foil(part)]
    foils = (Sheet.rectangle("metal", part.span(0), part.span(1), part.start[2]) for part in flat)
    return [*structure.sheets, *foils]


def posts(structure: Structure) -> list[Cylinder | Conductor]:
    """The solid metal: vias, and the pins of coaxial ports."""
    solid = [part for part in structure.parts if isinstance(part, Conductor) and not _is_foil(part)]
    return [*(rod for rod in structure.cylinders if not rod.material), *solid]


def _sides(post: Cylinder | Conductor) -> list[float]:
    return [high - low for low, high in (post.span(0), post.span(1))]


def _centre(post: Cylinder | Conductor) -> Span:
    return rounded(sum(post.span(0)) / 2), rounded(sum(post.span(1)) / 2)


def _undrilled(structure: Structure) -> Stack:
    check_printable(structure)
    laminates = _laminates(structure)
    planes = {z: sheets for (_, z), sheets in by_plane(_sheets(structure)).items()}
    levels = sorted({rounded(laminates[0].z[1]), rounded(laminates[-1].z[0]), *planes})[::-1]
    if len(levels) % 2:
        # Boards are pressed from cores with two faces each, so one face stays empty. Where no bond
        # ply was drawn, it lies right against the last inner layer.
        joints = [z for z in (rounded(each.z[0]) for each in laminates) if z not in levels]
        spare = joints[-1] if joints else levels[-2]
        levels = sorted([*levels, spare], reverse=True)
    names = ["top", *(f"inner {number}" for number in range(1, len(levels) - 1)), "bottom"]
    layers = (
        _layer(structure, name, z, planes.pop(z, [])) for name, z in zip(names, levels, strict=True)
    )
    between = (
        tuple(
            replace(each, z=(max(each.z[0], low), min(each.z[1], high)))
            for each in laminates
            if min(rounded(each.z[1]), high) > max(rounded(each.z[0]), low)
        )
        for high, low in pairwise(levels)
    )
    return Stack(tuple(layers), tuple(between))


def _layer(structure: Structure, name: str, z: float, sheets: list[Sheet]) -> CopperLayer:
    cuts = apertures(structure, z)
    metals = {
        layer: _metal([sheet for sheet in sheets if sheet.layer == layer], cuts)
        for layer in dict.fromkeys(sheet.layer for sheet in sheets if not sheet.hole)
    }
    metals = {layer: metal for layer, metal in metals.items() if not metal.is_empty}
    planes = [g.layer for g in structure.layers if isinstance(g, Ground) and rounded(g.z) == z]
    ground = _joined(metal for layer, metal in metals.items() if layer in planes)
    copper = _joined(metals.values()) if len(metals) != 1 else next(iter(metals.values()))
    return CopperLayer(name, z, copper, ground, tuple(metals.items()))


def _metal(sheets: list[Sheet], cuts: list[shapely.Polygon]) -> shapely.Geometry:
    """Of one layer name, since a hole cuts no other."""

    def area(hole: bool) -> shapely.Geometry:
        shapes = [shapely.Polygon(sheet.outline) for sheet in sheets if sheet.hole == hole]
        # A zero buffer leaves only areas, where an outline doubles back on itself.
        return _joined(s if s.is_valid else shapely.make_valid(s).buffer(0) for s in shapes)

    metal = area(False)
    if any(sheet.hole for sheet in sheets):
        metal = _joined([metal.difference(area(True))])
    if not cuts:
        return metal
    cut = shapely.union_all(cuts)
    # A land for the pin, inside the aperture, stays.
    return _joined(each if cut.contains(each) else each.difference(cut) for each in pieces(metal))


def _joined(shapes: Iterable[shapely.Geometry]) -> shapely.Geometry:
    """Offsetting many pieces as one shape takes the square of their number, so each goes alone."""
    wide = shapely.buffer(
        shapely.get_parts(list(shapes) or [NOTHING]), CRACK / 2, join_style="mitre"
    )
    whole = shapely.get_parts(shapely.union_all(wide))
    closed = shapely.simplify(shapely.buffer(whole, -CRACK / 2, join_style="mitre"), GRID)
    areas = shapely.get_parts(shapely.set_precision(closed, GRID))
    return shapely.set_precision(
        shapely.MultiPolygon(pieces(shapely.MultiPolygon(areas.tolist()))), 0
    )


def _drills(artwork: Artwork, stack: Stack) -> Iterator[Drill]:
    through = range(len(stack.layers))
    pads = [pad for component in artwork.components for pad in component.pads if pad.drill]
    # A connector's hole is wider than its pin, and takes the pin's place.
    holes = [Drill(pad.centre, pad.drill, through, holds_pin=True) for pad in pads]
    pins = [port.pin for port in artwork.structure.ports if isinstance(port, CoaxialPort)]
    for post in posts(artwork.structure):
        centre = _centre(post)
        if not any(math.dist(centre, pad.centre) < pad.drill / 2 for pad in pads):
            # The mean of the sides is a square's side, and a strip's equivalent diameter.
            diameter = rounded(sum(_sides(post)) / 2) or artwork.rules.drill
            layers = stack.between(post.span(2))
            holes.append(Drill(centre, diameter, layers, holds_pin=post in pins))
    for layer in stack.layers:
        shapely.prepare(layer.copper)
    for hole in _merged(holes):
        centre, reach = shapely.Point(hole.centre), hole.diameter / 2 + GRID
        lands = (i for i in hole.layers if stack.layers[i].copper.dwithin(centre, reach))
        yield replace(hole, lands=tuple(lands))
    yield from (Drill(hole.centre, hole.diameter, through) for hole in artwork.holes)


def _merged(holes: list[Drill]) -> Iterator[Drill]:
    """Like holes that go on from one another are drilled as one."""
    shafts: dict[tuple[Span, float], list[Drill]] = {}
    for hole in sorted(holes, key=lambda hole: hole.layers.start):
        shaft = shafts.setdefault((hole.centre, hole.diameter), [])
        if shaft and hole.layers.start in (upper := shaft[-1]).layers:
            layers = range(upper.layers.start, max(upper.layers.stop, hole.layers.stop))
            shaft[-1] = replace(upper, layers=layers, holds_pin=upper.holds_pin or hole.holds_pin)
        else:
            shaft.append(hole)
    return (hole for shaft in shafts.values() for hole in shaft)
