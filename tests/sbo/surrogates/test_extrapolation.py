import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbo.surrogates.extrapolation import extrapolate

SIZES = 1 / np.array([7, 12, 20, 25, 40])
slopes = st.floats(0.1, 50) | st.floats(-50, -0.1)


@given(st.floats(0.55, 1.95), slopes, st.permutations(range(5)))
def test_a_power_law_gives_its_limit_and_order_from_meshes_in_any_order(order, slope, shuffled):
    sizes = SIZES[shuffled]
    limit = extrapolate(sizes, 3 + slope * sizes**order)
    assert (limit.value, limit.order) == pytest.approx((3, order))
    assert limit.error == pytest.approx(1.25 * abs(slope) * SIZES[-1] ** order)
    assert limit.monotone


@given(st.floats(0.3, 5), slopes)
def test_the_bar_holds_the_limit_at_any_order(order, slope):
    limit = extrapolate(SIZES, 3 + slope * SIZES**order)
    assert abs(limit.value - 3) <= limit.error


def test_it_finds_pi_from_polygons():
    sides = np.array([6, 12, 24, 48])
    limit = extrapolate(1 / sides, sides * np.sin(np.pi / sides))
    assert limit.value == pytest.approx(np.pi, abs=2e-5)
    assert limit.order == pytest.approx(2, abs=0.01)


def test_scatter_among_the_finest_is_not_extrapolated():
    limit = extrapolate(SIZES, [9.0, 9.5, 9.9, 9.8, 9.82])
    assert (limit.value, limit.order, limit.monotone) == (9.82, None, False)
    assert limit.error == pytest.approx(0.1)


def test_a_stray_coarse_mesh_is_reported_and_does_not_move_the_limit():
    limit = extrapolate(SIZES, [0, *(3 + SIZES[1:])])
    assert limit.value == pytest.approx(3) and not limit.monotone


def test_two_meshes_that_agree_by_chance_do_not_close_the_bar():
    assert extrapolate(SIZES[2:], [9.0, 9.1, 9.1 + 1e-9]).error > 0.05


@pytest.mark.parametrize(
    ("sizes", "values"), [([2, 1], [1, 2]), ([2, 1, 1], [1, 2, 3]), ([3, 2, 1], [1, np.nan, 3])]
)
def test_too_little_is_refused(sizes, values):
    with pytest.raises(ValueError, match="three or more"):
        extrapolate(sizes, values)
