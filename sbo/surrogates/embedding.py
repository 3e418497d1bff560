"""What an array reflects when its element is matched otherwise, without a run of the array.

A small change of an element acts like a lossless two-port at its feed. With Γ the lone element's
reflection and t the phase of dΓ/df, every design of it then shares one coupling matrix K:

    S = (Γ + t K) (1 + Γ* t K)⁻¹.

Hannan, Lerner and Knittel 1965, doi:10.1109/TAP.1965.1138362, match an array by such networks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.units import Complexes, Floats

# Powers of K that are kept. Its norm is about a half, and each term has a factor Γ too.
TERMS = 8


def coupling_matrix(s: Complexes, reflection: complex, turn: complex) -> Complexes:
    """K, from an array's S-matrix and its lone element's Γ and t."""
    identity = np.eye(len(s))
    return np.linalg.solve(identity - np.conj(reflection) * s, s - reflection * identity) / turn


@dataclass(frozen=True, eq=False)
class Embedding:
    """`grams` holds the products of the waves Kᵖw, as (..., excitation, p, q)."""

    grams: Complexes

    @classmethod
    def of(cls, coupling: Complexes, weights: Complexes, spread: float = 0.0) -> Embedding:
        """`weights` are (port, excitation). The share `spread` of their power has random phases."""
        powers = [np.eye(len(coupling), dtype=complex)]
        for _ in range(TERMS):
            powers.append(powers[-1] @ coupling)
        waves = np.array(powers) @ (weights / np.linalg.norm(weights, axis=0))
        flat = np.reshape(powers, (len(powers), -1))
        steered = np.einsum("pne,qne->epq", waves.conj(), waves)
        return cls((1 - spread) * steered + spread * (flat.conj() @ flat.T) / len(coupling))

    def reflected_share(self, reflection: Complexes, turn: Complexes) -> Floats:
        """Total reflected over incident power, with the excitations on a new last axis."""
        g, t = np.asarray(reflection)[..., None], np.asarray(turn)[..., None]
        series = (1 - np.abs(g) ** 2) * t * (-g.conj() * t) ** np.arange(TERMS)
        terms = np.concatenate([g, series], axis=-1)
        return np.einsum("...p,...epq,...q->...e", terms.conj(), self.grams, terms).real
