"""The pattern model of a large array, assembled from the embedded patterns of a small one.

It holds the small array alone, and works out each direction when it is asked.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from sbo.antennas.lattice import Lattice
from sbo.surrogates.coupling import assembled_scattering
from sbo.surrogates.edge_waves import stretch
from sbo.surrogates.secant import INDEPENDENCE, field_of
from sbo.synthesis.geometry import Directions
from sbo.synthesis.interpolation import Interpolator
from sbo.synthesis.patterns import PatternModel, SampledModel
from solvers.model import Response
from solvers.results.networks import at_frequencies
from solvers.results.responses import frequency_index, unit_vectors
from solvers.units import ISOTROPIC_VOLTS, Complexes, Floats

DIRECTIONS_AT_ONCE = 1024


class AssembledModel(PatternModel):
    """`small` is the exact model of an array with `lattice`'s spacing. Figures are predictions."""

    sampled = False
    positions: Floats
    scattering: Complexes

    def __init__(self, small: PatternModel, lattice: Lattice) -> None:
        assert isinstance(small, SampledModel) and small.positions is not None
        own = Lattice.of(small.positions)
        assert own is not None and small.scattering is not None
        self._small, self.small_lattice, self.lattice = small, lattice.at_most(*own.count), lattice
        self.frequency_hz, self.axes = small.frequency_hz, small.interpolator.axes
        self.polarisation, self.co_polar = small.polarisation, small.co_polar
        self.ports_per_element = each = small.ports_per_element
        self.positions = self.centres = lattice.positions
        self.port_count = each * len(lattice)
        self.port_ohms = np.tile(small.port_ohms[:each], len(lattice))
        self.scattering = assembled_scattering(
            small.scattering, self.small_lattice, lattice, self.frequency_hz
        )
        self.edges = tuple(AssembledModel(edge, lattice) for edge in small.edges)
        self._runs: Interpolator | None = None
        self._waves = self._inverse = np.zeros((0, 0), dtype=complex)

    def rows(self, where: Directions) -> Complexes:
        blocks = [
            np.einsum("dyl,dxm,dclme->cdyxe", along_y, along_x, small, optimize=True)
            for along_x, along_y, small in self._parts(where)
        ]
        fields = np.concatenate(blocks, axis=1).reshape(2, len(where), self.port_count)
        if self._runs is not None:
            missed = self._runs.port_fields(where).swapaxes(1, 2) - fields @ self._waves.T
            fields += missed @ self._inverse.T
        return self._in_polarisation(fields.swapaxes(1, 2), where)

    def field(self, weights: Complexes, where: Directions) -> Complexes:
        if self._runs is None:
            return self._predicted(weights, where)
        shares = weights @ self._inverse
        rest = self._predicted(weights - shares @ self._waves, where)
        return rest + self._runs.field(shares, where)

    def corrected(self, runs: Sequence[Response]) -> AssembledModel:
        """The least change that reproduces these runs of the whole array, as in the secant."""
        model, at_hz = copy.copy(self), self.frequency_hz
        model._waves = np.array([run.incident_at(at_hz) for run in runs])
        model._inverse = np.linalg.pinv(model._waves, rtol=INDEPENDENCE)
        fields = [field_of(run) for run in runs]
        index = frequency_index(fields[0].frequencies_hz, at_hz)
        grid = np.array([[f.e_theta[index], f.e_phi[index]] for f in fields]).swapaxes(0, 1)
        axes, origins = (fields[0].theta_deg, fields[0].phi_deg), np.zeros((len(runs), 3))
        model._runs = Interpolator(grid / ISOTROPIC_VOLTS, axes, origins, 1)
        back = np.array([at_frequencies(r.frequencies_hz, r.reflected, [at_hz])[0] for r in runs])
        missed = back - model._waves @ self.scattering.T
        model.scattering = self.scattering + (model._inverse @ missed).T
        model.edges = tuple(e.corrected(runs) for e in self.edges if isinstance(e, AssembledModel))
        return model

    def _predicted(self, weights: Complexes, where: Directions) -> Complexes:
        (nx, ny), each, blocks = self.lattice.count, self.ports_per_element, []
        by_column = weights.reshape(ny, nx, each).swapaxes(0, 1).reshape(nx, -1)
        for along_x, along_y, small in self._parts(where):
            count, _, columns = along_x.shape
            summed = along_x.swapaxes(1, 2).reshape(-1, nx) @ by_column
            summed = summed.reshape(count, columns, ny, each).swapaxes(1, 2)
            waves = along_y.swapaxes(1, 2) @ summed.reshape(count, ny, columns * each)
            blocks.append(
                np.einsum("dclm,dlm->cd", small.reshape(count, 2, *waves.shape[1:]), waves)
            )
        return np.concatenate(blocks, axis=1)

    def _parts(self, where: Directions) -> Iterator[tuple[Complexes, Complexes, Complexes]]:
        """For each block of directions: the stretches along x and y, and the small array's fields.

        Those are (direction, component, row, column, port of the element).
        """
        small, large = self.small_lattice.count, self.lattice.count
        spacings = np.array(self.lattice.spacing) / self.wavelength
        for part in np.split(where, range(DIRECTIONS_AT_ONCE, len(where), DIRECTIONS_AT_ONCE)):
            cosines = unit_vectors(*part.T).T
            along_x, along_y = (
                stretch(small[a], large[a], spacings[a], cosines[a], cosines[b] * (large[b] > 1))
                for a, b in ((0, 1), (1, 0))
            )
            fields = self._small.interpolator.port_fields(part).transpose(2, 0, 1)
            shape = (len(part), 2, *small[::-1], self.ports_per_element)
            yield along_x, along_y, fields.reshape(shape)
