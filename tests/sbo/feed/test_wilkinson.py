import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbo.feed.circuit import divider_scattering
from sbo.feed.microstrip import Microstrip
from sbo.feed.parts import Split
from sbo.feed.tree import plan_tree, power_ratio, worst_ratio
from sbo.feed.wilkinson import arm_impedances, standard_resistor, wilkinson


def test_the_arms_are_the_textbooks():
    assert arm_impedances(1, False) == pytest.approx((1, 2**0.5, 2**0.5))
    k = 1.7
    root = (1 + k**2) ** 0.25
    assert arm_impedances(k**2, True)[1:] == pytest.approx((k**0.75 * root, root / k**1.25))


@pytest.mark.parametrize("ratio", [0.25, 1.0, 2.0])
@pytest.mark.parametrize("frequencies", [[1.1e9], [1.1e9, 1.25e9]])
def test_a_divider_is_matched_isolated_and_in_phase(board, ratio, frequencies):
    strip = Microstrip(board, frequencies, 1.1e9)
    s = divider_scattering(wilkinson(Split(0, 1, 2), ratio, strip, "E96"), strip)[0]
    assert s[2, 0] / s[1, 0] == pytest.approx(ratio**0.5, rel=0.01)
    assert max(*np.abs(s.diagonal()), abs(s[1, 2])) < 0.02


@pytest.mark.parametrize(
    ("ohms", "series", "value"),
    [(106, "E24", 110), (106, "E12", 100), (106.1, "E96", 107), (97, "E24", 100), (48, "E24", 47)],
)
def test_standard_resistors(ohms, series, value):
    assert standard_resistor(ohms, series) == value


def mildest_by_brute_force(powers):
    options = []
    for middle in range(1, len(powers)):
        left, right = powers[:middle], powers[middle:]
        ratio = sum(left) / sum(right)
        options.append(max(ratio, 1 / ratio, *map(mildest_by_brute_force, (left, right))))
    return min(options, default=1.0)


@given(st.lists(st.floats(0.01, 1), min_size=2, max_size=7))
def test_the_tree_has_the_mildest_splits_and_no_crossings(values):
    powers, best = np.array(values), mildest_by_brute_force(values)
    assert worst_ratio(powers) == pytest.approx(best)
    splits = plan_tree(powers, max_ratio=1.0)
    ratios = np.array([power_ratio(powers, split) for split in splits])
    assert np.maximum(ratios, 1 / ratios).max() == pytest.approx(best)
    leaves = [side.start for split in splits for side in split.sides if len(side) == 1]
    assert sorted(leaves) == list(range(len(values)))


def test_equal_weights_get_the_balanced_tree():
    assert plan_tree(np.ones(4)) == (Split(0, 2, 4), Split(0, 1, 2), Split(2, 3, 4))
