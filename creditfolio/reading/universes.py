"""A bond file as a `Universe`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from creditfolio.reading import cells
from creditfolio.reading.headings import is_bond_heading, map_headings
from creditfolio.reading.tables import Table, read_table
from riskmodels.credit.recovery import RECOVERIES
from riskmodels.errors import InputError, listing
from riskmodels.instruments.conventions import day_count_name
from riskmodels.instruments.universe import DATE_COLUMNS, TEXT_COLUMNS, Universe
from riskmodels.ratings.scale import STANDARD_SCALE, RatingScale

_PERCENT = ("coupon", "margin", "yield")


def read_universe(
    source: Any,
    *,
    as_of: Any,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    currency: str | None = None,
    scale: RatingScale = STANDARD_SCALE,
) -> Universe:
    """Read bonds or loans from a file or a DataFrame.

    Coupons and yields are in percent, spreads in basis points and prices clean per 100. `columns`
    maps our column names to headings that are not recognised; other columns are kept for limits.
    """
    table = read_table(source, sheet, is_bond_heading)
    mapping = map_headings(table.cells.columns, columns or {})
    if missing := [name for name in ("id", "maturity") if name not in mapping]:
        raise InputError(f"{table.name} has no column for {listing(missing)}; name it in columns.")
    bonds = pd.DataFrame({name: _column(table, name, mapping[name], scale) for name in mapping})
    bonds = bonds.rename(columns={"yield": "quoted_yield", "spread": "quoted_spread"})
    others = table.cells.drop(columns=[*mapping.values(), *bonds.columns], errors="ignore")
    bonds = bonds.join(others.apply(_numbers_if_possible)).assign(row=bonds.index)
    reasons = pd.Series(None, bonds.index, dtype=object)
    if "maturity_type" in bonds:
        reasons[bonds["maturity_type"].str.contains("CONV", na=False)] = "convertible"
    if currency is not None:
        bonds["currency"] = bonds.get("currency", currency)
        reasons[bonds["currency"] != currency] = f"not in {currency}"
    reasons[bonds["id"].isna()] = "no id"
    excluded = bonds.loc[reasons.notna(), ["row", "id"]].assign(reason=reasons.dropna())
    usable, day = bonds[reasons.isna()].set_index("id"), cells.as_date(as_of)
    universe = Universe.from_table(usable, day, scale=scale, source=table.name, excluded=excluded)
    return replace(universe, columns=mapping)


def _column(table: Table, name: str, heading: str, scale: RatingScale) -> pd.Series:
    spellers: dict[str, Callable[[str], str | None]] = {
        "rating": scale.spell,
        "day_count": day_count_name,
        "seniority": _seniority,
        "kind": lambda text: "floating" if text.lower().startswith("float") else "fixed",
    }
    if name in DATE_COLUMNS:
        return cells.dates(table, heading)
    if name not in (*TEXT_COLUMNS, "id", "maturity_type"):
        unit = 100 if name in _PERCENT else 1e4 if name == "spread" else 1
        return cells.numbers(table, heading) / unit
    words, spelled = cells.texts(table, heading), {}
    for row, word in words.dropna().drop_duplicates().items():
        try:
            spelled[word] = spellers.get(name, str)(word)
        except InputError:
            raise table.error(row, heading, f"is not a {name.replace('_', ' ')}") from None
    return words.map(spelled).astype(object)


def _seniority(text: str) -> str:
    if (word := text.lower()) in RECOVERIES:
        return word
    return "subordinated" if "sub" in word else "senior unsecured"


def _numbers_if_possible(column: pd.Series) -> pd.Series:
    values = pd.to_numeric(column, errors="coerce")
    return values if values.count() == column.count() else column
