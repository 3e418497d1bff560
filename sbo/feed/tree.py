"""Which ports each divider serves. Each side of a split is a run of neighbours, so none cross."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sbo.feed.parts import Split
from solvers.units import Floats

# Power ratios up to this are all easy to make, so below it the shallower tree is the better one.
EASY_RATIO = 2.5

# (power ratio, cost of the left tree, cost of the right tree, port count) → cost of the whole.
_Cost = Callable[[Floats, Floats, Floats, int], Floats]


def worst_ratio(powers: Floats) -> float:
    """The most unequal power ratio in the tree that keeps it smallest."""
    cost, _ = _search(powers, lambda ratio, a, b, _: np.maximum(ratio, np.maximum(a, b)))
    return cost


def power_ratio(powers: Floats, split: Split) -> float:
    """The right side's power over the left side's."""
    left, right = (powers[side.start : side.stop].sum() for side in split.sides)
    return float(right / left)


def plan_tree(powers: Floats, max_ratio: float = np.inf) -> tuple[Split, ...]:
    """The shallowest tree among those with the mildest splits, each parent before its children.

    `max_ratio` is what the board can make. It is exceeded only where no tree keeps to it.
    """
    allowed = max(worst_ratio(powers), min(EASY_RATIO, max_ratio)) * (1 + 1e-9)

    def depth(ratio: Floats, left: Floats, right: Floats, count: int) -> Floats:
        return np.where(ratio <= allowed, left + right + count + 0.1 * np.log(ratio) ** 2, np.inf)

    _, middles = _search(powers, depth)
    splits, pending = [], [range(len(powers))]
    while pending:
        ports = pending.pop()
        if len(ports) > 1:
            splits.append(Split(ports.start, int(middles[ports.start, ports.stop]), ports.stop))
            pending.extend(reversed(splits[-1].sides))
    return tuple(splits)


def _search(powers: Floats, cost: _Cost) -> tuple[float, NDArray[np.intp]]:
    """Dynamic programming over runs of ports: the least cost, and where to split each run."""
    size = len(powers)
    totals = np.zeros((size + 1, size + 1))
    for start in range(size):
        totals[start, start + 1 :] = np.cumsum(powers[start:])
    best = np.zeros_like(totals)
    middles = np.zeros(best.shape, dtype=np.intp)
    for count in range(2, size + 1):
        first = np.arange(size - count + 1)[:, None]
        middle, end = first + np.arange(1, count), first + count
        ratio = totals[first, middle] / totals[middle, end]
        costs = cost(np.maximum(ratio, 1 / ratio), best[first, middle], best[middle, end], count)
        best[first, end] = costs.min(axis=1, keepdims=True)
        middles[first, end] = first + 1 + costs.argmin(axis=1, keepdims=True)
    return float(best[0, size]), middles
