"""The pulse, and the currents by which each port sends its wave."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.media import cross_section, edges
from solvers.fdtd.problem import Problem
from solvers.units import Complexes

# The envelope exp(−x²) starts at this x, and its spectrum counts up to this x. Both are 80 dB down.
REACH = 3.0
# The spectrum falls to 1/e within this share of its centre. A wider one is shorter, but it rings
# more modes above the band and blurs the phases at the band's lower end.
WIDTH = 0.5


@dataclass(frozen=True)
class Pulse:
    """The slope of a Gaussian envelope on a complex carrier, so it leaves no charge behind.

    The real part of its product with a complex wave has that wave's phase all over the band.
    """

    centre_hz: float
    width_hz: float

    @classmethod
    def over(cls, lowest_hz: float, highest_hz: float) -> Pulse:
        centre = (lowest_hz + highest_hz) / 2
        # The carrier's negative frequency leaks into the band by exp(−4 f centre / width²).
        unblurred = 2 * math.sqrt(lowest_hz * centre) / REACH
        return cls(centre, min(WIDTH * centre, unblurred))

    @property
    def seconds(self) -> float:
        return 2 * REACH / (math.pi * self.width_hz)

    @property
    def highest_hz(self) -> float:
        return self.centre_hz + REACH * self.width_hz

    def samples(self, time_step: float) -> Complexes:
        times = np.arange(-self.seconds / 2, self.seconds / 2, time_step)
        envelope = np.exp(-((np.pi * self.width_hz * times) ** 2)) - math.exp(-(REACH**2))
        wave = envelope * np.exp(2j * np.pi * self.centre_hz * times)
        return np.diff(wave, append=0) / (2 * np.pi * self.centre_hz * time_step)


@dataclass(frozen=True, eq=False)
class Sources:
    """Edges, as rows of (component, x, y, z), and the current density on each in A/m²."""

    edges: NDArray[np.int64]
    densities: Complexes

    @classmethod
    def of(cls, problem: Problem) -> Sources:
        """A port of R ohms sends the wave a when a current of 2 a √(2/R) flows beside it."""
        places, densities = [np.zeros((0, 4), np.int64)], [np.zeros(0, complex)]
        largest = max(map(abs, problem.excitation))
        for index in problem.driven_ports:
            port, wave = problem.grid.ports[index], problem.excitation[index] / largest
            if port.in_circuit:
                continue
            own = np.mgrid[port.axis : port.axis + 1, *edges(port.cells, port.axis)].reshape(4, -1)
            amperes = port.sign * 2 * wave * math.sqrt(2 / port.ohms)
            places.append(own.T)
            densities.append(
                np.full(own.shape[1], amperes / cross_section(problem.grid, port), complex)
            )
        return cls(np.concatenate(places), np.concatenate(densities))
