"""Any structure, drawn to scale in millimetres: along an axis with its mesh, or obliquely."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from sbo.report.plots import oblique
from sbo.report.plots.style import GREEN, GREY, INK, PURPLE, RED, colour, finish, frame, plain
from solvers.errors import InputError
from solvers.structure import (
    AXES,
    Axis,
    Capacitor,
    CoaxialPort,
    Cylinder,
    Inductor,
    Part,
    Polyhedron,
    Port,
    Prism,
    Resistor,
    Sheet,
    Structure,
    Wire,
)
from solvers.structure.painting import cutters, dielectrics_in_order, takes_from
from solvers.structure.parts import is_slanted
from solvers.structure.sections import shadow
from solvers.units import Floats

DIELECTRICS = ("#cfdcbd", "#e6d5a8", "#bcd3e0", "#dcc6dd")
LOADS = {
    Resistor: ("resistor", GREY),
    Capacitor: ("capacitor", GREEN),
    Inductor: ("inductor", PURPLE),
}
RIM_VERTICES, MOST_NUMBERED_PORTS = 48, 32
# Towards the lamp, in the oblique view.
LIGHT = np.array([-0.5, 0.7, 0.5])
View = tuple[int, int]


@dataclass(frozen=True)
class _Look:
    """Parts of one look share a line of the legend. Those of a higher `order` lie on top."""

    label: str
    face: tuple[float, float, float, float]
    edge: str
    order: float
    dashes: str = "-"
    width: float = 0.9

    def shapes(self, outlines: Sequence[Floats]) -> PolyCollection:
        shapes = PolyCollection(outlines, facecolors=[self.face], edgecolors=self.edge)
        shapes.set(label=self.label, zorder=self.order, linestyle=self.dashes, linewidth=self.width)
        return shapes


def draw_structure(
    axes: Axes,
    structure: Structure,
    along: Axis | None = None,
    lines: Sequence[Floats] | None = None,
    whole_mesh: bool = False,
) -> None:
    """Seen `along` an axis, by default face on, with its sizes and the mesh `lines` in metres."""
    if along not in (None, *AXES):
        raise InputError(f'along is "{along}". Use "x", "y" or "z".')
    across, up = view = view_along(along or face_of(structure))
    draw_parts(axes, structure, view)
    spans = np.array([structure.span(axis) for axis in view]) * 1e3
    rim = 0.1 * np.ptp(spans, axis=1).max()
    if lines:
        look: dict = {"colors": INK, "linewidths": 0.25, "alpha": 0.35, "zorder": 4}
        axes.vlines(lines[across] * 1e3, *lines[up][[0, -1]] * 1e3, label="mesh", **look)
        axes.hlines(lines[up] * 1e3, *lines[across][[0, -1]] * 1e3, **look)
    if lines and whole_mesh:
        spans, rim = np.array([lines[axis][[0, -1]] for axis in view]) * 1e3, rim / 4
    else:
        _dimension(axes, structure, view)
        _number_ports(axes, [_corners(port).mean(axis=0)[[*view]] for port in structure.ports])
    frame(axes, spans, rim)
    finish(axes, f"{AXES[across]} (mm)", f"{AXES[up]} (mm)", grid=False)


def draw_parts(axes: Axes, structure: Structure, view: View) -> None:
    outlines: dict[_Look, list[Floats]] = defaultdict(list)
    for part, look in _looks(structure):
        if isinstance(part, Wire):
            outlines[look] += list(_bands(np.array(part.points)[:, view] * 1e3, part.radius * 1e3))
        elif isinstance(part, Prism | Polyhedron):
            outlines[look] += _shadows(part, view)
        else:
            outlines[look].append(_outline(part, view))
    for look, group in outlines.items():
        axes.add_collection(look.shapes(group))


def draw_oblique(axes: Axes, structure: Structure) -> None:
    """From above a corner. Faces are laid down from the lowest up, and dielectrics show through."""
    parts = list(_looks(structure))
    faces = [each for part, look in parts for each in _seen(part, look)]
    # A port is always seen, even under a patch.
    faces.sort(key=lambda f: (f[1].label == "port", round(f[0][:, 2].mean(), 5), f[1].order))
    looks = [look for _, look in faces]
    outlines = [oblique.project(face)[:, :2] for face, _ in faces]
    shapes = PolyCollection(
        outlines,
        facecolors=[to_rgba(look.face, _opacity(look)) for look in looks],
        edgecolors=[look.edge for look in looks],
        linewidths=[look.width / (1 + (look.label != "port")) for look in looks],
    )
    axes.add_collection(shapes)
    for look in dict.fromkeys(look for _, look in parts):
        axes.add_collection(look.shapes([]))
    _number_ports(axes, [oblique.project(_corners(p).mean(axis=0))[:2] for p in structure.ports])
    oblique.finish_oblique(axes, np.concatenate(outlines))


def face_of(structure: Structure) -> Axis:
    """The normal of the resonant metal, which an antenna lists first."""
    return structure.sheets[0].normal if structure.sheets else "y"


def view_along(along: Axis) -> View:
    across, up = (axis for axis in range(3) if AXES[axis] != along)
    return across, up


def _opacity(look: _Look) -> float:
    return 0.4 if look.order < 1.5 else min(1.0, look.face[3] + 0.25)


def _looks(structure: Structure) -> Iterator[tuple[Part, _Look]]:
    blocks = dielectrics_in_order(structure)
    openings = {
        c for metal, cuts in cutters(structure).items() for c in cuts if takes_from(c, metal)
    }
    materials = list(dict.fromkeys(block.material for block in blocks))
    for block in blocks:
        assert block.material is not None
        number, permittivity = materials.index(block.material), block.material.permittivity
        tint = "white" if permittivity == 1 else DIELECTRICS[number % len(DIELECTRICS)]
        label = "air" if permittivity == 1 else f"εr = {permittivity:.4g}"
        if block in openings:
            yield block, _Look(f"{label}, cut into metal", to_rgba(tint, 0.7), GREY, 5.5, "--")
        else:
            yield block, _Look(label, to_rgba(tint, 0.7), GREY, 1 + number / 100)
    own = [part.layer for part in structure.parts if isinstance(part, Sheet) and not part.hole]
    tints = {name: colour(index) for index, name in enumerate(dict.fromkeys(own))}
    for sheet in structure.sheets:
        name = plain(sheet.layer)
        if sheet.hole:
            yield sheet, _Look(f"hole in {name}", (1, 1, 1, 0.85), INK, 3, "--")
        elif tint := tints.get(sheet.layer, ""):
            yield sheet, _Look(name, to_rgba(tint, 0.45), tint, 2)
        else:
            yield sheet, _Look(name, to_rgba(GREY, 0.1), INK, 1.5)
    for part in structure.parts:
        if isinstance(part, Sheet) or getattr(part, "material", None):
            continue
        label, tint = LOADS.get(
            type(part), ("wire" if isinstance(part, Wire) else "solid metal", INK)
        )
        if isinstance(part, Port):
            label, tint = "port", RED
        yield part, _Look(label, to_rgba(tint, 0.7), tint, 5 + (label == "port"), width=1.6)
        if isinstance(part, CoaxialPort):
            tip = np.add(part.start, np.subtract(part.end, part.start) * 1e-6)
            mouth = Cylinder(part.start, (tip[0], tip[1], tip[2]), part.outer_radius)
            yield mouth, _Look("coaxial aperture", (1, 1, 1, 0), RED, 3, ":")


def _rod(part: Part) -> Cylinder | None:
    return (
        part.pin if isinstance(part, CoaxialPort) else part if isinstance(part, Cylinder) else None
    )


def _rims(rod: Cylinder) -> Floats:
    """The two ends' circles, as (2, vertex, 3) in millimetres."""
    angles, circle = np.linspace(0, 2 * np.pi, RIM_VERTICES, False), np.zeros((RIM_VERTICES, 3))
    circle[:, view_along(rod.axis)] = np.c_[np.cos(angles), np.sin(angles)]
    return (np.array([rod.start, rod.end])[:, None] + rod.radius * circle) * 1e3


def _corners(part: Part) -> Floats:
    return np.array([part.span(axis) for axis in range(3)]).T * 1e3


def _bands(points: Floats, radius: float) -> Iterator[Floats]:
    """A wire's stretches, as seen in a plane."""
    for ends in pairwise(points):
        cap = "flat" if math.dist(*ends) > radius else "round"
        yield shapely.get_coordinates(shapely.LineString(ends).buffer(radius, 4, cap_style=cap))


def _outline(part: Part, view: View) -> Floats:
    """A sheet seen edge on is a line. So that a wire seen end on shows, it is a small square."""
    if isinstance(part, Sheet) and part.axes[:2] == view:
        return np.array(part.outline) * 1e3
    if is_slanted(part):
        corners = shapely.multipoints(part.corners.reshape(-1, 3)[:, view] * 1e3)
        return shapely.get_coordinates(corners.convex_hull.buffer(1e-3, quad_segs=1))
    if (rod := _rod(part)) and view_along(rod.axis) == view:
        return _rims(rod)[0][:, view]
    (left, bottom), (right, top) = _corners(part)[:, view]
    if (left, bottom) == (right, top):
        right, top = right + 1e-3, top + 1e-3
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)])


def _shadows(solid: Prism | Polyhedron, view: View) -> Iterator[Floats]:
    """A hole is joined to its outline and runs the other way round, so that it stays open."""
    shape = shapely.orient_polygons(shadow(solid, 3 - sum(view)))
    for piece in shapely.get_parts(shape):
        outer, *holes = (np.array(ring.coords) * 1e3 for ring in shapely.get_rings(piece))
        yield np.concatenate([outer, *(each for hole in holes for each in (hole, outer[:1]))])


def _seen(part: Part, look: _Look) -> Iterator[tuple[Floats, _Look]]:
    """The triangles of a solid are told apart by their shade, since lines would hide it."""
    if not isinstance(part, Prism | Polyhedron):
        yield from ((face, look) for face in _faces(part))
        return
    areas = part.surface.areas
    normals = oblique.project(areas / np.linalg.norm(areas, axis=1, keepdims=True).clip(1e-30))
    for corners, normal in zip(part.surface.corners * 1e3, normals, strict=True):
        if normal[2] > 0:
            lit = (1 + float(normal @ LIGHT)) / 2
            own = np.array(look.face[:3])
            red, green, blue = own * (0.7 + 0.3 * lit) if part.material else own + 0.6 * lit**2
            yield corners, replace(look, face=(red, green, blue, look.face[3]), width=0)


def _faces(part: Part) -> Iterator[Floats]:
    """Those that the oblique view sees, each (vertex, 3) in millimetres."""
    if isinstance(part, Sheet):
        points = np.full((len(part.outline), 3), float(part.elevation))
        points[:, part.axes[:2]] = part.outline
        yield points * 1e3
    elif isinstance(part, Wire):
        points = np.array(part.points) * 1e3
        for start, end in pairwise(points):
            side = np.cross(end - start, oblique.TOWARDS_EYE)
            side *= part.radius * 1e3 / (np.linalg.norm(side) or 1.0)
            yield np.array([start - side, end - side, end + side, start + side])
    elif is_slanted(part):
        for axis in range(3):
            for face in np.moveaxis(part.corners * 1e3, axis, 0):
                yield face.reshape(4, 3)[[0, 1, 3, 2]]
    elif rod := _rod(part):
        far, near = sorted(_rims(rod), key=lambda rim: oblique.project(rim)[:, 2].mean())
        outward = oblique.project(near - near.mean(axis=0))[:, 2] >= 0
        first = int(np.argmax(outward & ~np.roll(outward, 1)))
        seen = (first + np.arange(outward.sum())) % RIM_VERTICES
        yield from (np.concatenate([near[seen], far[seen[::-1]]]), near)
    else:
        corners = _corners(part)
        for normal in range(3):
            points = np.full((4, 3), corners[int(oblique.TOWARDS_EYE[normal] > 0), normal])
            view = view_along(AXES[normal])
            points[:, view] = _outline(part, view)
            yield points


def _number_ports(axes: Axes, places: Sequence[Floats]) -> None:
    if len(places) > MOST_NUMBERED_PORTS:
        return
    numbers: dict[tuple[float, ...], list[str]] = defaultdict(list)
    for number, place in enumerate(places, 1):
        numbers[tuple(place.round(3))].append(str(number))
    look: dict[str, Any] = {"color": RED, "fontsize": 8, "fontweight": "bold", "zorder": 7}
    for (x, y), shared in numbers.items():
        text = ", ".join(shared) if len(shared) < 4 else f"{shared[0]}…{shared[-1]}"
        axes.annotate(text, (x, y), (5, -11), textcoords="offset points", **look)


def _dimension(axes: Axes, structure: Structure, view: View) -> None:
    """Dimension lines: the resonant metal's size face on, and otherwise the whole structure's."""
    metal = [sheet for sheet in structure.sheets if not sheet.hole]
    sized = metal[0] if metal and metal[0].axes[:2] == view else structure
    whole = np.array([structure.span(axis) for axis in view]) * 1e3
    gap = 0.035 * np.ptp(whole, axis=1).max()
    for way in (0, 1):
        low, high = np.array(sized.span(view[way])) * 1e3
        if high - low < 1e-3:
            continue
        beside, foot = whole[1 - way, 1] + gap, sized.span(view[1 - way])[1] * 1e3
        along = [low, low, np.nan, low, high, np.nan, high, high]
        out = [foot, beside + gap / 3, np.nan, beside, beside, np.nan, foot, beside + gap / 3]
        order = -1 if way else 1
        axes.plot(*(along, out)[::order], color=INK, linewidth=0.6, zorder=6)
        x, y = ((low + high) / 2, beside + gap / 3)[::order]
        place: dict = {"ha": "left", "va": "center"} if way else {"ha": "center", "va": "bottom"}
        axes.text(x, y, f"{high - low:.3f} mm", fontsize=8, rotation=90 * way, zorder=6, **place)
