"""A board in the format of KiCad 6. Each piece of copper is a filled zone of its own outline."""

from __future__ import annotations

import cmath
import math
import re
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import shapely

from sbo.board.artwork import Artwork, Component, Pad
from sbo.board.files.keyholes import keyholed
from sbo.board.files.mask import Openings, pad_shape
from sbo.board.files.names import copper_name, mm, one_line, side
from sbo.board.files.nets import Nets
from sbo.board.files.sexpression import Quoted, dumps, literal
from sbo.board.files.silk import KICAD_ASPECT, LEAST_HEIGHT, Label
from sbo.board.stack import Drill, Stack, finished_thickness, pieces
from solvers.structure import Span

Node = tuple[object, ...]

FORMAT = 20211014
BOTTOM_COPPER = 31
OTHER_LAYERS = {
    **{34: "B.Paste", 35: "F.Paste", 36: "B.SilkS", 37: "F.SilkS", 38: "B.Mask", 39: "F.Mask"},
    **{40: "Dwgs.User", 41: "Cmts.User", 44: "Edge.Cuts", 45: "Margin"},
    **{46: "B.CrtYd", 47: "F.CrtYd", 48: "B.Fab", 49: "F.Fab"},
}
# In millimetres. A refill rounds corners to half the least width, so that is KiCad's smallest.
LEAST_FILL, LINE_WIDTH = 0.0254, 0.05
PAGE_MARGIN, TITLE_BLOCK, SMALLEST_PAGE, LARGEST_PAGE = 25, 40, (297, 210), 1200
KEEP_ISLANDS = 1
FINISHES = {"HASL": "HAL lead-free"}
UNLISTED = "board_only", "exclude_from_pos_files", "exclude_from_bom"


def kicad_board(artwork: Artwork, stack: Stack, openings: Openings, labels: list[Label]) -> str:
    (left, right), (low, high) = (map(mm, span) for span in artwork.outline)
    page = right - left + 2 * PAGE_MARGIN, high - low + 2 * PAGE_MARGIN + TITLE_BLOCK
    # KiCad's coordinates end 2.1 m from its origin, so a board too long for a page is centred.
    origin = float(round(PAGE_MARGIN - left)), float(round(PAGE_MARGIN + high))
    if max(page) > LARGEST_PAGE:
        origin = float(round(-(left + right) / 2)), float(round((low + high) / 2))
    paper = (min(LARGEST_PAGE, math.ceil(max(n))) for n in zip(page, SMALLEST_PAGE, strict=True))
    board = _Board(artwork, stack, Nets(artwork, stack), origin)
    items = (*board.footprints(labels), *board.drawings(openings, labels), *board.copper())
    return (
        dumps(
            (
                "kicad_pcb",
                ("version", FORMAT),
                ("generator", "antenna_sbo"),
                ("general", ("thickness", mm(finished_thickness(artwork.structure)))),
                ("paper", Quoted("User"), *paper),
                ("title_block", ("title", literal(one_line(artwork.title)))),
                ("layers", *board.layers()),
                (
                    "setup",
                    ("stackup", *board.stack_up()),
                    ("pad_to_mask_clearance", 0),
                    ("aux_axis_origin", *origin),
                    ("grid_origin", *origin),
                ),
                *(("net", number, Quoted(name)) for number, name in enumerate(board.nets.names)),
                *(_stamped(item, str(number)) for number, item in enumerate(items)),
            )
        )
        + "\n"
    )


def _stamped(item: Node, path: str) -> Node:
    """With identifiers that depend only on an item's place in the file."""
    inner = (
        _stamped(each, f"{path}/{number}")
        if isinstance(each, tuple) and each[0] in ("pad", "fp_text", "fp_rect", "fp_poly")
        else each
        for number, each in enumerate(item)
    )
    return (*inner, ("tstamp", uuid.uuid5(uuid.NAMESPACE_OID, path)))


def _layer(name: str) -> Node:
    return "layer", Quoted(name)


def _font(height: float, face: int) -> Node:
    size = ("size", mm(height), mm(KICAD_ASPECT * height))
    mirror = [("justify", "mirror")] if face else []
    return "effects", ("font", size, ("thickness", mm(0.15 * height))), *mirror


def _within(part: Component, point: Span) -> Span:
    """In a footprint's own turned axes, with y downward."""
    offset = complex(*point) - complex(*part.centre)
    turned = offset * cmath.rect(1, -math.radians(part.rotation_deg))
    return mm(turned.real), mm(-turned.imag)


@dataclass(frozen=True)
class _Board:
    """`origin` is the structure's origin on KiCad's page, whose y runs downward."""

    artwork: Artwork
    stack: Stack
    nets: Nets
    origin: Span

    def layers(self) -> Iterator[Node]:
        for index in range(len(self.stack.layers)):
            number = BOTTOM_COPPER if index == self.stack.faces[1] else index
            yield number, Quoted(copper_name(self.stack, index)), "signal"
        yield from ((number, Quoted(name), "user") for number, name in OTHER_LAYERS.items())

    def stack_up(self) -> Iterator[Node]:
        yield *_layer("F.SilkS"), ("type", Quoted("Top Silk Screen"))
        yield *_layer("F.Mask"), ("type", Quoted("Top Solder Mask"))
        for index, layer in enumerate(self.stack.layers):
            foil = mm(self.artwork.structure.metal.thickness) if layer.metals else 0
            name = copper_name(self.stack, index)
            yield *_layer(name), ("type", Quoted("copper")), ("thickness", foil)
            if index < len(self.stack.laminates):
                plies = [
                    word
                    for ply in self.stack.laminates[index]
                    for word in (
                        "addsublayer",
                        ("thickness", mm(ply.z[1] - ply.z[0])),
                        ("material", literal(one_line(ply.material.name))),
                        ("epsilon_r", ply.material.permittivity),
                        ("loss_tangent", ply.material.loss_tangent),
                    )
                ]
                is_bond = all(map(self.stack.is_bond_ply, self.stack.laminates[index]))
                kind = "type", Quoted("prepreg" if is_bond else "core")
                yield *_layer(f"dielectric {index + 1}"), kind, *(plies[1:] or [("thickness", 0)])
        yield *_layer("B.Mask"), ("type", Quoted("Bottom Solder Mask"))
        yield *_layer("B.SilkS"), ("type", Quoted("Bottom Silk Screen"))
        finish = self.artwork.surface_finish
        yield "copper_finish", Quoted(FINISHES.get(finish, finish[0].upper() + finish[1:]))
        yield "dielectric_constraints", "yes"

    def footprints(self, labels: list[Label]) -> Iterator[Node]:
        printed = {label.component: label for label in labels}
        for number, part in enumerate(self.artwork.components):
            yield self._footprint(part, printed.get(number))
        taken = {part.reference for part in self.artwork.components}
        holes = [drill for drill in self._loose_drills() if not self._is_via(drill)]
        names = (f"H{n}" for n in range(1, len(holes) + len(taken) + 1) if f"H{n}" not in taken)
        for drill, name in zip(holes, names, strict=False):
            z, kind = self.stack.layers[0].z, "Pin" if drill.holds_pin else "MountingHole"
            pad = Pad("1" if drill.plated else "", drill.centre, (0.0, 0.0), z, drill.diameter)
            package = f"{kind}_{mm(drill.diameter):g}mm"
            hole = Component(name, kind, package, drill.centre, z, 0.0, (pad,))
            yield self._footprint(hole, None, *UNLISTED)
        if anchors := list(self._anchors()):
            z = self.stack.layers[0].z
            holder = Component("ANCHORS", "Nets without parts", "Anchors", (0, 0), z, 0, ())
            yield *self._footprint(holder, None, *UNLISTED), *anchors

    def drawings(self, openings: Openings, labels: list[Label]) -> Iterator[Node]:
        start, end = map(self._at, zip(*self.artwork.outline, strict=True))
        yield (
            "gr_rect",
            ("start", *start),
            ("end", *end),
            _layer("Edge.Cuts"),
            ("width", LINE_WIDTH),
        )
        for face, bare in openings.items():
            for piece in pieces(bare):
                corners, layer = self._points(keyholed(piece)), _layer(f"{side(face)}.Mask")
                yield "gr_poly", corners, layer, ("width", 0), ("fill", "solid")
        for label in labels:
            if label.component is None:
                at, layer = ("at", *self._at(label.centre)), _layer(f"{side(label.face)}.SilkS")
                yield "gr_text", literal(label.text), at, layer, _font(label.height, label.face)

    def copper(self) -> Iterator[Node]:
        yield from (self._via(drill) for drill in self._loose_drills() if self._is_via(drill))
        for index, areas in enumerate(self.nets.pieces):
            for number, area in enumerate(areas):
                yield self._zone(index, area, self.nets.of_piece(index, number))

    def _at(self, point: Iterable[float]) -> Span:
        x, y = point
        return self.origin[0] + mm(x), self.origin[1] - mm(y)

    def _points(self, corners: Iterable[Iterable[float]]) -> Node:
        return "pts", *(("xy", *self._at(corner)) for corner in corners)

    def _net(self, number: int) -> Node:
        return "net", number, Quoted(self.nets.names[number])

    def _loose_drills(self) -> list[Drill]:
        pins = {pad.centre for part in self.artwork.components for pad in part.pads if pad.drill}
        return [drill for drill in self.stack.drills if drill.centre not in pins]

    def _anchors(self) -> Iterator[Node]:
        """A small pad within the copper of each net that has none, since KiCad wants one."""
        pads = [pad for part in self.artwork.components for pad in part.pads]
        held = {self.nets.at(self.stack.index(p.z), p.centre) for p in pads if not p.drill}
        loose = self._loose_drills()
        pins = (d for d in self.stack.drills if d not in loose or not self._is_via(d))
        held |= {self.nets.of_drill(drill) for drill in pins}
        size = self.artwork.rules.trace / 2
        for index in sorted(range(len(self.stack.layers)), key=lambda i: i not in self.stack.faces):
            for number, area in enumerate(self.nets.pieces[index]):
                if (net := self.nets.of_piece(index, number)) not in held:
                    held.add(net)
                    core = area.buffer(-0.6 * size)
                    point = (area if core.is_empty else core).representative_point()
                    yield (
                        *("pad", Quoted(net), "smd", "circle"),
                        ("at", mm(point.x), mm(-point.y)),
                        ("size", mm(size), mm(size)),
                        ("layers", Quoted(copper_name(self.stack, index))),
                        self._net(net),
                    )

    def _is_via(self, drill: Drill) -> bool:
        """KiCad's pads go right through, and its vias must join two layers."""
        return not self.stack.is_through(drill) or (len(drill.lands) > 1 and not drill.holds_pin)

    def _unused_lands(self, drill: Drill) -> list[Node]:
        """Left in, they would be copper that was not simulated."""
        return [("remove_unused_layers",)] if len(drill.lands) < len(drill.layers) else []

    def _via(self, drill: Drill) -> Node:
        ends = (Quoted(copper_name(self.stack, drill.layers[end])) for end in (0, -1))
        return (
            "via",
            *([] if self.stack.is_through(drill) else ["blind"]),
            ("at", *self._at(drill.centre)),
            ("size", mm(drill.diameter) + 2 * mm(self.artwork.rules.ring)),
            ("drill", mm(drill.diameter)),
            ("layers", *ends),
            *self._unused_lands(drill),
            ("net", self.nets.of_drill(drill)),
        )

    def _zone(self, index: int, area: shapely.Polygon, net: int) -> Node:
        layer = _layer(copper_name(self.stack, index))
        return (
            "zone",
            ("net", net),
            ("net_name", Quoted(self.nets.names[net])),
            layer,
            ("hatch", "edge", 0.5),
            ("connect_pads", "yes", ("clearance", mm(self.artwork.rules.gap))),
            ("min_thickness", LEAST_FILL),
            ("filled_areas_thickness", "no"),
            ("fill", "yes", ("island_removal_mode", KEEP_ISLANDS)),
            *(("polygon", self._points(ring.coords[:-1])) for ring in shapely.get_rings(area)),
            ("filled_polygon", layer, self._points(keyholed(area))),
        )

    def _footprint(self, part: Component, label: Label | None, *attributes: str) -> Node:
        face = self.stack.index(part.z)
        drawing = _layer(f"{side(face)}.Fab")
        unprinted = ("at", 0, 0), drawing, _font(LEAST_HEIGHT / 2, face)
        reference: Node = unprinted
        if label:
            at, silk = ("at", *_within(part, label.centre)), _layer(f"{side(label.face)}.SilkS")
            reference = at, silk, _font(label.height, label.face)
        body = shapely.union_all([pad_shape(pad) for pad in part.pads]).envelope
        corners = [("xy", *_within(part, xy)) for xy in shapely.get_coordinates(body)[:-1]]
        outline = "fp_poly", ("pts", *corners), drawing, ("width", LINE_WIDTH), ("fill", "none")
        return (
            "footprint",
            Quoted(re.sub(r"[^\w.-]", "_", part.package)),
            _layer(f"{side(face)}.Cu"),
            ("at", *self._at(part.centre), float(part.rotation_deg)),
            ("attr", "through_hole" if any(p.drill for p in part.pads) else "smd", *attributes),
            ("fp_text", "reference", literal(one_line(part.reference)), *reference),
            (
                "fp_text",
                "value",
                literal(one_line(part.value)),
                *unprinted[:2],
                "hide",
                unprinted[2],
            ),
            *([outline] if corners else []),
            *(self._pad(part, pad) for pad in part.pads),
        )

    def _pad(self, part: Component, pad: Pad) -> Node:
        # A pad's angle is the board's and not its footprint's, so none is needed.
        head, at = ("pad", literal(pad.number)), ("at", *_within(part, pad.centre))
        meant = self.nets.of_pad(part.reference, pad.number)
        if not pad.drill:
            face = self.stack.index(pad.z)
            layers = "layers", *(Quoted(f"{side(face)}.{n}") for n in ("Cu", "Paste", "Mask"))
            net = self._net(meant or self.nets.at(face, pad.centre))
            return *head, "smd", "rect", at, ("size", *map(mm, pad.size)), layers, net
        drill = self.stack.drill_at(pad.centre)
        hole = ("drill", mm(drill.diameter)), ("layers", "*.Cu", "*.Mask")
        if not drill.plated:
            return *head, "np_thru_hole", "circle", at, ("size", *[mm(drill.diameter)] * 2), *hole
        # One size serves all layers, so it is the largest that adds no copper to any.
        centre = shapely.Point(drill.centre)
        room = min(self.stack.layers[i].edges.distance(centre) for i in drill.lands)
        land = mm(max(min(*pad.size, 2 * room), drill.diameter + 2 * self.artwork.rules.ring))
        rest = *hole, *self._unused_lands(drill), self._net(meant or self.nets.of_drill(drill))
        return *head, "thru_hole", "circle", at, ("size", land, land), *rest
