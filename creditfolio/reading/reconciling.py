"""Our reading set against the file's own figures: to complete it, and to catch a misread."""

from dataclasses import replace

import numpy as np
import pandas as pd

from creditfolio.reading import cells
from creditfolio.reading.fields import Fields
from creditfolio.reading.quotes import price_column, vendor_yields
from riskmodels.errors import InputError, listing
from riskmodels.instruments.universe import Universe
from riskmodels.instruments.valuation import value_universe

# Gaps in yield: what counts as agreement, a row to name, and a misread if most rows show it.
_YIELDS_AGREE, _YIELD_OUTLIER, _YIELDS_MISREAD = 0.0010, 0.0100, 0.0050
_DURATIONS_AGREE, _DURATIONS_MISREAD = 0.03, 0.15
_SUSPECTS = (
    "Check as_of, the units (--unit), the order of dates (--date-order), call dates and the "
    "columns (--column); if the file's figures are the wrong ones, set cross_check = false "
    "(--no-cross-check)."
)


def _by_id(universe: Universe, values: pd.Series | pd.DataFrame) -> pd.Series:
    """Values by row number, relabelled with the universe's ids."""
    return values.loc[universe.table["row"]].set_axis(universe.ids)


def _analytics(universe: Universe, prices: pd.Series) -> pd.DataFrame:
    """Accrued, yield and durations at these clean prices; blank where they cannot be had."""
    table = universe.table.assign(price=prices, quoted_spread=np.nan)
    alive = table["maturity"].notna() | (table["workout"] > table["settlement"])
    table = table[(table["price"] > 0) & table["coupon"].notna() & alive]
    columns = ["accrued", "yield", "duration", "macaulay_duration", "years"]
    if table.empty:
        return pd.DataFrame(np.nan, universe.ids, columns)
    return value_universe(replace(universe, table=table)).table[columns].reindex(universe.ids)


def with_first_periods(universe: Universe, fields: Fields) -> Universe:
    """Infer odd first coupon periods from the next coupon date and the accrued interest."""
    table = universe.table
    if not (fields.headings("next_coupon") and fields.headings("accrued")):
        return universe
    coming = _by_id(universe, fields.dates("next_coupon", universe.as_of.year - 15))
    theirs = _by_id(universe, fields.numbers("accrued", small=True))
    ours = _analytics(universe, pd.Series(100.0, universe.ids))["accrued"]
    daily = 100 * table["coupon"].where(table["coupon"] > 0) / _days_a_year(table)
    surplus = ((theirs - ours) / daily).where(table["kind"] == "fixed")
    # Most rows are regular, and show how many days later the vendor settles.
    if not abs(lag := surplus.median()) < 6:
        return universe
    days = (theirs / daily - round(lag)).round()
    odd = ((surplus - round(lag)).abs() > 0.75 + 0.005 / daily) & days.between(0, 730)
    odd &= table["first_coupon"].isna() & (coming > table["settlement"])
    odd &= ~(coming > table["maturity"]) & (coming.dt.year < universe.as_of.year + 3)
    if not odd.any():
        return universe
    elapsed = (days * np.where(table["day_count"].str.startswith("30"), 365 / 360, 1)).round()
    start = table["settlement"] - pd.to_timedelta(elapsed.where(odd), "D")
    table = table.assign(
        issue_date=table["issue_date"].fillna(start.dt.as_unit("s")),
        first_coupon=table["first_coupon"].mask(odd, coming),
    )
    note = f"{odd.sum():,} odd first coupons were inferred from next coupon date and accrued."
    return replace(universe, table=table).noting([note])


def _days_a_year(table: pd.DataFrame) -> pd.Series:
    return pd.Series(np.where(table["day_count"].str.contains("360"), 360, 365), table.index)


def with_derived_prices(universe: Universe, fields: Fields) -> Universe:
    """Fill missing prices from a dirty price, or from market value over face."""
    table, notes = universe.table, []
    if table["price"].notna().all():
        return universe
    gross = _by_id(universe, price_column(fields, "dirty_price"))
    source, basis = "the dirty price less accrued", "dirty"
    if gross.isna().all() and "face" in table and fields.headings("market_value"):
        gross = 100 * _by_id(universe, fields.numbers("market_value")) / table["face"]
        gross, basis = gross.where(np.isfinite(gross)), fields.units.get("market_value", "")
        source = "market value over face"
    gross = gross.where(table["price"].isna() & (gross > 0))
    if gross.isna().all():
        return universe
    clean = gross - _analytics(universe, gross)["accrued"]
    if not basis:
        basis, why = _basis(universe, fields, gross, clean)
        notes.append(f"Market values are taken as {basis}, {why} (--unit market_value=…).")
    prices = clean if basis == "dirty" else gross
    notes.append(f"No price for {prices.count():,} rows: it is {source}.")
    derived = replace(universe, table=table.assign(price=table["price"].fillna(prices)))
    wild = prices[~prices.between(0.01, 300) & prices.notna()]
    reasons = wild.map(f"{source} gives a price of {{:g}}, not plausible per 100".format)
    return derived.noting(notes).without(reasons)


def _basis(universe: Universe, fields: Fields, gross: pd.Series, net: pd.Series) -> tuple[str, str]:
    """Whether market values hold accrued interest, and how we know."""
    quoted = universe.table["quoted_yield"]
    gaps = [
        (_analytics(universe, price)["yield"] - quoted).abs().median() for price in (gross, net)
    ]
    if not np.isnan(gaps).any():
        return "dirty" if gaps[1] < gaps[0] else "clean", "which fits the file's yields better"
    if fields.headings("accrued"):
        return "clean", "as the file lists accrued interest apart"
    return "clean", "though nothing in the file says whether they hold accrued interest"


def cross_checked(universe: Universe, fields: Fields) -> Universe:
    """Compare our yields and durations with the file's, for fixed coupons over a year.

    A misread moves every row, while calls and stale quotes move some; so only a gap in three
    rows out of four is an error. Each row is compared with the nearest of the file's columns.
    """
    table = universe.table
    by_row = table.set_index("row").reindex(fields.rows)
    yields = _by_id(universe, vendor_yields(fields, by_row, universe.as_of))
    exact = [
        x for name in ("modified_duration", "macaulay_duration") for x in fields.headings(name)
    ]
    durations = {x: cells.as_found(fields.table, x) for x in exact or fields.headings("duration")}
    durations = _by_id(universe, pd.DataFrame(durations, fields.rows).select_dtypes("number"))
    if yields.empty and durations.empty:
        return universe
    ours = _analytics(universe, table["price"].where(table["kind"] != "floating"))
    ours = ours[ours["years"] > 1].reindex(universe.ids)
    # The file's yield may be at bid or at ask.
    leeway = ((table["ask"] - table["bid"]) / 2 / table["price"] / ours["duration"]).fillna(0)
    gaps = (yields.sub(ours["yield"], axis=0).abs().min(axis=1) - leeway).dropna().clip(lower=0)
    notes = _yield_notes(universe, gaps, yields, ours) if len(gaps) else []
    durations = durations.where(durations > 0)
    misses = [durations.div(ours[x], axis=0) - 1 for x in ("duration", "macaulay_duration")]
    if len(errors := pd.concat(misses, axis=1).abs().min(axis=1).dropna()):
        if exact and gaps.empty and errors.quantile(0.25) > _DURATIONS_MISREAD:
            raise _misread(universe, errors, durations, ours["duration"], "{:.2f}")
        notes.append(
            f"Check: our duration is within {_DURATIONS_AGREE:.0%} of the file's for "
            f"{(errors <= _DURATIONS_AGREE).mean():.1%} of {len(errors):,} fixed-rate rows."
        )
    return universe.noting(notes)


def _yield_notes(
    universe: Universe, gaps: pd.Series, theirs: pd.DataFrame, ours: pd.DataFrame
) -> list[str]:
    if gaps.quantile(0.25) > _YIELDS_MISREAD:
        raise _misread(universe, gaps, theirs, ours["yield"], "{:.2%}")
    notes = [
        f"Check: our yield is within {1e4 * _YIELDS_AGREE:g} bp of the file's for "
        f"{(gaps <= _YIELDS_AGREE).mean():.1%} of {len(gaps):,} fixed-rate rows."
    ]
    if len(far := gaps[gaps > _YIELD_OUTLIER].sort_values(ascending=False)):
        rows = listing(f"{name} (row {universe.table.loc[name, 'row']})" for name in far.index)
        notes.append(f"Yields differ from the file's by over {1e4 * _YIELD_OUTLIER:g} bp: {rows}.")
    return notes


def _misread(
    universe: Universe, gaps: pd.Series, theirs: pd.DataFrame, ours: pd.Series, form: str
) -> InputError:
    name = gaps.sort_values().index[len(gaps) // 2]
    heading = theirs.loc[name].first_valid_index()
    return InputError(
        f"{universe.source}, row {universe.table.loc[name, 'row']}, column {heading!r}: the file "
        f"says {form.format(theirs.loc[name, heading])}, but its terms and price on "
        f"{universe.as_of} give {form.format(ours[name])}, and most rows disagree too. {_SUSPECTS}"
    )
