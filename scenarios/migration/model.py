"""The default model: spread moves, rating migration, default and recovery."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from riskmodels.credit.book import CreditBook
from riskmodels.credit.migrations import with_default
from riskmodels.credit.rating_values import values_by_rating
from riskmodels.credit.views import View, as_views
from riskmodels.forecast import Forecast
from riskmodels.instruments.universe import Universe
from riskmodels.migration.dynamics import MigrationDynamics
from riskmodels.migration.moments import MigrationMoments
from riskmodels.migration.settings import MigrationSettings
from riskmodels.notes import Note
from riskmodels.scenario_set import ScenarioSet
from scenarios.migration.engine import MigrationEngine
from scenarios.sampling.model import SimulatingModel, assembled
from scenarios.sampling.simulated import Sampling, SimulatedScenarios


@dataclass(frozen=True, eq=False, kw_only=True)
class MigrationModel(MigrationSettings, SimulatingModel):
    """Excess returns over governments, by repricing at the horizon.

    return = carry + roll-down + spread change + rating change − default loss

    One latent variable per issuer is cut at thresholds from the transition matrix. The settings
    are those of `CreditModel` and `MigrationSettings`. With `returns="total"`, the riskless return
    and a Hull-White move of the curve are added.
    """

    kind = "migration"

    def _forecast(self, book: CreditBook, sampling: Sampling) -> Forecast:
        dynamics = MigrationDynamics(book, self)
        engine = partial(MigrationEngine, dynamics)
        forecast = assembled(book, MigrationMoments(dynamics), engine, sampling, ())
        return forecast.with_attributes(None, _convexity_notes(forecast.components))

    def _scenarios(self, book: CreditBook, sampling: Sampling) -> ScenarioSet:
        # Only total returns and the user's own means make the draws depend on the moments.
        if self.returns == "total" or book.estimates["expected_return"].notna().any():
            return super()._scenarios(book, sampling)
        engine = partial(MigrationEngine, MigrationDynamics(book, self), sampling.importance)
        return SimulatedScenarios(engine, sampling)

    def values_by_rating(self, universe: Universe, *, views: Iterable[View] = ()) -> pd.DataFrame:
        """By id and rating at the horizon, default included: its `probability` and the `value`.

        Values are per 100 of face, on the forward government curve, at the rating's expected
        `spread` or the mean recovery. `value` is the `bond_value` and the `payments` made by then.
        `change_from_mean` and `total_return` follow from it. Nothing is sampled.

        universe: the instruments.
        views: as in `forecast`.
        """
        book = self.book(universe).with_views(as_views(views))
        dynamics, chances = (
            MigrationDynamics(book, self),
            with_default(book.chances, book.default_chance),
        )
        kept = dynamics.default_base + book.values.riskless
        return values_by_rating(book, dynamics.spreads, chances, kept)


def _convexity_notes(components: pd.DataFrame) -> list[Note]:
    count = (components["spread_change"] > np.maximum(components["carry"] / 2, 0.005)).sum()
    note = Note.assumption(
        "convexity",
        f"For {count:,} instruments, the expected gain from spread moves (convexity, or a view) is "
        "over half the carry: see the column spread_change.",
    )
    return [note] if count else []
