"""The default model: spread moves, rating migration, default and recovery."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from riskmodels.credit.rate_risk import rate_note
from riskmodels.credit.total_return import TotalReturn
from riskmodels.forecast import Forecast
from riskmodels.instruments.universe import Universe
from riskmodels.migration.dynamics import Dynamics, MigrationSettings
from riskmodels.migration.moments import Moments
from scenarios.migration_engine import MigrationEngine
from scenarios.models import SimulatingModel
from scenarios.simulated import Sampling, SimulatedScenarios
from scenarios.total_return import TotalReturnEngine


@dataclass(frozen=True, eq=False, kw_only=True)
class MigrationModel(MigrationSettings, SimulatingModel):
    """Excess returns over governments, by repricing at the horizon.

    return = carry + roll-down + spread change + rating change − default loss

    One latent variable per issuer is cut at thresholds from the transition matrix. The settings
    are those of `CreditModel` and `MigrationSettings`. With `returns="total"`, the riskless return
    and a Hull-White move of the curve are added.
    """

    def _forecast(self, universe: Universe, sampling: Sampling) -> Forecast:
        dynamics = Dynamics(self.book(universe), self)
        moments, engine = Moments(dynamics), partial(MigrationEngine, dynamics, sampling.importance)
        book = dynamics.book
        components = moments.components()
        notes = (*book.extension_notes(), *_convexity_notes(components))
        if self.returns == "excess":
            drawn = SimulatedScenarios(engine, sampling) if sampling.scenarios else None
            return book.forecast(components, moments.covariance, drawn, notes)
        total = TotalReturn(book, *moments.given_market())
        wrapped = partial(TotalReturnEngine, engine, total, sampling.importance)
        return book.forecast(
            total.components(components),
            lambda: total.covariance(moments.covariance()),
            SimulatedScenarios(wrapped, sampling) if sampling.scenarios else None,
            (*notes, rate_note(book)),
        )


def _convexity_notes(components: pd.DataFrame) -> list[str]:
    count = (components["spread_change"] > np.maximum(components["carry"] / 2, 0.005)).sum()
    note = (
        f"For {count:,} instruments, the expected gain from spread moves (convexity, or a view) is "
        "over half the carry: see the column spread_change."
    )
    return [note] if count else []
