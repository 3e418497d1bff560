"""What a run records: the ports' probes, sentinels of the whole field, and the near field."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.kernel import POINTS_AT_ONCE, Indices, Monitors
from solvers.builtin.lanes import aligned_zeros
from solvers.builtin.layout import Layout
from solvers.builtin.media import IN_RESISTOR, Loss, Media, dual_widths, edges
from solvers.builtin.wires.network import Network
from solvers.fdtd.mesh.grid import Cells
from solvers.fdtd.monitors import FACES, NearField, face_cells, outside_cells
from solvers.fdtd.post.ports import PortRecords, Record, Window
from solvers.fdtd.probes import Probe, current_probes, voltage_probes
from solvers.fdtd.problem import Problem
from solvers.units import VACUUM_IMPEDANCE, Complexes, Floats

Terms: TypeAlias = tuple[Indices, Floats]

# A sentinel is a sum of field values with random signs. Together they show any mode that rings,
# and any wave that is still on its way, even where no port does.
SENTINELS, SENTINEL_POINTS = 24, 32
MOST_THREADS = 16
EDGES_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class _Heater:
    """Lossy edges, each with its watts for |E| = 1 V/m and 1 S/m, and their S/m by frequency."""

    row: int
    addresses: Indices
    weights: NDArray[np.float32]
    conductivities: Floats


class Recorder:
    """A sample has the voltage probes, then the current probes, then the sentinels."""

    def __init__(
        self, problem: Problem, layout: Layout, media: Media, network: Network | None = None
    ) -> None:
        self.problem, self.layout, self._network = problem, layout, network
        grid = problem.grid
        self._duals = [dual_widths(lines) for lines in grid.lines]
        self._voltages = [voltage_probes(grid, port) for port in grid.ports]
        self._currents = [current_probes(grid, port) for port in grid.ports]
        self._heaters: list[_Heater] = []
        probes = [
            *self._of_ports(self._voltages, self._voltage, 0),
            *self._of_ports(self._currents, self._current, 1),
            *self._sentinels(),
        ]
        points = self._points(media) if problem.field_frequencies_hz else np.zeros(0, np.int64)
        self.probe_count = len(probes)
        self.monitors = Monitors(
            np.cumsum([0, *(len(addresses) for addresses, _ in probes)], dtype=np.int64),
            np.concatenate([addresses for addresses, _ in probes]),
            np.concatenate([weights for _, weights in probes]),
            points,
            aligned_zeros(2 * len(problem.field_frequencies_hz) * len(points)),
            aligned_zeros(MOST_THREADS * POINTS_AT_ONCE),
        )

    def at_ports(self, samples: Floats) -> list[Floats]:
        """The voltages and the currents, each as (time, port)."""
        counts = [len(probes) for probes in (*self._voltages, *self._currents)]
        sums = np.add.reduceat(samples[:, :-SENTINELS], np.cumsum([0, *counts[:-1]]), axis=1)
        return np.hsplit(sums, 2)

    def ports(self, times: Floats, samples: Floats, window: Window) -> PortRecords:
        """H is half a step older than E."""
        count, earlier = sum(map(len, self._voltages)), times - self.problem.grid.time_step / 2
        voltage = Record.of(times, samples[:, :count], self._voltages)
        current = Record.of(earlier, samples[:, count:-SENTINELS], self._currents)
        return PortRecords(self.problem.grid.ports, voltage, current, window)

    def near_field(self) -> NearField:
        grid, count = self.problem.grid, len(self.problem.field_frequencies_hz)
        faces = []
        for axis, side in FACES:
            along = [own for own in range(3) if own != axis]
            electric = self._field(False, along, _nodes(face_cells(grid, axis, side)))
            faces.append(
                (electric, self._field(True, along, _cells(outside_cells(grid, axis, side))))
            )
        heat = np.zeros((3, count))
        for each in self._heaters:
            for first in range(0, len(each.addresses), EDGES_AT_ONCE):
                own = slice(first, first + EDGES_AT_ONCE)
                squares = np.abs(self._spectra(each.addresses[own])) ** 2
                heat[each.row] += squares @ each.weights[own] * each.conductivities
        return NearField(tuple(faces), heat)

    def _of_ports(
        self, probes: list[list[Probe]], on_grid: Callable[[Probe], Terms], row: int
    ) -> Iterator[Terms]:
        """A circuit leaves its voltages and its currents in two rows of the spare places."""
        for index, own in enumerate(probes):
            if self._network and index in self._network.ports:
                readings = self.layout.spare_addresses.reshape(2, -1)[row]
                yield readings[[self._network.ports.index(index)]], np.ones(1)
            else:
                yield from map(on_grid, own)

    def _voltage(self, probe: Probe) -> Terms:
        places = _places(edges(probe.cells, probe.axis))
        lengths = np.diff(self.problem.grid.lines[probe.axis])[places[probe.axis]]
        addresses, signs = self.layout.locate(False, probe.axis, *places)
        return addresses.ravel(), (probe.weight * signs * lengths).ravel()

    def _current(self, probe: Probe) -> Terms:
        """H round the edges, half a cell outside them."""
        first, second = (probe.axis + 1) % 3, (probe.axis + 2) % 3
        addresses, weights = [], []
        for along, across, turn in ((second, first, 1), (first, second, -1)):
            low, high = probe.cells[across]
            for cell, side in ((high, 1), (low - 1, -1)):
                spans = list(edges(probe.cells, probe.axis))
                spans[across] = slice(cell, cell + 1)
                places = _places(tuple(spans))
                own, signs = self.layout.locate(True, along, *places)
                addresses.append(own.ravel())
                weights.append((turn * side * signs * self._duals[along][places[along]]).ravel())
        return np.concatenate(addresses), np.concatenate(weights) * probe.weight / VACUUM_IMPEDANCE

    def _sentinels(self) -> Iterator[Terms]:
        """Half lie in the structure, and half on the box from which the far field is taken."""
        random, extent = np.random.default_rng(0), self.problem.grid.extent
        shape = (SENTINELS, 3, SENTINEL_POINTS)
        places = np.array([random.integers(low - 1, high + 1, shape) for low, high in extent])
        for axis, (low, high) in enumerate(extent):
            on_face = places[axis, SENTINELS // 2 :, :, axis::3]
            on_face[:] = random.choice((low - 1, high + 1), on_face.shape)
        located = [self.layout.locate(False, own, *places[:, :, own]) for own in range(3)]
        addresses, signs = (np.hstack(each) for each in zip(*located, strict=True))
        yield from zip(addresses, signs * random.choice((-1.0, 1.0), signs.shape), strict=True)

    def _points(self, media: Media) -> Indices:
        """The addresses whose spectra are needed, in order, and padded with the last address."""
        grid, wanted = self.problem.grid, np.zeros(self.layout.size, bool)
        for axis, side in FACES:
            face, outside = face_cells(grid, axis, side), outside_cells(grid, axis, side)
            for along in {0, 1, 2} - {axis}:
                wanted[self.layout.locate(False, along, *_nodes(face))[0]] = True
                wanted[self.layout.locate(True, along, *_cells(outside))[0]] = True
        self._heaters = [self._heater(loss) for loss in media.losses if len(loss.edges)]
        if self._network:
            parts = slice(len(self._network.ports), None)
            currents = self.layout.spare_addresses.reshape(2, -1)[1, parts]
            watts = (self._network.ohms[parts] / 2).astype(np.float32)
            self._heaters.append(_Heater(IN_RESISTOR, currents, watts, np.ones(1)))
        for each in self._heaters:
            wanted[each.addresses] = True
        points = np.flatnonzero(wanted)
        return np.pad(points, (0, -len(points) % POINTS_AT_ONCE), "edge")

    def _heater(self, loss: Loss) -> _Heater:
        lines = self.problem.grid.lines
        places = np.unravel_index(loss.edges, [len(each) for each in lines])
        addresses, signs = self.layout.locate(False, loss.component, *places)
        weights = loss.amounts * signs**2 / 2
        for axis, place in enumerate(places):
            weights *= (np.diff(lines[axis]) if axis == loss.component else self._duals[axis])[
                place
            ]
        frequencies = np.array(self.problem.field_frequencies_hz, dtype=float)
        return _Heater(loss.row, addresses, weights, loss.admittance.at(frequencies).real)

    def _spectra(self, addresses: Indices) -> NDArray[np.complex64]:
        """Of the values as the kernel holds them, as (frequency, *addresses.shape)."""
        count, points = len(self.problem.field_frequencies_hz), self.monitors.points
        block, point = np.divmod(np.searchsorted(points, addresses), POINTS_AT_ONCE)
        held, first = self.monitors.spectra, block * 2 * count * POINTS_AT_ONCE + point
        spectra = np.empty((count, *addresses.shape), np.complex64)
        for index, own in enumerate(spectra):
            own.real = held[2 * index * POINTS_AT_ONCE :][first]
            own.imag = held[(2 * index + 1) * POINTS_AT_ONCE :][first]
        return spectra

    def _field(
        self, magnetic: bool, components: list[int], places: tuple[Indices, ...]
    ) -> Complexes:
        frequencies = np.array(self.problem.field_frequencies_hz, dtype=float)
        field = np.zeros((len(frequencies), 3, *(each.size for each in places)), np.complex64)
        for own in components:
            addresses, signs = self.layout.locate(magnetic, own, *places)
            field[:, own] = self._spectra(addresses) * signs
        if magnetic:
            older = np.exp(1j * np.pi * frequencies * self.problem.grid.time_step)
            field *= (older / VACUUM_IMPEDANCE).reshape(-1, 1, 1, 1, 1)
        return field


def _places(spans: tuple[slice, ...]) -> tuple[Indices, ...]:
    return np.ix_(*(np.arange(span.start, span.stop) for span in spans))


def _nodes(cells: Cells) -> tuple[Indices, ...]:
    return _places(tuple(slice(low, high + 1) for low, high in cells))


def _cells(cells: Cells) -> tuple[Indices, ...]:
    return _places(tuple(slice(low, high) for low, high in cells))
