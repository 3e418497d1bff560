"""Tables as CSV files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd
from pandas.api.types import is_numeric_dtype

from solvers.files.cells import as_text


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    safe = table.apply(lambda cells: cells if is_numeric_dtype(cells) else cells.map(as_text))
    safe = safe.rename(columns=as_text)
    safe.to_csv(path, index=False, lineterminator="\n", float_format="%.10g", encoding="utf-8")
