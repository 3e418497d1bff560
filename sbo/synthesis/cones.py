"""A primal-dual interior-point method for dense second-order cone programs.

    maximise c·x   subject to   ‖A_m x‖ ≤ h_m + d_m (c·x)   for every cone m

It uses Nesterov and Todd's scaling with Mehrotra's corrector. Pattern matrices are dense, so
each step is one symmetric product and one Cholesky factorisation, where a sparse solver spends
most of its time on bookkeeping. A cone's vectors are columns: the head, then the tail.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from solvers.units import Floats


@dataclass(frozen=True)
class Cones:
    """Cones of one size: `tails` is A as (component, cone, variable), with h and d for all."""

    tails: Floats
    head: Floats | float
    slope: Floats | float

    def apply(self, x: Floats, gain: float) -> Floats:
        parts, count, size = self.tails.shape
        tails = (self.tails.reshape(-1, size) @ x).reshape(parts, count)
        return np.vstack([np.broadcast_to(self.slope * gain, count), tails])

    def adjoint(self, z: Floats, c: Floats) -> Floats:
        return z[1:].ravel() @ self.tails.reshape(-1, len(c)) + c * np.sum(self.slope * z[0])


@dataclass(frozen=True)
class Solution:
    """`bound` is the dual's value, which no feasible c·x exceeds."""

    x: Floats
    bound: float
    converged: bool


def _lorentz(a: Floats, b: Floats) -> Floats:
    return a[0] * b[0] - np.sum(a[1:] * b[1:], axis=0)


def _product(a: Floats, b: Floats) -> Floats:
    return np.vstack([np.sum(a * b, axis=0), a[0] * b[1:] + b[0] * a[1:]])


def _quotient(b: Floats, a: Floats) -> Floats:
    """The q for which a ∘ q = b."""
    head = _lorentz(a, b) / _lorentz(a, a)
    return np.vstack([head, (b[1:] - head * a[1:]) / a[0]])


def _inverse_step(point: Floats, step: Floats) -> float:
    """1 over the longest step that stays in every cone, or at most 0 if there is no end."""
    size = np.sqrt(_lorentz(point, point))
    unit = point / size
    head = _lorentz(unit, step)
    tail = step[1:] - (head + step[0]) / (unit[0] + 1) * unit[1:]
    return float(np.max((np.linalg.norm(tail, axis=0) - head) / size))


class _Scaling:
    """The W for which W z = W⁻¹ s, which is `point`."""

    def __init__(self, s: Floats, z: Floats) -> None:
        s_size, z_size = np.sqrt(_lorentz(s, s)), np.sqrt(_lorentz(z, z))
        s_unit, z_unit = s / s_size, z / z_size
        self.eta = np.sqrt(s_size / z_size)
        norm = np.sqrt(2 + 2 * np.sum(s_unit * z_unit, axis=0))
        self.head, self.tail = (s_unit[0] + z_unit[0]) / norm, (s_unit[1:] - z_unit[1:]) / norm
        self.point = self.inverse(s)

    def inverse(self, v: Floats) -> Floats:
        along = np.sum(self.tail * v[1:], axis=0)
        tail = v[1:] + (along / (1 + self.head) - v[0]) * self.tail
        return np.vstack([self.head * v[0] - along, tail]) / self.eta

    def normal_matrix(self, cones: Cones, c: Floats) -> Floats:
        """Lᵀ W⁻² L for the cones' linear map L."""
        along = np.einsum("dm,dmn->mn", self.tail / self.eta, cones.tails)
        stretch = 2 / (1 + np.sqrt(2 * self.head**2 - 1))
        rows = cones.tails / self.eta[:, None]
        rows += (stretch * self.tail)[:, :, None] * along
        rows = rows.reshape(-1, len(c))
        matrix = rows.T @ rows
        if np.any(cones.slope):
            slope = cones.slope / self.eta
            cross = np.sum((self.head**2 - 0.5) * slope**2) * c - 2 * (self.head * slope) @ along
            matrix += np.outer(c, cross) + np.outer(cross, c)
        return matrix


def maximise(c: Floats, blocks: list[Cones], tolerance: float = 1e-6) -> Solution:
    """Solve to a relative gap of `tolerance`."""
    heads = [np.zeros((len(block.tails) + 1, block.tails.shape[1])) for block in blocks]
    units = [np.zeros_like(head) for head in heads]
    for block, head, unit in zip(blocks, heads, units, strict=True):
        head[0], unit[0] = block.head, 1
    count = sum(head.shape[1] for head in heads)
    x, bound = np.zeros(len(c)), np.inf
    s = [unit * np.maximum(head[0], 1) for unit, head in zip(units, heads, strict=True)]
    z = [unit * 10 / (count * each[0]) for unit, each in zip(units, s, strict=True)]
    for _ in range(80):
        gain = float(c @ x)
        primal = [h + b.apply(x, gain) - own for b, h, own in zip(blocks, heads, s, strict=True)]
        dual = c + sum(block.adjoint(own, c) for block, own in zip(blocks, z, strict=True))
        gap = sum(float(np.sum(a * b)) for a, b in zip(s, z, strict=True))
        bound = sum(float(np.sum(h * own)) for h, own in zip(heads, z, strict=True))
        left = max(gap, np.linalg.norm(dual) * np.linalg.norm(x))
        if left < tolerance * gain and max(np.abs(r).max() for r in primal) < tolerance:
            return Solution(x, bound, True)
        if gap < 1e-11:
            break
        try:
            with np.errstate(invalid="raise", divide="raise", over="raise"):
                x, s, z = _step(c, blocks, units, x, s, z, primal, dual, gap / count)
        except (LinAlgError, FloatingPointError):
            return Solution(x, bound + left, bool(left < 1e-4 * gain))
    return Solution(x, bound, False)


def _step(
    c: Floats,
    blocks: list[Cones],
    units: list[Floats],
    x: Floats,
    s: list[Floats],
    z: list[Floats],
    primal: list[Floats],
    dual: Floats,
    mean_gap: float,
) -> tuple[Floats, list[Floats], list[Floats]]:
    each = range(len(blocks))
    w = [_Scaling(s[i], z[i]) for i in each]
    matrix = np.asarray(sum(w[i].normal_matrix(blocks[i], c) for i in each))
    matrix[np.diag_indices(len(c))] *= 1 + 1e-13
    factor = cho_factor(matrix, overwrite_a=True, check_finite=False)

    def newton(
        aims: list[Floats],
    ) -> tuple[Floats, list[Floats], list[Floats], list[Floats], float]:
        pulls = (w[i].inverse(aims[i] - w[i].inverse(primal[i])) for i in each)
        right = dual + sum(
            block.adjoint(pull, c) for block, pull in zip(blocks, pulls, strict=True)
        )
        dx = cho_solve(factor, right, check_finite=False)
        ds = [blocks[i].apply(dx, c @ dx) + primal[i] for i in each]
        scaled_s = [w[i].inverse(ds[i]) for i in each]
        scaled_z = [aims[i] - scaled_s[i] for i in each]
        inverse = max(_inverse_step(w[i].point, d[i]) for i in each for d in (scaled_s, scaled_z))
        return dx, ds, scaled_s, scaled_z, inverse

    _, _, scaled_s, scaled_z, inverse = newton([-w[i].point for i in each])
    centring = (1 - 1 / max(inverse, 1)) ** 3 * mean_gap
    aims = [
        _quotient(centring * units[i] - _product(scaled_s[i], scaled_z[i]), w[i].point) - w[i].point
        for i in each
    ]
    dx, ds, _, scaled_z, inverse = newton(aims)
    length = 1 / max(inverse / 0.98, 1)
    return (
        x + length * dx,
        [s[i] + length * ds[i] for i in each],
        [z[i] + length * w[i].inverse(scaled_z[i]) for i in each],
    )
