"""Risk measures, and their values on plain weights."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riskmodels.arrays import Array
from riskmodels.covariance import FactorCovariance
from riskmodels.errors import InputError, require_between
from riskmodels.forecast import Forecast
from riskmodels.scenario_set import ScenarioSet
from scenarios.tail import Tail, deviation, tail_of


@dataclass(frozen=True)
class Volatility:
    """The standard deviation of return over the horizon, √(wᵀ Σ w), as a fraction."""

    active: bool = field(default=False, init=False, repr=False)

    def __str__(self) -> str:
        return "tracking error" if self.active else "volatility"


@dataclass(frozen=True)
class TrackingError(Volatility):
    """The volatility of return over the benchmark's, √((w − b)ᵀ Σ (w − b))."""

    active: bool = field(default=True, init=False, repr=False)


@dataclass(frozen=True)
class CVaR:
    """The probability-weighted mean loss in the worst `1 − level` of outcomes, as a fraction.

    The boundary scenario counts fractionally, nothing is demeaned, and a loss is positive. With
    `active`, the loss is that against the benchmark.
    """

    level: float = 0.99
    active: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        require_between("The CVaR level (a fraction such as 0.99)", self.level, 0, 1)
        if self.level in (0, 1):
            raise InputError(f"The CVaR level must lie strictly between 0 and 1; got {self.level}.")

    def __str__(self) -> str:
        return f"{'active ' * self.active}CVaR {100 * self.level:g}%"


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The largest value of `measure` over `forecasts`, which all cover the same instruments."""

    measure: Volatility | CVaR
    forecasts: Sequence[Forecast] = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "forecasts", tuple(self.forecasts))
        if not isinstance(self.measure, Volatility | CVaR):
            raise InputError("WorstCase takes a measure such as CVaR(0.99), then the forecasts.")
        if not self.forecasts or not all(isinstance(f, Forecast) for f in self.forecasts):
            raise InputError("WorstCase needs a list of forecasts.")
        if len(horizons := {forecast.horizon for forecast in self.forecasts}) > 1:
            raise InputError(f"WorstCase needs one horizon; the forecasts have {sorted(horizons)}.")

    def __str__(self) -> str:
        return f"worst {self.measure}"


Measure = Volatility | CVaR | WorstCase


@dataclass(frozen=True, eq=False)
class VolatilityGauge:
    """Measures the volatility of weights less `origin`."""

    covariance: FactorCovariance
    origin: Array

    @cached_property
    def unit(self) -> float:
        """A typical instrument's risk, by which the solver's numbers are scaled."""
        return _typical(np.sqrt(self.covariance.variances()))

    def value(self, weights: Array) -> float:
        """√(aᵀ Σ a), with a = weights − origin."""
        return self.covariance.volatility(weights - self.origin)

    def gradient(self, weights: Array) -> Array:
        """Σ a / √(aᵀ Σ a); zero where there is no risk."""
        size = self.value(weights)
        if size < 1e-10 * self.unit:
            return np.zeros(len(weights))
        return self.covariance.times(weights - self.origin) / size


@dataclass(frozen=True, eq=False)
class TailGauge:
    """Measures the CVaR of weights less `origin`."""

    scenarios: ScenarioSet
    level: float
    origin: Array

    @cached_property
    def unit(self) -> float:
        """A typical instrument's risk, by which the solver's numbers are scaled."""
        some = np.unique(np.linspace(0, self.scenarios.size - 1, 12).astype(int))
        chances = self.scenarios.probabilities
        return _typical(np.array([deviation(r, chances)[0] for r in self.scenarios.rows(some)]))

    @cached_property
    def _origin_returns(self) -> Array:
        return self.scenarios.combine(self.origin)

    def tail(self, weights: Array) -> Tail:
        """The worst scenarios of these weights."""
        losses = self._origin_returns - self.scenarios.combine(weights)
        return tail_of(losses, self.scenarios.probabilities, self.level)

    def value(self, weights: Array) -> float:
        """CVaR."""
        return self.tail(weights).cvar

    def gradient(self, weights: Array) -> Array:
        """Each instrument's mean loss in the tail."""
        return -self.scenarios.expect_all(self.tail(weights).mass)


Gauge = VolatilityGauge | TailGauge


def _typical(sizes: Array) -> float:
    sizes = sizes[sizes > 1e-9 * sizes.max()]
    return max(float(np.median(sizes)), 1e-8) if len(sizes) else 1.0
