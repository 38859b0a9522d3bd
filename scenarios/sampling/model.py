"""What the credit models share: one way to ask for a forecast."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Protocol

import pandas as pd

from riskmodels.arrays import Array
from riskmodels.covariance import FactorCovariance
from riskmodels.credit.book import CreditBook, CreditModel
from riskmodels.credit.hedging import Hedging
from riskmodels.credit.outlook import with_outlook
from riskmodels.credit.payments import payments_of
from riskmodels.credit.rate_risk import rate_note
from riskmodels.credit.total_return import TotalReturn
from riskmodels.credit.views import View, as_views
from riskmodels.errors import InputError
from riskmodels.forecast import Forecast
from riskmodels.instruments.hedges import is_leg
from riskmodels.instruments.universe import Universe
from riskmodels.notes import Note
from riskmodels.scenario_set import ScenarioSet
from scenarios.sampling.hedged import with_hedges
from scenarios.sampling.own_means import ShiftedEngine
from scenarios.sampling.simulated import DEFAULT_SCENARIOS, Engine, Sampling, SimulatedScenarios
from scenarios.sampling.streams import Streams
from scenarios.sampling.total_return import TotalReturnEngine


class Moments(Protocol):
    """A model's exact mean and covariance of excess returns."""

    def components(self) -> pd.DataFrame:
        """The mean by source; one of them is `default_loss`."""

    def covariance(self) -> FactorCovariance:
        """The covariance in factor form."""

    def given_market(self) -> tuple[Array, Array, Array]:
        """Nodes of the spread factor, their probabilities, and the mean returns at each."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatingModel(CreditModel, ABC):
    """A credit model whose forecast has scenarios. `kind` is what a run file calls it."""

    kind: ClassVar[str]
    # Whether prices' convexity in spreads adds to the mean.
    _convex: ClassVar[bool] = True

    def forecast(
        self,
        universe: Universe,
        scenarios: int = DEFAULT_SCENARIOS,
        seed: int = 0,
        *,
        views: Iterable[View] = (),
        importance: bool = True,
        threads: int | None = None,
        memory: float | None = None,
    ) -> Forecast:
        """Computed means and covariance, and scenarios that are drawn when first needed.

        universe: the instruments.
        scenarios: how many to draw; 0 for none.
        seed: of the draws.
        views: your own opinions. What they add to the mean is the component `views`.
        importance: sample bad times more often, and weight them down accordingly.
        threads: if None, all cores from 30,000 scenarios; the draws do not depend on it.
        memory: bytes that stored scenarios may take, half the machine's if None. A larger set is
            drawn again from its seeds, block by block, whenever it is read.
        """
        if not isinstance(universe, Universe):
            raise InputError("universe must be a Universe; make one with read_universe.")
        sampling = Sampling(scenarios, seed, importance, threads, memory)
        sampling.require_room(len(universe))
        hedging, views = Hedging(self, universe), as_views(views)
        plain, book = hedging.book, hedging.viewed(views)
        forecast = replace(self._forecast(book, sampling), make_payments=payments_of(book))
        if views:
            before = self._forecast(plain, Sampling(0)).components
            assert before is not None
            before = before.drop(columns="views", errors="ignore")
            components = before.assign(views=forecast.mean - before.sum(axis=1))
            forecast = replace(forecast, components=components)
        return with_hedges(with_outlook(forecast, book, self._convex), hedging)

    @abstractmethod
    def _forecast(self, book: CreditBook, sampling: Sampling) -> Forecast: ...

    def _scenarios(self, book: CreditBook, sampling: Sampling) -> ScenarioSet:
        return self._forecast(book, sampling).require_scenarios()


def scenarios_alone(
    model: SimulatingModel, universe: Universe, views: Iterable[View], sampling: Sampling
) -> tuple[pd.Index, ScenarioSet]:
    """The ids and the scenarios of a forecast of bonds and loans, without the work of the rest."""
    book = Hedging(model, universe.without_hedges()).viewed(as_views(views))
    return book.table.index, model._scenarios(book, sampling)


def assembled(
    book: CreditBook,
    moments: Moments,
    engine: Callable[..., Any],
    sampling: Sampling,
    notes: Iterable[Note],
) -> Forecast:
    """The forecast of a model of excess returns, carried to total returns if those are wanted.

    `engine(importance, count, streams)` makes the model's `Engine`.
    """
    engine, total = partial(engine, sampling.importance), None
    components = moments.components()
    if book.model.returns == "total":
        total = TotalReturn(book, *moments.given_market())
        engine = partial(TotalReturnEngine, engine, total, sampling.importance)
        components, notes = total.components(components), (*notes, rate_note(book))
    covariance = (
        moments.covariance if total is None else lambda: total.covariance(moments.covariance())
    )
    return forecast_from(book, components, covariance, engine, sampling, notes)


def forecast_from(
    book: CreditBook,
    components: pd.DataFrame,
    covariance: Callable[[], FactorCovariance],
    engine: Callable[[int, Streams], Engine],
    sampling: Sampling,
    notes: Iterable[Note],
) -> Forecast:
    """The forecast of a model's parts, moved to any expected returns that the user gave."""
    shifts = book.estimates["expected_return"] - components.sum(axis=1)
    # A view of a bond's return is none of a hedge on it.
    shifts = shifts.mask(is_leg(book.table))
    if shifts.notna().any():
        components = components.assign(views=shifts.fillna(0.0))
        engine = partial(ShiftedEngine, engine, components["views"].to_numpy())
    drawn = SimulatedScenarios(engine, sampling) if sampling.scenarios else None
    return book.forecast(components, covariance, drawn, tuple(notes))
