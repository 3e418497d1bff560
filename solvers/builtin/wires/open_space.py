"""The true static potential between straight pieces of round wire."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from solvers.units import Floats

# Pieces are near each other within this many of their lengths and radii.
NEAR = 1.5


@dataclass(frozen=True, eq=False)
class Pieces:
    starts: Floats
    ends: Floats
    radii: Floats

    def potentials(self, one: np.ndarray, other: np.ndarray) -> Floats:
        """(one, 2, other, 2): the mean of f g / (4π r) over two pieces' skins.

        f and g fall from 1 at a piece's start to 0 at its end, or rise from 0 to 1.
        """
        first, second = (each.ravel() for each in np.meshgrid(one, other, indexing="ij"))
        middles = (self.starts + self.ends) / 2
        sizes = np.linalg.norm(self.ends - self.starts, axis=1) / 2 + self.radii
        gaps = np.linalg.norm(middles[first] - middles[second], axis=1)
        is_near = gaps < NEAR * (sizes[first] + sizes[second])
        values = np.empty((len(first), 2, 2))
        values[is_near] = self._means(first[is_near], second[is_near], *_crowded(12), 6)
        places, weights = leggauss(2)
        values[~is_near] = self._means(
            first[~is_near], second[~is_near], (places + 1) / 2, weights / 2, 1
        )
        return values.reshape(len(one), len(other), 2, 2).transpose(0, 2, 1, 3)

    def _means(
        self, one: np.ndarray, other: np.ndarray, shares: Floats, weights: Floats, chords: int
    ) -> Floats:
        """Sampled at `shares` along `one`, and integrated exactly along `other`."""
        steps = self.ends - self.starts
        lengths = np.linalg.norm(steps[other], axis=1)[:, None]
        offsets = (self.starts[one] - self.starts[other])[:, None]
        offsets = offsets + shares[:, None] * steps[one][:, None]
        along = np.vecdot(offsets, steps[other][:, None]) / lengths
        aside = (np.vecdot(offsets, offsets) - along**2).clip(0)
        a, b = self.radii[one][:, None], self.radii[other][:, None]
        # On one axis, the chords between two rings count. Side by side, rings act as their centres.
        nested = (1 - aside / (a + b) ** 2).clip(0)
        # These chords have the geometric mean of all, which is what a long wire's field needs.
        sines = np.sin(np.pi * (np.arange(chords) + 0.5) / (2 * chords)) / 2 ** (0.5 / chords)
        whole, moment = np.zeros((2, *along.shape))
        for sine in sines:
            across = np.sqrt(aside + nested * ((a - b) ** 2 + 4 * a * b * sine**2))
            own = np.arcsinh((lengths - along) / across) + np.arcsinh(along / across)
            whole += own
            moment += along * own + np.hypot(lengths - along, across) - np.hypot(along, across)
        sources = np.stack([whole - moment / lengths, moment / lengths], axis=-1)
        tests = weights * np.stack([1 - shares, shares])
        return np.asarray(tests @ sources / (4 * np.pi * chords * lengths[..., None]))


def _crowded(count: int) -> tuple[Floats, Floats]:
    """Gauss's rule on 0 to 1, drawn towards both ends, where a neighbour's field is singular."""
    places, weights = leggauss(count)
    shares = (places + 1) / 2
    return shares**2 * (3 - 2 * shares), 3 * weights * shares * (1 - shares)
