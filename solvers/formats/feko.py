"""FEKO's far field (.ffe): for each frequency, keys and then rows of θ, φ, rEθ, rEφ and gains.

The keys are those of "Far Fields (.FFE)" in the appendix of the Feko User Guide.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from solvers.formats.contents.blocks import Block, join_blocks
from solvers.formats.contents.patterns import (
    Level,
    PatternFile,
    gain_volts,
    gains_in_place_of_field,
    grid_rows,
    total_alone,
    without_field,
)
from solvers.formats.frames import turned
from solvers.formats.text.source import AGAIN, Line, Source, numbers, plain
from solvers.results.responses import FarField
from solvers.units import ISOTROPIC_VOLTS, Floats

KIND = "FEKO far field (.ffe)"
_KEY = re.compile(r'"?#+\s*([^:"]{1,60}):(.*)')
_MARKED = re.compile(r'"?(\*\*|#)')
_TITLE = re.compile(r"[a-z][a-z ]{0,30}\([a-z]{1,9}\)|[a-z]+")
_FIELD = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_LEVELS: dict[str, Level] = {
    "realisedgain": "realized gain",
    "realizedgain": "realized gain",
    "gain": "gain",
    "directivity": "directivity",
}
# In the order of the incident, accepted and radiated power that each is taken against.
_AGAINST = ("realized gain", "gain", "directivity")


def is_ffe(head: list[Line]) -> bool:
    marks = ("filetype:farfield", "thetaphire(etheta)im(etheta)")
    return any("#" in line.text[:3] and plain(line.text).startswith(marks) for line in head)


def parse_ffe(source: Source) -> PatternFile:
    blocks = list(_blocks(source))
    if not blocks:
        raise source.error(len(source.text), f"the file is cut off before its data. {AGAIN}")
    source.notes.append(
        "The phase is taken to be against the incident wave, as it is for a source behind the "
        "port's reference impedance."
    )
    return join_blocks(source, blocks)


def _blocks(source: Source) -> Iterator[Block]:
    keys: dict[str, Line] = {}
    names, titles, start = dict[str, str](), list[str](), 0
    while line := next(source.lines(start), None):
        start = line.end
        if key := _KEY.match(line.text):
            name = re.sub("[^a-z]", "", key[1].lower())
            keys[name] = line._replace(text=key[2].strip(' \t",;()'))
        elif "#" in line.text[:3] and "(" in line.text:
            titles = [plain(title) for title in _TITLE.findall(line.text[:2000].lower())]
        elif titles and not _MARKED.match(line.text):
            start = source.find("#*", line.end)
            while (mark := next(source.lines(start), None)) and not _MARKED.match(mark.text):
                start = source.find("#*", mark.end)
            # A configuration is named once for all its frequencies.
            names |= {name: keys[name].text for name in keys if re.search("config|index", name)}
            rows = source.rows(line.start, start, len(titles))
            file = _pattern(source, line, keys, dict(zip(titles, rows.T, strict=True)))
            yield Block(line.start, tuple(names.values()), file)
            keys, titles = {}, []
        elif len(numbers(line.text) or ()) >= len(_FIELD):
            raise source.error(line.start, f"these rows have no titles above them. {AGAIN}")
    if keys.keys() & {"frequency", "requestname"}:
        raise source.error(len(source.text), f"the file is cut off before a block's rows. {AGAIN}")


def _stated(source: Source, keys: dict[str, Line], name: str, default: list[float]) -> Floats:
    if name not in keys:
        return np.array(default)
    values = numbers(keys[name].text.replace(", ", " "), len(default))
    if values is None:
        raise source.error(keys[name].start, f"expected {len(default)} finite numbers. {AGAIN}")
    return np.array(values)


def _pattern(
    source: Source, first: Line, keys: dict[str, Line], columns: dict[str, Floats]
) -> PatternFile:
    if any(name not in columns for name in _FIELD):
        raise source.error(
            first.start,
            "this FEKO far field is not the complex Eθ and Eφ against θ and φ, which a design "
            "needs. Request it in spherical coordinates, and let the solver export the .ffe file.",
        )
    frequency = _stated(source, keys, "frequency", [0])
    if frequency[0] <= 0:
        raise source.error(first.start, f'the block has no positive "#Frequency". {AGAIN}')
    theta_deg, phi_deg, *parts = (columns[name] for name in _FIELD)
    counts = [_stated(source, keys, f"noof{name}samples", [np.nan])[0] for name in _FIELD[:2]]
    if abs(len(theta_deg) - np.prod(counts)) > 0:
        raise source.error(
            source.row_start(first.start, len(theta_deg) - 1),
            f"the block has {len(theta_deg)} rows, but its counts call for {np.prod(counts):g}. "
            f"The file may be cut off. {AGAIN}",
        )
    e = np.stack(parts, 1).view(complex)
    gains_db = {
        level: gain_db
        for name, level in _LEVELS.items()
        if (gain_db := columns.get(f"{name}(total)", np.zeros(0))).any()
    }
    alone = [level for level, db in gains_db.items() if gains_in_place_of_field(e, gain_volts(db))]
    if alone:
        e = total_alone(gain_volts(gains_db[alone[0]]))
    theta, phi, grid = grid_rows(source, first.start, theta_deg, phi_deg, e)
    x = _stated(source, keys, "uvector", [1, 0, 0])
    z = np.cross(x, _stated(source, keys, "vvector", [0, 1, 0]))
    field = turned(source, first.start, FarField(frequency, theta, phi, grid[:1], grid[1:]), x, z)
    origin = _stated(source, keys, "origin", [0, 0, 0]).tolist()
    if any(origin):
        source.notes.append(
            "The phase refers to the header's Origin. A set is moved to the origin."
        )
    scattered = any(name.startswith("rcs") for name in columns)
    file = PatternFile(
        *(source.path, KIND, field),
        powers_w=_powers(gains_db, np.sum(np.abs(e) ** 2, axis=1))[None],
        origin_m=(origin[0], origin[1], origin[2]),
        unusable="is the field that a plane wave scatters. Drive a port instead." * scattered,
    )
    return without_field(file, alone[0]) if alone else file


def _powers(gains_db: dict[Level, Floats], intensity: Floats) -> Floats:
    """No power is printed, but the gain in dB beside the field in volts tells it."""
    powers, peak = np.full(3, np.nan), np.argmax(intensity)
    for level, gain_db in gains_db.items():
        if intensity[peak] > 0 and abs(gain_db[peak]) < 300:
            power = intensity[peak] / ISOTROPIC_VOLTS**2 / 10 ** (gain_db[peak] / 10)
            powers[_AGAINST.index(level)] = power
    return powers
