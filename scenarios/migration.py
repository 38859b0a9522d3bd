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
from scenarios.simulated import DEFAULT_SCENARIOS, Sampling, SimulatedScenarios
from scenarios.total_return import TotalReturnEngine


@dataclass(frozen=True, eq=False, kw_only=True)
class MigrationModel(MigrationSettings):
    """Excess returns over governments, by repricing at the horizon.

    return = carry + roll-down + spread change + rating change − default loss

    One latent variable per issuer is cut at thresholds from the transition matrix. The settings
    are those of `CreditModel` and `MigrationSettings`. With `returns="total"`, the riskless return
    and a Hull-White move of the curve are added.
    """

    def forecast(
        self,
        universe: Universe,
        scenarios: int = DEFAULT_SCENARIOS,
        seed: int = 0,
        *,
        importance: bool = True,
        threads: int | None = None,
        memory: float | None = None,
    ) -> Forecast:
        """Computed means and covariance, and `scenarios` draws that are made when first needed.

        `importance`, `threads` and `memory` (bytes) are described in `Sampling`.
        """
        sampling = Sampling(scenarios, seed, importance, threads, memory)
        sampling.require_room(len(universe))
        dynamics = Dynamics(self.book(universe), self)
        moments, engine = Moments(dynamics), partial(MigrationEngine, dynamics, importance)
        book = dynamics.book
        components = moments.components()
        notes = (*book.extension_notes(), *_convexity_notes(components))
        if self.returns == "excess":
            drawn = SimulatedScenarios(engine, sampling) if scenarios else None
            return book.forecast(components, moments.covariance, drawn, notes)
        total = TotalReturn(book, *moments.given_market())
        wrapped = partial(TotalReturnEngine, engine, total, importance)
        return book.forecast(
            total.components(components),
            lambda: total.covariance(moments.covariance()),
            SimulatedScenarios(wrapped, sampling) if scenarios else None,
            (*notes, rate_note(book)),
        )


def _convexity_notes(components: pd.DataFrame) -> list[str]:
    count = (components["spread_change"] > np.maximum(components["carry"] / 2, 0.005)).sum()
    note = (
        f"For {count:,} instruments, the expected gain from spread moves (convexity, or a view) is "
        "over half the carry: see the column spread_change."
    )
    return [note] if count else []
