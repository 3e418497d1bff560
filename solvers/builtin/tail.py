"""The rest of a record, foreseen by linear prediction.

Once the pulse is over, every field value is a sum of the same damped oscillations. So all obey one
recurrence, Σ aₗ x(n − l) = 0, and the transform of all that follows is a weighted sum of the last
few samples. Those weights are a window that ends any record, the near field's too.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.units import Complexes, Floats

# The fields are in single precision. What lies below this share of their size is not fitted.
NOISE = 3e-6


@dataclass(frozen=True, eq=False)
class Tail:
    """The recurrence's `coefficients`, from a₀ = 1 on, for samples `interval_s` apart."""

    coefficients: Floats
    interval_s: float

    @classmethod
    def fit(cls, samples: Floats, order: int, interval_s: float) -> Tail:
        """By least squares over (time, channel). Late samples count as much as early ones."""
        rows = np.lib.stride_tricks.sliding_window_view(samples, order + 1, axis=0)[..., ::-1]
        sizes = np.linalg.norm(rows, axis=(1, 2), keepdims=True)
        rows = (rows / np.maximum(sizes, 1e-30)).reshape(-1, order + 1)
        gram = rows.T @ rows
        ridge = NOISE**2 * len(sizes) * np.eye(order)
        return cls(np.append(1, np.linalg.solve(gram[1:, 1:] + ridge, -gram[1:, 0])), interval_s)

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def closing(self, frequencies_hz: Floats) -> Complexes:
        """The weights of the last `order` samples, as (frequency, time)."""
        delays = np.outer(frequencies_hz, np.arange(self.order + 1)) * self.interval_s
        sums = np.cumsum(self.coefficients * np.exp(-2j * np.pi * delays), axis=1)
        return np.asarray(sums[:, -2::-1] / sums[:, -1:], complex)

    def window(self, frequencies_hz: Floats, times: Floats) -> Complexes:
        weights = np.ones((len(frequencies_hz), len(times)), complex)
        weights[:, -self.order :] = self.closing(frequencies_hz)
        return weights
