"""Flat metal on the mesh."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from solvers.builtin.admittance import sheet_admittance
from solvers.builtin.cut.coverage import Pieces, covered_edges
from solvers.builtin.cut.inset import Inset, cell_across
from solvers.builtin.cut.lines import Mesh
from solvers.builtin.cut.needs import rod_axis
from solvers.builtin.cut.openings import LEAST, Openings, TooCoarse
from solvers.builtin.cut.scene import TOUCH, Layer, polygons, rectangle
from solvers.builtin.cut.sides import Sides
from solvers.builtin.media import Media, dual_widths
from solvers.fdtd.mesh.masks import interior
from solvers.structure import Conductor
from solvers.structure.polygons import rounded
from solvers.units import VACUUM_PERMITTIVITY, Floats

# The tip of a taper may fall off as a crumb of so many nodes.
CRUMB_NODES = 4
# At half the sampling rate the foil does not conduct, and only its capacitance keeps the cut faces
# beside it stable. It gets so much that it carries this share of the current at the carrier.
PADDING = 0.003
# The current grows as 1/√s towards a rim, until the foil's thickness stops it. So the rim's edge,
# which stands for 0.85 cells, conducts like 4 × 0.85 / ln(RIM_STOP × cell / thickness) of one.
# RIM_STOP suits Wheeler's rule on one line of `benchmarks.losses`, and the others check it.
RIM_WIDTH, RIM_STOP = 3.4, 50


class FlatMetal:
    """One layer: the covered share of its edges, along each of its axes, and of its faces."""

    def __init__(self, mesh: Mesh, layer: Layer) -> None:
        self.mesh, self.layer = mesh, layer
        self.line = mesh.nearest(layer.normal, layer.level)
        self.lines = mesh.lines[layer.axes[0]], mesh.lines[layer.axes[1]]
        self._drawn, tabs = self._with_solids(), self._tabs()
        widened = polygons(shapely.union_all([self._drawn, *tabs])) if tabs else self._drawn
        self._inset = Inset.of(mesh, layer, widened)
        shape = polygons(self._inset.shape & self._drawn) if tabs else self._inset.shape
        self._sides = Sides.of(shape)
        self._pieces = Pieces(self._sides, self.lines)
        self.edges = [covered_edges(self._sides, self.lines, along) for along in (0, 1)]
        self.faces = self._pieces.covered_cells()

    def cut(self, openings: Openings) -> None:
        """The field beside an edge is singular, so a little metal in a cell acts as much more.

        The edge moves evenly with the metal if an open share f is taken as f / (f + κ (1 − f)).
        """
        pieces, inset = self._pieces, self._inset
        if not len(pieces.owners):
            return
        sizes = [np.append(np.diff(each), np.inf) for each in self.lines]
        directions, outward = (
            self._sides.directions[pieces.owners],
            -np.sign(self._sides.inward[pieces.owners]).astype(int),
        )
        cells, beyond = (
            cell_across(
                directions, *(sizes[a][pieces.cells[a] + step * outward[:, a]] for a in (0, 1))
            )
            for step in (0, 1)
        )
        lengths = pieces.per_cell(pieces.lengths)
        drawn = inset.nearest(self._sides.middles)[pieces.owners]
        around = inset.around.of(drawn)
        electric, magnetic = (
            pieces.per_cell(pieces.lengths * each.crowding(cells, beyond))
            for each in (around, around.in_air)
        )
        *edges, faces = openings.in_plane(self.layer.normal, self.line)
        for along, covered in enumerate(self.edges):
            beside = (each + np.roll(each, 1, 1 - along) for each in (electric, lengths))
            np.minimum(edges[along], _open_share(covered, *beside), out=edges[along])
        widened = pieces.per_cell(pieces.lengths * inset.widening[drawn]) / np.outer(*sizes)
        covered = np.where(self.faces < 1, np.clip(self.faces + widened, 0, 1 - LEAST), 1)
        np.minimum(faces, _open_share(covered, magnetic, lengths), out=faces)

    def add_foil(self, media: Media, openings: Openings) -> None:
        scene, layer = self.mesh.scene, self.layer
        foil = scene.structure.metal
        if foil.is_perfect or layer.foil.is_empty:
            return
        middles = [
            np.append((each[:-1] + each[1:]) / 2, 2 * each[-1] - each[-2]) for each in self.lines
        ]
        gaps = [abs(o.level - layer.level) for o in scene.layers if o.normal == layer.normal]
        # Current keeps to the face that looks at the next layer, but wraps round near an edge.
        one_sided = interior(
            self.faces > 0.5, (middles[0], middles[1]), min(filter(None, gaps), default=np.inf)
        )
        thickness = dual_widths(self.mesh.lines[layer.normal])[self.line]
        hertz = scene.structure.frequency_hz
        padding = PADDING / (
            2 * np.pi * hertz * VACUUM_PERMITTIVITY * abs(foil.surface_impedance(hertz))
        )
        plates = Sides.of(shapely.union_all([p for group in layer.plates.values() for p in group]))
        for along, axis in enumerate(layer.axes):
            kinds, amounts, permittivity, fixed = (
                np.moveaxis(each[axis], layer.normal, 0)[self.line]
                for each in (media.kinds, media.amounts, media.permittivity, openings.fixed)
            )
            own = (self.edges[along] == 1) & ~fixed
            if len(plates):
                own &= covered_edges(plates, self.lines, along) < 1
            widths = np.expand_dims(dual_widths(self.lines[1 - along]), along)
            rim = RIM_WIDTH / np.maximum(np.log(RIM_STOP * widths / foil.thickness), RIM_WIDTH)
            # An edge on the rim counts whole once the next one is metal.
            share = rim + (1 - rim) * np.minimum(self.faces, np.roll(self.faces, 1, 1 - along)) ** 2
            amounts[own] = share[own] / thickness
            permittivity[own] = np.maximum(permittivity[own], amounts[own] * padding)
            for count, where in (
                (2, own),
                (1, own & (one_sided | np.roll(one_sided, 1, 1 - along))),
            ):
                kinds[where] = media.kind_of(sheet_admittance(foil, count, hertz))

    def check_whole(self) -> None:
        """Each piece must stay one piece. None can join another, as no gap's edge is closed."""
        image = np.zeros([2 * len(each) + 1 for each in self.lines], bool)
        image[1::2, :-1:2], image[:-1:2, 1::2] = (each == 1 for each in self.edges)
        nodes = image[1::2, :-1:2] | np.roll(image[1::2, :-1:2], 1, 0)
        nodes |= image[:-1:2, 1::2] | np.roll(image[:-1:2, 1::2], 1, 1)
        image[:-1:2, :-1:2] = nodes
        where = np.nonzero(nodes)
        labels = ndimage.label(image)[0][:-1:2, :-1:2][where]
        points = np.stack([self.lines[0][where[0]], self.lines[1][where[1]]], axis=1)
        _, firsts, counts = np.unique(labels, return_index=True, return_counts=True)
        drawn = shapely.get_parts(self._drawn)
        part, piece = shapely.STRtree(drawn).query(
            shapely.points(points[firsts]), "dwithin", 2 * TOUCH
        )
        lost = drawn[np.bincount(piece, minlength=len(drawn)) == 0]
        lost = lost[shapely.intersects(self.layer.metal, lost)]
        self._refuse(
            "drop a piece of", list(shapely.get_coordinates(shapely.point_on_surface(lost)))
        )
        breaks = []
        is_large = counts[part] > CRUMB_NODES
        for number in np.flatnonzero(np.bincount(piece[is_large]) > 1):
            one, *others = labels[firsts[part[is_large & (piece == number)]]]
            clouds = (
                shapely.multipoints(points[each])
                for each in (labels == one, np.isin(labels, others))
            )
            link = shapely.shortest_line(*clouds)
            place = shapely.get_coordinates(link).mean(axis=0)
            if not drawn[number].covers(link):
                # A whole strip is missing, and its sides are the furthest from any node.
                sides = Sides.of(drawn[number]).middles
                place = sides[
                    KDTree(points[np.isin(labels, [one, *others])]).query(sides)[0].argmax()
                ]
            breaks.append(place)
        self._refuse("break", breaks)

    def _refuse(self, what: str, points: list[Floats]) -> None:
        if points:
            places = np.insert(points, self.layer.normal, self.layer.level, axis=1)
            raise TooCoarse(f"{what} the flat metal", *map(tuple, places.tolist()))

    def _with_solids(self) -> shapely.Geometry:
        """A sheet has no edge where it runs into solid metal."""
        layer = self.layer
        sections = [
            self.mesh.scene.metal_section(layer.normal, layer.level + way * TOUCH)
            for way in (-1, 1)
        ]
        parts = shapely.get_parts(polygons(shapely.union_all(sections)))
        joined = parts[shapely.dwithin(layer.metal, parts, TOUCH)]
        if not len(joined):
            return layer.metal
        return polygons(shapely.union_all([layer.metal, *joined], grid_size=1e-8))

    def _tabs(self) -> list[shapely.Geometry]:
        """Where an upright sheet or a rod meets this layer, its metal goes on and has no edge."""
        mesh, layer, normal = self.mesh, self.layer, self.layer.normal
        joints = [
            (mesh.scene.spans(rod), layer.axes)
            for rod in (*mesh.scene.rods, *mesh.scene.pins)
            if rod_axis(rod) != normal or isinstance(rod, Conductor)
        ]
        for other in mesh.scene.layers:
            if other.normal != normal:
                joints += [
                    (each, (other.normal,) * 2) for each in _trace(mesh, other, normal, layer.level)
                ]
        tabs = []
        for spans, widened in joints:
            if layer.meets(spans):
                reach = max(mesh.cell_at(a, np.array(span)).max() for a, span in enumerate(spans))
                wider = [
                    (a - reach, b + reach) if axis in widened else (a, b)
                    for axis, (a, b) in enumerate(spans)
                ]
                tabs.append(rectangle(wider, normal, 0.0))
        return tabs


def _trace(mesh: Mesh, layer: Layer, axis: int, level: float) -> list[list[tuple[float, float]]]:
    """The lines, as boxes, in which a layer meets a plane at a right angle to it."""
    own, along = layer.axes.index(axis), 3 - axis - layer.normal
    ends = np.full((2, 2), level)
    ends[:, 1 - own] = mesh.lines[along][[0, -1]]
    cut = layer.metal.buffer(TOUCH, join_style="mitre") & shapely.LineString(ends)
    fixed = {axis: (level, level), layer.normal: (layer.level, layer.level)}
    return [
        [
            fixed.get(each, (rounded(bounds[1 - own] + TOUCH), rounded(bounds[3 - own] - TOUCH)))
            for each in range(3)
        ]
        for bounds in ([] if cut.is_empty else shapely.bounds(shapely.get_parts(cut)).tolist())
    ]


def _open_share(covered: Floats, weighted: Floats, lengths: Floats) -> Floats:
    kappa = np.divide(weighted, lengths, out=np.ones_like(weighted), where=lengths > 0)
    share = (1 - covered) / (1 - covered + kappa * covered)
    return np.where(covered < 1, np.maximum(share, LEAST), 0)
