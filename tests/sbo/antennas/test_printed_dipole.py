import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbo.antennas.catalogue import ANTENNAS
from sbo.antennas.materials import Substrate
from solvers import FDTD
from solvers.errors import InputError
from solvers.model import PatternGrid, Request
from solvers.structure import Material
from solvers.units import SPEED_OF_LIGHT

DIPOLE = ANTENNAS["printed-dipole"]
PAPER = Substrate(Material("RO4003", 3.38, 0.0027), 0.82e-3)


@given(st.floats(0.3e9, 12e9), st.floats(2.0, 10.5), st.floats(0.002, 0.02))
def test_the_sketch_can_be_drawn_and_meshed_on_any_thin_board(frequency, permittivity, thickness):
    substrate = Substrate(Material("any", permittivity), thickness * SPEED_OF_LIGHT / frequency)
    sketch = DIPOLE.sketch(substrate, frequency)
    assert all(low < sketch.dimensions[name] < high for name, (low, high) in sketch.bounds.items())
    grid = FDTD("coarse").grid(DIPOLE.draw(sketch.dimensions, substrate, frequency))
    assert len(grid.ports) == 1


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"slot": -1e-3}, "positive"),
        ({"stem": 3e-3}, "stem between"),
        ({"arm": 0.1}, "clears the ground"),
        ({"short": 0.07}, "short above"),
        ({"tap": 0.09}, "below height"),
        ({"stub": 0.09}, "above the ground"),
    ],
)
def test_parts_that_collide_are_refused(change, advice):
    with pytest.raises(InputError, match=advice):
        DIPOLE.draw({**DIPOLE.sketch(PAPER, 1.1e9).dimensions, **change}, PAPER, 1.1e9)


def test_the_sketch_is_a_matched_dipole_over_a_ground():
    dimensions = DIPOLE.sketch(PAPER, 1.1e9).dimensions
    broadside = PatternGrid((1.1e9,), (0.0,), (0.0,))
    structure = DIPOLE.draw(dimensions, PAPER, 1.1e9)
    request = Request(DIPOLE.name, dimensions, structure, (1,), (1e9, 1.1e9, 1.2e9), broadside)
    response = FDTD("coarse").solve(request)
    assert np.abs(response.active_reflection()).max() < 10 ** (-10 / 20)
    field = response.far_field
    # Image theory gives 7.5 dBi for a thin dipole a quarter wave above an endless ground.
    assert field.gain_dbi().item() == pytest.approx(7.5, abs=1.5)
    assert abs(field.e_theta.item()) < 0.1 * abs(field.e_phi.item())
