"""One name's Gaussian hazard rate, under the real-world and the risk-neutral measure."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from riskmodels.arrays import Array
from riskmodels.curves.government import Curve
from riskmodels.errors import InputError, require_between
from riskmodels.hazard.shocks import Shock
from riskmodels.hazard.weibull import Weibull


@dataclass(frozen=True, eq=False)
class Hazard:
    """The real-world hazard h(t) = mean(t) + σ x(t), and the risk-neutral one h(t) + ℓ(t).

    `volatility` (σ) is absolute, per year. A defaulted payment is worth `recovery` (δ) of a
    riskless one. `market` holds today's risk-neutral survival probabilities as its discount
    factors, which fixes the premium ℓ; without it ℓ is zero. Times are years.
    """

    mean: Weibull
    volatility: float = 0.0
    recovery: float = 0.0
    shock: Shock = field(default_factory=Shock)
    market: Curve | None = None

    def __post_init__(self) -> None:
        require_between("A hazard's volatility", self.volatility, 0)
        require_between("A hazard's recovery", self.recovery, 0, 0.999)

    @classmethod
    def fit(cls, years: Array, defaults: Array, volatility: float, shock: Shock) -> "Hazard":
        """From real-world cumulative default probabilities; the first is met exactly."""
        integrals = mean_integral(defaults, volatility, shock, years)
        return cls(Weibull.fit(years, integrals), volatility, shock=shock)

    def repricing(self, curve: Curve, years: Any, prices: Any) -> "Hazard":
        """With the premium that gives these `prices` of 1 due at `years`, exactly.

        p / D = δ + (1 − δ) Q̃, and the risk-neutral hazard is constant between maturities.
        """
        years, prices = (np.atleast_1d(np.asarray(x, dtype=float)) for x in (years, prices))
        if years.shape != prices.shape:
            raise InputError(f"There are {len(prices)} prices for {len(years)} maturities.")
        survival = (prices / curve.discount(years) - self.recovery) / (1 - self.recovery)
        for when in years[~(survival > 0)]:
            raise InputError(
                f"The {when:g}-year price is no more than its recovery of {self.recovery:.0%} is "
                "worth, so no hazard rate explains it. Lower the recovery."
            )
        return replace(self, market=Curve.from_zero(years, -np.log(survival) / years))

    def survival(self, time: Any) -> Array:
        """Real-world P(τ > t) = exp(−B(0, t) + σ² Var I(t) / 2)."""
        lift = self.volatility**2 * self.shock.covariance(time) / 2
        return np.asarray(np.exp(lift - self.mean.integral(time)))

    def premium(self, start: Any, end: Any) -> Array:
        """∫ ℓ from `start` to `end`, which is −ln L(start, end)."""
        real = self.survival(end) / self.survival(start)
        return np.asarray(np.log(real * self._neutral(start) / self._neutral(end)))

    def market_survival(self, maturity: Any, time: float = 0.0, move: Any = 0.0) -> Array:
        """Risk-neutral survival from `time` to `maturity`, if the hazard is `move` over its mean.

        It is Q̃(T) / Q̃(t) · exp(−b move − σ² (b² Var x / 2 + b Cov(x, I))), with b = b(T − t).
        """
        slope = self.shock.sensitivity(np.asarray(maturity) - time)
        drift = self.volatility**2 * convexity(self.shock, time, slope)
        forward = self._neutral(maturity) / self._neutral(time)
        return np.asarray(forward * np.exp(-slope * move - drift))

    def negative_chance(self, time: Any) -> Array:
        """The real-world chance that the hazard rate is below zero at `time`."""
        return chance_below_zero(
            self.mean.rate(time), self.volatility * np.sqrt(self.shock.variance(time))
        )

    def _neutral(self, time: Any) -> Array:
        return self.survival(time) if self.market is None else self.market.discount(time)


def mean_integral(defaults: Array, volatility: Any, shock: Shock, time: Any) -> Array:
    """B(0, t) = σ² Var I(t) / 2 − ln(1 − p), for the cumulative default probabilities p."""
    return np.asarray(volatility**2 * shock.covariance(time) / 2 - np.log1p(-defaults))


def convexity(shock: Shock, time: float, slope: Any, link: Any = 1.0) -> Array:
    """b² Var x / 2 + `link` · b Cov(x, I): the drift that keeps prices free of arbitrage."""
    return np.asarray(slope * (slope * shock.variance(time) / 2 + link * shock.cross(time)))


def chance_below_zero(mean: Any, deviation: Any) -> Array:
    """Φ(−mean / deviation); zero for a certain value."""
    return np.asarray(np.where(deviation > 0, ndtr(-mean / np.maximum(deviation, 1e-100)), 0.0))
