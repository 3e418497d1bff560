"""Every width and length of a feed, optimised together over the band.

The cost is the sum of the fourth powers of the errors, each over its scale, which is close to
minimax and still smooth. Each size touches one divider only, so the derivatives are differences
of that divider's 3 × 3 matrix, carried through the tree by one inverse per frequency.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import least_squares

from sbo.feed.circuit import (
    Load,
    divider_scattering,
    incident_waves,
    side_by_side,
    sizes_of,
    wiring,
)
from sbo.feed.microstrip import Microstrip
from sbo.feed.parts import Divider
from sbo.feed.phasing import CLEARANCE, shortest_delay
from solvers.units import Complexes, Floats

NEPERS_PER_DB = math.log(10) / 20
# Errors that count alike: (amplitude in nepers, phase in radians), and reflections.
CENTRE_SCALE = (0.1 * NEPERS_PER_DB, math.radians(0.7))
BAND_SCALE = (0.35 * NEPERS_PER_DB, math.radians(3.0))
INPUT_SCALE = 0.09
# Each divider must stay matched and isolated by itself, or the outputs would depend on their loads.
DIVIDER_SCALE = 0.17
# A weak pull towards the first design settles the sizes that nothing else decides.
REGULARISATION = 0.3
# The most that a width may change, as a factor, and a length, as a share.
WIDTH_FREEDOM = 2.0
LENGTH_FREEDOM = 0.3
STEP = 1e-6
FIRST_STEP = 0.02
EVALUATIONS = 40
# Above this many sizes a dense factorisation is slower than an iterative one.
DENSE_SIZES = 400
_UPPER = np.triu_indices(3)
# Of a divider's six distinct S-parameters, all but the two transmissions should vanish.
UNWANTED = (_UPPER[0][[0, 3, 4, 5]], _UPPER[1][[0, 3, 4, 5]])


def optimise(
    dividers: Sequence[Divider],
    weights: Complexes,
    strip: Microstrip,
    load: Load | None,
    pitch: float,
) -> tuple[Divider, ...]:
    """The same circuit with better sizes. Without a `load` the outputs are matched."""
    problem = _Problem(dividers, weights, strip, load, pitch)
    dense = len(problem.lower) <= DENSE_SIZES

    def jacobian(shifted: Floats) -> Floats | sparse.csr_array:
        matrix = problem.jacobian(shifted - FIRST_STEP)
        return matrix.toarray() if dense else matrix

    # SciPy's first trust region is as large as the start, so a start at zero would never move.
    result = least_squares(
        lambda shifted: problem.residuals(shifted - FIRST_STEP),
        np.full(len(problem.lower), FIRST_STEP),
        jac=jacobian,
        bounds=(problem.lower + FIRST_STEP, problem.upper + FIRST_STEP),
        tr_options={} if dense else {"maxiter": 60},
        ftol=1e-3,
        max_nfev=EVALUATIONS,
    )
    steps = np.split(result.x - FIRST_STEP, problem.ends[:-1])
    return tuple(
        part.divider.resized(part.sizes(x)) for part, x in zip(problem.parts, steps, strict=True)
    )


class _Part:
    """One divider's variables: changes of log width, and of length in radians."""

    def __init__(self, divider: Divider, strip: Microstrip, pitch: float) -> None:
        self.divider, self.strip = divider, strip
        self.start = sizes_of(divider.lines)
        widths, lengths = self.start.T
        self.radian = strip.wavelength(widths) / (2 * np.pi)
        is_delay = np.array([line.role == "delay line" for line in divider.lines])
        shortest = np.where(is_delay, CLEARANCE * widths, (1 - LENGTH_FREEDOM) * lengths)
        last_of_branch = [-1 - len(divider.branches[1]), -1]
        shortest[last_of_branch] = shortest_delay(divider.split, strip, pitch)
        narrowest = np.maximum(widths / WIDTH_FREEDOM, strip.board.min_width)
        lower = np.stack([np.log(narrowest / widths), (shortest - lengths) / self.radian], axis=1)
        longest = np.where(is_delay, np.pi, LENGTH_FREEDOM * lengths / self.radian)
        upper = np.stack([np.full(len(widths), math.log(WIDTH_FREEDOM)), longest], axis=1)
        # Delay lines keep the system's impedance, so that they may be meandered or be cables.
        self.free = np.stack([~is_delay, np.ones_like(is_delay)], axis=1)
        self.lower, self.upper = np.minimum(lower, 0)[self.free], upper[self.free]

    def sizes(self, x: Floats) -> Floats:
        change = np.zeros((*x.shape[:-1], *self.start.shape))
        change[..., self.free] = x
        widths = self.start[:, 0] * np.exp(change[..., 0])
        return np.stack([widths, self.start[:, 1] + change[..., 1] * self.radian], axis=-1)

    def scattering(self, x: Floats) -> Complexes:
        return divider_scattering(self.divider, self.strip, self.sizes(x))


class _Problem:
    def __init__(
        self,
        dividers: Sequence[Divider],
        weights: Complexes,
        strip: Microstrip,
        load: Load | None,
        pitch: float,
    ) -> None:
        self.parts = [_Part(divider, strip, pitch) for divider in dividers]
        self.lower = np.concatenate([part.lower for part in self.parts])
        self.upper = np.concatenate([part.upper for part in self.parts])
        self.ends = np.cumsum([len(part.lower) for part in self.parts])
        self.weights, self.reference = weights, int(np.argmax(np.abs(weights)))
        self.load = load
        links, self.outputs = wiring(dividers)
        self.links = np.tile(links.astype(complex), (len(strip.frequencies_hz), 1, 1))
        if load is not None:
            self.links[:, self.outputs[:, None], self.outputs] = load.scattering
        at_centre = (strip.frequencies_hz == strip.centre_hz)[:, None]
        self.scales = np.where(at_centre, CENTRE_SCALE, BAND_SCALE).T[..., None]

    def residuals(self, x: Floats) -> Floats:
        steps = np.split(x, self.ends[:-1])
        blocks = [part.scattering(step) for part, step in zip(self.parts, steps, strict=True)]
        apart = side_by_side(blocks)
        leaving = np.linalg.solve(self._system(apart), apart[..., :1])[..., 0]
        errors = self._output_errors(leaving)
        reflected = np.abs(leaving[:, 0] / INPUT_SCALE) ** 2
        unwanted = np.abs(np.array(blocks)[..., *UNWANTED] / DIVIDER_SCALE) ** 2
        shaped = errors * np.sqrt(errors**2 + 0.1)
        return np.concatenate([shaped.ravel(), reflected, unwanted.ravel(), REGULARISATION * x])

    def jacobian(self, x: Floats) -> sparse.csr_array:
        blocks, slopes = [], []
        for part, step in zip(self.parts, np.split(x, self.ends[:-1]), strict=True):
            tried = part.scattering(step + STEP * np.eye(len(step) + 1, len(step), -1))
            blocks.append(tried[0])
            slopes.append((tried[1:] - tried[0]) / STEP)
        apart = side_by_side(blocks)
        inverse = np.linalg.inv(self._system(apart))
        leaving = (inverse @ apart[..., :1])[..., 0]
        entering = (self.links @ leaving[..., None])[..., 0]
        entering[:, 0] = 1
        seen = inverse[:, [0, *self.outputs]]
        changes, local = [], []
        for index, (block, slope) in enumerate(zip(blocks, slopes, strict=True)):
            own = slice(3 * index, 3 * index + 3)
            changes.append(seen[..., own] @ np.einsum("vfij,fj->fiv", slope, entering[:, own]))
            power = 2 * (block.conj() * slope)[..., *UNWANTED].real / DIVIDER_SCALE**2
            local.append(power.reshape(len(slope), -1).T)
        change = np.concatenate(changes, axis=-1)
        logs = incident_waves(self.load, change[:, 1:]) / self._incident(leaving)[..., None]
        logs -= logs[:, [self.reference]]
        errors = self._output_errors(leaving)
        gain = (2 * errors**2 + 0.1) / np.sqrt(errors**2 + 0.1) / self.scales
        shaped = (gain[..., None] * np.stack([logs.real, logs.imag])).reshape(-1, len(x))
        reflected = 2 * (leaving[:, :1].conj() * change[:, 0]).real / INPUT_SCALE**2
        rows = [sparse.csr_array(shaped), sparse.csr_array(reflected), sparse.block_diag(local)]
        return sparse.vstack([*rows, REGULARISATION * sparse.eye_array(len(x))], format="csr")

    def _system(self, apart: Complexes) -> Complexes:
        return np.eye(apart.shape[-1]) - apart @ self.links

    def _incident(self, leaving: Complexes) -> Complexes:
        return incident_waves(self.load, leaving[:, self.outputs])

    def _output_errors(self, leaving: Complexes) -> Floats:
        """(amplitude or phase, frequency, port), against the strongest port, over their scales."""
        ratio = self._incident(leaving) / self.weights
        logs = np.log(ratio / ratio[:, [self.reference]])
        return np.stack([logs.real, logs.imag]) / self.scales
