"""The element's correction: one fine run, plus the change that the coarse runs predict.

A resonance moves quickly with the dimensions, so a response at a fixed frequency is hard to
interpolate. Each run is therefore split into the shifts of its resonances and its curves with
those shifts taken out. Both vary slowly.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbo.surrogates.kriging import MESH_NOISE_VARIANCE, Kriging
from sbo.surrogates.resonances import misfit_of, resonances, shifts, spread
from sbo.surrogates.runs import Run
from solvers.units import Complexes, Floats

# A coarse response jumps where two edges come to share a mesh line.
MESH_STEP_VARIANCE = 1e-3
# A fine run says little about the slopes here once it is further away than this.
STRAIGHT_LENGTH = 0.2
SLOPE_RIDGE = 0.02
# A small shift that is right may add this little to an error that is mostly in the depth.
WORST_MISFIT = 1.02


@dataclass(frozen=True)
class SpaceMapping:
    """Scales each coarse resonance on to the fine one, and corrects what is left, slopes included.

    It extends the frequency scaling of Kozieł, Ogurtsov and Bekasiewicz (2016) to several
    resonances and to complex far fields. With `smooth`, the surrogate passes between the coarse
    runs and not through them.

    >>> import numpy as np
    >>> from sbo.surrogates.runs import Run
    >>> f = np.linspace(0.8e9, 1.2e9, 201)
    >>> def run(x, centre):
    ...     z = 1 + 20j * (f / centre - centre / f)
    ...     return Run(np.array([x]), f, {"s": ((z - 1) / (z + 1))[:, None, None]})
    >>> surrogate = SpaceMapping().fit([run(0, 0.9e9), run(0.1, 0.918e9)], [run(0, 1e9)])
    >>> bool(abs(surrogate.predict(np.array([[0.1]]), np.array([1.02e9]), "s")) < 0.01)
    True
    """

    smooth: bool = False

    def fit(self, coarse: Sequence[Run], fine: Sequence[Run], /) -> MappedSurrogate:
        """The first coarse and the first fine run are of the same design, where it is exact."""
        return MappedSurrogate(coarse, fine, MESH_STEP_VARIANCE if self.smooth else None)


class MappedSurrogate:
    """Every prediction is a weighted sum of the runs, fine and then coarse, each aligned."""

    def __init__(self, coarse: Sequence[Run], fine: Sequence[Run], noise: float | None) -> None:
        self._runs, self._anchor = [*fine, *coarse], fine[0]
        self._kriging = Kriging(np.array([r.point for r in coarse]), noise or MESH_NOISE_VARIANCE)
        others = np.array([run.point for run in fine])[1:]
        self._slopes = _slope_weights(others - self._anchor.point)
        self._predicted_at_others = self._kriging.weights(others)
        self._places = np.log(self._anchor.sweep_hz)
        self._knots, self._shifts = [], []
        for port in range(self._anchor.s.shape[-1]):
            knots = resonances(self._anchor, port)
            knots = knots if knots.size else self._places.mean(keepdims=True)
            scaling = shifts(coarse[0], self._anchor, port, knots)
            if misfit_of(coarse[0], self._anchor, port, knots, scaling) > WORST_MISFIT:
                scaling = np.zeros(len(knots))
            moved = [shifts(run, self._anchor, port, knots) for run in fine]
            moved += [scaling + shifts(run, coarse[0], port, knots + scaling) for run in coarse]
            self._knots.append(knots)
            self._shifts.append(np.array(moved))
        self._tables: dict[tuple[str, int], Any] = {}

    def resonances_hz(self, points: Floats, port: int) -> Floats:
        """Where the first fine run's resonances move to: (point, resonance)."""
        return np.exp(self._knots[port] + self._weights(points) @ self._shifts[port])

    def predict(self, points: Floats, frequencies_hz: Floats, output: str = "s") -> Any:
        """An output as (point, frequency, ...). Each point may have frequencies of its own."""
        weights, wanted, columns = self._weights(points), np.log(frequencies_hz), []
        rows, steps = np.arange(len(points))[:, None], np.arange(len(self._places))
        for port, knots in enumerate(self._knots):
            moved = weights @ self._shifts[port]
            place = np.interp(wanted - spread(wanted, knots + moved, moved), self._places, steps)
            below = np.minimum(place.astype(int), len(steps) - 2)
            first, share = below.min(), (place - below)[..., None]
            if output == "field":
                columns.append(self._field(weights, below, share, port))
                continue
            table = self._table(output, port)[:, first : below.max() + 2]
            summed = weights @ table.reshape(len(table), -1).view(float)
            curves = summed.view(table.dtype).reshape(len(points), *table.shape[1:])
            low, high = curves[rows, below - first], curves[rows, below - first + 1]
            columns.append(low + share * (high - low))
        shape = self._anchor.outputs[output].shape[1:]
        return np.stack(columns, axis=-1).reshape(len(points), -1, *shape)

    def _weights(self, points: Floats) -> Floats:
        """The anchor, the coarse change, and what that change misses at the other fine runs."""
        others = (points - self._anchor.point) @ self._slopes
        coarse = self._kriging.weights(points) - others @ self._predicted_at_others
        coarse[:, 0] -= coarse.sum(axis=1)
        return np.hstack([1 - others.sum(axis=1, keepdims=True), others, coarse])

    def _field(self, weights: Floats, below: Any, share: Floats, port: int) -> Complexes:
        """Summed from the simulated patterns, since a table of them all may not fit memory."""
        if ("field", port) not in self._tables:
            held = [n for n, run in enumerate(self._runs) if "field" in run.outputs]
            runs, aligned = [self._runs[n] for n in held], self._aligned_hz(port)[held]
            self._tables["field", port] = (
                np.repeat(held, [len(run.pattern_hz) for run in runs]),
                np.hstack([run.field_shares(f) for run, f in zip(runs, aligned, strict=True)]),
                np.concatenate([run.outputs["field"][..., port] for run in runs]).copy(order="C"),
            )
        owners, shares, patterns = self._tables["field", port]
        shares = shares[below] + share * (shares[below + 1] - shares[below])
        summed = np.tensordot(weights[:, None, owners] * shares, patterns, 1)
        return summed.reshape(*summed.shape[:2], -1)

    def _aligned_hz(self, port: int) -> Floats:
        """(run, frequency): where each run has what the anchor has at its own frequencies."""
        return np.exp(self._places + spread(self._places, self._knots[port], self._shifts[port]))

    def _table(self, output: str, port: int) -> Any:
        """(run, frequency, value), with every run's resonances on those of the anchor."""
        if (output, port) not in self._tables:
            own = self._anchor.outputs[output]
            shape = (len(self._runs), len(self._places), own[0, ..., port].size)
            table = np.zeros(shape, dtype=np.result_type(own, float))
            for row, run, at_hz in zip(table, self._runs, self._aligned_hz(port), strict=True):
                # A sweep has no far field, which leaves its slopes to the fine runs.
                if output in run.outputs:
                    row[:] = run.at(output, at_hz)[..., port].reshape(row.shape)
            self._tables[output, port] = table
        return self._tables[output, port]


def _slope_weights(offsets: Floats) -> Floats:
    """The matrix that turns errors at `offsets` into slopes. Distant runs count for less."""
    gram = offsets @ offsets.T
    squares = np.diag(gram)
    gram = gram + np.diag(SLOPE_RIDGE * squares + squares**2 / STRAIGHT_LENGTH**2 + 1e-12)
    return np.linalg.solve(gram, offsets).T
