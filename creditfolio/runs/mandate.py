"""The tables of a run file that say what to optimise: portfolio, objective, trading and limits."""

import dataclasses
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, NonNegativeInt, PositiveInt, model_validator

from creditfolio.runs.fields import Number, Section, file_unless
from optimizer.limits import exposure, outcome, trades
from optimizer.limits.rules import Limit
from optimizer.limits.stress import StressLoss
from optimizer.measures import CVaR, TrackingError, Volatility
from optimizer.trading.book import Lots
from optimizer.trading.costs import Costs
from riskmodels.errors import InputError, unknown

_RISKS = ("volatility", "tracking_error", "cvar")
_KINDS: dict[str, Any] = {
    "weight": exposure.Weight,
    "average": exposure.Average,
    "contribution": exposure.Contribution,
    "key_rates": exposure.KeyRates,
    "expected_loss": exposure.ExpectedLoss,
    "stress_loss": StressLoss,
    "return": outcome.Return,
    **dict.fromkeys(_RISKS, outcome.Risk),
    "cash": outcome.Cash,
    "turnover": trades.Turnover,
    "trade_size": trades.TradeSize,
    "liquidity": trades.Liquidity,
    "hold": trades.Hold,
    "sell_only": trades.SellOnly,
    "must_sell": trades.MustSell,
}
Id = Annotated[str, BeforeValidator(lambda given: str(given) if isinstance(given, int) else given)]
Breach = Literal["cure", "not_worsen"]


class ReadingSettings(Section):
    """How to read the holdings or the benchmark: the arguments of `read_holdings`."""

    columns: dict[str, str] | None = None
    units: dict[str, str] | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None


class PortfolioSettings(Section):
    """`holdings` and `benchmark` are files, or "universe" for market-value weights."""

    holdings: Annotated[str, file_unless("universe")] | None = None
    holdings_sheet: str | None = None
    cash: float = 0.0
    flow: float = 0.0
    benchmark: Annotated[str, file_unless("universe")] | None = None
    benchmark_sheet: str | None = None
    unknown_holdings: Literal["error", "freeze"] = "error"
    unknown_benchmark: Literal["error", "drop"] = "error"
    long_only: bool = True
    breach: Breach = "cure"
    holdings_format: ReadingSettings = ReadingSettings()
    benchmark_format: ReadingSettings = ReadingSettings()

    def reading(self, which: str) -> dict[str, Any]:
        """The arguments of `read_holdings` for "holdings" or "benchmark"."""
        if which == "holdings":
            return {"sheet": self.holdings_sheet} | self.holdings_format.given()
        return {"sheet": self.benchmark_sheet} | self.benchmark_format.given()


class ObjectiveSettings(Section):
    """`kind` is the objective of a rebalance, and `points` the length of a frontier."""

    kind: Literal["min_risk", "max_return", "max_utility", "max_ratio"] | None = None
    risk: Literal["cvar", "volatility", "tracking_error"] | None = None
    level: Number = 0.99
    active: bool = False
    risk_aversion: float | None = None
    worst_of: list[str] | None = None
    points: PositiveInt = 20
    time_limit: float | None = None
    check_tail: bool = True


class TradingSettings(Section):
    """The arguments of `Lots` and `Costs`."""

    min_piece: float = Lots.min_piece
    increment: float = Lots.increment
    min_trade: float = Lots.min_trade
    max_trades: NonNegativeInt | None = None
    max_names: NonNegativeInt | None = None
    time_limit: float = Lots.time_limit
    buy_cost: Number | None = None
    sell_cost: Number | None = None
    impact: Number = Costs.impact
    volume: str = Costs.volume
    holding_period: float | None = None

    def lots(self) -> Lots:
        """How face amounts are rounded."""
        return Lots(**{field.name: getattr(self, field.name) for field in dataclasses.fields(Lots)})

    def costs(self) -> Costs:
        """What trades cost."""
        rest = {name: getattr(self, name) for name in ("impact", "volume", "holding_period")}
        return Costs(buy=self.buy_cost, sell=self.sell_cost, **rest)


class LimitSettings(Section):
    """One `[[limits]]` table: `kind` names the class, and the other keys are its arguments."""

    kind: str
    name: str | None = None
    min: Number | dict[str, Number] | None = None
    max: Number | dict[str, Number] | None = None
    by: str | None = None
    where: str | list[Id] | None = None
    ids: list[Id] | None = None
    column: str | None = None
    relative: bool | None = None
    missing: Number | Literal["skip"] | None = None
    level: Number | None = None
    active: bool | None = None
    stress: str | None = None
    buy: Number | None = None
    sell: Number | None = None
    penalty: float | None = None
    breach: Breach | None = None

    @model_validator(mode="after")
    def _makes_a_limit(self) -> "LimitSettings":
        self.limit()
        return self

    def limit(self) -> Limit:
        """The limit that the table describes."""
        if self.kind not in _KINDS:
            raise unknown("kind of limit", self.kind, _KINDS)
        given = self.given("kind")
        if "ids" in given and "where" not in given:
            given["where"] = given.pop("ids")
        if self.kind in _RISKS:
            keys = ("level", "active") if self.kind == "cvar" else ()
            tail = {key: given.pop(key) for key in keys if key in given}
            given["measure"] = measure_named(self.kind, **tail)
        fields = {
            field.name: field for field in dataclasses.fields(_KINDS[self.kind]) if field.init
        }
        for key in sorted(given.keys() - fields.keys()):
            raise unknown(f"key for a {self.kind} limit", key, fields.keys() - {"measure"})
        for name, field in fields.items():
            if field.default is dataclasses.MISSING and name not in given:
                raise InputError(f"A {self.kind} limit needs {name}.")
        if self.kind not in ("average", "contribution", "key_rates"):
            self._require_fractions()
        limit: Limit = _KINDS[self.kind](**given)
        return limit

    def _require_fractions(self) -> None:
        for bound in (self.min, self.max):
            if isinstance(bound, dict) and not issubclass(_KINDS[self.kind], exposure.Exposure):
                raise InputError(f"A {self.kind} limit has no groups; give one number.")
            for value in bound.values() if isinstance(bound, dict) else [bound or 0.0]:
                if abs(value) > 1:
                    raise InputError(
                        f"A {self.kind} bound is a fraction of the portfolio; write {value:g} "
                        f'percent as "{value:g}%".'
                    )


def measure_named(name: str, level: float = 0.99, active: bool = False) -> Volatility | CVaR:
    """The measure that a run file calls "cvar", "volatility" or "tracking_error"."""
    if name == "cvar":
        return CVaR(level, active=active)
    return TrackingError() if active or name == "tracking_error" else Volatility()
