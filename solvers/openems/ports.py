"""The probes' files, and whether the run that wrote them was long enough."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from solvers.errors import SimulationError
from solvers.fdtd.post.ports import PortRecords, Record
from solvers.fdtd.probes import Probe, current_probes, voltage_probes
from solvers.fdtd.problem import Problem
from solvers.openems.xml_input import current_name, voltage_name
from solvers.units import Floats

# The decay is judged by how much the last fifth of the record changes the waves.
SHORTER_SHARE = 0.8


def read_ports(folder: Path, problem: Problem) -> PortRecords:
    """Read the probes, and refuse a run that diverged or whose ports are dead."""
    grid = problem.grid
    voltage, current = (
        _read(folder, [probes(grid, port) for port in grid.ports], name)
        for probes, name in ((voltage_probes, voltage_name), (current_probes, current_name))
    )
    size = np.abs(voltage.values)
    half = len(size) // 2
    if not np.isfinite(size).all() or size[half:].max() > size[:half].max():
        raise SimulationError("the run diverged: the port voltages grow instead of dying away")
    records = PortRecords(grid.ports, voltage, current, partial(_fade_out, 1.0))
    records.check_alive(problem.driven_ports, problem.carrier_hz)
    return records


def unsettled(records: PortRecords, frequencies_hz: Floats) -> float:
    """The largest change that the record's end makes to the reflected waves, per incident."""
    incident, reflected = records.waves(frequencies_hz)
    shorter = replace(records, window=partial(_fade_out, SHORTER_SHARE))
    change = reflected - shorter.waves(frequencies_hz)[1]
    return float(np.max(np.linalg.norm(change, axis=1) / np.linalg.norm(incident, axis=1)))


def _fade_out(share: float, _: Floats, times: Floats) -> Floats:
    """The first `share` of a record. Fading keeps a static charge from leaking into the band."""
    end = share * times[-1]
    return np.sin(np.pi / 2 * np.clip((end - times) / (0.1 * end), 0, 1)) ** 2


def _read(folder: Path, probes: list[list[Probe]], name: Callable[[int, int], str]) -> Record:
    names = [name(port, number) for port, each in enumerate(probes) for number in range(len(each))]
    try:
        tables = [np.loadtxt(folder / each, comments="%", ndmin=2) for each in names]
        weighted = np.stack([table[:, 1] for table in tables], axis=1)
        return Record.of(tables[0][:, 0], weighted, probes)
    except (OSError, ValueError, IndexError) as error:
        raise SimulationError(f"a port's record is missing or cut off ({error})") from error
