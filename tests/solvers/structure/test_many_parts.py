"""What keeps large drawings quick, against shapely and plain loops."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from solvers import InputError, Port, Sheet, Structure
from solvers.fdtd.mesh.sides import Sides, free_edges
from solvers.structure.checks import MOST_PARTS, checked_structure
from solvers.structure.overlaps import BoxIndex
from solvers.structure.polygons import Outlines, metal_at


@pytest.mark.parametrize("seed", range(10))
def test_metal_is_each_layers_sheets_less_its_own_holes(seed):
    random = np.random.default_rng(seed)
    u, v = random.uniform(-1, 1, 40), random.uniform(-1, 1, 30)
    sheets, covered = [], np.zeros((2, 2, len(u), len(v)), bool)
    for layer, hole in random.integers(2, size=(12, 2)).tolist():
        angles = (np.arange(7) + random.random(7)) * 2 * np.pi / 7
        rim = random.uniform(0.1, 0.7, 7) * [np.cos(angles), np.sin(angles)]
        outline = rim.T + random.uniform(-0.6, 0.6, 2)
        sheets.append(Sheet("ab"[layer], tuple(map(tuple, outline)), 0, hole=bool(hole)))
        covered[layer, hole] |= shapely.contains_xy(shapely.Polygon(outline), u[:, None], v)
    assert np.array_equal(metal_at(sheets, u, v), (covered[:, 0] & ~covered[:, 1]).any(axis=0))
    assert not metal_at([], u, v).any() and metal_at(sheets, u, v[:0]).shape == (40, 0)


def test_boxes_that_only_touch_are_found_and_so_are_flat_ones():
    boxes, asked = np.sort(np.random.default_rng(0).integers(6, size=(2, 60, 3, 2)))
    for one, found in zip(asked, BoxIndex(boxes).touching(asked), strict=True):
        meet = (one[:, 0] <= boxes[..., 1]) & (boxes[..., 0] <= one[:, 1])
        assert found.tolist() == np.flatnonzero(meet.all(axis=1)).tolist()
    assert BoxIndex(boxes).touching([]) == [] and not BoxIndex([]).touching(asked)[0].size


def test_an_edge_knows_its_strip_or_gap_across_other_sheets():
    spans = (0, 1), (1, 3), (3.5, 20)
    sheets = [Sheet.rectangle("top", span, (0, 1), 0) for span in spans]
    found = free_edges([Sides.of(each) for each in sheets], Outlines(sheets), 0, 1e-3, widest=5)
    assert {at: edges for (at, _), edges in found.items()} == {
        0: [(1, 3)],
        1: [],
        3: [(-1, 0.5)],
        3.5: [(1, 0.5)],
        20: [(-1, np.inf)],
    }


def test_too_many_parts_are_refused():
    one = Structure(1e9, (Port((0, 0, 0), (0, 0, 1e-3)),))
    with pytest.raises(InputError, match="more than 100,000 parts"):
        checked_structure(replace(one, parts=one.parts * (MOST_PARTS + 1)))
