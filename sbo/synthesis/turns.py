"""Whether embedded patterns belong to elements that are turned against each other.

Coupling ripples a pattern, but hardly moves its mean. A turn changes the phase or the polarisation
in every direction alike.
"""

import numpy as np

from solvers.results.polarisation import component
from solvers.results.responses import unit_vectors
from solvers.units import Complexes, Floats

# Unturned elements 0.2 wavelengths apart stay within 8° and over 0.6. Turns that stay within
# these limits cost progressive phases little: 0.4 dB for ±18°.
WIDEST_PHASE_DEG, LEAST_CORRELATION = 18.0, 0.3
# An element this far under the strongest, in amplitude, is dead or cross-polarised.
WEAKEST = 0.1
MOST_THETAS, MOST_PHIS = 120, 24


def look_turned(
    grid: Complexes, axes: tuple[Floats, Floats], positions: Floats, polarisation: str
) -> bool:
    """`grid` is (component, port, θ, φ) on `axes`, and `positions` are in wavelengths."""
    rows = slice(None, None, len(axes[0]) // MOST_THETAS + 1)
    columns = slice(None, None, len(axes[1]) // MOST_PHIS + 1)
    towards = unit_vectors(axes[0][rows, None], axes[1][columns])
    elements = np.split(grid[:, :, rows, columns], len(positions), axis=1)

    def about_its_centre(index: int) -> Complexes:
        field = elements[index]
        if polarisation != "total":
            field = component(field, axes[1][columns], polarisation)
        return field * np.exp(-2j * np.pi * towards @ positions[index])

    sizes = np.array([np.linalg.norm(about_its_centre(n)) for n in range(len(elements))])
    strongest = about_its_centre(int(sizes.argmax()))
    for index in np.flatnonzero(sizes > WEAKEST * sizes.max()):
        overlap = complex(np.sum(strongest.conj() * about_its_centre(int(index))))
        correlation = overlap / sizes[index] / sizes.max()
        is_shifted = abs(np.angle(correlation, deg=True)) > WIDEST_PHASE_DEG
        if is_shifted or abs(correlation) < LEAST_CORRELATION:
            return True
    return False
