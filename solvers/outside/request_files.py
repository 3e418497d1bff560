"""A request as an outside solver sees it: JSON for a program, and a page of text for a person."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from solvers.formats.array_set.checks import Check
from solvers.formats.cst.macro import write_cst_macro
from solvers.formats.hfss.sources import write_hfss_sources
from solvers.model import Request
from solvers.quantities import quantity_of
from solvers.structure import Laminate
from solvers.units import SCALES, SPEED_OF_LIGHT

FORMAT = 1
ANSWER = "answer"
COMBINED = "excitation_"


@dataclass(frozen=True)
class OutsideModel:
    """The user's model in another solver, and how to read what it exports.

    `name` and `fidelity` tell it from every other model in the cache. `length_unit` is the unit
    of parameters that are printed without one. `parameters` maps a dimension to the model's own
    name for it. `incident_power_w` serves per-port patterns that do not state theirs.
    """

    name: str
    fidelity: str = "fine"
    length_unit: str = "mm"
    parameters: Mapping[str, str] = field(default_factory=dict)
    incident_power_w: float | None = None
    accept_failed: tuple[Check, ...] = ()

    @property
    def unit_m(self) -> float:
        return SCALES["length"][self.length_unit]

    @property
    def reading(self) -> list[object]:
        """What decides the response that the same files give."""
        return [self.incident_power_w, self.unit_m, sorted(self.accept_failed)]

    def parameter(self, dimension: str) -> str:
        return self.parameters.get(dimension, dimension)

    def length(self, *metres: float) -> str:
        return ", ".join(f"{value / self.unit_m:.9g}" for value in metres) + f" {self.length_unit}"


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def reference_ohms(request: Request) -> list[float]:
    ports = request.structure.ports if request.structure else ()
    return [float(port.ohms) for port in ports] or [50.0] * len(request.excitation)


def design_of(model: OutsideModel, request: Request) -> dict[str, Any]:
    """What must be drawn. One solve of it answers every excitation."""
    layers = request.structure.layers if request.structure else ()
    lengths, others = {}, {}
    for name, value in request.dimensions.items():
        if request.quantities.get(name, "length") == "length":
            lengths[model.parameter(name)] = round(value, 9) + 0.0
        else:
            unit = quantity_of(request.quantities, name)
            shown = round(value / unit.scale, 6) + 0.0
            others[model.parameter(name)] = {"value": shown, "unit": unit.symbol}
    return {
        "model": model.name,
        "fidelity": model.fidelity,
        "antenna": request.antenna,
        "dimensions_m": lengths,
        # Left out where there are none, so that such a design keeps its cache address.
        **({"variables": others} if others else {}),
        "laminates": [
            _laminate(layer, request.structure.frequency_hz)
            for layer in layers
            if request.structure and isinstance(layer, Laminate)
        ],
        "positions_m": [[round(x, 9) + 0.0 for x in place] for place in request.positions],
        "reference_ohms": reference_ohms(request),
    }


def _laminate(layer: Laminate, frequency_hz: float) -> dict[str, Any]:
    material = asdict(layer.material.at(frequency_hz))
    del material["frequency_hz"]
    return {**material, "z_m": [round(z, 9) + 0.0 for z in layer.z]}


def _waves(request: Request) -> list[list[float]]:
    return [
        [round(w.real, 9) + 0.0, round(w.imag, 9) + 0.0] for w in map(complex, request.excitation)
    ]


def run_of(model: OutsideModel, request: Request) -> dict[str, Any]:
    """All that decides the response."""
    return {
        "format": FORMAT,
        **design_of(model, request),
        "waves": _waves(request),
        "frequencies_hz": [float(value) for value in request.frequencies_hz],
        "pattern": asdict(request.pattern) if request.pattern else None,
    }


def excitation_name(request: Request) -> str:
    """Also the name, without its extension, of the far field that answers this excitation."""
    driven = np.flatnonzero(request.excitation)
    return f"port_{driven[0] + 1}" if driven.size == 1 else COMBINED + digest(_waves(request))[:6]


def write_request(folder: Path, model: OutsideModel, request: Request) -> Path:
    """Write request.json and request.txt, adding to the excitations that they already list."""
    (folder / ANSWER).mkdir(parents=True, exist_ok=True)
    path, name, content = folder / "request.json", excitation_name(request), run_of(model, request)
    listed = {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        for item in json.loads(path.read_text(encoding="utf-8"))["excitations"]:
            listed[str(item["name"])] = {
                key: item[key] for key in ("name", "label", "waves_sqrt_w")
            }
    listed[name] = {"name": name, "label": request.label, "waves_sqrt_w": content.pop("waves")}
    content["excitations"] = [listed[key] for key in sorted(listed, key=lambda k: (len(k), k))]
    content["board_m"] = request.structure.board if request.structure else None
    content["answer_folder"] = ANSWER
    path.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")
    if request.pattern and name.startswith(COMBINED):
        write_hfss_sources(folder / f"{name}.csv", request.excitation)
        write_cst_macro(folder / f"{name}.bas", {name: request.excitation})
    (folder / "request.txt").write_text(_page(model, request, content), encoding="utf-8")
    return path


def _page(model: OutsideModel, request: Request, content: dict[str, Any]) -> str:
    length = model.length
    ports, sweep = len(request.excitation), np.array(request.frequencies_hz) / 1e9
    count = len(request.positions)
    what = "one element" if count == 1 else f"an array of {count} elements"
    lines = [
        f'Simulate {what} of "{request.antenna}" in the {model.fidelity} model "{model.name}".'
    ]
    lines += ["", "DIMENSIONS"]
    lines += [f"  {name} = {length(value)}" for name, value in content["dimensions_m"].items()]
    for name, other in content.get("variables", {}).items():
        lines.append(f"  {name} = {other['value']:.9g} {other['unit']}".rstrip())
    for layer in content["laminates"]:
        lines.append(
            f"  laminate between z = {length(*layer['z_m'])}: permittivity "
            f"{layer['permittivity']:g}, loss tangent {layer['loss_tangent']:g}"
        )
    if request.structure and request.structure.layers:
        x, y = request.structure.board
        lines.append(f"  board between x = {length(*x)} and y = {length(*y)}")
    if count > 1:
        lines += ["", "ELEMENT CENTRES x, y, z. An element's ports are numbered consecutively."]
        lines += [f"  {n}: {length(*place)}" for n, place in enumerate(request.positions, 1)]
    step = f" in steps of {np.diff(sweep).max() * 1e3:.6g} MHz or less" if sweep.size > 1 else ""
    lines += [
        "",
        "EXCITATION",
        "  Each port in turn, with the others matched.",
        "",
        f"EXPORT into the folder {ANSWER}, beside this file",
        f"  1. The S-parameters of all ports as Touchstone (.s{ports}p), from {sweep.min():.9g} to "
        f"{sweep.max():.9g} GHz{step},",
        f"     renormalised to {content['reference_ohms'][0]:g} ohm, with the design's parameters "
        "in the header.",
    ]
    if request.pattern:
        lines += _far_field_lines(request, content)
    return "\n".join([*lines, "", "Then repeat the command.", ""])


def angular_step_deg(request: Request) -> float:
    """A step that can be interpolated: 0.6 rad of phase for the farthest element, at most."""
    assert request.pattern is not None
    reach = np.linalg.norm(request.positions, axis=1).max()
    radians = 2 * np.pi * (reach * max(request.pattern.frequencies_hz) / SPEED_OF_LIGHT + 1)
    return next((s for s in (5, 2, 1, 0.5, 0.25) if np.radians(s) * radians <= 0.6), 0.1)


def _far_field_lines(request: Request, content: dict[str, Any]) -> list[str]:
    grid = request.pattern
    assert grid is not None

    def angles(values: tuple[float, ...]) -> str:
        if len(values) == 1:
            return f"{values[0]:g}"
        return f"{values[0]:g} to {values[-1]:g} in steps of {values[1] - values[0]:.6g}"

    at = ", ".join(f"{value / 1e9:.9g}" for value in grid.frequencies_hz)
    lines = [
        f"  2. The complex far field of every port at {at} GHz, about the global origin:",
        f"     the whole sphere in steps of {angular_step_deg(request):g} degrees or less, which "
        "lets its power be checked,",
        f"     or theta {angles(grid.theta_deg)} at phi {angles(grid.phi_deg)}.",
        '     CST: a farfield source (.ffs) for each port, with the port in its name as in "[1]".',
        "     HFSS: the element patterns (.ffd) with their XML or JSON index. Without an index,",
        "     name them port_1.ffd and so on, and set incident_power in the project file.",
    ]
    combined = [item for item in content["excitations"] if item["name"].startswith(COMBINED)]
    if combined:
        lines += [
            "",
            "Those patterns answer every later excitation of this design. In their place you may",
            "export one far field for each excitation below, under its name. The .csv file of that",
            "name sets HFSS's modal sources, and the .bas macro combines CST's results.",
        ]
    for item in combined:
        lines += ["", f"  {item['name']} ({item['label']})", "    port   power/W   phase/deg"]
        for port, (real, imaginary) in enumerate(item["waves_sqrt_w"], 1):
            wave = complex(real, imaginary)
            lines.append(f"    {port:4d} {abs(wave) ** 2:9.5f} {np.angle(wave, deg=True):11.2f}")
    return lines
