"""What a file or a set of files holds, what was assumed about it, and what looks wrong."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from solvers.errors import InputError
from solvers.files.names import reachable
from solvers.formats.array_set import checks
from solvers.formats.array_set.members import find_members, named_frequency
from solvers.formats.array_set.read import assemble
from solvers.formats.contents.curves import CurveFile
from solvers.formats.contents.networks import NetworkFile
from solvers.formats.contents.patterns import PatternFile
from solvers.formats.cst.curves import CutFile
from solvers.formats.hfss.index import IndexFile
from solvers.formats.recognise import read_export, read_network_file, read_pattern
from solvers.formats.sphere import directivity_dbi, radiated_power_w
from solvers.formats.text.table import TableFile
from solvers.formats.unsupported import unsupported
from solvers.results.responses import FarField
from solvers.units import SCALES, Floats, amplitude_db

Facts: TypeAlias = dict[str, Any]
FORMAT = 1


def describe(
    path: str | Path, incident_power_w: float | None = None, frequency_hz: float | None = None
) -> Facts:
    """Plain data about a file, a folder, an index, or a name with `{port}` in it.

    `assumed` and `warnings` are sentences. `failures` are those that would stop a design.
    """
    path = reachable(path)
    facts: Facts = {"format": FORMAT, "kind": None, "frequencies_hz": None, "ports": None}
    facts |= {"directivity_dbi": None, "assumed": [], "warnings": [], "failures": []}
    if "{port}" in str(path).lower() or path.is_dir():
        return facts | _set(path, incident_power_w, frequency_hz)
    export = read_export(path)
    if isinstance(export, PatternFile):
        facts |= _pattern(export, incident_power_w)
    elif isinstance(export, NetworkFile):
        facts |= _network(export)
    elif isinstance(export, CurveFile):
        facts |= _curves(export)
    elif isinstance(export, CutFile):
        facts |= _cut(export)
    elif isinstance(export, IndexFile):
        facts |= _index(export, incident_power_w, frequency_hz)
    else:
        facts |= _table(export)
    return facts | {"kind": export.kind}


def _listed(values: Floats | None) -> list[float] | None:
    return None if values is None or not np.isfinite(values).all() else values.tolist()


def _span(values: Floats) -> Facts:
    return {"count": values.size, "min": float(values.min()), "max": float(values.max())}


def _verdicts(findings: Iterable[checks.Finding], doubts: Iterable[str] = ()) -> Facts:
    findings = list(findings)
    return {
        "warnings": [*doubts, *(one.message for one in findings if not one.failed)],
        "failures": [f"The {f.check} check fails: {f.message}" for f in findings if f.failed],
    }


def _grid(field: FarField) -> Facts:
    return {
        "frequencies_hz": _listed(field.frequencies_hz),
        "theta_deg": _span(field.theta_deg),
        "phi_deg": _span(field.phi_deg),
    }


def _peak_gain(field: FarField) -> Floats:
    return field.gain_dbi().max(axis=(1, 2))


def _pattern(file: PatternFile, power_w: float | None) -> Facts:
    field, count = file.field, file.field.frequencies_hz.size
    stated = np.full((count, 3), np.nan) if file.powers_w is None else file.powers_w
    incident = np.where(np.isnan(stated[:, 0]), power_w or np.nan, stated[:, 0])
    if not file.in_volts:
        incident = np.full(count, np.nan if file.level == "relative" else 1.0)
    integrals = radiated_power_w(field)
    # Without the incident power, the integral can still be held against the stated ones.
    against = np.where(np.isnan(incident), np.fmax(stated[:, 1], stated[:, 2]), incident)
    shares = (np.full(count, np.nan) if integrals is None else integrals) / against
    balances = [
        checks.PowerBalance(None, file.path.name, f, True, share, held[2], held[1], np.nan)
        for f, share, held in zip(
            field.frequencies_hz, shares, stated / against[:, None], strict=True
        )
    ]
    doubts = list(file.doubts)
    if file.unusable:
        doubts.append(f"The file {file.unusable}")
    if file.level == "field" and np.isnan(incident).any():
        doubts.append("The incident power is not stated. A project must give incident_power.")
    if file.level in ("gain", "directivity"):
        doubts.append(f"The level is {file.level}, which leaves out the mismatch.")
    intensity = np.abs(field.e_theta) ** 2 + np.abs(field.e_phi) ** 2
    peaks = [np.unravel_index(np.argmax(block), block.shape) for block in intensity]
    gain = "realized_gain" if file.in_volts else file.level.replace(" ", "_")
    if not file.has_field.any():
        return _grid(field) | _verdicts((), doubts) | {"assumed": list(file.notes)}
    facts = _grid(field) | _verdicts(checks.check_power(balances), doubts)
    facts |= {
        "directivity_dbi": _listed(directivity_dbi(field)),
        "assumed": list(file.notes),
        "level": file.level,
        "peak_theta_deg": [float(field.theta_deg[row]) for row, _ in peaks],
        "peak_phi_deg": [float(field.phi_deg[column]) for _, column in peaks],
        f"peak_{gain}_dbi": _listed(_peak_gain(field) - 10 * np.log10(incident)),
        "phase_origin_m": list(file.origin_m) if file.powers_w is not None else None,
        "parameters": dict(file.parameters),
    }
    if file.feed:
        ohms = file.feed.terminals[:, 0] / file.feed.terminals[:, 1]
        facts["input_resistance_ohms"] = _listed(ohms.real)
        facts["input_reactance_ohms"] = _listed(ohms.imag)
        facts["assumed"].append(f"The incident wave is taken against {file.feed.ohms:g} Ω.")
    if file.in_volts:
        facts["peak_gain_dbi"] = _listed(_peak_gain(field) - 10 * np.log10(stated[:, 1]))
        facts["peak_re_v"] = np.sqrt(intensity.max(axis=(1, 2))).tolist()
        facts["integrated_power_w"] = _listed(integrals)
        for name, column in zip(("incident", "accepted", "radiated"), stated.T, strict=True):
            facts[f"stated_{name}_power_w"] = _listed(column)
    return facts


def _network(file: NetworkFile) -> Facts:
    network = file.network
    own = np.abs(np.diagonal(network.s, axis1=1, axis2=2))
    findings = checks.check_network(network, file.path.name, None)
    return _verdicts(findings, file.doubts) | {
        "frequencies_hz": network.f.tolist(),
        "ports": network.nports,
        "assumed": list(file.notes),
        "port_names": list(file.port_names),
        "reference_ohms": network.z0[0].real.tolist(),
        "largest_singular_value": float(np.linalg.norm(network.s, 2, axis=(1, 2)).max()),
        "best_match_db": amplitude_db(own.min(axis=0)).tolist(),
        "best_match_hz": network.f[own.argmin(axis=0)].tolist(),
        "parameters": dict(file.parameters),
    }


def _curves(file: CurveFile) -> Facts:
    curves, doubts = [], list(file.doubts)
    for curve in file.curves:
        facts: Facts = {"name": curve.name or curve.label, "has_phase": curve.values is not None}
        if curve.magnitude is not None and curve.quantity in ("S", ""):
            facts["lowest_db"] = float(amplitude_db(curve.magnitude.min()))
            if curve.frequencies_hz is not None:
                facts["lowest_at_hz"] = float(curve.frequencies_hz[curve.magnitude.argmin()])
        curves.append(facts | {"parameters": dict(curve.parameters)})
    if any(curve.quantity == "S" and curve.values is None for curve in file.curves):
        doubts.append("Without phase, S can serve as a sweep, but not as an S-matrix.")
    ports = {port for curve in file.curves for port in curve.ports or ()}
    return {
        "frequencies_hz": _listed(file.curves[0].frequencies_hz),
        "ports": len(ports) or None,
        "assumed": list(file.notes),
        "warnings": doubts,
        "runs": len({curve.variation for curve in file.curves}),
        "curves": curves,
    }


def _cut(file: CutFile) -> Facts:
    curves = [
        {"name": title, "angle_deg": _span(angles), "level": _span(levels)}
        | {"peak_at_deg": float(angles[levels.argmax()])}
        for title, angles, levels in file.curves
    ]
    return {"angle": file.angle, "curves": curves, "warnings": [f"The file {file.unusable}"]}


def _index(file: IndexFile, power_w: float | None, frequency_hz: float | None) -> Facts:
    facts: Facts = {
        "frequencies_hz": sorted(file.entries[0].powers_w) or None,
        "ports": len(file.entries),
        "sources": [
            {"name": entry.name, "file": entry.file.name, "location_m": list(entry.location_m)}
            for entry in file.entries
        ],
        "parameters": dict(file.parameters),
    }
    try:
        return facts | _set(file.path, power_w, frequency_hz)
    except InputError as error:
        return facts | {"failures": [str(error)]}


def _set(path: Path, power_w: float | None, frequency_hz: float | None) -> Facts:
    members = find_members(path)
    network = read_network_file(members.network) if members.network else None
    first = read_pattern(members.ports[0].files[0])
    facts = _grid(first.field) | {"kind": "array set", "ports": len(members.ports)}
    facts["network"] = network.path.name if network else None
    if frequency_hz is None and network and not first.states_frequency:
        frequency_hz = _named_within(first.path, network.network.f)
    entry = members.ports[0].entry
    stated = not first.in_volts or bool(entry and entry.powers_w)
    stated |= first.powers_w is not None and bool(first.powers_w[0, 0] > 0)
    try:
        found = assemble(
            members,
            network,
            # Directivity and the grids need no power, so they are shown without it.
            incident_power_w=power_w if stated else power_w or 1.0,
            frequencies_hz=frequency_hz,
        )
    except InputError as error:
        return facts | {"failures": [str(error)]}
    scaled = stated or power_w is not None
    findings = list(found.findings)
    if not scaled:
        findings = (
            list(checks.check_network(network.network, network.path.name, None)) if network else []
        )
        lacking = "The incident power is not stated, so no power is checked. Give it to check them."
        findings.append(checks.Finding("power", lacking))
    fields = [found.patterns.port(port) for port in range(len(members.ports))]
    patterns = [
        {
            "name": name,
            "directivity_dbi": _listed(directivity_dbi(field)),
            "peak_realized_gain_dbi": _peak_gain(field).tolist() if scaled else None,
        }
        for name, field in zip(found.names, fields, strict=True)
    ]
    notes = [*found.notes]
    if radiated_power_w(fields[0]) is None:
        notes.append("There is no whole sphere, so the radiated power cannot be checked.")
    else:
        notes.append("The set's directivity is that of port 1.")
    facts |= _grid(fields[0]) | _verdicts(findings) | {"assumed": notes, "patterns": patterns}
    return facts | {"directivity_dbi": patterns[0]["directivity_dbi"]}


def _named_within(path: Path, held_hz: Floats) -> float | None:
    """The frequency in a file's name, in the one unit that puts it in the network's band."""
    named = named_frequency(path)
    values = [named[0] * scale for scale in SCALES["frequency"].values()] if named else []
    inside = [value for value in values if held_hz[0] <= value <= held_hz[-1]]
    return inside[0] if len(inside) == 1 else None


def _table(table: TableFile) -> Facts:
    columns, numeric, units = [], {}, set()
    for index, heading in enumerate(table.headings):
        words = [text for text in dict.fromkeys(table.texts(index)) if text]
        if table.is_numeric(index):
            values = table.numbers(index, blanks=True, decibels=True)
            numeric[heading] = values[~np.isnan(values)]
            columns.append({"name": heading, **_span(numeric[heading])})
        else:
            columns.append({"name": heading, "values": words[:8]})
            units |= {word.lower() for word in words[:8]} & SCALES["frequency"].keys()
    frequencies = None
    for heading, values in numeric.items():
        unit = set(re.findall(r"(?<![a-z])[kmgt]?hz\b", heading.lower())) or units
        if "freq" in heading.lower()[:20] and len(unit) == 1:
            frequencies = (np.unique(values) * SCALES["frequency"][min(unit)]).tolist()
    advice = "The table has no fixed layout. Map its columns in [array.measured]."
    return {
        "frequencies_hz": frequencies,
        "assumed": list(dict.fromkeys(table.source.notes)),
        "warnings": [str(unsupported(table.path) or advice)],
        "rows": len(table.rows),
        "columns": columns,
    }
