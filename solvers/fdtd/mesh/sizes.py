"""The cell size that is wanted at each place along an axis."""

from collections.abc import Iterable

import numpy as np

from solvers.units import Floats

# From where to where, and the largest cell there.
Zone = tuple[float, float, float]


class CellSizes:
    """Away from a zone, its cell grows by `growth` times the distance, up to `largest`."""

    def __init__(self, zones: Iterable[Zone], growth: float, largest: float) -> None:
        self._zones = np.array(list(set(zones))).reshape(-1, 3).T
        self._growth, self._largest = growth, largest

    def __call__(self, at: Floats) -> Floats:
        zones = self._zones
        if len(at) > 2:
            # A zone whose best is another's worst decides nothing among these places.
            first, last = at.min(), at.max()
            worst = self._wanted(zones, last, first).min(initial=self._largest)
            zones = zones[:, self._wanted(zones, first, last) <= worst]
        return self._wanted(zones, at[:, None], at[:, None]).min(axis=1, initial=self._largest)

    def _wanted(self, zones: Floats, from_high: Floats, from_low: Floats) -> Floats:
        low, high, cell = zones
        return cell + self._growth * np.maximum(0, np.maximum(low - from_low, from_high - high))
