"""Which of a grid's mirror planes are also its circuit's."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solvers.builtin.symmetry import ELECTRIC, MAGNETIC, NONE, TOLERANCE
from solvers.builtin.wires.network import Network
from solvers.fdtd.problem import Problem
from solvers.units import Complexes, Floats


def shared_mirrors(problem: Problem, network: Network, signs: tuple[int, ...]) -> tuple[int, ...]:
    """Of the `signs` that the grid allows. With no source of its own, it allows either."""
    if not any(signs):
        return signs
    # The circuit is symmetric if it answers its sources, and any symmetric field, symmetrically.
    omega = 2 * math.pi * problem.carrier_hz
    impedance = network.resistance + omega * network.inductance + network.elastance / omega
    factors = splu(sparse.csc_array(impedance, dtype=complex))
    shape = (3, *map(len, problem.grid.lines))
    own = np.ravel_multi_index(tuple(network.edges), shape)
    is_free = set(problem.driven_ports) <= set(network.ports)

    def has(axis: int, sign: int) -> bool:
        across, images = network.edges[0] == axis, network.edges.copy()
        images[1 + axis] = shape[1 + axis] - 1 - across - images[1 + axis]
        both = np.append(own, np.ravel_multi_index(tuple(images), shape))
        here, there = np.unique(both, return_inverse=True)[1].reshape(2, -1)
        parities = np.where(across, -sign, sign)

        def with_image(values: Floats | Complexes, share: int) -> Complexes:
            total = np.zeros(len(both), complex)
            total[here] += values
            total[there] += share * parities * values
            return total

        field = with_image(np.random.default_rng(0).standard_normal(len(own)), 1)[here]
        currents = (
            network.coupling.T @ factors.solve(volts)
            for volts in (network.meters.T @ network.volts, network.coupling @ field)
        )
        return all(
            np.linalg.norm(with_image(each, -1)) <= TOLERANCE * np.linalg.norm(each)
            for each in currents
        )

    def kept(axis: int, sign: int) -> int:
        options = (MAGNETIC, ELECTRIC) if is_free else (sign,)
        return next((each for each in options if sign and has(axis, each)), NONE)

    return tuple(kept(axis, sign) for axis, sign in enumerate(signs))
