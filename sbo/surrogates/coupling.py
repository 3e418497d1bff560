"""A large array's S-matrix from the couplings of a small one on the same lattice."""

import numpy as np
from numpy.typing import NDArray

from sbo.antennas.lattice import Lattice
from solvers.results.ideal import wavenumber
from solvers.units import Complexes, Floats

# Past the small array, coupling falls as the distance to this power (Galindo and Wu 1968,
# doi:10.1109/TAP.1968.1139108). A plane's spreads in one dimension more.
LINE_DECAY, PLANE_DECAY = 1.5, 2.0
Integers = NDArray[np.int_]


def assembled_scattering(
    s: Complexes, small: Lattice, large: Lattice, frequency_hz: float
) -> Complexes:
    """Each pair takes the coupling of the small array's pair that lies as it does to the edges."""
    each = len(s) // len(small)
    blocks = s.reshape(*small.count[::-1], each, *small.count[::-1], each)
    (x_from, x_to), (y_from, y_to) = (
        _like_pairs(*counts) for counts in zip(small.count, large.count, strict=True)
    )
    rows = []
    for column, row in large.cells:
        x, y = large.cells.T
        starts = np.stack([x_from[column, x], y_from[row, y]], axis=1)
        ends = np.stack([x_to[column, x], y_to[row, y]], axis=1)
        known = blocks[starts[:, 1], starts[:, 0], :, ends[:, 1], ends[:, 0]]
        onwards = _carried(ends - starts, large.cells - (column, row), large, frequency_hz)
        rows.append((known * onwards[:, None, None]).transpose(1, 0, 2).reshape(each, -1))
    return np.concatenate(rows)


def periodic_scattering(
    waves: Complexes, small: Lattice, driven: int, large: Lattice, frequency_hz: float
) -> Complexes:
    """Of one-port elements that all couple like the `driven` one, which sent out `waves`."""
    offsets = small.cells - small.cells[driven]
    # By reciprocity an offset and its negative couple alike, so what differs is an edge's doing.
    known, which = np.unique(np.concatenate([offsets, -offsets]), axis=0, return_inverse=True)
    sums = np.zeros(len(known), dtype=complex)
    np.add.at(sums, which, np.tile(waves, 2))
    pairs = (large.cells[:, None] - large.cells).reshape(-1, 2)
    wanted, place = np.unique(pairs, axis=0, return_inverse=True)
    nearest = np.linalg.norm(wanted[:, None] - known, axis=2).argmin(axis=1)
    values = (sums / np.bincount(which))[nearest]
    values *= _carried(known[nearest], wanted, large, frequency_hz)
    return values[place].reshape(len(large), len(large))


def _like_pairs(small: int, large: int) -> tuple[Integers, Integers]:
    """For each pair in the long row, the short row's two elements that stand for it."""
    first, second = np.indices((large, large))
    low, gap = np.minimum(first, second), np.abs(first - second)
    kept = np.minimum(gap, small - 1)
    room, to_far_end = small - 1 - kept, large - 1 - low - gap
    inner = np.clip(room // 2, room - to_far_end, None)
    start = np.minimum(np.minimum(low, inner), room)
    return start + kept * (first > second), start + kept * (first < second)


def _carried(known: Integers, wanted: Integers, lattice: Lattice, frequency_hz: float) -> Complexes:
    """What takes a coupling from the offsets `known` on to those `wanted`."""
    near, far = (_distance(offsets, lattice) for offsets in (known, wanted))
    decay = LINE_DECAY if lattice.is_line else PLANE_DECAY
    ratio = np.divide(near, far, out=np.ones_like(far), where=far > 0)
    return ratio**decay * np.exp(-1j * wavenumber(frequency_hz) * (far - near))


def _distance(offsets: Integers, lattice: Lattice) -> Floats:
    return np.linalg.norm(offsets * lattice.spacing, axis=-1)
