"""A circuit's equations on a grid: L dI/dt + R I + S ∫ I dt = P E + V.

P takes the grid's field to the voltage along each current, and its transpose takes the currents
back to the grid. So the two exchange energy and make none.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solvers.builtin.media import Media
from solvers.builtin.wires.footing import Footing
from solvers.builtin.wires.near_field import Elements, passive
from solvers.builtin.wires.tube import Tube
from solvers.builtin.wires.weights import Lines
from solvers.fdtd.problem import Problem
from solvers.structure import Capacitor, Inductor, Port, Resistor
from solvers.structure.wiring import Circuit
from solvers.units import VACUUM_IMPEDANCE, VACUUM_PERMITTIVITY, Complexes, Floats

VACUUM_PERMEABILITY = VACUUM_IMPEDANCE**2 * VACUUM_PERMITTIVITY


@dataclass(frozen=True, eq=False)
class Network:
    """`coupling` is P, as (current, edge). An edge is a column of (component, x, y, z) in `edges`.

    A row of `meters` gives the current in one of the `ohms`: the `ports` first, which are indices
    among the grid's, and then the parts. `volts` is the source in series with each.
    """

    inductance: sparse.csr_array
    elastance: sparse.csr_array
    coupling: sparse.csr_array
    edges: np.ndarray
    meters: sparse.csr_array
    ohms: Floats
    volts: Complexes
    ports: tuple[int, ...]

    @property
    def resistance(self) -> sparse.csr_array:
        return self.meters.T @ sparse.diags_array(self.ohms) @ self.meters

    @classmethod
    def of(cls, problem: Problem, media: Media) -> Network:
        grid, circuit = problem.grid.lines, problem.grid.circuit
        tubes = [Tube.of(branch, grid, circuit.passages) for branch in circuit.branches]
        firsts = np.cumsum([0, *(len(tube.knots) - 1 for tube in tubes)])
        count, footing = int(firsts[-1]), Footing(problem.grid, media)
        flows, loads, feet = _lines(circuit, tubes, firsts, footing)
        currents, charges = flows.on_edges(grid, 2 * count), loads.on_nodes(grid, count)
        inductance, elastance = Elements.of(tubes, grid, currents, charges).missing(footing)
        over_roots = sparse.diags_array(footing.permittivities(charges) ** -0.5)
        halves = _halves(circuit, firsts)
        # An inductor's or a capacitor's loss is a resistor beside it, with a current of its own.
        parts = _Parts(problem, tubes, firsts, halves)
        halves.resize((2 * count, parts.size))
        charging = over_roots @ (halves[::2] - halves[1::2])
        weights = sparse.hstack(currents) + sparse.hstack(feet.on_edges(grid, 2 * count))
        weights = sparse.csr_array(weights)
        used, columns = np.unique(weights.indices, return_inverse=True)
        compact = sparse.csr_array((weights.data, columns, weights.indptr), (2 * count, len(used)))
        return cls(
            VACUUM_PERMEABILITY * passive(halves.T @ inductance @ halves) + parts.inductance,
            charging.T @ passive(elastance) @ charging / VACUUM_PERMITTIVITY + parts.elastance,
            sparse.csr_array(halves.T @ compact),
            np.array(np.unravel_index(used, (3, *map(len, grid)))),
            *parts.metered(),
        )


def _lines(
    circuit: Circuit, tubes: list[Tube], firsts: np.ndarray, footing: Footing
) -> tuple[Lines, Lines, Lines]:
    """The halves' currents, the elements' charges, and the currents on from a contact."""
    flows, loads, feet = [], [], []
    for branch, tube, first, after in zip(
        circuit.branches, tubes, firsts, firsts[1:], strict=False
    ):
        starts, ends, count = tube.threads[:, :-1], tube.threads[:, 1:], len(tube.threads)
        elements, shares = first + tube.elements, tube.shares
        flows.append(Lines.of(starts, ends, (1 - shares) / count, 2 * elements))
        flows.append(Lines.of(starts, ends, shares / count, 2 * elements + 1))
        loads.append(Lines.of(starts, ends, np.diff(shares).repeat(2, 1) / count, elements))
        for side, half in enumerate((2 * first, 2 * after - 1)):
            rim, outward = tube.threads[:, -side], np.full(2, (2 * side - 1) / count)
            if touched := circuit.contacts[branch.junctions[side]]:
                nodes = footing.nodes(rim, [circuit.bodies[each] for each in touched])
                feet.append(Lines.of(rim, nodes, outward, half))
            else:
                # The threads of all the branches at a junction meet in its centre.
                flows.append(Lines.of(rim, tube.axis[-side], outward, half))
    return Lines.joined(flows), Lines.joined(loads), Lines.joined(feet)


def _halves(circuit: Circuit, firsts: np.ndarray) -> sparse.csr_array:
    """(half, current): currents that are continuous along each branch and through each junction."""
    currents: list[dict[int, float]] = []
    # At each junction: the half that ends there, and its sign for a current that leaves.
    ends: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for branch, first, after in zip(circuit.branches, 2 * firsts, 2 * firsts[1:], strict=False):
        if branch.radius:
            currents += [{half: 1, half + 1: 1} for half in range(first + 1, after - 1, 2)]
            ends[branch.junctions[0]].append((first, 1))
            ends[branch.junctions[1]].append((after - 1, -1))
        else:
            currents.append({first: 1, first + 1: 1})
    for junction, own in ends.items():
        if circuit.contacts[junction]:
            currents += [dict([each]) for each in own]
        else:
            currents += [dict([each, (own[0][0], -own[0][1])]) for each in own[1:]]
    halves = sparse.dok_array((2 * firsts[-1], len(currents)))
    for column, current in enumerate(currents):
        for half, sign in current.items():
            halves[half, column] = sign
    return sparse.csr_array(halves)


class _Parts:
    """The lumped parts. Each acts on the mean current along its branch."""

    def __init__(
        self, problem: Problem, tubes: list[Tube], firsts: np.ndarray, halves: sparse.csr_array
    ) -> None:
        branches, self._problem = problem.grid.circuit.branches, problem
        lumped = [index for index, branch in enumerate(branches) if branch.part]
        lumped.sort(key=lambda index: branches[index].port is None)
        parts = [branches[index].part for index in lumped]
        self._ports = tuple(port for n in lumped if (port := branches[n].port) is not None)
        means = sparse.lil_array((len(lumped), halves.shape[0]))
        henries, over_farads, self._ohms = np.zeros((3, len(lumped)))
        shunted = []
        for row, (index, part) in enumerate(zip(lumped, parts, strict=True)):
            shares = np.diff(tubes[index].knots) / tubes[index].knots[-1]
            means[row, 2 * firsts[index] : 2 * firsts[index + 1]] = shares.repeat(2) / 2
            if isinstance(part, Port | Resistor):
                self._ohms[row] = part.ohms
            elif isinstance(part, Capacitor):
                over_farads[row] = 1 / part.farads
            elif isinstance(part, Inductor):
                henries[row] = part.henries
            if isinstance(part, Capacitor | Inductor) and math.isfinite(part.q):
                self._ohms[row] = part.parallel_ohms(problem.carrier_hz)
                shunted.append(row)
        shunts = sparse.eye_array(len(lumped), format="csr")[:, shunted]
        whole, is_plain = means.tocsr() @ halves, sparse.diags_array(1 - shunts.sum(axis=1))
        reactive = sparse.hstack([whole, -shunts], "csr")
        self._meters = sparse.hstack([is_plain @ whole, shunts], "csr")
        self.size = reactive.shape[1]
        self.inductance = reactive.T @ sparse.diags_array(henries) @ reactive
        self.elastance = reactive.T @ sparse.diags_array(over_farads) @ reactive

    def metered(self) -> tuple[sparse.csr_array, Floats, Complexes, tuple[int, ...]]:
        """A port of R ohms sends the wave a when 2 a √(2R) volts stand in series with it."""
        waves = np.array(self._problem.excitation, dtype=complex)
        volts = np.zeros(len(self._ohms), complex)
        volts[: len(self._ports)] = waves[list(self._ports)] / np.abs(waves).max()
        return self._meters, self._ohms, 2 * volts * np.sqrt(2 * self._ohms), self._ports
