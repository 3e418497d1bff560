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

# The most that the held-out samples may change any port's wave, the near field at any of its
# frequencies, and the whole field over the band. The last catches a wave that is still on its way.
WAVES, NEAR_FIELD, BULK = 3e-3, 4e-3, 5e-2
# Where the ports reflect this much everywhere, a resonance hardly shows in their waves. The near
# field must then settle at the waves' frequencies too.
ALL_REFLECTED = 0.95
# The most that a shorter window may change the near field.
CLOSING = 1e-3
HELD_OUT_SHARE, FEWEST_SAMPLES = 0.25, 12
# The recurrence's order, as a share of the samples after the pulse.
ORDER_SHARE, MOST_ORDER = 0.8, 128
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

    def tail(self, samples: Floats, most_order: int = MOST_ORDER) -> Tail:
        order = min(int(ORDER_SHARE * (len(samples) - self.quiet)), most_order)
        recent = samples[max(self.quiet, len(samples) - 3 * order) :]
        groups = [each / (np.linalg.norm(each) or 1.0) for each in self._groups(recent)]
        return Tail.fit(np.hstack(groups), order, self.interval_s)

    def shortest_tail(self, samples: Floats) -> Tail:
        """The one of lowest order that serves the near field's few frequencies as well."""
        frequencies, best = np.array(self.recorder.problem.field_frequencies_hz), self.tail(samples)
        wanted, order = self._spectra(samples, best, frequencies)[1], FEWEST_SAMPLES // 2
        while order < best.order:
            tail = self.tail(samples, order)
            if _changes(self._spectra(samples, tail, frequencies)[1], wanted).max() < CLOSING:
                return tail
            order += order // 2
        return best

    def unrest(self, samples: Floats) -> float:
        """The largest change that the held-out samples make, over what is allowed."""
        seen = len(samples) - max(4, int(HELD_OUT_SHARE * (len(samples) - self.quiet)))
        sizes = np.abs(samples[:, -SENTINELS:]).max(axis=1)
        if not np.isfinite(samples).all() or sizes[seen:].max() > GROWTH * sizes[:seen].max():
            raise SimulationError("the run diverged: the fields grow instead of dying away")
        problem = self.recorder.problem
        count = len(problem.field_frequencies_hz)
        frequencies = np.array([*problem.field_frequencies_hz, *problem.frequencies_hz])
        (earlier_waves, earlier_field), (waves, field) = (
            self._spectra(each, self.tail(each), frequencies) for each in (samples[:seen], samples)
        )
        of_waves = np.abs(earlier_waves - waves).max(axis=1) / np.abs(waves).max(axis=1)
        of_field = _changes(earlier_field, field)
        sent, returned = (each[:, problem.driven_ports] for each in np.hsplit(np.abs(waves), 2))
        if (returned > ALL_REFLECTED * sent).all():
            count = len(frequencies)
        return max(
            of_waves.max() / WAVES,
            of_field[:count].max(initial=0) / NEAR_FIELD,
            np.sqrt(np.mean(of_field**2)) / BULK,
            # A recurrence would foretell slow growth just as well.
            sizes[seen:].max() / sizes[:seen].max(),
        )

    def _groups(self, samples: Floats) -> tuple[Floats, Floats]:
        """The ports' waves in both directions, and the sentinels."""
        voltages, currents = self.recorder.at_ports(samples)
        roots = np.sqrt([port.ohms for port in self.recorder.problem.grid.ports])
        waves = [voltages / roots + way * currents * roots for way in (1, -1)]
        return np.hstack(waves), samples[:, -SENTINELS:]

    def _spectra(self, samples: Floats, tail: Tail, frequencies_hz: Floats) -> list[Complexes]:
        times = self.interval_s * np.arange(len(samples))
        phasors = tail.window(frequencies_hz, times)
        phasors *= np.exp(-2j * np.pi * np.outer(frequencies_hz, times))
        return [phasors @ each for each in self._groups(samples)]


def _changes(spectra: Complexes, wanted: Complexes) -> Floats:
    return np.linalg.norm(spectra - wanted, axis=1) / np.linalg.norm(wanted, axis=1)


def _optical_size(grid: Grid) -> float:
    """The structure's diagonal, and what its slowest dielectric adds to that."""

    def diagonal(cells: Cells) -> float:
        return math.hypot(*(high - low for low, high in grid.corners(cells)))

    delays = (
        (math.sqrt(each.permittivity) - 1) * diagonal(cells) for each, cells in grid.dielectrics
    )
    return diagonal(grid.extent) + max(delays, default=0.0)
