"""The order in which openEMS is given the axes, which changes its speed and no result.

Its innermost loop runs along z, where a printed antenna has few cells. Yee's scheme treats all
axes alike, so they are sorted by their line counts. Swapping two mirrors the model, and the
magnetic field then changes sign.
"""

from __future__ import annotations

from dataclasses import dataclass
from xml.etree.ElementTree import Element, fromstring, tostring

import numpy as np

from solvers.fdtd.mesh.grid import Grid
from solvers.units import Complexes, Floats


@dataclass(frozen=True)
class AxisOrder:
    """`axes` has the structure's axis that is the solver's x, its y and its z."""

    axes: tuple[int, ...] = (0, 1, 2)

    @classmethod
    def fastest(cls, grid: Grid) -> AxisOrder:
        return cls(tuple(sorted(range(3), key=lambda axis: len(grid.lines[axis]))))

    @property
    def handedness(self) -> int:
        return 1 if (self.axes[1] - self.axes[0]) % 3 == 1 else -1

    def model(self, xml: bytes) -> bytes:
        """The same model along the solver's axes."""
        root = fromstring(xml)
        for element in root.iter():
            self._reorder(element)
        return tostring(root, encoding="utf-8", xml_declaration=True)

    def restored(
        self, lines: tuple[Floats, ...], field: Complexes, is_magnetic: bool
    ) -> tuple[tuple[Floats, ...], Complexes]:
        """A dump's lines and its (frequency, component, x, y, z), along the structure's axes."""
        back = np.argsort(self.axes)
        sign = self.handedness if is_magnetic else 1
        return tuple(lines[axis] for axis in back), sign * field[:, back].transpose(0, 1, *2 + back)

    def _reorder(self, element: Element) -> None:
        old = dict(element.attrib)
        for new, axis in enumerate(self.axes):
            if element.tag in ("P1", "P2"):
                element.set("XYZ"[new], old["XYZ"[axis]])
            elif element.tag == "BoundaryCond":
                element.attrib |= {"xyz"[new] + e: old["xyz"[axis] + e] for e in ("min", "max")}
        if element.tag.endswith("Lines"):
            element.tag = "XYZ"[self.axes.index("XYZ".index(element.tag[0]))] + "Lines"
        for key in old.keys() & {"Direction", "NormDir"}:
            element.set(key, str(self.axes.index(int(old[key]))))
        for key in old.keys() & {"Excite", "Epsilon", "Mue", "Kappa"}:
            if len(components := old[key].split(",")) == 3:
                element.set(key, ",".join(components[axis] for axis in self.axes))


AS_DRAWN = AxisOrder()
