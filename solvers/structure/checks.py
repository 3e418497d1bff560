"""Refuse a structure that cannot be what its author meant, before it is meshed."""

from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import lru_cache
from typing import Any, TypeGuard

import numpy as np
import shapely

from solvers.errors import InputError
from solvers.structure.material import STATED_HZ, Material
from solvers.structure.metal import COPPER, Metal
from solvers.structure.motion import AXES, place
from solvers.structure.parts import (
    MOST_COAX_OHMS,
    Box,
    Capacitor,
    CoaxialPort,
    Conductor,
    Cylinder,
    Dielectric,
    Ground,
    Inductor,
    Laminate,
    Load,
    MicrostripPort,
    Port,
    Resistor,
    Sheet,
    Structure,
    TwoTerminal,
)
from solvers.structure.polygons import rounded
from solvers.structure.solids import Polyhedron, Prism
from solvers.structure.triangles import MOST_TRIANGLES
from solvers.structure.wire import MOST_POINTS, Wire
from solvers.units import SPEED_OF_LIGHT

MOST_PARTS = 100_000
MOST_VERTICES = 10_000
# A value past these is most likely in pF or nH, and not in farads or henries.
VALUES = {"farads": (1e-16, 1e-5), "henries": (1e-12, 1e-3)}
# A wire's current is the same all round it, which holds up to this radius in wavelengths.
THICKEST_WIRE = 0.03


def checked_structure(structure: Structure) -> Structure:
    """The structure with tuples for any lists and wires for slanted rods, or InputError."""
    try:
        hash(structure)
    except TypeError:
        structure = _frozen(structure)
    _check(structure)
    if any(map(_is_slanted_rod, structure.parts)):
        parts = (part.wire if _is_slanted_rod(part) else part for part in structure.parts)
        return replace(structure, parts=tuple(parts))
    return structure


def _is_slanted_rod(part: object) -> TypeGuard[Cylinder]:
    return isinstance(part, Cylinder) and part.material is None and len(part.long_axes) > 1


def check_on_board(structure: Structure) -> None:
    """Refuse metal that is etched on a laminate, or a via in it, past the board's outline."""
    laminates = [layer.z for layer in structure.layers if isinstance(layer, Laminate)]
    for number, part in enumerate(structure.parts, 1):
        etched = isinstance(part, Sheet) and part.normal == "z" and not part.hole
        drilled = isinstance(part, Cylinder) and part.axis == "z" and part.material is None
        bottom, top = map(rounded, part.span(2))
        if (etched or drilled) and any(
            rounded(low) <= bottom and top <= rounded(high) for low, high in laminates
        ):
            for axis, (low, high) in enumerate(structure.board):
                first, last = part.span(axis)
                if rounded(first) < rounded(low) or rounded(last) > rounded(high):
                    raise InputError(
                        f"{_name(number, part)} is off the board: it spans {first * 1e3:.4g} to "
                        f"{last * 1e3:.4g} mm in {AXES[axis]}, and the board {low * 1e3:.4g} to "
                        f"{high * 1e3:.4g} mm. Enlarge the board, and give lengths in metres."
                    )


def _frozen(value: Any) -> Any:
    if value is COPPER:  # It stands for a foil that is not named.
        return value
    if is_dataclass(value) and not isinstance(value, type):
        with suppress(TypeError):
            hash(value)
            return value
        return replace(value, **{f.name: _frozen(getattr(value, f.name)) for f in fields(value)})
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def _name(number: int, part: object) -> str:
    layer = f' "{part.layer}"' if isinstance(part, Sheet) else ""
    return f"part {number} ({type(part).__name__}{layer})"


def _numbers(name: str, key: str, value: Any, shape: tuple[int, ...] = ()) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or array.shape != shape or not np.isfinite(array).all():
        wanted = " × ".join(map(str, shape)) + " finite numbers" if shape else "a finite number"
        raise InputError(f"{name} needs {wanted} as its {key}, but has {str(value)[:80]}.")
    return array.astype(float).round(8)


def _require(holds: object, name: str, fault: str) -> None:
    if not holds:
        raise InputError(f"{name} {fault}.")


@lru_cache(maxsize=64)
def _check(structure: Structure) -> None:
    whole = "the structure"
    for key in ("frequency_hz", "ring_cycles"):
        _require(_numbers(whole, key, getattr(structure, key)) > 0, whole, f"needs {key} above 0")
    for key in ("parts", "layers"):
        _require(isinstance(getattr(structure, key), tuple), whole, f"needs a list as its {key}")
    advice = f"has more than {MOST_PARTS:,} parts. Join sheets that touch into polygons"
    _require(len(structure.parts) <= MOST_PARTS, whole, advice)
    _check_metal(structure.metal)
    board = _numbers(whole, "board", structure.board, (2, 2))
    if structure.layers:
        advice = "has layers, so it needs board=((x0, x1), (y0, y1)) with each span rising"
        _require((np.diff(board) > 0).all(), whole, advice)
    for number, layer in enumerate(structure.layers, 1):
        _check_layer(f"layer {number} ({type(layer).__name__})", layer)
    for number, part in enumerate(structure.parts, 1):
        if isinstance(part, Sheet):
            _check_sheet(_name(number, part), part)
        elif isinstance(part, Prism):
            _check_prism(_name(number, part), part)
        elif isinstance(part, Polyhedron):
            _check_polyhedron(_name(number, part), part)
        elif isinstance(part, Wire):
            _check_wire(_name(number, part), part, structure.frequency_hz)
        else:
            _check_box(_name(number, part), part)
            if _is_slanted_rod(part):
                _check_wire(_name(number, part), part.wire, structure.frequency_hz)
    _require(structure.ports, whole, "has no port. Add a Port between two pieces of metal")
    metal = {(s.layer, s.normal, rounded(s.elevation)) for s in structure.sheets if not s.hole}
    for number, part in enumerate(structure.parts, 1):
        if isinstance(part, Sheet) and part.hole:
            cuts = (part.layer, part.normal, rounded(part.elevation)) in metal
            advice = "is a hole in nothing. Give it the layer and the elevation of its metal"
            _require(cuts, _name(number, part), advice)


def _check_layer(name: str, layer: object) -> None:
    if isinstance(layer, Laminate):
        low, high = _numbers(name, "z", layer.z, (2,))
        _require(low != high, name, "has no thickness")
        _check_material(name, layer.material)
    elif isinstance(layer, Ground):
        _numbers(name, "z", layer.z)
    else:
        raise InputError(f"{name} is neither a Laminate nor a Ground. Put it among the parts.")


def _check_material(name: str, material: Material) -> None:
    _require(isinstance(material, Material), name, "needs a Material, such as substrate.material")
    permittivity = _numbers(name, "permittivity", material.permittivity)
    loss = _numbers(name, "loss tangent", material.loss_tangent)
    _require(permittivity >= 1, name, "needs a permittivity of 1 or more")
    _require(loss >= 0, name, "needs a loss tangent of 0 or more")
    if material.frequency_hz is not None:
        stated = _numbers(name, "material's frequency_hz", material.frequency_hz)
        advice = f"has a material whose frequency_hz is {stated:g}. Give 1e5 to 3e11, in hertz"
        _require(STATED_HZ[0] <= stated <= STATED_HZ[1], name, advice)


def _check_metal(metal: Metal) -> None:
    name = "the structure's metal"
    _require(isinstance(metal, Metal), name, "needs to be a Metal, such as substrate.copper")
    if metal.conductivity != np.inf:
        conductivity = _numbers(name, "conductivity", metal.conductivity)
        _require(conductivity > 0, name, "needs a conductivity above 0")
    _require(_numbers(name, "thickness", metal.thickness) > 0, name, "needs 10 nm of thickness")
    _require(_numbers(name, "roughness", metal.roughness) >= 0, name, "has a negative roughness")


def _check_sheet(name: str, sheet: Sheet) -> None:
    _require(sheet.normal in AXES, name, 'needs "x", "y" or "z" as its normal')
    _numbers(name, "elevation", sheet.elevation)
    _check_outline(name, sheet.outline)


def _check_outline(name: str, outline: Any) -> None:
    count = len(outline) if isinstance(outline, tuple) else 0
    _require(3 <= count <= MOST_VERTICES, name, f"needs 3 to {MOST_VERTICES} corners")
    corners = _numbers(name, "outline", outline, (count, 2))
    has_area = np.linalg.matrix_rank(corners - corners[0], tol=2e-8) == 2
    _require(has_area, name, "has no area. Give it a width, or draw a Wire")


def _check_prism(name: str, prism: Prism) -> None:
    _require(prism.axis in AXES, name, 'needs "x", "y" or "z" as its axis')
    low, high = _numbers(name, "extent", prism.extent, (2,))
    _require(low != high, name, "has no thickness. Draw flat metal as a Sheet")
    _check_outline(name, prism.outline)
    if not (shape := shapely.Polygon(prism.outline)).is_valid:
        where = shapely.is_valid_reason(shape).partition("[")[2].rstrip("]").split()
        raise InputError(
            f"{name} has an outline that crosses or touches itself at {place(where)}. List its "
            "corners in order round it, and cut a hole with a later solid of air."
        )
    if prism.material is not None:
        _check_material(name, prism.material)


def _check_polyhedron(name: str, solid: Polyhedron) -> None:
    tables = solid.vertices, solid.triangles
    points, count = (len(rows) if isinstance(rows, tuple) else 0 for rows in tables)
    advice = f"needs 4 to {MOST_TRIANGLES:,} triangles, but has {count:,}"
    _require(4 <= count <= MOST_TRIANGLES, name, advice)
    _numbers(name, "vertices", solid.vertices, (points, 3))
    corners = _numbers(name, "triangles", solid.triangles, (count, 3))
    if len(wrong := np.argwhere((corners < 0) | (corners >= points) | (corners % 1 != 0))):
        raise InputError(
            f"{name} has the corner {corners[tuple(wrong[0])]:g} in triangles[{wrong[0, 0]}]. "
            f"A corner is an index into the vertices, from 0 to {points - 1}."
        )
    fault = solid.surface.fault()
    _require(not fault, name, str(fault))
    if solid.material is not None:
        _check_material(name, solid.material)


def _check_wire(name: str, wire: Wire, frequency_hz: float) -> None:
    count = len(wire.points) if isinstance(wire.points, tuple) else 0
    _require(2 <= count <= MOST_POINTS, name, f"needs 2 to {MOST_POINTS:,} points (x, y, z)")
    points = _numbers(name, "points", wire.points, (count, 3))
    _require(np.ptp(points, axis=0).any(), name, "has no length: its points are all one")
    _require(_numbers(name, "radius", wire.radius) >= 1e-6, name, "needs a radius of 1 µm or more")
    thickest = THICKEST_WIRE * SPEED_OF_LIGHT / frequency_hz
    advice = (
        f"has a radius of {wire.radius * 1e3:.4g} mm, and a wire's limit is {thickest * 1e3:.4g} "
        "mm at this frequency. Give it in metres, and draw a thicker rod as a Prism"
    )
    _require(wire.radius <= thickest, name, advice)


def _check_direction(name: str, part: TwoTerminal, sides: np.ndarray) -> None:
    across = _numbers(name, "across", part.across, (3,))
    thickness = _numbers(name, "thickness", part.thickness)
    if isinstance(part, CoaxialPort | MicrostripPort):
        _require(part.axis in AXES, name, 'needs "x", "y" or "z" as its axis. A Port may slant')
    if part.axis == "slanted":
        advice = "needs `across` at an angle to its current: the vector from side to side"
        is_beside = np.linalg.matrix_rank([sides, across], tol=2e-8) == 2
        _require(is_beside or not (across.any() or thickness), name, advice)
        _require(thickness >= 0, name, "has a negative thickness")
        return
    _require(part.axis in AXES, name, 'needs "x", "y", "z" or "slanted" as its axis')
    advice = (
        f"has no length along {part.axis}. Set its axis to the direction of its current, or to "
        '"slanted" for one from its start to its end'
    )
    _require(sides[AXES.index(part.axis)], name, advice)
    advice = 'has `across` or `thickness`, which need the axis "slanted"'
    _require(not (across.any() or thickness), name, advice)


def _check_box(name: str, box: Box) -> None:
    kinds = (
        "is no Sheet or Wire, no solid such as a Conductor or a Prism, no lumped part and no Port"
    )
    _require(isinstance(box, Conductor | Dielectric | Cylinder | Load | Port), name, kinds)
    sides = _numbers(name, "end", box.end, (3,)) - _numbers(name, "start", box.start, (3,))
    _require(sides.any(), name, "has no size: its start is its end")
    if isinstance(box, Dielectric):
        _require(sides.all(), name, "has no volume. Give it a thickness along every axis")
        _check_material(name, box.material)
    if isinstance(box, Cylinder | CoaxialPort):
        _check_round(name, box, sides)
    if isinstance(box, Load | Port):
        _check_direction(name, box, sides)
    if isinstance(box, Resistor | Port):
        _require(_numbers(name, "ohms", box.ohms) > 0, name, "needs ohms above 0")
    if isinstance(box, CoaxialPort):
        advice = f"needs at most {MOST_COAX_OHMS} ohms. Use a Port for a higher impedance"
        _require(box.ohms <= MOST_COAX_OHMS, name, advice)
    if isinstance(box, Capacitor | Inductor):
        _check_reactance(name, box)


def _check_round(name: str, part: Cylinder | CoaxialPort, sides: np.ndarray) -> None:
    advice = "is slanted. Its start and its end may differ along only one axis"
    _require(np.count_nonzero(sides) == 1 or _is_slanted_rod(part), name, advice)
    _require(_numbers(name, "radius", part.radius) >= 1e-6, name, "needs a radius of 1 µm or more")
    if isinstance(part, Cylinder) and part.material is not None:
        _check_material(name, part.material)


def _check_reactance(name: str, part: Capacitor | Inductor) -> None:
    key = "farads" if isinstance(part, Capacitor) else "henries"
    value, (low, high) = getattr(part, key), VALUES[key]
    _numbers(name, key, value)
    advice = f"has {value:g} {key}. Give {low:g} to {high:g}, in {key} and not in pF or nH"
    _require(low <= value <= high, name, advice)
    if part.q != np.inf:
        _require(_numbers(name, "q", part.q) > 0, name, "needs a q above 0")
