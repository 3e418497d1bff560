"""A whole frequency sweep from few factorisations, by projection on a reduced basis.

The system is Σ cᵢ(f) Aᵢ x = b, with symmetric Aᵢ. It is factorised at the middle of the band.
Each step corrects the solution at one frequency with those factors and adds the correction to
the basis. A band that does not settle is halved.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

# The largest last change of a port's response, and the largest estimate of its error.
TOLERANCE = 2e-5
MOST_STEPS = 48
Solve = Callable[[np.ndarray], np.ndarray]


class Basis:
    """Orthonormal columns, with each term of the system projected on them."""

    def __init__(self, terms: Sequence[Any], sources: np.ndarray) -> None:
        self.terms, self.sources = terms, sources
        # Pages that are never written take no memory.
        self._rows = np.empty(((MOST_STEPS + 1) * sources.shape[1], len(sources)), complex)
        self.projected = np.zeros((len(terms), 0, 0), complex)
        self.loads = np.zeros((0, sources.shape[1]), complex)

    @property
    def rows(self) -> np.ndarray:
        return self._rows[: len(self.loads)]

    def extend(self, columns: np.ndarray) -> None:
        old, new = self.rows, columns
        for _ in range(2):
            new = np.linalg.qr(new - old.T @ (old @ new.conj()).conj())[0]
        self._rows[len(old) : len(old) + new.shape[1]] = new.T
        self.loads = np.vstack([self.loads, new.T @ self.sources])
        border = np.array([self._project(term @ new) for term in self.terms])
        self.projected = np.pad(self.projected, [(0, 0), *[(0, new.shape[1])] * 2])
        self.projected[:, :, len(old) :] = border
        self.projected[:, len(old) :, :] = border.transpose(0, 2, 1)

    def _project(self, columns: np.ndarray) -> np.ndarray:
        touched = np.flatnonzero(columns.any(axis=1))
        if len(touched) < len(columns) / 8:
            return self.rows[:, touched] @ columns[touched]
        return self.rows @ columns

    def weights(self, coefficients: np.ndarray) -> np.ndarray:
        """The solutions in this basis, as (frequency, column, source)."""
        systems = (np.tensordot(each, self.projected, 1) for each in coefficients)
        return np.array([np.linalg.solve(system, self.loads) for system in systems])


def sweep(
    terms: Sequence[Any],
    coefficients: np.ndarray,
    sources: np.ndarray,
    scales: np.ndarray,
    factorise: Callable[[Any], Solve],
    wanted: Sequence[int] = (),
) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    """At each frequency in turn: scale · bᵀx for all pairs of sources, and x if it is `wanted`.

    `coefficients` is (frequency, term), with rising frequencies. `sources` is (unknown, source).
    `scales` make the responses about 1 in size, so that the tolerance has a meaning.
    """
    count = len(coefficients)
    solve = factorise(
        sum(c * term for c, term in zip(coefficients[count // 2], terms, strict=True))
    )
    basis = Basis(terms, sources)
    basis.extend(solve(sources))
    weights = _settle(basis, coefficients, scales, solve, wanted)
    if weights is not None:
        for index, each in enumerate(weights):
            field = basis.rows.T @ each if index in wanted else None
            yield scales[index] * (basis.loads.T @ each), field
        return
    if count == 1:
        raise ArithmeticError("the system is singular")
    del basis, solve
    for low, high in ((0, count // 2), (count // 2, count)):
        inside = [index - low for index in wanted if low <= index < high]
        yield from sweep(
            terms, coefficients[low:high], sources, scales[low:high], factorise, inside
        )


def _settle(
    basis: Basis, coefficients: np.ndarray, scales: np.ndarray, solve: Solve, wanted: Sequence[int]
) -> np.ndarray | None:
    """Grow the basis until no response moves, and both ends and each wanted field pass a check."""
    checks = list(dict.fromkeys([0, len(coefficients) - 1, *wanted]))
    unchecked = checks.copy()
    weights = basis.weights(coefficients)
    at, moving = checks[0], False
    for _ in range(MOST_STEPS):
        field = basis.rows.T @ weights[at]
        parts = zip(coefficients[at], basis.terms, strict=True)
        residual = basis.sources - sum(c * (term @ field) for c, term in parts)
        correction = solve(residual)
        # A response's error is rᵀA⁻¹r. Moduli keep its terms from cancelling by chance.
        if abs(scales[at]) * np.sum(np.abs(residual * correction), axis=0).max() < TOLERANCE:
            unchecked = [index for index in unchecked if index != at]
            if not unchecked and not moving:
                return weights
        before = basis.loads.T @ weights
        basis.extend(correction)
        weights = basis.weights(coefficients)
        change = np.abs(scales) * np.abs(basis.loads.T @ weights - before).max(axis=(1, 2))
        moving = change.max() > TOLERANCE
        at = int(change.argmax()) if moving or not unchecked else unchecked[0]
    return None
