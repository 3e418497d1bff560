"""The sphere's weights, on beams whose directivity is known in closed form."""

import numpy as np
import pytest

from solvers.results.quadrature import solid_angles
from solvers.results.responses import unit_vectors

ROUND = np.arange(0, 360, 10.0)
GRIDS = {
    "pole to pole": (np.arange(0, 181, 10.0), ROUND),
    "an odd count of steps": (np.linspace(0, 180, 20).round(3), np.arange(-180, 181, 10.0)),
    "negative": (np.arange(-180, 1, 10.0), ROUND),
    "between the poles": (np.arange(5, 180, 10.0), ROUND),
    "signed": (np.arange(-180, 181, 10.0), np.arange(-90, 91, 10.0)),
    "signed, without its seam": (np.arange(-180, 180, 10.0), np.arange(0, 180, 10.0)),
    "twice over": (np.arange(0, 360, 10.0), ROUND),
    "past the poles": (np.arange(-177, 180, 10.0), np.arange(0, 180, 10.0)),
    "uneven": (np.r_[0:30:2, 30:150:5, 150:181:2.5], ROUND),
    "uneven and signed": (np.r_[-180:-30:3, -30:30:1, 30:181:3.0], np.arange(0, 181, 10.0)),
}


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("towards", [(0, 0), (180, 0), (8, 40), (90, 0)])
def test_a_beam_of_17_dbi_in_any_direction(grid, towards):
    theta, phi = GRIDS[grid]
    cosines = unit_vectors(theta[:, None], phi) @ unit_vectors(*towards)
    gain = 50 * cosines.clip(0) ** 24
    mean = np.sum(gain * solid_angles(theta, phi)) / (4 * np.pi)
    assert mean == pytest.approx(1, abs=1e-3 if "uneven" in grid else 1e-4)


@pytest.mark.parametrize(
    ("theta", "phi"),
    [(np.r_[0:91:5.0], ROUND), (np.r_[0:181:5.0], np.r_[0:360:90.0]), (np.r_[90.0], ROUND)],
)
def test_part_of_a_sphere_has_no_weights(theta, phi):
    assert solid_angles(theta, phi) is None
