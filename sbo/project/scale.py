"""Unit slips: lengths and frequencies that are far out of scale with the design frequency.

The limits leave room for sparse, HF and THz designs, and still catch a factor of a thousand. A
length that is written in wavelengths is taken as meant.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sbo.project.settings import ProjectSettings
from solvers.errors import InputError
from solvers.units import SPEED_OF_LIGHT, WAVELENGTH_UNITS, Kind, parse_quantity

# In wavelengths.
CLOSEST_ELEMENTS, FARTHEST_ELEMENTS = 0.002, 100.0
LARGEST_DRAWN, LARGEST_OUTSIDE = 25.0, 200.0
WIDEST_FREQUENCY_RATIO = 100.0


@dataclass(frozen=True)
class Range:
    """Of the lengths whose key ends in `keys`, in wavelengths.

    It applies only to lengths within `between_m`, since boards are made in the same sizes for
    every frequency.
    """

    keys: str
    least: float = 0.0
    most: float = np.inf
    between_m: tuple[float, float] = (0.0, np.inf)


RANGES = (
    Range(r"array\.spacing|feed\.pitch", CLOSEST_ELEMENTS, FARTHEST_ELEMENTS),
    Range(r"substrate\.thickness", 1e-6, 10),
    Range(r"substrate\.thickness", most=0.2, between_m=(0.02, np.inf)),
    Range(r"substrate\.thickness", least=1e-3, between_m=(0.0, 5e-6)),
    Range(r"(substrate|feed)\.(copper\w*|roughness)", most=0.002, between_m=(1e-3, np.inf)),
    Range(
        r"feed\.(min_width|via_diameter)|board\.(min_\w+|edge_clearance)",
        most=0.1,
        between_m=(0.01, np.inf),
    ),
)


@dataclass(frozen=True)
class Quantity:
    key: str
    text: str
    value: float

    @property
    def in_wavelengths(self) -> bool:
        return self.text.strip().lower().endswith(WAVELENGTH_UNITS)


def check_scale(settings: ProjectSettings, table: dict[str, Any]) -> None:
    """Refuse the first slip. `table` is the file as written."""
    wavelength = SPEED_OF_LIGHT / settings.frequency
    frequency = next(text for key, text in _texts(table) if key == "frequency")

    def select(keys: str, kind: Kind = "length") -> Iterator[Quantity]:
        for key, text in _texts(table):
            if re.search(rf"(^|\.)({keys})(\[\d+\])*$", key):
                with suppress(InputError):
                    yield Quantity(key, text, parse_quantity(text, kind, settings.frequency))

    def refuse(length: Quantity) -> None:
        if not length.in_wavelengths:
            size = f"{length.value / wavelength:.4g} wavelengths"
            raise InputError(
                f'{length.key} is "{length.text}", which is {size} at frequency = "{frequency}". '
                f'Check the unit of each. If that size is meant, write "{size}".'
            )

    for other in select("band|sweep|frequency", "frequency"):
        if (
            not 1 / WIDEST_FREQUENCY_RATIO
            <= other.value / settings.frequency
            <= WIDEST_FREQUENCY_RATIO
        ):
            raise InputError(
                f'{other.key} is "{other.text}", over {WIDEST_FREQUENCY_RATIO:g} times away from '
                f'frequency = "{frequency}". Check the unit of each.'
            )
    for allowed in RANGES:
        for length in select(allowed.keys):
            applies = allowed.between_m[0] <= length.value <= allowed.between_m[1]
            if applies and not allowed.least <= length.value / wavelength <= allowed.most:
                refuse(length)
    if settings.element is not None:
        board = next(select(r"element\.substrate\.thickness"), None)
        sizes = list(select(r"element\.dimensions\.[^\[]+"))
        bounds = list(select(r"element\.bounds\.[^\[]+"))
        for length in _odd_dimensions(sizes, bounds, board, wavelength):
            refuse(length)
    places = list(select(r"array\.positions"))
    if settings.array is not None and any(
        each.value and not each.in_wavelengths for each in places
    ):
        _check_positions(np.asarray(settings.array.centres) / wavelength, frequency)


def _odd_dimensions(
    sizes: list[Quantity], bounds: list[Quantity], board: Quantity | None, wavelength: float
) -> Iterator[Quantity]:
    """Those too large for an element, or a whole design that is too small to radiate."""
    ranked = sorted(sizes + bounds, key=lambda length: -abs(length.value))
    if not ranked:
        return
    values = [abs(length.value) / wavelength for length in ranked]
    most = LARGEST_DRAWN if board else LARGEST_OUTSIDE
    yield from (length for length, value in zip(ranked, values, strict=True) if value > most)
    if len(ranked) > 2 and values[0] > max(3, 100 * values[1]):
        yield ranked[0]
    if board and board.value < 1e-4 * wavelength and len(sizes) > 1 and 0 < values[0] < 0.002:
        yield ranked[0]


def _check_positions(places: np.ndarray, frequency: str) -> None:
    """`places` are in wavelengths."""
    if len(places) < 2:
        return
    gaps = KDTree(places).query(places, k=2)[0][:, 1]
    order = np.argsort(gaps, kind="stable")
    loneliest, typical = order[-1], order[len(order) // 2]
    for element, is_odd in (
        (loneliest, gaps[loneliest] > FARTHEST_ELEMENTS),
        (typical, gaps[typical] < CLOSEST_ELEMENTS),
    ):
        if is_odd:
            raise InputError(
                f"array.positions[{element + 1}] is {gaps[element]:.4g} wavelengths from the "
                f'nearest element at frequency = "{frequency}". Check the unit of each. If that '
                'is meant, write the positions in wavelengths, as in "250 wavelengths".'
            )


def _texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each text in a table, with its dotted key."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, inner in value.items():
            yield from _texts(inner, f"{key}.{name}".lstrip(".").lower())
    elif isinstance(value, list | tuple):
        for index, inner in enumerate(value, 1):
            yield from _texts(inner, f"{key}[{index}]")
