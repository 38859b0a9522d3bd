"""An instrument's excess return at the horizon, as a function of its spread then."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from riskmodels.arrays import Array
from riskmodels.credit.callable_values import CallableValues
from riskmodels.instruments import pricing
from riskmodels.instruments.conventions import DAYS_A_YEAR
from riskmodels.instruments.hedges import is_leg
from riskmodels.instruments.options import Options
from riskmodels.instruments.valuation import Valuation
from riskmodels.instruments.workout import call_options, call_price_on

# Calls are exercised late and with notice, so a callable can trade this far above its call price.
CALL_CUSHION = 1.02
_PARTS = ("base", "cap", "near", "near_time", "far", "far_time")


@dataclass(frozen=True, eq=False)
class Repricer:
    """r(Δs) = `base` + min(`cap`, `near` · exp(−`near_time` Δs) + `far` · exp(−`far_time` Δs)).

    Δs is the spread's change from the one it was built at. The two terms stand for all payments
    after the horizon, and match their value and its first three derivatives (a two-point Gauss
    rule). `base` holds the earlier payments, reinvested, less the riskless return.

    Where `option` is a place in `callables` and not −1, the near term is the tangent of that
    callable's value, which then replaces it.
    """

    base: Array
    cap: Array
    near: Array
    near_time: Array
    far: Array
    far_time: Array
    option: Array
    callables: CallableValues | None

    def __getitem__(self, index: Any) -> "Repricer":
        parts = {name: getattr(self, name)[index] for name in (*_PARTS, "option")}
        return Repricer(**parts, callables=self.callables)

    def astype(self, dtype: type) -> "Repricer":
        """The same function in another precision."""
        return replace(self, **{name: getattr(self, name).astype(dtype) for name in _PARTS})

    def shifted(self, change: Array) -> "Repricer":
        """The same function around spreads that are wider by `change`."""
        near, far = (np.exp(-time * change) for time in (self.near_time, self.far_time))
        return replace(self, near=self.near * near, far=self.far * far)

    def returns(self, change: Array) -> Array:
        """Excess returns at these spread changes, which have the shape of the result."""
        calls, is_callable = self.callables, self.option >= 0
        if calls is None or not is_callable.any():
            value = self._two_terms(change)
        elif is_callable.all() and self._is_tangent(calls):
            value = calls.at(self.option, calls.change_at(self.option, self.near) + change)
        else:
            value = self._two_terms(change)
            bent = calls.at(self.option, calls.change_at(self.option, value))
            value = bent if is_callable.all() else np.where(is_callable, bent, value)
        value += self.base
        return value

    def _two_terms(self, change: Array) -> Array:
        value = change * -self.near_time
        np.exp(value, out=value)
        value *= self.near
        if self.far.any():
            rest = change * -self.far_time
            np.exp(rest, out=rest)
            rest *= self.far
            value += rest
        if np.isfinite(self.cap).any():
            np.minimum(value, self.cap, out=value)
        return np.asarray(value)

    def _is_tangent(self, calls: CallableValues) -> bool:
        """Whether the two terms are the callables' tangents and no more, and so can be skipped."""
        duration = calls.duration[self.option].astype(self.near_time.dtype)
        return bool(((self.near_time == duration) & (self.far == 0) & (self.cap == np.inf)).all())


class HorizonValues:
    """Values at `horizon` years on the forward curve, over today's dirty price.

    In default an instrument returns `claim` × recovery − `riskless`: the claim is the lower of
    face and price, so that default is never a windfall, and coupons of that period are lost.
    `paid` is what the payments before the horizon have grown to, and `cap` the most that the
    later ones can be worth. `redeemed` is the part of `paid` that ends the instrument. These three
    follow the workout date; `exact` and `repricer` take a callable on the lattice from `callables`.
    """

    def __init__(self, options: Options, horizon: float) -> None:
        self.options = options
        self.valuation = valuation = options.net_valuation()
        self._flows = flows = valuation.flows
        table, owners = valuation.table, np.arange(len(valuation.table))
        dirty = (table["price"] + table["accrued"]).to_numpy()
        self.riskless = 1 / valuation.discount(np.full(len(owners), float(horizon)), owners)
        self.claim = np.where(is_leg(table), 100 / dirty, np.minimum(100 / dirty, 1.0))
        forward = (
            valuation.discount(flows.times, flows.owner) * (self.riskless / dirty)[flows.owner]
        )
        self._left = np.maximum(flows.times - horizon, 0.0)
        self.horizon, self._forward = horizon, forward
        self._later = flows.amounts * forward * (self._left > 0)
        self.paid = flows.total(flows.amounts * forward * (self._left == 0))
        self.cap, self._dirty = self._call_ceiling(valuation, horizon) / dirty, dirty
        ended = flows.total(self._later) == 0
        self.redeemed = flows.total(flows.principal * forward * flows.last) * ended

    @cached_property
    def callables(self) -> CallableValues | None:
        """The values of the instruments on the lattice, if there are any."""
        options, spreads = self.options, self.valuation.table["spread"].to_numpy()
        if options.callables is None:
            return None
        rows, growth = options.rows, self.riskless / self._dirty
        return CallableValues(
            options.callables, options.discounts, spreads[rows], self.horizon, growth[rows]
        )

    def exact(self, spreads: Array) -> Array:
        """Excess return if the spread at the horizon is `spreads`, payment by payment."""
        value = self.paid + np.minimum(self._flows.total(self._values(spreads)), self.cap)
        if (calls := self.callables) is not None:
            changes = spreads[calls.rows] - calls.spreads
            value[calls.rows] = calls.at(np.arange(len(changes)), changes)
        return np.asarray(value - self.riskless)

    def repricer(self, spreads: Array) -> Repricer:
        """The fast form around `spreads`, which is instruments by states; so is each part."""
        points = np.stack([self._two_points(column) for column in spreads.T], axis=-1)
        near, near_time, far, far_time = points
        paid, cap = (np.zeros(spreads.shape) + x[:, None] for x in (self.paid, self.cap))
        option = np.full(spreads.shape, -1)
        if (calls := self.callables) is not None:
            rows, duration = calls.rows, calls.duration[:, None]
            changes = spreads[rows] - calls.spreads[:, None]
            near[rows], near_time[rows] = (
                calls.value[:, None] * np.exp(-duration * changes),
                duration,
            )
            paid[rows], far[rows], cap[rows] = 0.0, 0.0, np.inf
            option[rows] = np.arange(len(rows))[:, None]
        base = paid - self.riskless[:, None]
        return Repricer(base, cap, near, near_time, far, far_time, option, calls)

    def discounts(self, spreads: Array) -> Array:
        """The worth at the horizon of one unit of each payment, over today's dirty price."""
        return np.asarray(self._forward * np.exp(-spreads[self._flows.owner] * self._left))

    def forward_spreads(self, spreads: Array, short: Array) -> Array:
        """The spreads at the horizon at which prices on `spreads` today earn the `short` spread."""
        flows, horizon = self._flows, self.horizon
        today = pricing.values_at_spread(flows, self._forward, spreads)
        earlier = pricing.values_at_spread(flows, self._forward * (self._left == 0), short)
        later = flows.total(today - earlier) * np.exp(short * horizon)
        lasting = (flows.total(self._later) > 0) & (later > 0)
        # The solver needs rising, positive times, and something left of every instrument.
        amounts = np.where(lasting[flows.owner], self._later, 1.0)
        times, worth = np.maximum(self._left, 1e-9), np.where(lasting, later, flows.total(amounts))
        return np.asarray(
            np.where(lasting, pricing.solve_rate(flows, amounts, times, worth), spreads)
        )

    def kept_in_default(self, years: Array) -> Array:
        """Interest, grown to the horizon, paid a year or more before it and before `years`."""
        flows = self._flows
        # A few days' grace, so that a leap year does not cost an anniversary its coupon.
        early = flows.times <= np.minimum(years, self.horizon)[flows.owner] - 0.99
        return flows.total(flows.interest * self._forward * early)

    def _values(self, spreads: Array) -> Array:
        return np.asarray(self._flows.amounts * self.discounts(spreads) * (self._left > 0))

    def _two_points(self, spreads: Array) -> Array:
        flows, values = self._flows, self._values(spreads)
        worth = flows.total(values)
        shares = values / np.where(worth > 0, worth, 1.0)[flows.owner]
        mean = flows.total(shares * self._left)
        offset = self._left - mean[flows.owner]
        variance = flows.total(shares * offset**2)
        lean = flows.total(shares * offset**2 * offset) / np.maximum(variance, 1e-12) / 2
        reach = np.sqrt(lean**2 + variance)
        near = worth * (1 + lean / np.maximum(reach, 1e-12)) / 2
        return np.array([near, mean + lean - reach, worth - near, mean + lean + reach])

    def _call_ceiling(self, valuation: Valuation, horizon: float) -> Array:
        """The highest dirty value at the horizon of a bond that can be called by then."""
        table, flows = valuation.table, self._flows
        then = table["settlement"] + np.timedelta64(round(horizon * DAYS_A_YEAR), "D")
        call = call_price_on(call_options(table), then).to_numpy(dtype=float)
        # A bond that already trades above its call is not expected to be called at once.
        clean = np.maximum(CALL_CUSHION * call, table["price"].to_numpy())
        span = np.maximum(flows.times - flows.resets, 1e-9)
        running = (flows.resets <= horizon) & (self._left > 0)
        accrued = flows.total(flows.interest * running * (horizon - flows.resets) / span)
        balance = np.minimum(flows.total(flows.principal * (self._left > 0)) / 100, 1.0)
        return np.asarray(np.where(np.isnan(call), np.inf, clean * balance + accrued))
