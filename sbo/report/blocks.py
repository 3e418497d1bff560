"""The pieces that the page's sections are made of."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd
from matplotlib.axes import Axes

from sbo.report.wording import cell, heading

HALF, THIRD, FULL = (5.3, 3.0), (3.5, 2.5), (10.8, 3.2)
MOST_ROWS, MOST_COLUMNS, MOST_LETTERS = 200, 40, 200
WIDE = 12
Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Plot:
    """`name` is the stem of its file. `size` is in inches, and the page is 10.8 wide."""

    kind: ClassVar[str] = "plot"
    name: str
    caption: str
    draw: Callable[[Axes], None]
    size: tuple[float, float] = HALF
    # Whether two blocks stand beside it, one under the other.
    tall: bool = False

    @property
    def sixths(self) -> int:
        return round(6 * self.size[0] / FULL[0])


@dataclass(frozen=True, eq=False)
class Table:
    """`name` is the stem of its CSV file. The page shows its start, folded unless `unfolded`."""

    kind: ClassVar[str] = "table"
    name: str
    caption: str
    frame: pd.DataFrame
    unfolded: bool = False
    sixths: int = 6

    @cached_property
    def shared(self) -> dict[Hashable, str]:
        """Words that every row of a wide table has. They stand once, under it."""
        if self.frame.shape[1] <= WIDE:
            return {}
        return {
            name: f"{heading(str(name))[0]}: {cell(str(name), column.iloc[0])[:MOST_LETTERS]}"
            for name, column in self.frame.select_dtypes(exclude="number").items()
            if column.notna().all() and column.astype(str).nunique() == 1
        }

    @cached_property
    def shown(self) -> pd.DataFrame:
        return self._useful.iloc[:MOST_ROWS, :MOST_COLUMNS]

    @property
    def is_cut(self) -> bool:
        return self.shown.shape != self._useful.shape

    @cached_property
    def _useful(self) -> pd.DataFrame:
        empty = self.frame.columns[self.frame.isna().all()] if len(self.frame) else ()
        return self.frame.drop(columns=[*self.shared, *empty])

    @property
    def headings(self) -> list[tuple[str, str, bool]]:
        """Each column's name, its unit, and whether it holds text."""
        return [
            (*heading(str(name)), any(isinstance(value, str) for value in column))
            for name, column in self.shown.items()
        ]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        columns = (
            [cell(str(name), value)[:MOST_LETTERS] for value in column]
            for name, column in self.shown.items()
        )
        return list(zip(*columns, strict=True))


@dataclass(frozen=True)
class BeamSlider:
    """The place of the slider."""

    kind: ClassVar[str] = "slider"
    caption: str


Block = Plot | Table | BeamSlider


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    lead: str
    blocks: list[Block]
    files: tuple[str, ...] = ()


def table_block(
    tables: Tables, name: str, caption: str, unfolded: bool = False, sixths: int = 6
) -> list[Block]:
    """The table of that name, or nothing where the result lacks it."""
    return [Table(name, caption, tables[name], unfolded, sixths)] if name in tables else []
