"""A circuit's time step, which follows each of the grid's.

The currents and their field on the grid are solved together, by the trapezoid rule. That is
passive at any time step, so no wire shortens the grid's.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solvers.builtin.coefficients import edge_gains
from solvers.builtin.kernel import Indices, State
from solvers.builtin.lanes import LANES
from solvers.builtin.layout import Layout
from solvers.builtin.media import dual_widths
from solvers.builtin.wires.network import Network
from solvers.fdtd.mesh.grid import Grid
from solvers.units import VACUUM_PERMITTIVITY, Floats


class Exchange:
    """Each meter's voltage and current go to the layout's spare places, for the recorder.

    Both are half a step older than E.
    """

    def __init__(self, network: Network, grid: Grid, layout: Layout, state: State) -> None:
        self._network, self._state, step = network, state, grid.time_step
        self._addresses, self._reading, volumes = _held(network, grid, layout)
        gains = edge_gains(layout, state.media, state.medium_of, self._addresses)
        scales = sparse.diags_array(gains * step / VACUUM_PERMITTIVITY / volumes)
        self._writing = sparse.csr_array(scales @ self._reading.T)
        self._inertia, self._stiffness = network.inductance * (2 / step), network.elastance * step
        own = self._stiffness + self._reading @ self._writing
        system = sparse.csc_array(self._inertia + network.resistance + own / 2)
        self._factors = splu(system, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        self._driving = sparse.csr_array(network.meters.T)
        self._recalling = sparse.hstack([self._inertia, -self._stiffness, self._reading / 2], "csr")
        # The currents, their sums over time, and the old field on the edges.
        self._past = np.zeros(self._recalling.shape[1])
        self._readings = state.fields[layout.size - layout.spare : layout.size].reshape(2, -1)
        self._lanes, self._memories, self._feeds = _branches(state, self._addresses)

    def advance(self, step: int) -> None:
        """Once the kernel has taken this step as if there were no circuit."""
        state, network, count = self._state, self._network, self._inertia.shape[0]
        currents, sums, old = (
            self._past[:count],
            self._past[count : 2 * count],
            self._past[2 * count :],
        )
        field = state.fields[self._addresses]
        old += field
        known, volts = self._recalling @ self._past, np.zeros(len(network.volts))
        if step < len(state.waveform):
            volts = (network.volts * state.waveform[step]).real
            known += self._driving @ volts
        means = self._factors.solve(known)
        currents[:] = 2 * means - currents
        sums += means
        change = self._writing @ means
        state.fields[self._addresses] = old[:] = field - change
        # Foil and dispersive dielectrics have already remembered the field without this change.
        state.branch_currents[self._memories] -= self._feeds * change[self._lanes]
        amperes = network.meters @ means
        self._readings[:] = volts - network.ohms * amperes, amperes


def _held(network: Network, grid: Grid, layout: Layout) -> tuple[Indices, sparse.csr_array, Floats]:
    """The edges that the kernel holds, P on them, and their volumes with their mirror images'."""
    addresses, factors = np.zeros((2, network.edges.shape[1]), np.int64)
    volumes = np.zeros(len(addresses))
    for component in range(3):
        own = network.edges[0] == component
        places = network.edges[1:, own]
        addresses[own], factors[own] = layout.locate(False, component, *places)
        sizes = []
        for axis, (lines, index) in enumerate(zip(grid.lines, places, strict=True)):
            is_along = axis == component
            has_image = bool(layout.axes[axis].mirror) & (2 * index != len(lines) - 1 - is_along)
            sizes.append(
                (np.diff(lines) if is_along else dual_widths(lines))[index] * (1 + has_image)
            )
        volumes[own] = math.prod(sizes)
    [live] = np.nonzero(factors)
    held, firsts, columns = np.unique(addresses[live], return_index=True, return_inverse=True)
    folding = sparse.csr_array((factors[live], (live, columns)), (len(addresses), len(held)))
    return held, network.coupling @ folding, volumes[live[firsts]]


def _branches(state: State, addresses: Indices) -> tuple[Indices, Indices, Floats]:
    """For each of the kernel's branches on these edges: the edge, its memory and its gain."""
    vectors, media = state.branches.reshape(-1, 2).T
    lanes = addresses % LANES
    _, _, found = np.intersect1d(addresses - lanes, vectors, return_indices=True)
    [edges] = np.nonzero(np.isin(addresses - lanes, vectors[found]))
    own = found[np.searchsorted(vectors[found], (addresses - lanes)[edges])]
    second = np.array([[0], [LANES]])
    memories = 2 * LANES * own + lanes[edges] + second
    gains = state.branch_media[media[own] + LANES + lanes[edges] + 2 * second]
    return np.tile(edges, 2), memories.ravel(), gains.ravel().astype(float)
