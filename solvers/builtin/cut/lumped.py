"""Ports and lumped parts on the mesh. Each must end on the metal that it was drawn on."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.cut.lines import Mesh
from solvers.builtin.cut.openings import TooCoarse
from solvers.builtin.media import Media, dual_widths, edges
from solvers.fdtd.mesh.aperture import stray_farads
from solvers.fdtd.mesh.grid import Cells, Lumped
from solvers.fdtd.mesh.lumped import lumped_part, no_length, without_stray
from solvers.structure import AXES, CoaxialPort, Load, MicrostripPort, Port
from solvers.structure.motion import across
from solvers.units import VACUUM_PERMITTIVITY, Floats

# An end or a side may move by so many lines to reach its metal.
MOST_MOVE = 2


def snapped(mesh: Mesh, part: Port | Load, metal: NDArray[np.bool_]) -> Cells:
    """`metal` marks the nodes that are metal. Flat metal is inset, and the part follows it."""
    scene, axis = mesh.scene, AXES.index(part.axis)
    spans = scene.spans(part)
    cells = [[mesh.nearest(own, each) for each in span] for own, span in enumerate(spans)]
    if spans[axis][0] == spans[axis][1]:
        raise no_length(part)
    if cells[axis][0] == cells[axis][1]:
        raise TooCoarse("drop a port or a lumped part", part.start)
    sides = across(axis)
    window = [slice(cells[each][0] - MOST_MOVE, cells[each][1] + MOST_MOVE + 1) for each in sides]
    faces = []
    for end, way in enumerate((-1, 1)):
        if not scene.is_metal_at([*spans[:axis], (spans[axis][end],) * 2, *spans[axis + 1 :]]):
            continue
        lines = [cells[axis][end] + way * step for step in range(MOST_MOVE + 1)]
        found = [np.moveaxis(metal, axis, 0)[line][*window] for line in lines]
        # Metal straight ahead comes before metal to one side, unless that lies in the end's plane.
        ahead = [each[MOST_MOVE:-MOST_MOVE, MOST_MOVE:-MOST_MOVE].any() for each in found]
        on_plane = any(
            each.normal == axis and each.level == spans[axis][end] for each in scene.layers
        )
        step = ahead.index(True) if any(ahead) and not on_plane else 0
        cells[axis][end] = lines[step]
        faces.append(found[step])
    for own, each in enumerate(sides):
        for face in faces:
            low, high = (cells[sides[1 - own]][end] - window[1 - own].start for end in (0, 1))
            within = np.moveaxis(face, own, 0)[:, low : high + 1]
            touches = (within if within.any() else np.moveaxis(face, own, 0)).any(axis=1)
            lines_on = window[own].start + np.flatnonzero(touches)
            cells[each] = _on_metal(cells[each], lines_on.tolist(), mesh.lines[each], spans[each])
    return tuple((low, high) for low, high in cells)


def _on_metal(
    span: list[int], on: list[int], lines: Floats, drawn: tuple[float, float]
) -> list[int]:
    """The sides, moved in to the metal where that is no more than a cell and a half."""
    low, high = span
    inside = [line for line in on if low <= line <= high]
    if not inside:
        nearest = min(on, key=lambda line: abs(lines[line] - sum(drawn) / 2), default=None)
        return span if nearest is None else [nearest, nearest]
    return [
        inside[0] if inside[0] - low <= 1 else low,
        inside[-1] if high - inside[-1] <= 1 else high,
    ]


def placed(mesh: Mesh, media: Media, part: Port | Load, cells: Cells) -> Lumped:
    line = (
        mesh.nearest(AXES.index(part.along), part.reference_plane)
        if isinstance(part, MicrostripPort)
        else 0
    )
    axis = AXES.index(part.axis)
    lengths = np.diff(mesh.lines[axis][cells[axis][0] : cells[axis][1] + 1])
    carrier_hz = mesh.scene.structure.frequency_hz
    return lumped_part(part, cells, lengths, _sections(mesh, media, cells, axis), line, carrier_hz)


def coaxial(mesh: Mesh, media: Media, port: CoaxialPort, pin: list[Cells]) -> Lumped:
    """The source in a pin's first cell."""
    axis, whole = AXES.index(port.axis), bounds(pin)
    sign = 1 if port.end[axis] > port.start[axis] else -1
    foot, tip = whole[axis][::sign]
    source = placed(mesh, media, port, source_cells(port, pin))
    own = edges(whole, axis)
    area = math.prod(dual_widths(mesh.lines[each])[own[each]].sum() for each in across(axis))
    layers = _sections(mesh, media, whole, axis)[::sign] / (VACUUM_PERMITTIVITY * area)
    stray = stray_farads(
        port, mesh.lines, mesh.sections[port], range(foot, tip + sign, sign), layers
    )
    return without_stray(source, stray, mesh.scene.structure.frequency_hz)


def source_cells(port: CoaxialPort, pin: list[Cells]) -> Cells:
    axis, whole = AXES.index(port.axis), bounds(pin)
    low, high = whole[axis]
    first = (low, low + 1) if port.end[axis] > port.start[axis] else (high - 1, high)
    return (*whole[:axis], first, *whole[axis + 1 :])


def bounds(boxes: list[Cells]) -> Cells:
    return tuple((int(spans.min()), int(spans.max())) for spans in np.swapaxes(boxes, 0, 1))


def _sections(mesh: Mesh, media: Media, cells: Cells, axis: int) -> Floats:
    """ε times area, summed over the edges that lie side by side, for each cell along the axis."""
    own = edges(cells, axis)
    widths = [dual_widths(mesh.lines[each])[own[each]] for each in across(axis)]
    values = np.moveaxis(media.permittivity[axis][own], axis, 0)
    return VACUUM_PERMITTIVITY * np.einsum("ijk,j,k->i", values, *widths)
