"""What a far-field file holds, whichever program wrote it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from solvers.formats.text.source import AGAIN, Source
from solvers.results.responses import FarField
from solvers.units import ISOTROPIC_VOLTS, Complexes, Floats

# A gain of any kind is held as the rE that 1 W would give. "relative" has no known scale, and
# a "spectrum" is the field of a pulse, whose power differs from one frequency to the next.
Level: TypeAlias = Literal["field", "spectrum", "realized gain", "gain", "directivity", "relative"]
# Programs print a gain of nothing as this or less.
FLOOR_DB = -200.0
_EXPORT_FIELD = "Export the complex Eθ and Eφ."


@dataclass(frozen=True, eq=False)
class Feed:
    """The driven port of a solver that knows no waves. `terminals` is (frequency, 2): peak V and A.

    `ohms` is the reference, unless an S-matrix gives one. Without `others_loaded`, any other port
    was left shorted.
    """

    terminals: Complexes
    ohms: float = 50.0
    others_loaded: bool = True

    def waves(self, ohms: float | None = None) -> tuple[Complexes, Complexes]:
        """The incident and the reflected wave in √W."""
        (volts, amperes), ohms = self.terminals.T, ohms or self.ohms
        return (volts + ohms * amperes) / (8 * ohms) ** 0.5, (volts - ohms * amperes) / (
            8 * ohms
        ) ** 0.5

    @property
    def accepted_w(self) -> Floats:
        return np.real(self.terminals[:, 0] * self.terminals[:, 1].conj()) / 2


@dataclass(frozen=True, eq=False)
class PatternFile:
    """A far field on the file's own scale and about its own origin.

    The frequency is NaN where the file states none, as is an unknown power. `powers_w` is
    (frequency, 3): incident, accepted, radiated. `distance_m` is the path whose delay is in the
    phase. `unusable` ends a sentence on why the file cannot serve for synthesis, and `parts` keeps
    the columns of a report that another may complete. `notes` say what was assumed, and `doubts`
    what looks wrong.
    """

    path: Path
    kind: str
    field: FarField
    level: Level = "field"
    powers_w: Floats | None = None
    origin_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    distance_m: float = 0.0
    unusable: str = ""
    parts: Mapping[Any, Floats] = dataclasses.field(default_factory=dict)
    parameters: Mapping[str, str] = dataclasses.field(default_factory=dict)
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    feed: Feed | None = None

    def __post_init__(self) -> None:
        if self.feed and self.powers_w is not None:
            powers = [np.abs(self.feed.waves()[0]) ** 2, self.feed.accepted_w, self.powers_w[:, 2]]
            object.__setattr__(self, "powers_w", np.column_stack(powers))

    @property
    def in_volts(self) -> bool:
        return self.level in ("field", "spectrum")

    @property
    def states_frequency(self) -> bool:
        return not np.isnan(self.field.frequencies_hz[0])

    @property
    def has_field(self) -> NDArray[np.bool_]:
        """For each frequency, whether any direction holds more than zero."""
        return np.asarray(self.field.e_theta.any(axis=(1, 2)) | self.field.e_phi.any(axis=(1, 2)))


def gains_in_place_of_field(e: Complexes, total: Floats) -> bool:
    """Whether the rows' components are mere fillers, while their `total` holds a pattern."""
    if not e.any():
        return bool(total.any())
    return bool(np.all(e == e[0]) and np.ptp(total) > 0.1 * total.max())


def gain_volts(gain_db: Floats) -> Floats:
    """The rE that 1 W would give."""
    return ISOTROPIC_VOLTS * np.where(gain_db > FLOOR_DB, 10 ** (gain_db.clip(max=300) / 20), 0)


def total_alone(total: Floats) -> Complexes:
    """Rows of two components, for a file that tells only their joint size."""
    return np.column_stack([total, 0j * total])


def without_field(file: PatternFile, level: Level) -> PatternFile:
    """A file whose field was made by `total_alone`."""
    held = "the field's size" if level == "field" else level
    unusable = f"holds {held} but no field components, so it has no phase. {_EXPORT_FIELD}"
    return dataclasses.replace(file, level=level, unusable=unusable, powers_w=None, feed=None)


def with_empty_fields_named(file: PatternFile) -> PatternFile:
    empty = file.field.frequencies_hz[~file.has_field]
    if not file.has_field.any():
        unusable = f"holds no field, only zeros. Drive its port. {_EXPORT_FIELD}"
        return dataclasses.replace(file, unusable=file.unusable or unusable)
    doubts = [f"There is no field at {each / 1e9:.6g} GHz, only zeros." for each in empty[:5]]
    return dataclasses.replace(file, doubts=(*file.doubts, *doubts))


def grid_rows(
    source: Source, start: int, first_deg: Floats, second_deg: Floats, values: Complexes
) -> tuple[Floats, Floats, Complexes]:
    """Arrange rows, in any order, on the ascending grid of their two angles.

    `values` is (row, component) and the result is (component, first, second).
    """
    if len(values) == 0:
        raise source.error(start, f"there are no rows of data. {AGAIN}")
    beyond = np.maximum(np.abs(first_deg), np.abs(second_deg)) > 720
    if beyond.any():
        place = source.row_start(start, int(np.argmax(beyond)))
        raise source.error(place, f"the angle is beyond two full turns. {AGAIN}")
    first, row = np.unique(first_deg, return_inverse=True)
    second, column = np.unique(second_deg, return_inverse=True)
    if first.size * second.size > len(values):
        rarity = np.minimum(
            np.bincount(row)[row] / second.size, np.bincount(column)[column] / first.size
        )
        odd = len(values) - 1 - int(np.argmin(rarity[::-1]))
        raise source.error(
            source.row_start(start, odd),
            f"{len(values)} rows do not fill the grid of {first.size} by {second.size} angles, "
            f"near ({first_deg[odd]:g}°, {second_deg[odd]:g}°). The file is cut off, lacks rows "
            f"or mixes grids. {AGAIN}",
        )
    place_in_grid = row * second.size + column
    grid = np.full((first.size * second.size, values.shape[1]), np.nan, dtype=complex)
    grid[place_in_grid] = values
    if len(values) > len(grid) or np.isnan(grid).any():
        differs = np.abs(grid[place_in_grid] - values).max(axis=1) > 1e-3 * np.abs(values).max()
        if differs.any() or np.isnan(grid).any():
            odd = int(np.argmax(np.bincount(place_in_grid)[place_in_grid] > 1))
            raise source.error(
                source.row_start(start, odd),
                f"the direction ({first_deg[odd]:g}°, {second_deg[odd]:g}°) comes more than once. "
                "Export one pattern to each file.",
            )
    return first, second, grid.T.reshape(-1, first.size, second.size)
