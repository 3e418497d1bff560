"""Where each field value lies in memory, and the order of the loops that is fastest for a grid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.axis import Axis
from solvers.builtin.kernel import GROUP, Indices
from solvers.builtin.lanes import LANES
from solvers.builtin.media import METAL, Media

# The time of each piece of work, in updates of one vector, fitted to 26 layouts of 8 grids.
ROW_COST, PML_COST, BRANCH_COST = 0.1, 0.1, 0.4


@dataclass(frozen=True, eq=False)
class Layout:
    """`axes` are the grid's x, y and z. `order` names those that are the kernel's i, j and k.

    So many `spare` places follow the fields, for other values that are to be recorded.
    """

    axes: tuple[Axis, ...]
    order: tuple[int, ...]
    spare: int = 0

    @classmethod
    def fastest(cls, axes: tuple[Axis, ...], media: Media) -> Layout:
        """The longer of the two outer axes is the outermost, so that a plane is small."""
        layouts = [cls(axes, order) for order in permutations(range(3))]
        suited = [each for each in layouts if each.shape[0] >= each.shape[1]]
        return min(suited, key=lambda layout: layout._cost(media))

    @property
    def looped(self) -> list[Axis]:
        return [self.axes[axis] for axis in self.order]

    @property
    def shape(self) -> tuple[int, int, int]:
        """Planes, rows in a plane, and vectors in a row."""
        i, j, k = map(len, self.looped)
        return i, j, math.ceil(k / LANES)

    @property
    def strides(self) -> tuple[int, int]:
        """Of a plane and of a row. An empty row follows each plane, and a plane lies each side."""
        _, rows, vectors = self.shape
        return (rows + 1) * vectors * GROUP, vectors * GROUP

    @property
    def size(self) -> int:
        return (self.shape[0] + 2) * self.strides[0] + self.spare

    @property
    def spare_addresses(self) -> Indices:
        return np.arange(self.size - self.spare, self.size)

    @property
    def absorbing(self) -> list[NDArray[np.bool_]]:
        """Which planes, rows and vectors lie in a PML."""
        i, j, k = (axis.absorbs for axis in self.looped)
        return [i, j, np.asarray(in_vectors(k, False).any(axis=-1))]

    def held(self, values: NDArray[Any]) -> NDArray[Any]:
        """The part of a whole grid's array that the kernel holds, along i, j and k."""
        kept = tuple(slice(axis.first, axis.first + len(axis)) for axis in self.axes)
        return values[kept].transpose(self.order)

    def locate(
        self, magnetic: bool, component: int, *places: Indices
    ) -> tuple[Indices, NDArray[np.int8]]:
        """A component's addresses and signs at places along x, y and z, which broadcast."""
        address = np.array(self.strides[0] + LANES * (self.order.index(component) + 3 * magnetic))
        # Swapping two axes mirrors the model, and H then changes sign.
        is_mirrored = magnetic and (self.order[1] - self.order[0]) % 3 != 1
        sign = np.array(-1 if is_mirrored else 1, np.int8)
        for axis, stride in zip(self.order, (*self.strides, 0), strict=True):
            own, signs = self.axes[axis].fold(in_cells=(axis == component) != magnetic)
            offsets = own * stride if stride else own // LANES * GROUP + own % LANES
            address, sign = (
                address + offsets[places[axis]],
                sign * signs.astype(np.int8)[places[axis]],
            )
        return address, sign

    def _cost(self, media: Media) -> float:
        planes, rows, vectors = self.shape
        in_pml = sum(each.mean() for each in self.absorbing)
        branches = sum(
            in_vectors(self.held(kinds) > METAL, False).any(axis=-1).sum() for kinds in media.kinds
        )
        return (
            planes * rows * (ROW_COST + vectors * (1 + PML_COST * in_pml)) + BRANCH_COST * branches
        )


def in_vectors(values: NDArray[Any], filling: float) -> NDArray[Any]:
    """The last axis, padded and split into (vector, lane)."""
    *outer, count = values.shape
    padded = np.full((*outer, count + -count % LANES), filling, values.dtype)
    padded[..., :count] = values
    return padded.reshape(*outer, -1, LANES)
