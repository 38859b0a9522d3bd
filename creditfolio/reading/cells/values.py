"""Numbers, dates and text from a column of raw cells. Each column is judged on its evidence."""

import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from creditfolio.reading.cells.calendar_dates import DATE_ORDERS, Parts, date_from, readings_of
from creditfolio.reading.cells.numerals import NO_FIGURE, decimal_marks, number_of
from creditfolio.reading.cells.tables import Table, as_text
from riskmodels.errors import InputError, listing
from riskmodels.notes import Note

_PLAIN = re.compile(r"[-+0-9.eE]*")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def numbers(table: Table, heading: str, *, small: bool = False) -> pd.Series:
    """The column's figures as written, so 4.5 for `4.5%`; anything else but a blank is an error.

    `small` is for prices and rates: `98,125` has decimals, not thousands, and 32nds are read.
    """
    column = table.cells[heading]
    if (values := _plain_numbers(table, column.to_numpy())) is not None:
        return pd.Series(values, column.index, name=heading)
    present = filled(column)
    distinct = present[~present.map(repr).duplicated()]
    decimal, figures = _decimal_mark(table, heading, distinct, small), {}
    for row, cell in distinct.items():
        figures[cell] = number_of(cell, decimal, fractions=small)
        if figures[cell] is None:
            clash = f" with {decimal!r} as the decimal mark" if decimal_marks(cell) else ""
            raise table.error(row, heading, f"is not a number{clash}")
    return pd.Series([figures[x] for x in present], present.index, float, heading).reindex(
        column.index
    )


def _plain_numbers(table: Table, column: Any) -> Any:
    """Most columns need no judgement, and numpy reads those far faster."""
    kinds = set(map(type, column))
    if not kinds <= {str, float, int, type(None)}:
        return None
    if str in kinds:
        text = "".join(column if kinds == {str} else [x for x in column if type(x) is str])
        if not _PLAIN.fullmatch(text) or ("." in text and table.decimal != "."):
            return None
    with suppress(ValueError, OverflowError):
        values = column.astype(float)
        return None if np.isinf(values).any() else values
    return None


def filled(column: pd.Series) -> pd.Series:
    """The cells that are neither blank nor a word for no figure, such as `ND`."""
    column = column.dropna()
    return column[np.array([not (type(x) is str and x.lower() in NO_FIGURE) for x in column], bool)]


def odd_numbers(table: Table, heading: str) -> pd.Index:
    """The rows whose cell is a number in no notation."""
    if _plain_numbers(table, table.cells[heading].to_numpy()) is not None:
        return table.cells.index[:0]
    return _failing(table, heading, lambda x: any(number_of(x, m, True) is not None for m in ".,"))


def _failing(table: Table, heading: str, reads: Callable[[Any], object]) -> pd.Index:
    present = filled(table.cells[heading])
    odd = {cell for cell in set(present) if not reads(cell)}
    return present.index[np.array([cell in odd for cell in present], bool)]


def are_few(odd: int, total: int) -> bool:
    """Whether so few cells are unreadable that the column itself is not in doubt."""
    return 10 * odd < total


def without_odd(table: Table, heading: str, what: Literal["number", "date"]) -> Table:
    """The table with a few cells that are no `what` left blank, and a warning that names them.

    If they are many they stay, for the column's reader to refuse.
    """
    rows = (
        odd_numbers(table, heading) if what == "number" else _failing(table, heading, readings_of)
    )
    if rows.empty or not are_few(len(rows), table.cells[heading].count()):
        return table
    others = f", and so are rows {listing(rows[1:])}" if len(rows) > 1 else ""
    text = str(table.error(rows[0], heading, f"is not a {what}, and is left out{others}"))
    table.note(Note.warning("odd_cells", text))
    cells = table.cells.copy(deep=False)
    cells[heading] = cells[heading].where(~cells.index.isin(rows), None)
    return replace(table, cells=cells)


def _decimal_mark(table: Table, heading: str, distinct: pd.Series, small: bool) -> str:
    if table.notation.decimal:
        return table.notation.decimal
    marks = pd.Series([decimal_marks(cell) for cell in distinct], distinct.index, object)
    points, commas, unclear = (marks == ".").sum(), (marks == ",").sum(), distinct[marks == ".,"]
    if points or commas or unclear.empty:
        return "," if commas > points else "."
    written = "," if "," in unclear.iloc[0] else "."
    if small:
        return written
    if table.decimal or table.delimiter == ",":
        return table.decimal or "."
    if written == "." and table.delimiter != ";" and not unclear.str.endswith("00").all():
        return "."
    cause = (
        f"could have decimals or thousands after the {written!r}. Set decimal (--decimal) to "
        '"." or ",", or write the numbers without thousands separators'
    )
    raise table.error(unclear.index[0], heading, cause)


def dates(table: Table, heading: str, *, first_year: int = 1969) -> pd.Series:
    """The column as dates. Two-digit years fall in the hundred years from `first_year`."""
    readings = date_readings(table, heading, first_year)
    (_, one), *others = readings.items()
    if others:
        row = one.index[one.notna() & (one != others[0][1])][0]
        choices = " or ".join(f"{order} ({days[row]:%d %B %Y})" for order, days in readings.items())
        cause = f"is ambiguous. Set date_order (--date-order) to {choices}, or write dates as "
        raise table.error(row, heading, cause + f"{one[row]:%Y-%m-%d}")
    return one


def date_readings(table: Table, heading: str, first_year: int = 1969) -> dict[str, pd.Series]:
    """The column under each order of day and month that the evidence leaves open."""
    column = table.cells[heading]
    present = filled(column)
    found = {row: readings_of(cell) for row, cell in present.drop_duplicates().items()}
    for row in (row for row, readings in found.items() if not readings):
        raise table.error(row, heading, "is not a date")
    results: dict[str, pd.Series] = {}
    for order in _orders(table, heading, {k: x for k, x in found.items() if "" not in x}):
        days = {
            present[row]: np.datetime64(date_from(parts.get("") or parts[order], first_year), "s")
            for row, parts in found.items()
        }
        values = np.array([days[cell] for cell in present], "datetime64[s]")
        series = pd.Series(values, present.index, name=heading).reindex(column.index)
        if not any(series.equals(other) for other in results.values()):
            results[order] = series
    return results


def _orders(table: Table, heading: str, open_cells: dict[Any, dict[str, Parts]]) -> list[str]:
    if not open_cells:
        return [""]
    given = table.notation.date_order
    fits = {x: sum(x in readings for readings in open_cells.values()) for x in DATE_ORDERS}
    best = given or max(fits, key=fits.__getitem__)
    for row in (row for row, readings in open_cells.items() if best not in readings):
        whose = "as date_order says" if given else "as other dates in the column are"
        raise table.error(row, heading, f"is not a date with the {_ORDER_NAMES[best]}, {whose}")
    if given:
        return [given]
    _require_unswapped(table, heading, open_cells)
    orders = [order for order, count in fits.items() if count == len(open_cells)]
    # A two-digit year leads only in dates with dashes.
    if len(orders) > 1 and "-" not in table.cells.loc[next(iter(open_cells)), heading]:
        orders = [order for order in orders if order != "ymd"]
    if len(orders) > 1 and table.date_order in orders:
        name = _ORDER_NAMES[table.date_order]
        text = f"Column {heading!r} was read {name}, like the file's other dates."
        table.note(Note.detail("date_order", text))
        return [table.date_order]
    return orders


def _require_unswapped(table: Table, heading: str, texts: dict[Any, dict[str, Parts]]) -> None:
    """A spreadsheet in another locale converts the dates it can, wrongly, and leaves the rest."""
    column = table.cells[heading]
    real = column[np.array([isinstance(cell, dt.date) for cell in column], bool)]
    unconverted = all(len(readings.keys() - {"ymd"}) == 1 for readings in texts.values())
    if len(real) and unconverted and all(cell.day <= 12 for cell in real):
        for row in (row for row, cell in real.items() if cell.day != cell.month):
            cause = (
                "may have had its day and month swapped by a spreadsheet: dates after the 12th "
                "were left as text. Import the column again, or set date_order if it is right"
            )
            raise table.error(row, heading, cause)


def texts(table: Table, heading: str) -> pd.Series:
    """The column as text; a whole number loses its `.0`."""
    column = table.cells[heading]
    words = [
        x if type(x) is str else None if is_blank else as_text(x)
        for x, is_blank in zip(column.tolist(), pd.isna(column.array), strict=True)
    ]
    return pd.Series(words, column.index, object, heading)


def as_found(table: Table, heading: str) -> pd.Series:
    """A column of unknown meaning: numbers if they all are and none is a code, else text."""
    column = table.cells[heading]
    filled = column.dropna()
    if len(filled) and all(isinstance(cell, bool) for cell in filled):
        return column.astype(bool) if len(filled) == len(column) else column
    first = filled.iloc[0] if len(filled) else 0
    if not any(re.match(r"0\d", cell) for cell in set(filled.iloc[:500]) if type(cell) is str):
        with suppress(InputError):
            if (
                str(first).lower() in NO_FIGURE
                or decimal_marks(first)
                or number_of(first) is not None
            ):
                values = numbers(table, heading)
                if values.notna().any() or filled.empty:
                    whole = values.notna().all() and (values % 1 == 0).all()
                    return values.astype(int) if whole and values.abs().max() < 1e15 else values
    words = texts(table, heading)
    truths = {word: word.lower() == "true" for word in words.dropna().unique()}
    if all(word.lower() in ("true", "false") for word in truths):
        return words.map(truths)
    return words


def as_date(value: Any, what: str = "as_of") -> dt.date:
    """A date given in a setting or an argument, in any spelling that can mean only one day."""
    cell = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    readings = {} if cell is pd.NaT else readings_of(cell)
    days = {date_from(parts, 1969) for parts in readings.values()}
    if len(days) != 1 or not 1902 <= min(days).year < 2190:
        raise InputError(f"{what} must be a date such as 2026-03-05; got {value!r}.")
    return days.pop()
