"""The gain of many beams on one u-v grid."""

import numpy as np

from sbo.synthesis import PatternModel
from sbo.synthesis.geometry import from_uv
from solvers.units import Complexes, Floats, power_db

PIXELS_PER_LOBE = 6
# From the map's centre to its rim.
FEWEST_PIXELS, MOST_PIXELS = 60, 200
# Directions times ports. Interpolating this many embedded patterns takes about four seconds.
MOST_SAMPLES = 2.5e6


class Hemisphere:
    """Embedded patterns are interpolated once, which is nearly all of their maps' cost."""

    def __init__(self, model: PatternModel) -> None:
        half = np.clip(PIXELS_PER_LOBE / model.lobe_width, FEWEST_PIXELS, MOST_PIXELS)
        if model.sampled:
            affordable = np.sqrt(MOST_SAMPLES / (np.pi * model.port_count))
            half = min(half, max(affordable, PIXELS_PER_LOBE / 2 / model.lobe_width))
        axis = np.linspace(-1, 1, 2 * int(half) + 1)
        uv = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        where = from_uv(uv)
        visible = (np.hypot(*uv.T) <= 1) & model.covers(where)
        self._model, self._where = model, where[visible]
        self._visible = visible.reshape(len(axis), len(axis))
        self._rows = model.rows(self._where) if model.sampled else None

    def gain_dbi(self, weights: Complexes) -> Floats:
        """Realized gain as (v, u), and NaN where there is no direction or no data."""
        weights = weights / np.linalg.norm(weights)
        if self._rows is None:
            power = self._model.power(weights, self._where)
        else:
            power = np.sum(np.abs(self._rows @ weights) ** 2, axis=0)
        gain = np.full(self._visible.shape, np.nan)
        gain[self._visible] = power_db(power)
        return gain
