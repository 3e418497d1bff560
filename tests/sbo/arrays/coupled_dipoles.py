"""Short dipoles along y, a quarter wave above a ground, with their exact mutual impedances.

Each has a tuning reactance, set by `length`, and a transformer, set by `tap`. The fields are those
of a Hertzian dipole (Balanis, Antenna Theory, section 4.2).
"""

import numpy as np

import sbo
import solvers
from solvers.results.responses import FarField, unit_vectors
from solvers.units import ISOTROPIC_VOLTS, SPEED_OF_LIGHT

F0 = 10e9
WAVELENGTH = SPEED_OF_LIGHT / F0
HEIGHT = WAVELENGTH / 4
BOUNDS = {"length": (9e-3, 11e-3), "tap": (1e-3, 4e-3)}


def _mutual(offsets, k):
    """Over the radiation resistance in free space."""
    r = np.linalg.norm(offsets, axis=-1)
    x = k * np.where(r > 0, r, 1)
    along = (offsets[..., 1] * k / x) ** 2
    z = 1.5j * np.exp(-1j * x) * ((1 - along) / x + (1 - 3 * along) * (-1j / x**2 - 1 / x**3))
    return np.where(r > 0, z, 1)


def impedances(positions, frequency, length, tap):
    offsets, k = positions[:, None] - positions, 2 * np.pi * frequency / SPEED_OF_LIGHT
    z = _mutual(offsets, k) - _mutual(offsets + np.array([0, 0, 2 * HEIGHT]), k)
    detuning = frequency / F0 * length / 10e-3
    return (z + 12j * (detuning - 1 / detuning) * np.eye(len(z))) * tap / 2.3e-3


def scattering(positions, frequency, length, tap):
    z, identity = impedances(positions, frequency, length, tap), np.eye(len(positions))
    return np.linalg.solve(z + identity, z - identity)


def far_field(positions, waves, frequency, theta, phi, length, tap):
    z = impedances(positions, frequency, length, tap) + np.eye(len(positions))
    currents = 2 * np.sqrt(tap / 2.3e-3) * np.linalg.solve(z, waves)
    k, towards = 2 * np.pi * frequency / SPEED_OF_LIGHT, unit_vectors(theta[:, None], phi)
    size = (
        np.exp(1j * k * towards @ positions.T) @ currents * 2 * np.sin(k * HEIGHT * towards[..., 2])
    )
    size *= ISOTROPIC_VOLTS * np.sqrt(1.5)
    phi = np.radians(phi)
    return size * towards[..., 2] * np.sin(phi), size * np.cos(phi)


class Dipoles:
    """A model. `sizes` has the count of elements in each run."""

    def __init__(self, stretch=1.0):
        self.stretch, self.sizes = stretch, []

    def simulate(self, requests):
        return [self.answer(request) for request in requests]

    def answer(self, request):
        positions, waves = np.array(request.positions), np.array(request.excitation)
        self.sizes.append(len(positions))
        sizes = (request.dimensions["length"] * self.stretch, request.dimensions["tap"])
        sweep, field = np.array(request.frequencies_hz), None
        reflected = np.array([scattering(positions, f, *sizes) @ waves for f in sweep])
        if grid := request.pattern:
            axes = [np.array(each) for each in vars(grid).values()]
            fields = [far_field(positions, waves, f, *axes[1:], *sizes) for f in axes[0]]
            field = FarField(*axes, *np.swapaxes(fields, 0, 1))
        return solvers.Response(sweep, np.tile(waves, (len(sweep), 1)), reflected, field)


def dipole_array(count, band=None):
    """The array of an element that is matched alone, its tuning, and the fine model."""
    fine = Dipoles()
    models = sbo.Models(Dipoles(1.01), fine)
    start = sbo.Element(sbo.Antenna("dipole", None), None, F0, {}, BOUNDS)
    tuned = sbo.tune_element(models, start, sbo.MatchGoal(F0, -30))
    positions = solvers.grid_positions(count, WAVELENGTH / 2)
    return sbo.SimulatedArray(models, tuned.element, positions, band), tuned, fine
