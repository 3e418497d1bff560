"""CST's far-field text export, in every angle system, polarisation basis and unit."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from solvers.errors import InputError
from solvers.formats.contents.patterns import (
    FLOOR_DB,
    Level,
    PatternFile,
    gains_in_place_of_field,
    grid_rows,
    total_alone,
    without_field,
)
from solvers.formats.contents.polarisation import from_circular, from_ludwig_3, linear_pair
from solvers.formats.resample import tangent_vectors, to_global_frame
from solvers.formats.text.source import AGAIN, Line, Source, excerpt
from solvers.results.responses import FarField
from solvers.units import ISOTROPIC_VOLTS, Complexes, Floats, amplitude_db

KIND = "CST far-field text"
_COLUMN = re.compile(r"([a-z][a-z.]{0,20})(?:\(([a-z.\d]{0,20})\))?\[([^\]]{0,20})\]")
_LEVELS: dict[str, Level] = {
    "dir": "directivity",
    "gain": "gain",
    "grlz": "realized gain",
    "e": "field",
    "v": "field",
}
_VOLTS = {"": 1.0, "v": 1.0, "mv": 1e-3, "uv": 1e-6, "µv": 1e-6}
# A Ludwig 2 system is a spherical one about y or x. These are its x′, y′ and z′.
_AZIMUTH_OVER_ELEVATION = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])
_ELEVATION_OVER_AZIMUTH = np.array([[0.0, 0, 1], [0, -1, 0], [1, 0, 0]])
# The name of the first angle: the axes, the second angle's name, and its sign as φ′.
_SYSTEMS = {
    "thet": (np.eye(3), "phi", 1),
    "elev": (_AZIMUTH_OVER_ELEVATION, "azim", 1),
    "alph": (_ELEVATION_OVER_AZIMUTH, "epsi", -1),
}


def _columns(line: Line) -> list[tuple[str, str, str]]:
    """Each column's name, argument and unit. Blanks pad them anywhere, so all are dropped."""
    return _COLUMN.findall("".join(line.text[:1000].lower().split()))


def heading_line(head: list[Line]) -> Line | None:
    for line in head:
        names = [name for name, _, _ in _columns(line)]
        if len(names) >= 3 and names[2] == "abs" and "re" not in _columns(line)[2][1][:2]:
            return line
    return None


def parse_cst_far_field(source: Source) -> PatternFile:
    heading = heading_line(source.head())
    columns = _columns(heading) if heading else []
    names = [name for name, _, _ in columns]
    if heading is None or names[2:7] != ["abs", "abs", "phase", "abs", "phase"]:
        raise source.error(
            heading.start if heading else 0,
            "this CST far field lacks the magnitude and phase of two components, which a design "
            "needs. Export all eight columns, or the far field as a source (.ffs).",
        )
    if any(not columns[index][2].startswith("deg") for index in (0, 1, 4, 6)):
        raise source.error(heading.start, f"angles and phases must be in [deg.]. {AGAIN}")
    quantity = columns[2][1].rstrip(".")
    if quantity not in _LEVELS:
        raise source.error(
            heading.start,
            f"{excerpt(quantity)} cannot be used. Export realized gain or the E-field.",
        )
    dashes = next(source.lines(heading.end), None)
    start = dashes.end if dashes and "---" in dashes.text else heading.end
    rows = source.rows(start, len(source.text), len(columns), list(source.lines(0, start)))
    level = _LEVELS[quantity]
    total, first, second = (
        _volts(source, heading, rows[:, index], columns[index][2], level) for index in (2, 3, 5)
    )
    pair = np.stack([first, second], 1) * np.exp(1j * np.radians(rows[:, [4, 6]]))
    # Unfilled columns may hold 0 dB as well as 0 V.
    if alone := rows[:, 2].any() and gains_in_place_of_field(pair, total):
        pair = total_alone(total)
    if names[1][:4] in _SYSTEMS:
        names[:2], rows[:, :2] = names[1::-1], rows[:, 1::-1].copy()
    if names[0][:4] not in _SYSTEMS or not names[1].startswith(_SYSTEMS[names[0][:4]][1]):
        raise source.error(heading.start, "the angles are unknown. Export against Theta and Phi.")
    axes, _, sign = _SYSTEMS[names[0][:4]]
    spherical = names[0].startswith("thet")
    own_theta = rows[:, 0] if spherical else 90 - rows[:, 0]
    theta, phi, e = grid_rows(source, start, own_theta, sign * rows[:, 1], pair)
    components = {columns[3][1][:4]: e[0], columns[5][1][:4]: e[1]}
    e_theta, e_phi, notes = _own_basis(source, heading, components, theta, phi, axes)
    field = FarField(np.array([np.nan]), theta, phi, e_theta[None], e_phi[None])
    if not spherical:
        field = _from_ludwig_2(source, heading, field, axes)
        notes.append("Ludwig 2 angles are turned into θ and φ, by interpolation off the main cuts.")
    if quantity == "e":
        notes.append("The E-field is taken to be in V/m at CST's default distance of 1 m.")
    if quantity != "v":
        notes.append("The phase is taken to include the delay over 1 m, which a set removes.")
    doubts = _compare_total(total, pair, circular="left" in components)
    distance_m = 0.0 if quantity == "v" else 1.0
    file = PatternFile(
        source.path, KIND, field, level, distance_m=distance_m, notes=tuple(notes), doubts=doubts
    )
    return without_field(file, level) if alone else file


def _volts(source: Source, heading: Line, values: Floats, unit: str, level: Level) -> Floats:
    """A column of magnitudes as rE. A gain becomes the rE that 1 W would give."""
    decibels = unit.startswith("db")
    base = unit.removeprefix("db").strip("()").removesuffix("/m")
    if base not in (_VOLTS if level == "field" else ("", "i")):
        raise source.error(
            heading.start, f"the unit {excerpt(unit)} is unknown. Export dBi or V/m."
        )
    if np.any(values > 300) if decibels else np.any(values < 0):
        raise source.error(heading.start, f"the magnitudes do not fit their unit. {AGAIN}")
    scale = _VOLTS[base] if level == "field" else ISOTROPIC_VOLTS
    if decibels:
        return scale * np.where(values > FLOOR_DB, 10 ** (values / 20), 0)
    return scale * (values if level == "field" else np.sqrt(values))


def _compare_total(total: Floats, pair: Complexes, circular: bool) -> tuple[str, ...]:
    """The total of a gain is the components' power, and that of a field its ellipse's long axis."""
    rebuilt = np.linalg.norm(pair, axis=1)
    linear = 2 * np.abs(pair.prod(axis=1)) if circular else np.abs(np.sum(pair**2, axis=1))
    long_axis = np.sqrt((rebuilt**2 + linear) / 2)
    if min(np.abs(total - one).max() for one in (rebuilt, long_axis)) <= 0.02 * rebuilt.max():
        return ()
    gap = amplitude_db(total.max()) - amplitude_db(rebuilt.max())
    how = (
        f"differs from the components ({gap:+.1f} dB at the peak)" if total.any() else "is all zero"
    )
    return (f"The total column {how}. The components are used.",)


def _own_basis(
    source: Source, heading: Line, e: dict[str, Complexes], theta: Floats, phi: Floats, axes: Floats
) -> tuple[Complexes, Complexes, list[str]]:
    """The components along the unit vectors of the file's own two angles, with notes."""
    notes, spherical = [], axes[2, 2] == 1
    if set(e) == {"left", "righ"}:
        if spherical:
            first, second, note = from_circular(e["left"], e["righ"], theta, phi)
            return first, second, [note]
        # (azimuth, elevation, r) and (alpha, epsilon, r) are right-handed, as (θ, φ, r) is.
        first, second = linear_pair(e["left"], e["righ"])
        notes.append("Left and Right are taken to rest on the Ludwig 2 components.")
        return (-second, first, notes) if axes[2, 1] else (-first, -second, notes)
    if set(e) == {"cros", "copo"}:
        notes.append("Copol is taken to lie along y, CST's default, and Cross along x.")
        e = {"hori": e["cros"], "vert": e["copo"]}
    if spherical and set(e) == {"thet", "phi"}:
        return e["thet"], e["phi"], notes
    if spherical and set(e) == {"hori", "vert"}:
        return *from_ludwig_3(e["hori"], e["vert"], phi), notes
    if axes[2, 1] and set(e) == {"azim", "elev"}:
        return -e["elev"], e["azim"], notes
    if axes[2, 0] and set(e) == {"alph", "epsi"}:
        return -e["alph"], -e["epsi"], notes
    raise source.error(
        heading.start, "the components do not go with the angles. Export Theta and Phi components."
    )


def _from_ludwig_2(source: Source, heading: Line, field: FarField, axes: Floats) -> FarField:
    if min(field.theta_deg.size, field.phi_deg.size) > 1:
        try:
            return to_global_frame(field, axes)
        except InputError as error:
            raise source.error(
                heading.start, f"the field {error} Export the whole sphere."
            ) from None
    # A cut through broadside is a plane of constant φ, in which the running angle is signed θ.
    level = field.theta_deg.size == 1
    if not np.isclose(field.theta_deg[0] - 90 if level else field.phi_deg[0], 0):
        raise source.error(heading.start, "the cut misses broadside. Export against Theta and Phi.")
    towards = axes[1] if level else axes[2]
    theta = (field.phi_deg if level else 90 - field.theta_deg) * towards.sum()
    plane = 90.0 if towards[1] else 0.0
    own = tangent_vectors(field.theta_deg[:, None], field.phi_deg)
    vectors = (field.e_theta[0, ..., None] * own[0] + field.e_phi[0, ..., None] * own[1]) @ axes
    order = np.argsort(theta)
    e_theta, e_phi = (
        np.sum(vectors.reshape(-1, 3) * unit, -1)[None, order, None]
        for unit in tangent_vectors(theta, plane)
    )
    return replace(
        field, theta_deg=theta[order], phi_deg=np.array([plane]), e_theta=e_theta, e_phi=e_phi
    )
