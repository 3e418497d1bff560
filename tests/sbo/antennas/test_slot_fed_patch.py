import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbo import ANTENNAS, LAMINATES, Element, MatchGoal, Models, Substrate, tune_element
from sbo.antennas.layout import check_fit
from solvers import FDTD, CachedModel, Material, Store, grid_positions
from solvers.units import SPEED_OF_LIGHT

PATCH = ANTENNAS["slot-fed-patch"]


def half_wave_grid(frequency):
    return grid_positions((2, 2), (SPEED_OF_LIGHT / frequency / 2,) * 2)


@given(st.floats(1e9, 40e9), st.floats(2.0, 10.5), st.floats(0.005, 0.06))
def test_the_sketch_fits_a_half_wave_array_on_any_board(frequency, permittivity, thickness):
    substrate = Substrate(Material("any", permittivity), thickness * SPEED_OF_LIGHT / frequency)
    sketch = PATCH.sketch(substrate, frequency)
    assert all(low < sketch.dimensions[name] < high for name, (low, high) in sketch.bounds.items())
    check_fit(PATCH.draw(sketch.dimensions, substrate, frequency), half_wave_grid(frequency))


@pytest.mark.parametrize(
    ("frequency", "laminate", "thickness"), [(2.45e9, "FR-4", 1.6e-3), (28e9, "RT5880", 0.508e-3)]
)
def test_the_sketch_tunes_far_from_the_papers_board(kept_cache, frequency, laminate, thickness):
    substrate = Substrate(LAMINATES[laminate], thickness)
    sketch = PATCH.sketch(substrate, frequency)
    start = Element(PATCH, substrate, frequency, sketch.dimensions, sketch.bounds)
    model = CachedModel(FDTD("sketch"), Store(kept_cache), jobs=1)
    goal = MatchGoal(frequency, -15)
    tuned = tune_element(Models(model, model), start, goal, positions=half_wave_grid(frequency))
    assert tuned.s11_db <= -15
