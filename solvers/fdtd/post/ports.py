"""From the probes' time records to incident and reflected waves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.linalg import block_diag

from solvers.errors import SimulationError
from solvers.fdtd.mesh.grid import Lumped
from solvers.fdtd.probes import Probe
from solvers.units import Complexes, Floats

# How a record ends: each sample's weight, as (frequency, time), from the frequencies and times.
Window: TypeAlias = Callable[[Floats, Floats], Floats | Complexes]

# A port is shorted if its impedance is under this share of its own, all over the pulse's band.
SHORTED_SHARE = 1e-3
PULSE_BAND = np.linspace(0.6, 1.4, 9)


@dataclass(frozen=True, eq=False)
class Record:
    """One kind of probe. `parts` is (time, probe), and `shares` (probe, port) gives their means."""

    times: Floats
    parts: Floats
    shares: Floats

    @classmethod
    def of(cls, times: Floats, weighted: Floats, probes: Sequence[Sequence[Probe]]) -> Record:
        """From each port's probes, whose values have been multiplied by their weights."""
        shares = block_diag(*([[abs(probe.weight)] for probe in each] for each in probes))
        return cls(times, weighted / shares.sum(axis=1), shares)

    @property
    def values(self) -> Floats:
        return self.parts @ self.shares

    def spectrum(self, frequencies_hz: Floats, window: Window) -> Complexes:
        """Each port's transform, 2 Δt Σ x exp(−jωt). The fields are on the same scale."""
        return self._transform(frequencies_hz, window) @ self.shares

    def variance(self, frequencies_hz: Floats, window: Window) -> Floats:
        """The mean square by which a port's probes differ from their mean, (frequency, port)."""
        parts = self._transform(frequencies_hz, window)
        return np.abs(parts) ** 2 @ self.shares - np.abs(parts @ self.shares) ** 2

    def _transform(self, frequencies_hz: Floats, window: Window) -> Complexes:
        kernel = np.exp(-2j * np.pi * np.outer(frequencies_hz, self.times))
        kernel *= window(frequencies_hz, self.times)
        return 2 * (self.times[1] - self.times[0]) * (kernel @ self.parts)


@dataclass(frozen=True, eq=False)
class PortRecords:
    ports: tuple[Lumped, ...]
    voltage: Record
    current: Record
    window: Window

    def waves(self, frequencies_hz: Floats) -> tuple[Complexes, Complexes]:
        """Incident and reflected waves, (frequency, port), whose squares are powers."""
        ohms = np.array([port.ohms for port in self.ports])
        farads = np.array(
            [0.0 if port.plane else port.farads - (port.stray_farads or 0) for port in self.ports]
        )
        voltage = self.voltage.spectrum(frequencies_hz, self.window)
        # A circuit's voltages are as old as the currents.
        lags = [(self.voltage.times[0] - self.current.times[0]) * p.in_circuit for p in self.ports]
        voltage = voltage * np.exp(2j * np.pi * np.outer(frequencies_hz, lags))
        # The loop also sees the displacement current in the port's own cells. That belongs to
        # the antenna, and adding it back makes an idle port a true matched load.
        current = self.current.spectrum(frequencies_hz, self.window)
        current = current + 2j * np.pi * np.outer(frequencies_hz, farads) * voltage
        scale = 2 * np.sqrt(2 * ohms)
        delays = [
            p.coax.delay_s * (1 - 0.5j * p.coax.loss_tangent) if p.coax else 0 for p in self.ports
        ]
        onward = np.exp(-2j * np.pi * np.outer(frequencies_hz, delays))
        return (voltage + ohms * current) / scale * onward, (
            voltage - ohms * current
        ) / scale / onward

    def uneven_watts(self, frequencies_hz: Floats) -> Floats:
        """What the ports' own resistors take beyond their waves, since their field is uneven."""
        across = self.voltage.variance(frequencies_hz, self.window)
        along = self.current.variance(frequencies_hz, self.window)
        ohms = np.array([port.ohms for port in self.ports])
        lumped = np.array([port.plane is None for port in self.ports])
        return (across / ohms + along * ohms) @ lumped / 2

    def check_alive(self, driven: Sequence[int], carrier_hz: float) -> None:
        """Refuse a shorted port. An open or a buried one is caught on the mesh, before the run.

        A small antenna passes next to no power either, so power cannot tell.
        """
        sent, returned = self.waves(PULSE_BAND * carrier_hz)
        alive = np.abs(sent + returned) > SHORTED_SHARE * np.abs(sent - returned)
        for index in driven:
            # A line that ends in a short still carries its waves.
            is_line = self.ports[index].coax is not None and sent[:, index].any()
            if not (is_line or alive[:, index].any()):
                raise SimulationError(f"port {index + 1} is dead: it is shorted or not driven")
