"""A table of instruments on one date, with complete terms."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from riskmodels.errors import InputError, listing
from riskmodels.forecast import no_exclusions
from riskmodels.instruments.conventions import (
    FREQUENCIES,
    dates_of,
    serials,
    settlement_day,
    usual_terms,
)
from riskmodels.instruments.hedges import completed_hedges, is_hedge, stacked
from riskmodels.instruments.schema import COLUMNS
from riskmodels.labels import require_unique
from riskmodels.notes import Note, as_notes
from riskmodels.ratings.scale import STANDARD_SCALE, RatingScale


@dataclass(frozen=True, eq=False, repr=False)
class Universe:
    """Instruments on the date `as_of`; get one from `read_universe`.

    table: a row per id, with rates as fractions and clean prices per 100.
    as_of: the date of the prices.
    excluded: the rows left out, with the columns `row, id, reason`.
    notes: what was assumed.
    scale: the scale of the ratings.
    source: what messages call the file.
    columns: the heading in `source` that each of our columns came from.
    """

    table: pd.DataFrame
    as_of: dt.date
    excluded: pd.DataFrame = field(default_factory=no_exclusions)
    notes: tuple[Note, ...] = ()
    scale: RatingScale = STANDARD_SCALE
    source: str = "the table"
    columns: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        as_of: dt.date,
        *,
        scale: RatingScale = STANDARD_SCALE,
        source: str = "the table",
        excluded: pd.DataFrame | None = None,
    ) -> "Universe":
        """Complete a table that is already in our own columns and units, indexed by id.

        Missing terms get the currency's convention, and unusable rows are excluded.

        table: the instruments, with rates as fractions and clean prices per 100.
        as_of: the date of the prices.
        scale: the scale of the ratings.
        source: what messages call the table.
        excluded: rows that were left out already, with the columns `row, id, reason`.
        """
        require_unique(table.index, source)
        table, excluded = (
            _with_all_columns(table),
            no_exclusions() if excluded is None else excluded,
        )
        hedges = is_hedge(table)
        universe = cls(table[:0], as_of, excluded, (), scale, source)
        if not hedges.all() or table.empty:
            full, notes = _with_defaults(table[~hedges].copy(), as_of)
            universe = replace(universe, table=full).noting(notes).without(_unusable(full, scale))
        return universe.with_hedges(table[hedges])

    def with_hedges(self, table: pd.DataFrame) -> "Universe":
        """The same universe with the rows of `table`, which are hedges, after its own."""
        if table.empty:
            return self
        require_unique(self.ids.append(table.index), self.source)
        currencies = self.table.reindex(columns=["currency"])["currency"].dropna().mode()
        hedges, reasons = completed_hedges(
            _with_all_columns(table), self.as_of, currencies[0] if len(currencies) else "USD"
        )
        both = stacked(self.table, hedges) if len(self) else hedges
        return replace(self, table=both).without(reasons)

    def without_hedges(self) -> "Universe":
        """The bonds and loans alone. Having none is an error."""
        if (hedges := is_hedge(self.table)).all():
            raise InputError(f"{self.source} has only hedges, and this needs bonds or loans.")
        return replace(self, table=self.table[~hedges]) if hedges.any() else self

    @property
    def ids(self) -> pd.Index:
        """The instruments' ids."""
        return self.table.index

    def without(self, reasons: pd.Series) -> "Universe":
        """Move the ids in `reasons` to `excluded`. Leaving nothing is an error."""
        reasons = reasons.dropna()
        if reasons.empty and len(self.table) and self.excluded["row"].is_monotonic_increasing:
            return replace(self, excluded=self.excluded.reset_index(drop=True))
        rows = self.table.loc[reasons.index, "row"].to_numpy()
        added = pd.DataFrame({"row": rows, "id": reasons.index, "reason": reasons.to_numpy()})
        parts = [part for part in (self.excluded, added) if len(part)]
        excluded = pd.concat(parts or [self.excluded]).sort_values("row", ignore_index=True)
        if len(reasons) == len(self.table):
            first = [f"row {row} ({name}): {why}" for row, name, why in excluded.to_numpy()[:3]]
            raise InputError(f"{self.source} has no usable instruments. {'; '.join(first)}")
        return replace(self, table=self.table.drop(reasons.index), excluded=excluded)

    def barring(self, ids: pd.Index, note: Note) -> "Universe":
        """The same universe with these `ids` not to be bought, and the `note` that says why."""
        if ids.empty:
            return self
        given = self.table.get("buyable", pd.Series(1.0, self.ids))
        table = self.table.assign(buyable=given.ne(0) & ~self.ids.isin(ids))
        return replace(self, table=table).noting([note])

    def noting(self, notes: Iterable[str]) -> "Universe":
        """The same universe with more `notes`."""
        return replace(self, notes=(*self.notes, *as_notes(notes)))

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"Universe({len(self):,} instruments on {self.as_of}, {len(self.excluded)} excluded)"


def _with_all_columns(table: pd.DataFrame) -> pd.DataFrame:
    blank = pd.Series(np.nan, index=table.index)
    always = {column.stored or name: column for name, column in COLUMNS.items() if column.always}
    columns = {name: column.typed(table.get(name, blank)) for name, column in always.items()}
    columns["row"] = table.get("row", np.arange(1, len(table) + 1))
    return table.assign(**columns).rename_axis("id")


def _with_defaults(table: pd.DataFrame, as_of: dt.date) -> tuple[pd.DataFrame, list[Note]]:
    notes = []

    def assume(column: str, values: object = None, meaning: str | None = None) -> None:
        missing, values = (
            table[column].isna(),
            COLUMNS[column].default if values is None else values,
        )
        if not missing.any():
            return
        table[column] = table[column].where(~missing, values)
        if meaning != "":
            used = meaning or listing(table.loc[missing, column].map(_plain).unique())
            text = f"No {column.replace('_', ' ')} for {missing.sum():,} rows: {used}."
            notes.append(Note.assumption(f"no_{column}", text))

    known = table["currency"].dropna()
    assume("currency", known.mode()[0] if len(known) else "USD")
    assume("issuer", table.index.astype(str), "each is its own issuer")
    if 2 * (blank := table["sector"].isna().sum()) > len(table) and table["issuer"].nunique() > 1:
        text = (
            f"No sector for {blank:,} rows: they count as one, so concentration in an industry "
            "goes unseen. Join a file of sectors by id or issuer (--attributes)."
        )
        notes.append(Note.warning("no_sector", text))
        assume("sector", meaning="")
    assume("sector", meaning="they count as one sector")
    assume("seniority")
    plain = np.where(table["coupon"] == 0, "zero", "fixed")
    assume("kind", np.where(table["margin"].notna(), "floating", plain), "")
    table.loc[(table["kind"] == "zero") & table["coupon"].isna(), "coupon"] = 0.0
    pairs = zip(table["currency"], table["kind"] == "floating", strict=True)
    usual = [usual_terms(currency, floating) for currency, floating in pairs]
    assume("frequency", np.array([terms[0] for terms in usual]))
    assume("day_count", np.array([terms[1] for terms in usual], dtype=object))
    assume("settlement_days", meaning="they settle on the as-of date")
    for name, column in COLUMNS.items():
        if column.default is not None and name in table:
            assume(name, meaning="")
    table["price"] = table["price"].fillna((table["bid"] + table["ask"]) / 2)
    if table[["bid", "ask"]].notna().any(axis=1)[table["price"].isna()].any():
        one_sided = table["bid"].fillna(table["ask"])
        count = (table["price"].isna() & one_sided.notna()).sum()
        sentence = f"{count:,} rows have a bid or an ask but not both: it stands in for the mid."
        notes.append(Note.assumption("one_sided_quotes", sentence))
        table["price"] = table["price"].fillna(one_sided)
    today = int(serials([as_of])[0])
    lags = zip(table["settlement_days"].astype(int), table["currency"], strict=True)
    table["settlement"] = dates_of(np.array([settlement_day(today, *lag) for lag in lags], int))
    return table, notes


def _plain(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _unusable(table: pd.DataFrame, scale: RatingScale) -> pd.Series:
    ends = table[["maturity", "workout", "call_date"]]
    price = table["price"].map("{:g}".format).astype(object)
    faults = [
        (table["rating"] == scale.default, "in default"),
        (ends.isna().all(axis=1), "no maturity, workout or call date"),
        (table["maturity"] <= table["settlement"], "matures on or before settlement"),
        (ends.max(axis=1) > pd.Timestamp("2190-01-01"), "matures after 2190: give a call date"),
        (table["issue_date"] >= table["maturity"], "issued on or after its maturity"),
        (table["first_coupon"] > table["maturity"], "first coupon after its maturity"),
        (table["coupon"].isna() & table["margin"].isna(), "no coupon"),
        (table["coupon"].isna() & (table["kind"] == "fixed"), "no coupon"),
        (table["coupon"] < 0, "negative coupon"),
        (table["coupon"] > 0.5, "coupon over 50%: check its unit"),
        ((table["kind"] == "zero") & (table["coupon"] > 0), "a zero with a coupon"),
        (table["margin"].abs() > 0.5, "margin over 50%: check its unit"),
        (~table["frequency"].isin(FREQUENCIES), "no such number of coupons a year"),
        *(
            (table[name].notna() & ~table[name].between(*column.valid), column.fault)
            for name, column in COLUMNS.items()
            if column.valid and name in table and column.type != "share"
        ),
        (table["price"].isna() & (table["quoted_yield"] > 10), "yield over 1,000%"),
        (table["price"].isna() & (table["quoted_spread"].abs() > 10), "spread over 1,000%"),
        (table["price"] <= 0, "price " + price + " is not positive"),
        (table["price"] > 300, "price " + price + " is not plausible per 100 of face"),
        (table["bid"] > table["ask"] + 1e-9, "bid is above ask"),
    ]
    reasons = pd.Series(None, index=table.index, dtype=object)
    for fault, reason in reversed(faults):
        if fault.any():
            reasons = reasons.mask(fault, reason)
    return reasons
