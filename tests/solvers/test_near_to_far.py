"""The transform against the plain sum over every current."""

import numpy as np
import pytest

from solvers import near_to_far
from solvers.model import PatternGrid
from solvers.results.responses import unit_vectors
from solvers.units import SPEED_OF_LIGHT, VACUUM_IMPEDANCE

FREQUENCIES_HZ = (SPEED_OF_LIGHT, 0.3 * SPEED_OF_LIGHT, 0.9 * SPEED_OF_LIGHT)
DIRECTIONS = {
    "sphere": (np.arange(0, 181, 15), np.arange(0, 360, 20)),
    "signed cut": (np.arange(-90, 91, 3), [90]),
    "one direction": ([35], [200]),
}


def random_currents(random, sizes):
    lines = [np.sort(random.uniform(3, 3 + size, 9)) for size in sizes]
    for normal, side, turn, magnetic in np.ndindex(3, 2, 2, 2):
        places = tuple(each[[-side]] if a == normal else each for a, each in enumerate(lines))
        parts = random.normal(size=(len(FREQUENCIES_HZ), *map(len, places), 2)).astype("f4")
        moments = parts.view("c8")[..., 0] * (400 if magnetic else 1)
        yield near_to_far.Currents(bool(magnetic), (normal + 1 + turn) % 3, normal, places, moments)


def summed_field(surface, theta, phi):
    """Each moment is a short dipole. The result is (θ or φ, frequency, θ, φ)."""
    k, outward = 2 * np.pi * np.array(FREQUENCIES_HZ) / SPEED_OF_LIGHT, unit_vectors(theta, phi)
    field = 0
    for each in surface:
        points = np.reshape(np.meshgrid(*each.places, indexing="ij"), (3, -1))
        phasors = np.exp(1j * np.multiply.outer(k, outward @ points))
        total = np.einsum("f,fn,ftpn->ftp", k, each.moments.reshape(len(k), -1), phasors)
        axis = np.eye(3)[each.along]
        shape = np.cross(outward, axis) if each.magnetic else -VACUUM_IMPEDANCE * axis
        field = field + 1j / (4 * np.pi) * total[..., None] * shape
    across = unit_vectors(theta + 90, phi), unit_vectors(90, phi + 90)
    return np.array([np.sum(field * along, axis=-1) for along in across])


@pytest.mark.parametrize("sizes", [(0.01, 0.02, 0.01), (1.2, 1.0, 0.5), (20, 1, 4)])
@pytest.mark.parametrize("directions", DIRECTIONS)
def test_the_field_is_the_sum_over_all_currents_to_120_db(sizes, directions, monkeypatch):
    # Small blocks, so that the frequencies and the angles are both split.
    monkeypatch.setattr(near_to_far, "_BLOCK", 20_000)
    surface = list(random_currents(np.random.default_rng(1), sizes))
    theta, phi = map(np.array, DIRECTIONS[directions])
    found = near_to_far.transform(surface, PatternGrid(FREQUENCIES_HZ, tuple(theta), tuple(phi)))
    exact = summed_field(surface, theta[:, None], phi)
    assert np.abs([found.e_theta, found.e_phi] - exact).max() < 1e-6 * np.abs(exact).max()


@pytest.mark.parametrize("moment", [1.0, 1e-20])
def test_a_short_dipole_radiates_its_exact_power_on_any_scale(moment):
    moments, origin = np.full((1, 1, 1, 1), moment, complex), (np.zeros(1),) * 3
    dipole = near_to_far.Currents(False, 2, 0, origin, moments)
    watts = near_to_far.radiated_power([dipole], (SPEED_OF_LIGHT,))
    assert watts / moment**2 == pytest.approx(VACUUM_IMPEDANCE * np.pi / 3)
