"""When a run may stop: once its fitted tail foretells samples that the fit has not seen."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from solvers.builtin.recorder import SENTINELS, Recorder
from solvers.builtin.tail import Tail
from solvers.errors import SimulationError
from solvers.fdtd.mesh.grid import Cells, Grid
from solvers.units import SPEED_OF_LIGHT, Complexes, Floats

# The most that the held-out samples may change the port waves at any frequency, the near field at
# any of its own, and the whole field over the band. The last catches a wave that is on its way.
WAVES, NEAR_FIELD, BULK = 2e-3, 5e-3, 5e-2
HELD_OUT_SHARE, FEWEST_SAMPLES = 0.25, 12
# The recurrence's order, as a share of the samples after the pulse.
ORDER_SHARE, MOST_ORDER = 0.6, 64
GROWTH = 10


@dataclass(frozen=True, eq=False)
class Settling:
    """Judges a run's samples. The pulse is over from sample `quiet` on."""

    recorder: Recorder
    interval_s: float
    quiet: int

    @property
    def earliest(self) -> int:
        """No run ends before the pulse has crossed the structure."""
        crossing = _optical_size(self.recorder.problem.grid) / SPEED_OF_LIGHT / self.interval_s
        return self.quiet + max(FEWEST_SAMPLES, math.ceil(crossing))

    def tail(self, samples: Floats) -> Tail:
        order = min(int(ORDER_SHARE * (len(samples) - self.quiet)), MOST_ORDER)
        recent = samples[max(self.quiet, len(samples) - 3 * order) :]
        groups = [each / (np.linalg.norm(each) or 1.0) for each in self._groups(recent)]
        return Tail.fit(np.hstack(groups), order, self.interval_s)

    def unrest(self, samples: Floats) -> float:
        """The largest change that the held-out samples make, over what is allowed."""
        seen = len(samples) - max(4, int(HELD_OUT_SHARE * (len(samples) - self.quiet)))
        sizes = np.abs(samples[:, -SENTINELS:]).max(axis=1)
        if not np.isfinite(samples).all() or sizes[seen:].max() > GROWTH * sizes[:seen].max():
            raise SimulationError("the run diverged: the fields grow instead of dying away")
        problem = self.recorder.problem
        count = len(problem.field_frequencies_hz)
        frequencies = np.array([*problem.field_frequencies_hz, *problem.frequencies_hz])
        earlier, later = (self._spectra(samples[:end], frequencies) for end in (seen, len(samples)))
        changes = [np.linalg.norm(a - b, axis=1) for a, b in zip(earlier, later, strict=True)]
        waves, field = (np.linalg.norm(each, axis=1) for each in later)
        return max(
            np.max(changes[0] / waves) / WAVES,
            np.max((changes[1] / field)[:count], initial=0) / NEAR_FIELD,
            np.sqrt(np.mean((changes[1] / field) ** 2)) / BULK,
            # A recurrence would foretell slow growth just as well.
            sizes[seen:].max() / sizes[:seen].max(),
        )

    def _groups(self, samples: Floats) -> tuple[Floats, Floats]:
        """The ports' voltages and currents, scaled like waves, and the sentinels."""
        voltages, currents = self.recorder.at_ports(samples)
        roots = np.sqrt([port.ohms for port in self.recorder.problem.grid.ports])
        return np.hstack([voltages / roots, currents * roots]), samples[:, -SENTINELS:]

    def _spectra(self, samples: Floats, frequencies_hz: Floats) -> list[Complexes]:
        times = self.interval_s * np.arange(len(samples))
        phasors = self.tail(samples).window(frequencies_hz, times)
        phasors *= np.exp(-2j * np.pi * np.outer(frequencies_hz, times))
        return [phasors @ each for each in self._groups(samples)]


def _optical_size(grid: Grid) -> float:
    """The structure's diagonal, and what its slowest dielectric adds to that."""

    def diagonal(cells: Cells) -> float:
        return math.hypot(*(high - low for low, high in grid.corners(cells)))

    delays = (
        (math.sqrt(each.permittivity) - 1) * diagonal(cells) for each, cells in grid.dielectrics
    )
    return diagonal(grid.extent) + max(delays, default=0.0)
