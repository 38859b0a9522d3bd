"""Numbers, dates and text from a column of raw cells."""

import datetime as dt
from typing import Any

import pandas as pd

from creditfolio.reading.tables import Table
from riskmodels.errors import InputError


def numbers(table: Table, heading: str) -> pd.Series:
    """The column as floats; anything else but a blank is an error."""
    cells = table.cells[heading]
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    for row in cells.index[values.isna() & cells.notna()]:
        raise table.error(row, heading, "is not a number")
    return values


def dates(table: Table, heading: str) -> pd.Series:
    """The column as dates, in the one format that fits it all."""
    cells = table.cells[heading]
    trials = [
        pd.to_datetime(cells, format=form, errors="coerce")
        for form in ("ISO8601", "%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y")
    ]
    values = max(trials, key=pd.Series.count)
    for row in cells.index[values.isna() & cells.notna()]:
        raise table.error(row, heading, "is not a date")
    return values


def texts(table: Table, heading: str) -> pd.Series:
    """The column as text; a whole number loses its `.0`."""

    def text(cell: Any) -> str:
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)

    return table.cells[heading].map(text, na_action="ignore").astype(object)


def as_date(value: Any, what: str = "as_of") -> dt.date:
    """A date given in a setting or an argument."""
    try:
        day = dt.date.fromisoformat(value) if isinstance(value, str) else value
        return dt.date(day.year, day.month, day.day)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{what} must be a date such as 2026-03-05; got {value!r}.") from None
