"""Which of many boxes meet, in a time that grows with their number and not with its square."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray


class BoxIndex:
    """Boxes as (box, axis, low or high), along two axes or three. They may be flat, or lines."""

    def __init__(self, boxes: ArrayLike, axis_count: int = 3) -> None:
        self._boxes = np.asarray(boxes, dtype=float).reshape(-1, axis_count, 2)
        self._tree = shapely.STRtree(_footprints(self._boxes))

    def touching(self, others: ArrayLike) -> list[NDArray[np.intp]]:
        """For each of `others`, the numbers of the boxes that touch or overlap it, ascending."""
        asked = np.asarray(others, dtype=float).reshape(-1, *self._boxes.shape[1:])
        first, second = self._tree.query(_footprints(asked))
        one, other = asked[first], self._boxes[second]
        meet = ((one[..., 0] <= other[..., 1]) & (one[..., 1] >= other[..., 0])).all(axis=1)
        first, second = first[meet], second[meet]
        ends = np.cumsum(np.bincount(first, minlength=len(asked)))
        return np.split(second[np.lexsort((second, first))], ends)[:-1]


def _footprints(boxes: np.ndarray) -> np.ndarray:
    """A diagonal has its box's bounds, which is all that the tree looks at."""
    return shapely.linestrings(boxes[:, :2].transpose(0, 2, 1))
