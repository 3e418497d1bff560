"""A request as earlier releases read it."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from solvers.model import Request

_BOX, _GAP = "start end", "start end axis"
RELEASED_FIELDS = {
    "Structure": "frequency_hz parts layers board ring_cycles metal",
    "Metal": "conductivity thickness roughness",
    "Material": "name permittivity loss_tangent",
    "Laminate": "material z",
    "Ground": "z layer",
    "Sheet": "layer outline elevation normal hole fit_slants",
    "Conductor": _BOX,
    "Dielectric": f"{_BOX} material",
    "Cylinder": f"{_BOX} radius material",
    "Resistor": f"{_GAP} ohms",
    "Capacitor": f"{_GAP} farads q",
    "Inductor": f"{_GAP} henries q",
    "Port": f"{_GAP} ohms",
    "MicrostripPort": f"{_GAP} ohms along length",
    "CoaxialPort": f"{_GAP} ohms radius",
}


def was_possible(value: Any) -> bool:
    """Whether a structure has only parts and fields that those releases had.

    Their meshers would pass over any other, and so find the run of another antenna.
    """
    if isinstance(value, list | tuple):
        return all(map(was_possible, value))
    if not is_dataclass(value):
        return True
    if getattr(value, "axis", None) == "slanted":
        return False
    kinds = (kind.__name__ for kind in type(value).__mro__ if kind.__name__ in RELEASED_FIELDS)
    names = RELEASED_FIELDS.get(next(kinds, ""), "").split()
    return bool(names) and all(
        was_possible(getattr(value, field.name))
        if field.name in names
        else np.array_equal(getattr(value, field.name), np.asarray(field.default))
        for field in fields(value)
    )


def hashable(value: Any) -> Any:
    """With tuples in place of a drawing's lists and arrays."""
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(map(hashable, value.tolist() if isinstance(value, np.ndarray) else value))
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{f.name: hashable(getattr(value, f.name)) for f in fields(value)})
    return value


def waves_and_outputs(request: Request) -> list[Any]:
    """The end of a canonical input."""
    axes = ("frequencies_hz", "theta_deg", "phi_deg")
    pattern = request.pattern and {name: getattr(request.pattern, name) for name in axes}
    waves = [f"{wave.real + 0:.6g},{wave.imag + 0:.6g}" for wave in request.excitation]
    return [waves, [request.frequencies_hz, pattern]]
