"""From the driver's answer for every port to the response to one excitation."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from solvers.emerge.job import Job
from solvers.model import Cost, Request, Response
from solvers.near_to_far import Currents, radiated_power, transform
from solvers.results.power import PowerBudget
from solvers.units import SPEED_OF_LIGHT, VACUUM_IMPEDANCE, Complexes, Floats

SAMPLES_PER_WAVELENGTH = 20


@dataclass(frozen=True, eq=False)
class Answer:
    """`scattering` is (frequency, port, port). The rest stands at the fields' frequencies.

    `fields` is (frequency, port, E or its curl, axis, point), and `heat` holds the Hermitian forms
    of the losses, as (frequency, kind, port, port).
    """

    scattering: Complexes
    fields: Complexes
    heat: Complexes
    cells: int


def sample_points(job: Job) -> Floats:
    """Where the fields are wanted, as (point, 3) in the job's unit."""
    grids = (np.meshgrid(*places, indexing="ij") for _, _, places, _ in _faces(job))
    return np.concatenate([np.reshape(grid, (3, -1)).T for grid in grids]) / job.unit


def respond(job: Job, answer: Answer, request: Request, cost: Cost) -> Response:
    waves = np.array(request.excitation, complex)
    frequencies = np.array(request.frequencies_hz, float)

    def reflected(at_hz: Floats) -> Complexes:
        return answer.scattering[np.searchsorted(job.frequencies_hz, at_hz)] @ waves

    field = power = None
    if request.pattern is not None:
        at_hz = np.array(request.pattern.frequencies_hz, float)
        rows = np.searchsorted(job.field_frequencies_hz, at_hz)
        surface = list(_currents(job, np.tensordot(answer.fields[rows], waves, (1, 0)), at_hz))
        field = transform(surface, request.pattern)
        power = PowerBudget(
            at_hz,
            np.full(len(at_hz), np.sum(np.abs(waves) ** 2)),
            np.sum(np.abs(reflected(at_hz)) ** 2, axis=1),
            radiated_power(surface, request.pattern.frequencies_hz),
            *(answer.heat[rows] @ waves @ waves.conj()).real.T,
        )
    incident = np.tile(waves, (len(frequencies), 1))
    return Response(frequencies, incident, reflected(frequencies), field, cost, power=power)


def _faces(job: Job) -> Iterator[tuple[int, int, tuple[Floats, ...], float]]:
    """Each face of the box: its normal's axis and sign, its samples' places, and their area."""
    step = SPEED_OF_LIGHT / job.field_frequencies_hz.max(initial=1.0) / SAMPLES_PER_WAVELENGTH
    counts = np.ceil(np.ptp(job.box, axis=1) / step).astype(int)
    steps = np.ptp(job.box, axis=1) / counts
    middles = [job.box[a, 0] + (np.arange(counts[a]) + 0.5) * steps[a] for a in range(3)]
    for normal, side in product(range(3), range(2)):
        places = tuple(job.box[a, [side]] if a == normal else middles[a] for a in range(3))
        yield normal, 2 * side - 1, places, steps.prod() / steps[normal]


def _currents(job: Job, fields: Complexes, frequencies_hz: Floats) -> Iterator[Currents]:
    """J = n × H and M = −n × E."""
    wavenumbers = 2 * np.pi * frequencies_hz[:, None, None] / SPEED_OF_LIGHT
    peak = np.sqrt(2 * VACUUM_IMPEDANCE) / job.unit
    electric = peak * fields[:, 0]
    magnetic = peak * fields[:, 1] / job.unit / (-1j * wavenumbers * VACUUM_IMPEDANCE)
    first = 0
    for normal, sign, places, area in _faces(job):
        shape = (len(fields), *map(len, places))
        last = first + int(np.prod(shape[1:]))
        for is_magnetic, field in ((False, magnetic), (True, -electric)):
            moments = np.cross(sign * area * np.eye(3)[normal], field[:, :, first:last], axisb=1)
            for along in {0, 1, 2} - {normal}:
                yield Currents(
                    is_magnetic, along, normal, places, moments[..., along].reshape(shape)
                )
        first = last
