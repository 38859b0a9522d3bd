"""The promised cash flows of a whole universe, in flat arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.arrays import Array
from riskmodels.curves.government import Curve
from riskmodels.instruments.conventions import DAYS_A_YEAR, serials
from riskmodels.instruments.schedules import Periods, coupon_periods


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Payments per 100 of current face, grouped by instrument and in date order.

    Per payment: `owner` (the instrument's position), `days` (day number), `times` (years from
    settlement, actual/365), `yield_times` (years by the bond's own convention), `interest`,
    `principal`, and for coupons not yet fixed `resets` (years) and `floating`, the amount that
    moves with the index. Per instrument: `accrued` and `frequency`.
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

    @property
    def amounts(self) -> Array:
        """Interest and principal together."""
        return np.asarray(self.interest + self.principal)

    def total(self, values: Array) -> Array:
        """Sum a value per payment into a value per instrument."""
        return np.bincount(self.owner, values, minlength=len(self.accrued))


def cash_flows(terms: pd.DataFrame, curve: Curve | None = None) -> CashFlows:
    """Cash flows of each row of `terms` up to its `workout` date, redeemed at `workout_price`.

    A floating coupon is `index_multiplier` × forward rate + `margin`, after the current one. With
    no curve, the current coupon is taken to last.
    """
    days = {name: serials(terms[name]).tolist() for name in _DATES}
    plain = terms[["kind", "coupon", "margin", "index_multiplier", "frequency", "day_count"]]
    rows = plain.assign(plan=terms["amortisation"], redeem=terms["workout_price"], **days)
    parts, accrued = [], []
    for position, bond in enumerate(rows.itertuples(index=False)):
        periods = _periods(bond)
        rates, floating = _coupon_rates(bond, periods, curve)
        balance = _balances(bond, periods, rates[0])
        principal = balance - np.r_[balance[1:], 0.0]
        if bond.workout < bond.maturity:
            principal[-1] *= bond.redeem / 100
        parts.append(
            (
                np.full(len(balance), position),
                periods.ends,
                (periods.ends - bond.settlement) / DAYS_A_YEAR,
                periods.yield_times,
                balance * rates * periods.accruals,
                principal,
                np.maximum(periods.starts - bond.settlement, 0) / DAYS_A_YEAR,
                balance * floating,
            )
        )
        accrued.append(100 * rates[0] * periods.accrued)
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    per_bond = [np.array(accrued), terms["frequency"].to_numpy(dtype=float)]
    return CashFlows(*columns, *per_bond)


_DATES = ("settlement", "workout", "maturity", "issue_date", "first_coupon")


def _periods(bond: Any) -> Periods:
    return coupon_periods(
        bond.settlement,
        bond.workout,
        max(bond.maturity, bond.workout),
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
    if curve is not None:
        opening = np.maximum(periods.starts, bond.settlement)
        start, end = ((day - bond.settlement) / DAYS_A_YEAR for day in (opening, periods.ends))
        growth = curve.discount(start) / curve.discount(end)
        span = periods.accruals * (periods.ends - opening) / (periods.ends - periods.starts)
        projected = bond.index_multiplier * (growth - 1) / np.maximum(span, 1e-9) + bond.margin
        rates[1:] = projected[1:]
        rates[0] = projected[0] if np.isnan(bond.coupon) else bond.coupon
        floating *= growth
    return rates, floating


def _balances(bond: Any, periods: Periods, rate: float) -> Array:
    """Face outstanding during each period."""
    left = periods.to_maturity - np.arange(len(periods.ends))
    if bond.plan == "bullet":
        return np.full(len(left), 100.0)
    if bond.plan == "level" or rate == 0:
        return np.asarray(100 * left / periods.to_maturity)
    annuities = 1 - (1 + rate / bond.frequency) ** -left.astype(float)
    return np.asarray(100 * annuities / annuities[0])
