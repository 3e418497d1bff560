"""A long row's embedded patterns from a short row's.

By reciprocity, a port's pattern is what it receives of a plane wave. That is the infinite row's
response, plus two waves that the row's ends launch and that fade as they travel inwards. In each
direction, kriging parts the short row's patterns into those three. The first is then repeated, and
the others move out with their ends. Copying the middle element's pattern instead would give every
element the ripple of two edges that are not there.

The split is that of Neto, Maci, Vecchi and Sabbadini 2000, doi:10.1109/8.843671.
"""

import numpy as np

from solvers.units import Complexes, Floats

# The power of an edge wave at its edge, and of what only the outermost elements feel, against the
# infinite row's.
WAVE_VARIANCE, RIM_VARIANCE, NOISE_VARIANCE = 0.03, 0.003, 1e-5
# An edge wave's power fades as (1 + distance / FADING_WAVELENGTHS) ** -FADING_EXPONENT.
FADING_WAVELENGTHS, FADING_EXPONENT = 1.0, 2.0
# Its wavenumber lies this share above the one in air, give or take the spread.
SLOWING, SLOWING_SPREAD = 0.03, 0.05


def stretch(small: int, large: int, spacing: float, along: Floats, across: Floats) -> Complexes:
    """The short row's share in each of the long row's patterns, as (direction, large, small).

    `spacing` is in wavelengths, and both rows are centred on the origin. `along` is each
    direction's cosine along the row. `across` is that along the edges, or zero for a lone row.
    """
    if small == large:
        return np.broadcast_to(np.eye(small, dtype=complex), (len(along), small, small))
    turn = 2 * np.pi * spacing
    inwards = np.exp(-1j * turn * np.sqrt((1 + SLOWING) ** 2 - across**2))
    waves, plane = (_powers(each, large) for each in (inwards, np.exp(1j * turn * along)))
    edge = _edge_covariance(large, small, spacing) * waves[:, :, None]
    edge *= waves[:, None, :small].conj()
    own = edge[:, :small] + edge[:, small - 1 :: -1, ::-1] + NOISE_VARIANCE * np.eye(small)
    own += plane[:, :small, None] * plane[:, None, :small].conj()
    covariance = edge + plane[:, :, None] * plane[:, None, :small].conj()
    covariance += edge[:, ::-1, ::-1] * plane[:, large - small, None, None]
    recentred = np.exp(-0.5j * turn * (large - small) * along)[:, None, None]
    return covariance @ (np.linalg.inv(own) * recentred)


def _powers(base: Complexes, count: int) -> Complexes:
    factors = np.repeat(base[:, None], count, axis=1)
    factors[:, 0] = 1
    return np.cumprod(factors, axis=1)


def _edge_covariance(large: int, small: int, spacing: float) -> Floats:
    """Of the first end's wave, with its mean phase taken out."""
    far, near = spacing * np.arange(large)[:, None], spacing * np.arange(small)
    fading = (1 + (far + near) / 2 / FADING_WAVELENGTHS) ** -FADING_EXPONENT
    coherence = np.exp(-((2 * np.pi * SLOWING_SPREAD * (far - near)) ** 2) / 2)
    rim = np.eye(large, small) * 0.1 ** np.arange(small)
    return WAVE_VARIANCE * fading * coherence + RIM_VARIANCE * rim
