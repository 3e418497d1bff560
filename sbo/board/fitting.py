"""Every width, length, offset and meander of a layout, fitted together on its surrogate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from sbo.board.clashes import check_layout
from sbo.board.first_layout import meander_room, shallowest_meander
from sbo.board.routing import Fork, Layout, Routed
from sbo.board.rules import LayoutError
from sbo.board.site import Site
from sbo.board.surrogate import FeedSurrogate
from sbo.feed.circuit import Load, drive, incident_waves, sizes_of
from sbo.feed.optimise import (
    BAND_SCALE,
    DIVIDER_SCALE,
    INPUT_SCALE,
    LENGTH_FREEDOM,
    NEPERS_PER_DB,
    UNWANTED,
    WIDTH_FREEDOM,
)
from solvers.units import Complexes, Floats

# Errors that count alike at the design frequency: nepers, radians, and the input's reflection.
CENTRE_SCALE = (0.05 * NEPERS_PER_DB, math.radians(0.3))
CENTRE_INPUT_SCALE = 0.04
# Between T-junctions that reflect, waves go to and fro, and the outputs then hang on every length.
JUNCTION_SCALE = 0.05
# The pull towards the layout that was simulated, near which the surrogate holds.
REGULARISATION = 2.0
# The circuit is true to a plain line's length, but not to a divider's own sizes. Once a feed is
# near its weights, those are held this many times as hard, or it would drift along false slopes.
STIFFNESS = 10.0
# Sizes are rounded to 1 µm.
DIGITS = 6
STEP = 1e-5
EVALUATIONS = 25
HALVINGS = 6


@dataclass(frozen=True, eq=False)
class Sizes:
    """The sizes of a layout as one vector in metres. `unit` is a like change in each.

    Each fork has its lines' widths and lengths, then its offset and its two meanders' depths.
    """

    start: Layout
    low: Floats
    high: Floats
    unit: Floats
    stiffness: Floats

    @classmethod
    def around(cls, layout: Layout) -> Sizes:
        rows = [row for each in layout.routed for row in _freedom(each, layout.site)]
        low, high, unit, stiffness = np.array(rows).T
        values = cls.of(layout)
        return cls(layout, np.minimum(low, values), np.maximum(high, values), unit, stiffness)

    @staticmethod
    def of(layout: Layout) -> Floats:
        return np.concatenate([_values(fork) for fork in layout.forks])

    def layout(self, values: Floats) -> Layout:
        forks, at = [], 0
        for fork in self.start.forks:
            count = 2 * len(fork.divider.lines)
            lines, (offset, *depths) = values[at : at + count], values[at + count : at + count + 3]
            left, right = (replace(m, depth=d) for m, d in zip(fork.meanders, depths, strict=True))
            forks.append(Fork(fork.divider.resized(lines.reshape(-1, 2)), offset, (left, right)))
            at += count + 3
        return replace(self.start, forks=tuple(forks))


def fit(
    sizes: Sizes,
    values: Floats,
    model: FeedSurrogate,
    weights: Complexes,
    load: Load | None,
    is_near: bool = False,
) -> Floats:
    """Better sizes, to 1 µm. The step is shortened until its tracks keep clear of each other."""
    free = sizes.high - sizes.low > 10.0**-DIGITS
    at_centre = model.strip.frequencies_hz == model.strip.centre_hz
    strongest = int(np.argmax(np.abs(weights)))
    pull = REGULARISATION * (sizes.stiffness[free] if is_near else 1.0)
    has_resistors = sizes.start.forks[0].has_resistor

    def unwanted(layout: Layout) -> Floats:
        """Each divider's own reflections and leaks, over their scale."""
        if has_resistors:
            # The circuit's, since it cannot say how to mend what a real junction adds to them.
            return np.abs(np.array(model.circuits(layout))[..., *UNWANTED] / DIVIDER_SCALE) ** 2
        own = np.array(model.dividers(layout))[..., 0, 0] / JUNCTION_SCALE
        return np.stack([own.real, own.imag])

    def moved(x: Floats) -> Floats:
        changed = values.copy()
        changed[free] += (x - 1) * sizes.unit[free]
        return changed

    def residuals(x: Floats) -> Floats:
        layout = sizes.layout(moved(x))
        reflection, waves = drive(model.scattering(layout), load)
        ratio = incident_waves(load, waves) / weights
        logs = np.log(ratio / ratio[:, [strongest]])
        errors = np.stack([logs.real, logs.imag], axis=-1)
        band, centre = errors[~at_centre] / BAND_SCALE, reflection[at_centre] / CENTRE_INPUT_SCALE
        terms = (
            errors[at_centre] / CENTRE_SCALE,
            band * np.sqrt(band**2 + 0.1),
            np.stack([centre.real, centre.imag]),
            np.abs(reflection / INPUT_SCALE) ** 2,
            unwanted(layout),
            pull * (x - 1),
        )
        return np.concatenate([term.ravel() for term in terms])

    # The search starts from ones, since SciPy sizes its first trust region by the start.
    low, high = (1 + (limit - values)[free] / sizes.unit[free] for limit in (sizes.low, sizes.high))
    x = least_squares(
        residuals,
        np.ones(free.sum()),
        bounds=(np.minimum(low, 1), np.maximum(high, 1)),
        diff_step=STEP,
        ftol=1e-2,
        max_nfev=EVALUATIONS,
    ).x
    for halving in range(HALVINGS):
        found = moved(1 + (x - 1) / 2**halving).round(DIGITS)
        try:
            check_layout(sizes.layout(found))
        except LayoutError:
            continue
        return found
    return values


def _values(fork: Fork) -> Floats:
    depths = [meander.depth for meander in fork.meanders]
    return np.array([*sizes_of(fork.divider.lines).ravel(), fork.offset, *depths])


def _freedom(each: Routed, site: Site) -> Iterator[tuple[float, ...]]:
    """The least and the greatest of each size, its unit and its stiffness."""
    fork, radian = each.fork, site.wavelength / (2 * math.pi)
    narrowest = math.ceil(site.board.min_width * 10**DIGITS + 1) / 10**DIGITS
    is_top = len(fork.divider.split.ports) == len(site.terminals)
    for line in fork.divider.lines:
        stiffness = 1.0 if is_top and line in fork.divider.inlet else STIFFNESS
        factor = 1 if line.role in ("delay line", "stub spacer") else WIDTH_FREEDOM
        least = site.land_width(site.board.via_diameter) if line.is_stub else narrowest
        yield max(line.width / factor, least), line.width * factor, line.width, stiffness
        shortest, longest = (line.length * (1 + way * LENGTH_FREEDOM) for way in (-1, 1))
        yield shortest, longest, radian, stiffness
    yield -0.98 * each.play, 0.98 * each.play, radian, 1.0
    for side, meander in zip(fork.divider.split.sides, fork.meanders, strict=True):
        if meander.loops:
            towards = meander.depth > 0
            ends = shallowest_meander(site), meander_room(side, each, site)[towards]
            low, high = sorted(end if towards else -end for end in ends)
            yield low, high, radian / meander.loops, 1.0
        else:
            yield 0.0, 0.0, radian, 1.0
