"""What an engine returns, and the response that is made of it."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.fdtd.monitors import NearField
from solvers.fdtd.post.ports import PortRecords
from solvers.fdtd.post.surface import surface_currents
from solvers.fdtd.problem import Problem
from solvers.model import Cost, PatternGrid, Response
from solvers.near_to_far import radiated_power, transform
from solvers.results.power import PowerBudget
from solvers.units import Complexes

# Raise this when the same records would give another response.
POST_PROCESSING_VERSION = 3


@dataclass(frozen=True, eq=False)
class Records:
    """A settled run. `seconds` is its processor time, and `steps` counts all its time steps."""

    ports: PortRecords
    fields: NearField | None
    seconds: float
    steps: int


def respond(
    problem: Problem, records: Records, pattern: PatternGrid | None, cost: Cost
) -> Response:
    wanted, ports = np.array(problem.excitation, dtype=complex), records.ports

    def source_scale(incident: Complexes) -> Complexes:
        """What to divide by for the requested power and overall phase, at each frequency."""
        size = np.linalg.norm(incident, axis=1) / np.linalg.norm(wanted)
        return size * np.exp(1j * np.angle(incident @ wanted.conj()))

    frequencies = np.array(problem.frequencies_hz, dtype=float)
    incident, reflected = ports.waves(frequencies)
    scale = source_scale(incident)[:, None]
    field = power = None
    if pattern is not None and records.fields is not None:
        surface = surface_currents(problem.grid, records.fields)
        raw = transform(surface, pattern)
        waves = ports.waves(raw.frequencies_hz)
        divisor = source_scale(waves[0])[:, None, None]
        field = replace(raw, e_theta=raw.e_theta / divisor, e_phi=raw.e_phi / divisor)
        at_ports = np.sum(np.abs(waves) ** 2, axis=2)
        at_ports[1] += ports.uneven_watts(raw.frequencies_hz)
        radiated = radiated_power(surface, pattern.frequencies_hz)
        watts = np.vstack([at_ports, radiated, records.fields.heat]) / np.abs(divisor.ravel()) ** 2
        power = PowerBudget(raw.frequencies_hz, *watts)
    return Response(frequencies, incident / scale, reflected / scale, field, cost, power=power)
