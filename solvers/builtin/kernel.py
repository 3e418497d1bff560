"""The time step of Yee's scheme, and the sampling of its fields.

The axes are i, j and k, from the outermost loop inwards. H is held times the impedance of free
space. A row runs along k, and holds one vector of each of the six components after another.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

from solvers.builtin.lanes import (
    FLUSH_TO_ZERO,
    LANES,
    above,
    below,
    load,
    multiply_add,
    spread,
    store,
    swap_float_mode,
)

Singles: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.int64]

EI, EJ, EK, HI, HJ, HK, GROUP = (LANES * component for component in range(7))
# For each vector: the share of E that is kept, 1/ε, and 1/μ, three of each.
KEEP, OVER_EPSILON, OVER_MU, MEDIUM = (3 * LANES * kind for kind in range(4))
# For each place on an axis: c Δt over the spacing, and the PML's decay and gain. H's come first.
FOR_H, FOR_E, PLACE = 0, 3, 6
POINTS_AT_ONCE = 1024


class State(NamedTuple):
    """All that a step reads and writes. Each vector's place in `media` is in `medium_of`.

    A `slab` gives each place's number within the PML, or −1, and a `memory` is the PML's state.
    A row's branches and sources start at its entry in `first_branch` and `first_source`.
    """

    fields: Singles
    shape: tuple[int, int, int]
    media: Singles
    medium_of: NDArray[np.int32]
    axes: tuple[Singles, Singles, Singles]
    slabs: tuple[Indices, Indices, Indices]
    slab_counts: tuple[int, int, int]
    memories: tuple[Singles, Singles, Singles]
    first_branch: NDArray[np.int32]
    branches: Indices
    branch_media: Singles
    branch_currents: Singles
    first_source: NDArray[np.int32]
    sources: Indices
    amplitudes: NDArray[np.complex64]
    waveform: NDArray[np.complex64]


class Monitors(NamedTuple):
    """Probes are weighted sums of the fields. `points` are transformed as the run goes."""

    first_term: Indices
    terms: Indices
    weights: NDArray[np.float64]
    points: Indices
    spectra: Singles
    scratch: Singles


def compiled(function: Callable[..., Any]) -> Any:
    """Kept beside this file, or else in the user's cache folder. `_nrt` drops reference counts."""
    options = {"nogil": True, "error_model": "numpy", "_nrt": False}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # No folder can be written.
        return njit(**options)(function)


_inlined = njit(forceinline=True, error_model="numpy", _nrt=False)


@_inlined
def _absorb(one: Any, other: Any, memory: Singles, at: int, decay: Any, gain: Any) -> Any:
    """Two slopes along one axis, as the PML stretches them."""
    first, second = load(memory, at), load(memory, at + LANES)
    store(memory, at, multiply_add(decay, first, gain * one))
    store(memory, at + LANES, multiply_add(decay, second, gain * other))
    return one + first, other + second


@_inlined
def _update_row(state: State, i: int, j: int, in_i: bool, in_j: bool) -> None:
    """H and then E, in one pass. The row before must be new, and the row after still old."""
    f, media, (_, count_j, vectors) = state.fields, state.media, state.shape
    along_i, along_j, along_k = state.axes
    memory_i, memory_j, memory_k = state.memories
    step_j = vectors * GROUP
    step_i = (count_j + 1) * step_j
    row = i * count_j + j
    at = (i + 1) * step_i + j * step_j
    at_i = (state.slabs[0][np.uintp(i)] * count_j + j) * vectors * 4 * LANES
    at_j = (i * state.slab_counts[1] + state.slabs[1][np.uintp(j)]) * vectors * 4 * LANES
    at_k = row * state.slab_counts[2] * 4 * LANES
    own_i, own_j = along_i[PLACE * i :], along_j[PLACE * j :]
    h_i, h_j = spread(own_i[FOR_H]), spread(own_j[FOR_H])
    e_i, e_j = spread(own_i[FOR_E]), spread(own_j[FOR_E])
    hi_decay, hi_gain = spread(own_i[FOR_H + 1]), spread(own_i[FOR_H + 2])
    ei_decay, ei_gain = spread(own_i[FOR_E + 1]), spread(own_i[FOR_E + 2])
    hj_decay, hj_gain = spread(own_j[FOR_H + 1]), spread(own_j[FOR_H + 2])
    ej_decay, ej_gain = spread(own_j[FOR_E + 1]), spread(own_j[FOR_E + 2])
    last_hi = last_hj = zero = spread(np.float32(0))
    ei, ej = load(f, at + EI), load(f, at + EJ)
    for vector in range(vectors):
        medium = np.intp(state.medium_of[np.uintp(row * vectors + vector)])
        own_k, in_k = vector * PLACE * LANES, state.slabs[2][np.uintp(vector)] >= 0
        next_ei = next_ej = zero
        if vector + 1 < vectors:
            next_ei, next_ej = load(f, at + GROUP + EI), load(f, at + GROUP + EJ)
        ek, h_k = load(f, at + EK), load(along_k, own_k)
        # `kj` is the slope of the k component along j, and so on.
        ji, ki = h_i * (load(f, at + step_i + EJ) - ej), h_i * (load(f, at + step_i + EK) - ek)
        ij, kj = h_j * (load(f, at + step_j + EI) - ei), h_j * (load(f, at + step_j + EK) - ek)
        ik, jk = h_k * (above(ei, next_ei) - ei), h_k * (above(ej, next_ej) - ej)
        if in_i:
            ji, ki = _absorb(ji, ki, memory_i, at_i, hi_decay, hi_gain)
        if in_j:
            ij, kj = _absorb(ij, kj, memory_j, at_j, hj_decay, hj_gain)
        if in_k:
            decay, gain = load(along_k, own_k + LANES), load(along_k, own_k + 2 * LANES)
            ik, jk = _absorb(ik, jk, memory_k, at_k, decay, gain)
        hi = multiply_add(load(media, medium + OVER_MU + EI), jk - kj, load(f, at + HI))
        hj = multiply_add(load(media, medium + OVER_MU + EJ), ki - ik, load(f, at + HJ))
        hk = multiply_add(load(media, medium + OVER_MU + EK), ij - ji, load(f, at + HK))
        store(f, at + HI, hi)
        store(f, at + HJ, hj)
        store(f, at + HK, hk)

        own_k += FOR_E * LANES
        e_k = load(along_k, own_k)
        ji, ki = e_i * (hj - load(f, at - step_i + HJ)), e_i * (hk - load(f, at - step_i + HK))
        ij, kj = e_j * (hi - load(f, at - step_j + HI)), e_j * (hk - load(f, at - step_j + HK))
        ik, jk = e_k * (hi - below(last_hi, hi)), e_k * (hj - below(last_hj, hj))
        if in_i:
            ji, ki = _absorb(ji, ki, memory_i, at_i + 2 * LANES, ei_decay, ei_gain)
        if in_j:
            ij, kj = _absorb(ij, kj, memory_j, at_j + 2 * LANES, ej_decay, ej_gain)
        if in_k:
            decay, gain = load(along_k, own_k + LANES), load(along_k, own_k + 2 * LANES)
            ik, jk = _absorb(ik, jk, memory_k, at_k + 2 * LANES, decay, gain)
            at_k += 4 * LANES
        _update_electric(f, at + EI, media, medium + EI, ei, kj - jk)
        _update_electric(f, at + EJ, media, medium + EJ, ej, ik - ki)
        _update_electric(f, at + EK, media, medium + EK, ek, ji - ij)
        ei, ej, last_hi, last_hj = next_ei, next_ej, hi, hj
        at, at_i, at_j = at + GROUP, at_i + 4 * LANES, at_j + 4 * LANES


@_inlined
def _update_electric(f: Singles, at: int, media: Singles, medium: int, old: Any, curl: Any) -> None:
    kept = load(media, medium + KEEP) * old
    store(f, at, multiply_add(load(media, medium + OVER_EPSILON), curl, kept))


@_inlined
def _add_currents(state: State, row: int, step: int) -> None:
    """What the row's foil, inductors and sources add to its new E."""
    f, media, currents = state.fields, state.branch_media, state.branch_currents
    here, after = np.uintp(row), np.uintp(row + 1)
    for branch in range(state.first_branch[here], state.first_branch[after]):
        at, medium = state.branches[np.uintp(2 * branch)], state.branches[np.uintp(2 * branch + 1)]
        own = 2 * LANES * branch
        one, other = load(currents, own), load(currents, own + LANES)
        field = load(f, at) - (one + other)
        store(f, at, field)
        one = multiply_add(load(media, medium), one, load(media, medium + LANES) * field)
        gain = load(media, medium + 3 * LANES)
        store(currents, own, one)
        store(
            currents,
            own + LANES,
            multiply_add(load(media, medium + 2 * LANES), other, gain * field),
        )
    if step < len(state.waveform):
        for source in range(state.first_source[here], state.first_source[after]):
            f[state.sources[source]] += (state.amplitudes[source] * state.waveform[step]).real


@compiled
def sweep(state: State, step: int, depth: int, tile: int, first: int, last: int) -> None:
    """Take `depth` steps from `step` on, while the rows are in the processor's cache.

    A front moves along i, and each later step lags by one plane and one row. The fronts from
    `first` to `last` are taken in tiles of `tile` rows. No order changes a result.
    """
    mode = swap_float_mode(-1, FLUSH_TO_ZERO)
    count_i, count_j, _ = state.shape
    for corner in range(0, count_j + depth - 1, tile):
        for front in range(first, last):
            for lag in range(max(0, front - count_i + 1), min(depth, front + 1)):
                i = front - lag
                in_i = state.slabs[0][i] >= 0
                for j in range(max(0, corner - lag), min(count_j, corner + tile - lag)):
                    in_j = state.slabs[1][np.uintp(j)] >= 0
                    # Constants, so that each kind of row gets a loop without these tests.
                    if in_i:
                        _update_row(state, i, j, True, in_j)
                    elif in_j:
                        _update_row(state, i, j, False, True)
                    else:
                        _update_row(state, i, j, False, False)
                    _add_currents(state, i * count_j + j, step + lag)
    swap_float_mode(0, mode)


@compiled
def read_probes(fields: Singles, monitors: Monitors, values: NDArray[np.float64]) -> None:
    for probe in range(len(values)):
        total = 0.0
        for term in range(monitors.first_term[probe], monitors.first_term[probe + 1]):
            total += monitors.weights[term] * fields[monitors.terms[term]]
        values[probe] = total


@compiled
def transform(fields: Singles, monitors: Monitors, phasors: Singles, part: int, parts: int) -> None:
    """Add one sample to the spectra, for one of several `parts` of the points.

    `phasors` has each frequency's real and imaginary part in turn.
    """
    mode = swap_float_mode(-1, FLUSH_TO_ZERO)
    blocks, spectra, held = (
        len(monitors.points) // POINTS_AT_ONCE,
        monitors.spectra,
        monitors.scratch,
    )
    own = part * POINTS_AT_ONCE
    for block in range(blocks * part // parts, blocks * (part + 1) // parts):
        points = monitors.points[block * POINTS_AT_ONCE :]
        for point in range(POINTS_AT_ONCE):
            held[np.uintp(own + point)] = fields[np.uintp(points[point])]
        for term in range(len(phasors)):
            phasor, start = spread(phasors[term]), (block * len(phasors) + term) * POINTS_AT_ONCE
            for point in range(0, POINTS_AT_ONCE, LANES):
                total = multiply_add(phasor, load(held, own + point), load(spectra, start + point))
                store(spectra, start + point, total)
    swap_float_mode(0, mode)


@compiled
def march(
    state: State,
    monitors: Monitors,
    step: int,
    depths: Indices,
    tile: int,
    phasors: Singles,
    values: NDArray[np.float64],
) -> None:
    """Fill each row of `values` with a sample, after one sweep of each of `depths`."""
    for sample in range(len(values)):
        for depth in depths:
            sweep(state, step, depth, tile, np.intp(0), state.shape[0] + depth - 1)
            step += depth
        read_probes(state.fields, monitors, values[sample])
        transform(state.fields, monitors, phasors[sample], np.intp(0), np.intp(1))
