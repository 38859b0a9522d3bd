"""A government curve from a file."""

import re
from dataclasses import replace
from typing import Any

from creditfolio.reading import cells
from creditfolio.reading.tables import read_table
from riskmodels.curves.government import Curve
from riskmodels.errors import InputError

_STALEST_DAYS = 7


def read_curve(source: Any, *, as_of: Any, sheet: str | None = None) -> Curve:
    """Read par yields in percent, a row per date and a column per tenor, as the US Treasury's."""
    table, day = read_table(source, sheet), cells.as_date(as_of)
    tenors = {heading: years for heading in table.cells if (years := tenor_of(heading))}
    if not tenors:
        raise InputError(f"{table.name} has no tenor headings such as '6 Mo' or '10 Yr'.")
    days = cells.dates(table, table.cells.columns[0]).dt.date
    known = days[days <= day]
    if known.empty or (day - known.max()).days > _STALEST_DAYS:
        raise InputError(f"{table.name} covers {days.min()} to {days.max()}, not {day}.")
    row = known.index[known == known.max()][0]
    rates = {years: cells.numbers(table, heading)[row] / 100 for heading, years in tenors.items()}
    rates = {years: rate for years, rate in rates.items() if rate == rate}
    notes = () if known.max() == day else (f"The curve is that of {known.max()}.",)
    return replace(Curve.from_par(list(rates), list(rates.values())), notes=notes)


def tenor_of(heading: str) -> float | None:
    """The years that a heading such as `6 Mo` stands for."""
    match = re.fullmatch(r"([\d.]+)\s*(m|mo|months?|y|yr|years?)", heading.lower())
    return float(match[1]) / (12 if match[2][0] == "m" else 1) if match else None
