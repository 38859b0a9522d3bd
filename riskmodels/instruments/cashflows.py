"""The promised cash flows of a whole universe, in flat arrays."""

from collections import namedtuple
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.arrays import Array
from riskmodels.curves.government import Curve
from riskmodels.errors import InputError
from riskmodels.instruments.conventions import DAYS_A_YEAR, serials
from riskmodels.instruments.repayments import repayments
from riskmodels.instruments.schedules import Periods, coupon_periods
from riskmodels.instruments.workout import last_payment_dates


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Payments per 100 of current face, grouped by instrument and in date order.

    Per payment: `owner` (the instrument's position), `days` (day number), `times` (years from
    settlement, actual/365), `yield_times` (years by the bond's own convention), `interest`,
    `principal`, and for coupons not yet fixed `resets` (years) and `floating`, the amount that
    moves with the index. Per instrument: `accrued`, `frequency` and `index_tenor` (years; blank
    where the index runs for the coupon period).
    """

    owner: Array
    days: Array
    times: Array
    yield_times: Array
    interest: Array
    principal: Array
    resets: Array
    floating: Array
    accrued: Array
    frequency: Array
    index_tenor: Array

    @property
    def amounts(self) -> Array:
        """Interest and principal together."""
        return np.asarray(self.interest + self.principal)

    @property
    def last(self) -> Array:
        """Whether each payment is its instrument's last."""
        return np.asarray(np.r_[np.diff(self.owner) != 0, True])

    @property
    def average_life(self) -> Array:
        """The mean time, in years, at which each instrument's face is repaid."""
        last = self.times[self.last]
        # Measured back from the last payment, so that a premium paid then does not count.
        return np.asarray(last - self.total(self.principal * (last[self.owner] - self.times)) / 100)

    def total(self, values: Array) -> Array:
        """Sum a value per payment into a value per instrument."""
        return np.bincount(self.owner, values, minlength=len(self.accrued))

    def running(self, values: Array) -> Array:
        """Sum a value per payment over each instrument's payments so far, this one included."""
        return np.asarray(pd.Series(values).groupby(self.owner).cumsum(skipna=False))


def cash_flows(terms: pd.DataFrame, curve: Curve | None = None) -> CashFlows:
    """Cash flows of each row of `terms` up to its `workout` date, redeemed at `workout_price`.

    A floating coupon is `index_multiplier` × forward rate + `margin`, and at least zero, after the
    current one. The forward rate is that of the coupon period, or of `index_tenor` years from its
    start. With no curve, the current coupon is taken to last. The index is at least `floor`.

    From `ex_dividend_date` the next coupon goes to the seller, and accrued interest is negative.
    A bond that trades `flat` has none.
    """
    blank = np.full(len(terms), "NaT", "datetime64[D]")
    days = {name: serials(terms.get(name, blank)).tolist() for name in _DATES}
    tenors = index_tenors(terms)
    known = {name: terms[name].tolist() if name in terms else repeat(np.nan) for name in _TERMS}
    known |= {
        "tenor": tenors.tolist(),
        "cycle": serials(last_payment_dates(terms)).tolist(),
        **days,
    }
    bonds: Iterable[Any] = map(_Bond, *(known[name] for name in _FIELDS))
    parts, accrued = [], []
    for position, bond in enumerate(bonds):
        periods = _periods(bond)
        rates, floating = _coupon_rates(bond, periods, curve)
        balance, principal = repayments(bond, periods, rates[0])
        interest, earned = balance * rates * periods.accruals, 100 * rates[0] * periods.accrued
        if periods.starts[0] < bond.ex_dividend_date <= bond.settlement:
            interest[0], earned = 0.0, earned - interest[0]
        parts.append(
            (
                np.full(len(balance), position),
                periods.ends,
                (periods.ends - bond.settlement) / DAYS_A_YEAR,
                periods.yield_times,
                interest,
                principal,
                np.maximum(periods.starts - bond.settlement, 0) / DAYS_A_YEAR,
                balance * floating,
            )
        )
        accrued.append(0.0 if bond.flat == 1 else earned)
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    per_bond = [np.array(accrued), terms["frequency"].to_numpy(dtype=float), tenors]
    return CashFlows(*columns, *per_bond)


_DATES = ("settlement", "workout", "maturity", "issue_date", "first_coupon", "ex_dividend_date")
_TERMS = [
    *("kind", "coupon", "margin", "index_multiplier", "floor", "frequency", "day_count", "flat"),
    *("amortisation", "sinking_schedule", "redemption", "workout_price", "leg_of"),
]
_FIELDS = [*_TERMS, *_DATES, "tenor", "cycle"]
_Bond = namedtuple("_Bond", _FIELDS)  # type: ignore[misc]


def index_tenors(terms: pd.DataFrame) -> Array:
    """The optional `index_tenor` column: the years that each floater's index rate runs for."""
    if "index_tenor" not in terms:
        return np.full(len(terms), np.nan)
    given = terms["index_tenor"]
    years = pd.to_numeric(given, errors="coerce")
    wrong = terms[(terms["kind"] == "floating") & given.notna() & ~years.between(1e-3, 30)]
    for row, value in zip(wrong["row"], wrong["index_tenor"], strict=True):
        raise InputError(f"Row {row}, column index_tenor: {value!r} is not years, up to 30.")
    return np.asarray(years.to_numpy(dtype=float, na_value=np.nan))


def _periods(bond: Any) -> Periods:
    return coupon_periods(
        bond.settlement,
        bond.workout,
        max(bond.cycle, bond.workout),
        int(bond.frequency),
        bond.day_count,
        bond.issue_date,
        bond.first_coupon,
    )


def _coupon_rates(bond: Any, periods: Periods, curve: Curve | None) -> tuple[Array, Array]:
    """Each period's coupon rate, and the share of its balance that moves with the index."""
    rates, floating = np.full(len(periods.ends), bond.coupon), np.zeros(len(periods.ends))
    if bond.kind != "floating":
        return rates, floating
    floating[1:] = bond.index_multiplier
    if curve is None:
        # One unit of index grows by its own interest: a · (1 + F τ), with a F = coupon − margin.
        floating[1:] += np.nan_to_num(bond.coupon - bond.margin) * periods.accruals[1:]
        return rates, floating
    opening = np.maximum(periods.starts, bond.settlement)
    start, end = ((day - bond.settlement) / DAYS_A_YEAR for day in (opening, periods.ends))
    tenor = end - start if np.isnan(bond.tenor) else bond.tenor
    growth = (curve.discount(start) / curve.discount(start + tenor)) ** ((end - start) / tenor)
    span = periods.accruals * (periods.ends - opening) / (periods.ends - periods.starts)
    index = (growth - 1) / np.maximum(span, 1e-9)
    projected = bond.index_multiplier * np.fmax(index, bond.floor) + bond.margin
    # A leg of a hedge follows the index below zero.
    least = 0.0 if pd.isna(bond.leg_of) else -np.inf
    rates = np.maximum(projected, least)
    rates[0] = rates[0] if np.isnan(bond.coupon) else bond.coupon
    return rates, floating * growth * (projected > least) * ~(index < bond.floor)
