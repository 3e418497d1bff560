"""The kernel's state for a problem, with the fields at rest.

An edge obeys ε dE/dt + σE + Σ J = curl H − source, where each branch has L dJ/dt + R J = E.
The trapezoid rule makes that one update, less one stored term for each branch. It is passive at
any time step.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.kernel import GROUP, MEDIUM, OVER_EPSILON, Indices, Singles, State
from solvers.builtin.lanes import LANES, aligned, aligned_zeros
from solvers.builtin.layout import Layout, in_vectors
from solvers.builtin.media import METAL, Media
from solvers.builtin.sources import Sources
from solvers.units import VACUUM_PERMITTIVITY, Complexes

CELLS_AT_ONCE = 30_000
# The trapezoid rule lets a good conductor ring at half the sampling rate. This much permittivity
# for each unit of σ Δt/ε₀ damps that, and turns its impedance by under a tenth of a degree.
DAMPING = 0.005


class _Table:
    """Holds each distinct group of vectors once, so that most stay in the processor's cache."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._places: dict[bytes, int] = {}

    def add(self, groups: Singles) -> Indices:
        """The place of each group."""
        rows = np.ascontiguousarray(groups).reshape(-1, self.size).view(f"V{4 * self.size}")
        places = self._places
        found = [places.setdefault(row, len(places)) for row in rows.ravel().tolist()]
        return self.size * np.array(found, np.int64)

    def values(self) -> Singles:
        return aligned(np.frombuffer(b"".join(self._places), np.float32))


def initial_state(
    layout: Layout, media: Media, sources: Sources, waveform: Complexes, time_step: float
) -> State:
    planes, rows, vectors = layout.shape
    table, branch_table = _Table(MEDIUM), _Table(4 * LANES)
    medium_of, branches = [], []
    for first, groups, has_branch, branch_groups in _slices(layout, media, time_step):
        medium_of.append(table.add(groups).astype(np.int32))
        i, j, vector, component = np.nonzero(has_branch)
        address = np.dot(layout.strides, (i + first + 1, j)) + vector * GROUP + component * LANES
        branches.append(np.stack([address, branch_table.add(branch_groups)], axis=1))
    branch_list, values = np.concatenate(branches), table.values()
    medium_list = np.concatenate(medium_of)
    addresses, densities = _held_sources(layout, sources)
    gains = edge_gains(layout, values, medium_list, addresses)
    slabs = [np.where(each, np.cumsum(each) - 1, -1) for each in layout.absorbing]
    in_i, in_j, in_k = (int(each.sum()) for each in layout.absorbing)
    along_i, along_j, along_k = (axis.table for axis in layout.looped)
    return State(
        aligned_zeros(layout.size),
        layout.shape,
        values,
        medium_list,
        (aligned(along_i), aligned(along_j), aligned(in_vectors(along_k.T, 0).swapaxes(0, 1))),
        (slabs[0], slabs[1], slabs[2]),
        (in_i, in_j, in_k),
        (
            aligned_zeros(in_i * rows * vectors * 4 * LANES),
            aligned_zeros(planes * in_j * vectors * 4 * LANES),
            aligned_zeros(planes * rows * in_k * 4 * LANES),
        ),
        _first_of_rows(layout, branch_list[:, 0]),
        branch_list.ravel(),
        branch_table.values(),
        aligned_zeros(2 * LANES * len(branch_list)),
        _first_of_rows(layout, addresses),
        addresses,
        (-gains * densities * time_step / VACUUM_PERMITTIVITY).astype(np.complex64),
        waveform.astype(np.complex64),
    )


def edge_gains(
    layout: Layout, media: Singles, medium_of: NDArray[np.int32], addresses: Indices
) -> Singles:
    """By how much a current density of ε₀/Δt lowers each edge's field in one step."""
    vectors = _row_of(layout, addresses) * layout.shape[2] + addresses % layout.strides[1] // GROUP
    return media[medium_of[vectors] + OVER_EPSILON + addresses % GROUP]


def _slices(
    layout: Layout, media: Media, time_step: float
) -> Iterator[tuple[int, Singles, NDArray[np.bool_], Singles]]:
    """A few planes at a time: the first, their vectors' media, and the vectors with branches."""
    planes, rows, vectors = layout.shape
    scale = time_step / VACUUM_PERMITTIVITY
    conductances = scale * np.array([each.conductance for each in media.admittances])
    losses = time_step / 2 * np.array([each.rates for each in media.admittances])
    decays = (1 - losses) / (1 + losses)
    gains = scale * time_step / 4 * np.array([each.strengths for each in media.admittances])
    gains /= 1 + losses
    count = max(1, CELLS_AT_ONCE // (rows * vectors * LANES))
    for first in range(0, planes, count):
        permittivity, conductivity, permeability, kinds, amounts = (
            np.stack(
                [
                    in_vectors(layout.held(each[a])[first : first + count], fill)
                    for a in layout.order
                ],
                axis=-2,
            )
            for each, fill in (
                (media.permittivity, 1),
                (media.conductivity, 0),
                (media.permeability, 1),
                (media.kinds, METAL),
                (media.amounts, 0),
            )
        )
        loss = scale * conductivity + amounts * conductances[kinds]
        stored = np.maximum(permittivity, DAMPING * loss)
        inverse = (kinds != METAL) / (stored + loss / 2 + amounts * gains.sum(axis=1)[kinds])
        kept = (stored - loss / 2 + amounts * (gains / decays).sum(axis=1)[kinds]) * inverse
        groups = np.concatenate([kept, inverse, 1 / permeability], axis=-2, dtype=np.float32)
        has_branch = np.asarray((kinds > METAL).any(axis=-1))
        own = kinds[has_branch]
        fed = (gains * (2 + decays + 1 / decays))[own] * (amounts * inverse)[has_branch][..., None]
        pairs = np.stack([decays[own], fed], axis=1, dtype=np.float32).transpose(0, 3, 1, 2)
        yield first, groups, has_branch, pairs


def _held_sources(layout: Layout, sources: Sources) -> tuple[Indices, Complexes]:
    """Their addresses, in order. Those beyond a mirror plane act through their images."""
    addresses, densities = [], []
    for component in range(3):
        own = sources.edges[:, 0] == component
        places = sources.edges[own, 1:].T
        address, sign = layout.locate(False, component, *places)
        for axis, (each, place) in enumerate(zip(layout.axes, places, strict=True)):
            sign = sign * (each.fold(axis == component)[0][place] + each.first == place)
        addresses.append(address)
        densities.append(sources.densities[own] * sign)
    order = np.argsort(np.concatenate(addresses), kind="stable")
    return np.concatenate(addresses)[order], np.concatenate(densities)[order]


def _row_of(layout: Layout, addresses: Indices) -> Indices:
    plane, within = np.divmod(addresses, layout.strides[0])
    return (plane - 1) * layout.shape[1] + within // layout.strides[1]


def _first_of_rows(layout: Layout, addresses: Indices) -> NDArray[np.int32]:
    rows = np.arange(layout.shape[0] * layout.shape[1] + 1)
    return np.searchsorted(_row_of(layout, addresses), rows).astype(np.int32)
