"""An array of one element design, as the fine model sees it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbo.antennas.element import Element
from sbo.antennas.lattice import Lattice
from sbo.antennas.layout import array_structure
from sbo.antennas.size import radius_of
from sbo.optimise.match import default_sweep
from sbo.optimise.models import Models
from sbo.surrogates.secant import with_blank_network
from sbo.synthesis import PatternModel, pattern_model
from solvers.editions import revised
from solvers.model import PatternGrid, Request, Response
from solvers.results.ideal import IdealArray
from solvers.results.responses import EmbeddedPatterns
from solvers.structure import Structure
from solvers.units import SPEED_OF_LIGHT, Complexes, Floats

# How far past the band an array's reflections are recorded, to find their centre.
SWEEP_REACH = 0.06
CUT_STEP_DEG, HEMISPHERE_STEP_DEG = 0.25, 1.0
# In wavelengths. A shorter element has no lobes of its own that the array's grid could miss.
LONG_ELEMENT = 2.0


@dataclass(frozen=True, eq=False)
class SimulatedArray:
    """`element` at `positions`, (element, 3) in metres.

    A line along x has its patterns taken on the cut φ = 0, unless `hemisphere` is set. Any other
    array has them taken over the hemisphere.

    >>> import sbo, solvers
    >>> model = solvers.CachedModel(solvers.FDTD("fine"), solvers.Store())
    >>> patch = sbo.load_project("four-patches").starting_element()
    >>> positions = solvers.grid_positions(8, 0.015)
    >>> array = sbo.SimulatedArray(sbo.Models(model, model), patch, positions)
    >>> array.port_count, array.is_cut
    (8, True)
    """

    models: Models
    element: Element
    positions: Floats
    band_hz: tuple[float, float] | None = None
    hemisphere: bool = False

    def of(self, element: Element) -> SimulatedArray:
        """The same array with another design of its element."""
        return replace(self, element=element)

    def on(self, lattice: Lattice) -> SimulatedArray:
        """The same element on a smaller lattice, with its patterns in the same directions."""
        if len(lattice) == len(self.positions):
            return self
        return replace(self, positions=lattice.positions)

    @cached_property
    def lattice(self) -> Lattice | None:
        return Lattice.of(self.positions)

    @property
    def frequency_hz(self) -> float:
        return self.element.frequency_hz

    @property
    def port_count(self) -> int:
        return len(self.positions) * self.element.port_count

    @property
    def is_cut(self) -> bool:
        return not self.hemisphere and not np.ptp(self.positions[:, 1:], axis=0).any()

    @cached_property
    def structure(self) -> Structure | None:
        lone = self.element.structure()
        return None if lone is None else array_structure(lone, self.positions)

    @property
    @revised
    def length(self) -> float:
        """The greatest along an axis that shapes the patterns, in metres. A long element adds."""
        lone, sizes = self.element.structure(), np.full(3, 2 * radius_of(self.element))
        if lone is not None:
            sizes = np.ptp([lone.span(axis) for axis in range(3)], axis=1)
        is_long = sizes > LONG_ELEMENT * SPEED_OF_LIGHT / self.frequency_hz
        lengths = np.ptp(self.positions, axis=0) + sizes * is_long
        return float(lengths[[0, 2]].max() if self.is_cut else lengths.max())

    @cached_property
    def grid(self) -> PatternGrid:
        frequencies = tuple(sorted({self.frequency_hz, *(self.band_hz or ())}))
        length = self.length * frequencies[-1] / SPEED_OF_LIGHT
        lobe_deg = math.degrees(1 / max(length, 1))
        # At least 12 samples to a lobe keep its sampled peak within 0.08 dB.
        step = CUT_STEP_DEG if self.is_cut else HEMISPHERE_STEP_DEG
        step /= math.ceil(12 * step / lobe_deg)

        def angles(low: int, high: int, size: float) -> tuple[float, ...]:
            return tuple(np.linspace(low, high, round((high - low) / size) + 1).round(6).tolist())

        if self.is_cut:
            return PatternGrid(frequencies, angles(-90, 90, step), (0.0,))
        return PatternGrid(frequencies, angles(0, 90, step), angles(0, 360, 2 * step))

    @cached_property
    def ideal_patterns(self) -> EmbeddedPatterns:
        """Isotropic elements at the same positions, one for each port and of its impedance."""
        each = self.element.port_count
        ideal = IdealArray(np.repeat(self.positions, each, axis=0))
        patterns = ideal.patterns(self.grid.frequencies_hz, self.grid.theta_deg, self.grid.phi_deg)
        patterns = replace(
            patterns, positions=self.positions, ports_per_element=each, is_turned=False
        )
        ports = self.structure.ports if self.structure else ()
        return with_blank_network(patterns, [port.ohms for port in ports] or 50.0)

    @cached_property
    def ideal_model(self) -> PatternModel:
        return pattern_model(self.ideal_patterns, self.frequency_hz)

    def request(self, label: str, weights: Complexes) -> Request:
        sweep = default_sweep(self.frequency_hz, self.band_hz, SWEEP_REACH)
        # To 0.01° and four digits, so that a rerun asks the cache for the same waves.
        phases = np.radians(np.angle(weights, deg=True).round(2))
        waves = (np.abs(weights).round(4) * np.exp(1j * phases)).round(9) + 0
        return Request(
            self.element.antenna.name,
            self.element.dimensions,
            self.structure,
            tuple(waves.tolist()),
            tuple(np.union1d(sweep, np.round(self.grid.frequencies_hz)).tolist()),
            self.grid,
            tuple((x, y, z) for x, y, z in self.positions.round(8).tolist()),
            label,
            quantities=self.element.quantities,
        )

    def drive(self, excitations: Mapping[str, Complexes]) -> list[Response]:
        """One fine run for each labelled set of incident waves, side by side."""
        return self.models.fine.simulate([self.request(*item) for item in excitations.items()])
