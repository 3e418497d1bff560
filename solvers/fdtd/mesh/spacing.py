"""Lines between two places, the air and the walls around them, and their time step."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from solvers.errors import InputError
from solvers.fdtd.boundary import WALLS
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.mesh.sizes import CellSizes
from solvers.structure import AXES
from solvers.units import SPEED_OF_LIGHT, Floats

MOST_CELLS = 2_000_000_000
STABILITY_MARGIN = 0.97
MOST_LINES = 20_000
# Air is never meshed more coarsely than this, because the boundary would reflect.
FEWEST_AIR_CELLS = 10
FEWEST_MARGIN_CELLS = 4
# A wave is partly reflected where cells grow. Up to this size it costs under 1% of the power.
MARGIN_DENSITY = 16
# A nearby design keeps an interval's cells while they are within these factors of the wanted size.
LEAST_STRETCH, MOST_STRETCH = 0.3, 2.2
# Samples crowd towards both ends of an interval, where the wanted size changes fastest.
_CROWDED = (1 - np.cos(np.linspace(0, np.pi, 65))) / 2


def largest_cell(wavelength: float, settings: MeshSettings) -> float:
    return wavelength / max(settings.open_density, FEWEST_AIR_CELLS)


def check_cell_count(lines: Sequence[Floats]) -> None:
    if (count := math.prod(map(len, lines))) > MOST_CELLS:
        raise InputError(
            f"the mesh has {count:.3g} cells, too many for any memory. "
            "Choose a coarser mesh or a smaller array."
        )


def air_around(
    lines: Sequence[float],
    bounds: tuple[float, float],
    size_at: CellSizes,
    wavelength: float,
    settings: MeshSettings,
) -> tuple[list[float], list[float]]:
    """The lines below and above a structure's own, in order. It reaches to `bounds`."""
    margin = settings.air_margin * wavelength
    ends = ((lines[0], bounds[0] - margin), (lines[-1], bounds[1] + margin))
    largest = min(largest_cell(wavelength, settings), wavelength / MARGIN_DENSITY)
    below, above = (_air(size_at, *end, settings.growth, largest) for end in ends)
    wall = WALLS[settings.boundary]
    for air in (below, above):
        depths = np.cumsum(wall.cell_sizes) * math.copysign(largest, air[-1] - air[-2])
        air += list(air[-1] + depths)
    return below[::-1], above


def fill_between(
    size_at: CellSizes, low: float, high: float, room: int, axis: int, kept: int = 0
) -> Floats:
    """The lines between two others. There are `kept` cells if they come near the wanted size."""
    samples = low + (high - low) * _CROWDED
    sizes = size_at((samples[:-1] + samples[1:]) / 2)
    cells_so_far = np.concatenate([[0], np.cumsum(np.diff(samples) / sizes)])
    count = max(1, math.ceil(cells_so_far[-1] - 0.3))
    if LEAST_STRETCH * kept < cells_so_far[-1] < MOST_STRETCH * kept:
        count = kept
    if count > room:
        raise InputError(
            f"the mesh needs more than {MOST_LINES} lines along {AXES[axis]}. "
            "Check the dimensions' units, or choose a coarser mesh."
        )
    return np.interp(np.linspace(0, cells_so_far[-1], count + 1)[1:-1], cells_so_far, samples)


def _air(
    size_at: CellSizes, start: float, end: float, growth: float, largest: float
) -> list[float]:
    """Lines from the structure outwards, until one is within half a cell of `end` or past it.

    They do not depend on `end`, so moving the boundary changes nothing near the antenna.
    """
    outward, lines = math.copysign(1, end - start), [start]
    while len(lines) <= FEWEST_MARGIN_CELLS or outward * (end - lines[-1]) > largest / 2:
        grown = size_at(np.array([lines[-1]]))[0] * (1 + growth / 2)
        lines.append(lines[-1] + outward * min(largest, grown))
    return lines[1:]


def vacuum_time_step(lines: tuple[Floats, ...], plasma_hz: float = 0.0) -> float:
    """The stability limit in vacuum: the mesh's highest wavenumber separates by axis."""
    highest = (2 * math.pi * plasma_hz / SPEED_OF_LIGHT) ** 2
    for axis_lines in lines:
        cells = np.diff(axis_lines)
        duals = (cells[:-1] + cells[1:]) / 2
        diagonal = (1 / cells[:-1] + 1 / cells[1:]) / duals
        beside = 1 / cells[1:-1] / np.sqrt(duals[:-1] * duals[1:])
        last = (len(duals) - 1, len(duals) - 1)
        highest += eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=last)[0]
    return float(f"{STABILITY_MARGIN * 2 / (SPEED_OF_LIGHT * math.sqrt(highest)):.4e}")
