"""The date to which a callable is valued: the vendor's, else the worst for the holder."""

import pandas as pd

from riskmodels.errors import InputError
from riskmodels.instruments.schema import dated_figures
from riskmodels.labels import among

# A bond that can be called now is redeemed no sooner than this.
NOTICE = pd.Timedelta(days=30)
# A perpetual that is never called is valued as if repaid this long after its first call.
FOREVER = pd.DateOffset(years=100)
_NO_CALLS = pd.DataFrame(
    {"date": pd.to_datetime([]), "price": pd.array([], float)}, pd.Index([], object, name="id")
)


def call_options(table: pd.DataFrame) -> pd.DataFrame:
    """Every known call as `date, price`, indexed by id, in date order.

    They come from `call_date` with `call_price` (par if blank), and from `call_schedule`, written
    as `2027-06-15@102; 2028-06-15@101`.
    """
    if table["call_date"].isna().all() and table["call_schedule"].isna().all():
        return _NO_CALLS.copy()
    single = table.loc[table["call_date"].notna(), ["call_date", "call_price"]]
    calls = list(zip(single.index, single["call_date"], single["call_price"], strict=True))
    for name, text in table["call_schedule"].dropna().items():
        try:
            calls += [(name, *call) for call in dated_figures(str(text))]
        except InputError as error:
            raise InputError(
                f"Row {table.loc[name, 'row']}, column call_schedule: {error}"
            ) from None
    for name, _, strike in calls:
        if strike < 10 or strike > 300:
            raise InputError(
                f"Row {table.loc[name, 'row']}: a call price of {strike:g} is not plausible per "
                "100 of face."
            )
    frame = pd.DataFrame(calls, columns=["id", "date", "price"]).set_index("id")
    frame = frame.assign(date=pd.to_datetime(frame["date"]), price=frame["price"].astype(float))
    return frame.fillna({"price": 100.0}).sort_values("date", kind="stable")


def call_price_on(calls: pd.DataFrame, dates: pd.Series) -> pd.Series:
    """The call price in force on each id's date; blank where no call has started."""
    if calls.empty:
        return pd.Series(float("nan"), dates.index, name="price")
    live = calls[calls["date"].to_numpy() <= dates.reindex(calls.index).to_numpy()]
    return live["price"].groupby(level=0).last().reindex(dates.index)


def last_payment_dates(table: pd.DataFrame) -> pd.Series:
    """The maturity; for a perpetual past its call date, a far date on the same coupon cycle."""
    if not (maturity := table["maturity"]).hasnans:
        return maturity
    passed = maturity.isna() & (table["call_date"] <= table["settlement"])
    return maturity.mask(passed, table["call_date"].where(passed) + FOREVER)


def redemption_choices(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with a row per way of redeeming each bond, in `workout` and `workout_price`."""
    calls = call_options(table)
    given = table["workout"].where(table["workout"] > table["settlement"])
    given = given.mask(given > table["maturity"], table["maturity"])
    workout = given.fillna(last_payment_dates(table))
    price = call_price_on(calls, given).mask(workout == table["maturity"], table.get("redemption"))
    base = table.assign(workout=workout, workout_price=price.astype(float).fillna(100.0))
    free = calls[among(calls.index, table.index[given.isna()])]
    if free.empty:
        return base[base["workout"].notna()]
    early = table.loc[free.index]
    soonest = early["settlement"] + NOTICE
    dates = free["date"].mask(free["date"] <= early["settlement"], soonest)
    current = call_price_on(calls, table["settlement"]).reindex(free.index)
    prices = free["price"].mask(free["date"] <= early["settlement"], current)
    early = early.assign(workout=dates.to_numpy(), workout_price=prices.to_numpy())
    early = early[~(early["workout"] >= early["maturity"])]
    early = early[~early.set_index("workout", append=True).index.duplicated()]
    choices = pd.concat([base[base["workout"].notna()], early]) if len(early) else base
    return choices[choices["workout"].notna()]
