"""Dated figures from a file."""

from typing import Any

import pandas as pd

from creditfolio.reading import cells
from creditfolio.reading.tables import read_table


def read_history(source: Any, *, sheet: str | None = None) -> pd.DataFrame:
    """Numbers with a row per date, in date order, and a column per series, in the file's units."""
    table = read_table(source, sheet)
    first, *others = table.cells.columns
    history = pd.DataFrame({heading: cells.numbers(table, heading) for heading in others})
    return history.set_axis(pd.DatetimeIndex(cells.dates(table, first), name="date")).sort_index()
