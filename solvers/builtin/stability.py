"""The longest stable time step of a filled grid.

Leapfrog is stable while c Δt ≤ 2/k, where k² is the largest eigenvalue of curl μ⁻¹ curl / ε. Losses
and branches only help. Lanczos's iteration finds that eigenvalue in a few dozen products.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from solvers.builtin.kernel import compiled
from solvers.builtin.media import METAL, Media, Singles, dual_widths
from solvers.fdtd.mesh.grid import Grid
from solvers.fdtd.mesh.spacing import STABILITY_MARGIN, vacuum_time_step
from solvers.units import SPEED_OF_LIGHT

# After so many the estimate of k is within 1%, and STABILITY_MARGIN leaves 3%.
ITERATIONS = 36
# The iteration covers the structure and so many lines around it. Further out is only air.
CLEARANCE = 3


def stable_time_step(grid: Grid, media: Media) -> float:
    box = tuple(slice(max(0, low - CLEARANCE), high + CLEARANCE + 1) for low, high in grid.extent)
    lines = [each[own] for each, own in zip(grid.lines, box, strict=True)]
    unit = min(np.diff(each).min() for each in lines)
    cells = [np.append(np.diff(each), 1.0) / unit for each in lines]
    duals = [dual_widths(each) / unit for each in lines]
    shape = (3, *map(len, lines))
    edges, faces = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    for axis in range(3):
        # One over the root of each edge's capacitance, and one over each face's inductance.
        across = math.prod(np.ix_(*(cells[a] if a == axis else 1 / duals[a] for a in range(3))))
        free = media.kinds[axis][box] != METAL
        edges[axis] = np.sqrt(across * free / media.permittivity[axis][box])
        across = math.prod(np.ix_(*(duals[a] if a == axis else 1 / cells[a] for a in range(3))))
        faces[axis] = across / media.permeability[axis][box]
        for values in (edges[axis], faces[axis]):
            for side in range(3):
                np.moveaxis(values, side, 0)[[0, -1]] = 0
    wavenumber = math.sqrt(_largest_eigenvalue(edges, faces)) / unit
    inside = STABILITY_MARGIN * 2 / (SPEED_OF_LIGHT * wavenumber)
    return float(f"{min(inside, *_in_the_air(grid)):.3e}")


def _in_the_air(grid: Grid) -> Iterator[float]:
    """The limit beyond each face of the structure, where the lines across that face run on."""
    for axis, (low, high) in enumerate(grid.extent):
        for beyond in (grid.lines[axis][: low + 1], grid.lines[axis][high:]):
            yield vacuum_time_step((*grid.lines[:axis], beyond, *grid.lines[axis + 1 :]))


def _largest_eigenvalue(edges: Singles, faces: Singles) -> float:
    _, _, ny, nz = edges.shape
    edges, faces = edges.reshape(3, -1), faces.reshape(3, -1)
    vector = np.random.default_rng(0).standard_normal(edges.shape, np.float32)
    vector *= edges > 0
    vector /= np.linalg.norm(vector)
    earlier, voltages, currents = (np.zeros_like(vector) for _ in range(3))
    diagonal, beside = [], [0.0]
    for _ in range(ITERATIONS):
        np.multiply(edges, vector, out=voltages)
        _curl(voltages, faces, currents, (ny * nz, nz, 1))
        _curl(currents, edges, voltages, (-ny * nz, -nz, -1))
        # The second curl takes its differences backwards, which is the first one's transpose.
        earlier *= -beside[-1]
        earlier -= voltages
        diagonal.append(float(np.vdot(earlier, vector)))
        earlier -= np.multiply(vector, diagonal[-1], out=voltages)
        beside.append(float(np.linalg.norm(earlier)))
        earlier /= beside[-1]
        vector, earlier = earlier, vector
    return float(eigvalsh_tridiagonal(diagonal, beside[1:-1])[-1])


@compiled
def _curl(field: Singles, scales: Singles, out: Singles, strides: tuple[int, int, int]) -> None:
    first, last = abs(strides[0]), field.shape[1] - abs(strides[0])
    for axis in range(3):
        one, other = (axis + 1) % 3, (axis + 2) % 3
        a, b = field[other, first:last], field[one, first:last]
        next_a = field[other, first + strides[one] : last + strides[one]]
        next_b = field[one, first + strides[other] : last + strides[other]]
        scale, result = scales[axis, first:last], out[axis, first:last]
        for place in range(last - first):
            result[place] = scale[place] * (next_a[place] - a[place] - next_b[place] + b[place])
