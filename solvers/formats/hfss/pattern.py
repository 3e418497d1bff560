"""A far field from an HFSS report, whose columns are whatever the user chose to plot."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from solvers.errors import InputError
from solvers.formats.contents.curves import Part, complex_from, magnitude_from
from solvers.formats.contents.patterns import Level, PatternFile, grid_rows
from solvers.formats.contents.polarisation import from_circular, from_ludwig_3
from solvers.formats.hfss.report import AXES, KIND, Trace, part_of, traces, variations
from solvers.formats.text.source import AGAIN, Line, Source, excerpt, number
from solvers.results.responses import FarField
from solvers.units import ISOTROPIC_VOLTS, SCALES, Floats

# (kind of level, component, part), such as ("re", "theta", "phase").
Key: TypeAlias = tuple[str, str, Part]
_LEVELS: dict[str, Level] = {
    "re": "field",
    "realizedgain": "realized gain",
    "gain": "gain",
    "dir": "directivity",
    "relative": "relative",
}
_BASES = (("theta", "phi"), ("l3x", "l3y"), ("lhcp", "rhcp"))
NO_PHASE = (
    "has no phase, which synthesis needs. In HFSS, export the far field as .ffd, or report "
    "re and im of rETheta and rEPhi."
)


def parse_pattern_report(source: Source, heading: Line) -> PatternFile:
    pieces: dict[Key, list[Floats]] = {}
    runs: list[dict[str, str]] = []
    for trace in traces(source, heading):
        if trace.column.far_field is None:
            source.notes.append(f"{excerpt(trace.column.heading)} is not read as a far field.")
            continue
        kind, component = trace.column.far_field
        part, values = part_of(source, heading, trace, 20 if kind == "re" else 10)
        if kind != "re" and part == "magnitude":
            values = ISOTROPIC_VOLTS * np.sqrt(values)
        wrapper = trace.column.wrapper
        if wrapper.startswith("db") and kind == "re":
            source.notes.append("dB(rE) is taken as 20 log10 of volts.")
        unitless = kind == "re" and not trace.column.unit and not wrapper.startswith("db")
        if part != "phase" and (unitless or "normalize" in wrapper):
            kind = "relative"
        table = np.stack([*(_axis(source, heading, trace, name) for name in AXES), values], 1)
        for parameters, rows in variations(trace, AXES):
            runs += [parameters] * (parameters not in runs[:100])
            if parameters == runs[0]:
                pieces.setdefault((kind, component, part), []).append(table[rows])
    if not pieces:
        raise source.error(heading.start, f"the far field's columns are empty. {AGAIN}")
    grids = {key: _grid(source, heading, np.concatenate(tables)) for key, tables in pieces.items()}
    axes = next(iter(grids.values()))[:3]
    if any(not _same_axes(axes, grid[:3]) for grid in grids.values()):
        raise source.error(heading.start, f"the columns are on mixed grids. {AGAIN}")
    zeros = np.zeros([axis.size for axis in axes], complex)
    file = PatternFile(source.path, KIND, FarField(*axes, zeros, zeros), parameters=runs[0])
    file = _from_parts(file, {key: grid[3] for key, grid in grids.items()})
    if len(runs) > 1:
        several = "holds several variations, of which the first is shown. Export one to each file."
        return replace(file, unusable=several, parts={})
    return file


def join_reports(files: Sequence[PatternFile]) -> list[PatternFile]:
    """Join reports that hold the magnitude and the phase, or the two components, of one field."""
    partial = [file for file in files if file.parts]
    if len(partial) < 2:
        return list(files)
    parts: dict[Key, Floats] = {}
    for file in partial:
        axes = [
            (f.field.frequencies_hz, f.field.theta_deg, f.field.phi_deg) for f in (file, partial[0])
        ]
        if not _same_axes(*axes) or parts.keys() & file.parts.keys():
            return list(files)
        parts |= file.parts
    return [
        _from_parts(replace(partial[0], unusable=""), parts),
        *(file for file in files if not file.parts),
    ]


def _same_axes(ours: Sequence[Floats], theirs: Sequence[Floats]) -> bool:
    return all(np.array_equal(a, b, equal_nan=True) for a, b in zip(ours, theirs, strict=True))


def _axis(source: Source, heading: Line, trace: Trace, name: str) -> Floats:
    """Frequency in Hz or an angle in degrees, from a column or from the heading's variation."""
    fixed = {key.lower(): text.strip() for key, text in trace.column.variation.items()}
    if name in trace.variables:
        values, unit = trace.variables[name]
    elif name in fixed:
        digits = re.sub(r"[a-zA-Z ]{0,9}$", "", fixed[name])
        if (value := number(digits)) is None:
            raise source.error(heading.start, f"{excerpt(fixed[name])} is not a number. {AGAIN}")
        values, unit = np.full(trace.values.size, value), fixed[name][len(digits) :]
    elif name == "freq":
        return np.zeros(trace.values.size)
    else:
        raise source.error(
            heading.start,
            f"this is a cut from an HFSS report, which does not give its {name}. Export both "
            "angles as columns, or the far field as .ffd.",
        )
    unit = unit.strip().lower()
    scales = SCALES["frequency"] if name == "freq" else {"deg": 1.0, "rad": 180 / np.pi}
    # No angle in radians exceeds a turn, and zero needs no unit.
    if name != "freq" and not unit and (np.abs(values).max() > 6.3 or not values.any()):
        unit = "deg"
    if unit not in scales or (name == "freq" and values.min() <= 0):
        raise source.error(
            heading.start, f"{name} needs a known unit in its heading, such as [GHz] or [deg]."
        )
    return np.round(values * scales[unit], 3)


def _grid(source: Source, heading: Line, table: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Rows of frequency, θ, φ and value, as the three axes and an array over them."""
    order = np.argsort(table[:, 0], kind="stable")
    frequencies, firsts = np.unique(table[order, 0], return_index=True)
    blocks = [
        grid_rows(source, heading.end, rows[:, 1], rows[:, 2], rows[:, 3:].astype(complex))
        for rows in np.split(table[order], firsts[1:])
    ]
    if any(not _same_axes(block[:2], blocks[0][:2]) for block in blocks):
        raise InputError(f"{source.path}: the frequencies are on mixed grids, or cut off. {AGAIN}")
    values = np.stack([block[2][0].real for block in blocks])
    return np.where(frequencies > 0, frequencies, np.nan), blocks[0][0], blocks[0][1], values


def _from_parts(file: PatternFile, parts: dict[Key, Floats]) -> PatternFile:
    """The most that the columns tell: the complex field if they can, and else its magnitude."""
    phases = {name: values for (_, name, part), values in parts.items() if part == "phase"}
    found: list[PatternFile] = []
    for kind, level in _LEVELS.items():
        held: dict[str, dict[Part, Floats]] = {}
        for (own_kind, name, part), values in parts.items():
            if own_kind == kind and part != "phase":
                held.setdefault(name, {"phase": phases[name]} if name in phases else {})
                held[name][part] = values
        for basis in (*_BASES, ("total",)):
            found += _from_basis(replace(file, level=level, doubts=()), basis, held)
    fallback = replace(file, level="relative", unusable=NO_PHASE.replace("phase", "magnitude", 1))
    found = [one for one in found if one.has_field.any()] or found
    best = min(found, key=lambda one: (bool(one.unusable), len(one.doubts)), default=fallback)
    return replace(best, parts=parts if best.unusable or best.doubts else {})


def _from_basis(
    file: PatternFile, basis: tuple[str, ...], held: dict[str, dict[Part, Floats]]
) -> Iterator[PatternFile]:
    """The field from one pair of components, or from the total, if the columns hold any of it."""
    sizes = [magnitude_from(held.get(name, {})) for name in basis]
    if all(size is None for size in sizes):
        return
    zeros = np.zeros(file.field.e_theta.shape, complex)
    lacking = [name for name, size in zip(basis, sizes, strict=True) if size is None]
    doubts = tuple(f"There is no {name} component. It is taken as zero." for name in lacking)
    pair = [zeros if name in lacking else complex_from(held[name]) for name in basis]
    first, second, notes = pair[0], pair[-1], file.notes
    if len(pair) == 1 or first is None or second is None:
        # Without phase only the power means anything, however it is split.
        first, second, *_ = (
            zeros if size is None else size.astype(complex) for size in (*sizes, None)
        )
        file = replace(file, unusable=NO_PHASE)
    elif basis[0] == "l3x":
        first, second = from_ludwig_3(first, second, file.field.phi_deg)
    elif basis[0] == "lhcp":
        first, second, note = from_circular(first, second, file.field.theta_deg, file.field.phi_deg)
        notes += (note,)
    field = replace(file.field, e_theta=first, e_phi=second)
    yield replace(file, field=field, notes=notes, doubts=doubts)
