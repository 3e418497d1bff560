"""How far a thin sheet seems to reach past its last mesh line.

On a Yee grid the field of a sheet's edge is that of a sheet a little larger. For uniform cells,
h in the sheet's plane and n normal to it, the excess is √(h² + n²) / 4. Beside a sliver of a cell
that formula is far too small, so there we solve the static field on the cells as they are.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipk

from solvers.units import Floats

# Cells on each side of the edge that shape its field, and the uniform ones that continue them.
NEAR_CELLS = 3
FAR_CELLS = 12


def uniform_reach(cell: float, normal_cell: float) -> float:
    return math.hypot(cell, normal_cell) / 4


def reach(inner_cells: Floats, outer_cells: Floats, normal_cell: float) -> float:
    """The excess for the cells under the metal and beyond it, each listed from the edge outwards.

    Half a strip lies between a mirror plane and a grounded wall. Its capacitance on the mesh
    equals the exact one, K(k) / K(k′) with k = sin(πa / 2b), of a strip of some other width a.
    """
    inner, outer = (
        np.pad(cells[:NEAR_CELLS], (0, FAR_CELLS), "edge") / normal_cell
        for cells in (inner_cells, outer_cells)
    )
    cells = np.concatenate([inner[::-1], outer])
    capacitance = _capacitance(cells, len(inner) + 1)
    k_squared = brentq(lambda m: ellipk(m) / ellipk(1 - m) - capacitance, 1e-14, 1 - 1e-14)
    width = cells.sum() * math.asin(math.sqrt(k_squared)) * 2 / math.pi
    return float((width - inner.sum()) * normal_cell)


def _capacitance(cells: Floats, metal_lines: int) -> float:
    """Of the first `metal_lines` lines against the last, under endless layers of unit height."""
    slopes = np.diff(np.eye(len(cells) + 1), axis=0)[:, :-1]
    root_widths = np.sqrt(np.convolve(cells, [0.5, 0.5])[:-1])
    laplacian = slopes.T @ (slopes / cells[:, None]) / np.outer(root_widths, root_widths)
    values, vectors = np.linalg.eigh(laplacian)
    modes = vectors * root_widths[:, None]
    # Each mode dies away through the layers on its own, with this admittance.
    admittance = (modes * np.sqrt(values + values**2 / 4)) @ modes.T
    metal, free = slice(metal_lines), slice(metal_lines, None)
    induced = admittance[free, metal].sum(axis=1)
    screened = induced @ np.linalg.solve(admittance[free, free], induced)
    return float(admittance[metal, metal].sum() - screened)
