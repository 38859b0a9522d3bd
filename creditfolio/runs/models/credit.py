"""The settings that the three credit models share."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import NonNegativeInt, PositiveInt

from creditfolio.runs.fields import Number, Section
from riskmodels.credit.book import CreditModel
from riskmodels.forecast import Forecast
from riskmodels.rates import HullWhite
from scenarios.simulated import DEFAULT_SCENARIOS

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

SAMPLING = ("scenarios", "seed", "importance", "threads", "memory")


class RateSettings(Section):
    """`[model.rates]`: the arguments of `HullWhite`."""

    reversion: Number | None = None
    volatility: Number | None = None


class CreditSettings(Section):
    """A setting that is left out takes the model's default."""

    horizon: float = 1.0
    scenarios: NonNegativeInt = DEFAULT_SCENARIOS
    seed: NonNegativeInt = 0
    importance: bool = True
    threads: PositiveInt | None = None
    memory: float | None = None
    returns: Literal["excess", "total"] | None = None
    implied_weight: Number | None = None
    default_floor: Number | None = None
    recoveries: dict[str, Number | tuple[Number, Number]] | None = None
    distressed_spread: Number | None = None
    shortest_buy: float | None = None
    extension: float | None = None
    rates: RateSettings | None = None
    rate_correlation: Number | None = None

    def model(self, run: "Run") -> CreditModel:
        """The model on the run's market."""
        raise NotImplementedError

    def forecast(self, run: "Run") -> Forecast:
        """The model's forecast of the run's universe."""
        model: Any = self.model(run)
        sampling = {name: getattr(self, name) for name in SAMPLING}
        forecast: Forecast = model.forecast(run.universe, **sampling)
        return forecast

    def arguments(self, run: "Run", *skipped: str) -> dict[str, Any]:
        """The market and the given settings, as the model's keyword arguments."""
        spreads = run.settings.market.read_spreads(run)
        market = {"curve": run.curve, "transitions": run.graph, "spreads": spreads}
        rates = {} if self.rates is None else {"rates": HullWhite(**self.rates.given())}
        return market | self.given("kind", *SAMPLING, *skipped) | rates | self.fitted(run)

    def fitted(self, run: "Run") -> dict[str, Any]:
        """The model's arguments that are fitted to the market's histories."""
        market = run.settings.market
        conditioning = market.year_severity is not None
        market.note_unused(run, "spread_history", *([] if conditioning else ["default_counts"]))
        return {}
