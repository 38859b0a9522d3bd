"""The VaR that the model forecast for each period, and how often it was exceeded."""

import numpy as np
import pandas as pd

from creditfolio.runs.run import Run
from creditfolio.runs.settings.models import SAMPLING
from scenarios.sampling.model import SimulatingModel, scenarios_alone
from scenarios.sampling.simulated import Sampling
from scenarios.tail import tail_of

MOST_SCENARIOS = 20_000


def forecast_var(run: Run, weights: pd.DataFrame, years: float, level: float) -> pd.Series:
    """VaR of the excess return over `years`, for each column of weights by id."""
    model = run.settings.model
    count = min(getattr(model, "scenarios", 0) or MOST_SCENARIOS, MOST_SCENARIOS)
    changes = {"model.horizon": years, "model.scenarios": count, "model.returns": None}
    # Views speak of the model's horizon, so one period bears only its share of them.
    changes["model.view_horizon"] = getattr(model, "view_horizon", None) or model.horizon
    short = run.with_changes(changes)
    assert isinstance(short.model, SimulatingModel)
    sampling = Sampling(**{name: getattr(short.settings.model, name) for name in SAMPLING})
    ids, scenarios = scenarios_alone(short.model, short.universe, short.views, sampling)
    shares = weights.reindex(ids).fillna(0.0).to_numpy()
    held, losses = np.flatnonzero(shares.any(axis=1)), np.zeros((shares.shape[1], count))
    for position, returns in zip(held, scenarios.rows(held), strict=True):
        losses -= shares[position][:, None] * returns
    figures = [tail_of(row, scenarios.probabilities, level).var for row in losses]
    return pd.Series(figures, weights.columns)


def coverage(var: pd.DataFrame, level: float) -> pd.DataFrame:
    """By policy: the periods, the exceptions seen and expected, and the exact binomial p-value."""
    rows = {}
    for policy, hits in var.groupby("policy", sort=False)["exception"]:
        from scipy.stats import binomtest

        chance = binomtest(int(hits.sum()), len(hits), 1 - level).pvalue
        rows[policy] = len(hits), hits.sum(), chance
    columns = ["var_periods", "var_exceptions", "var_p_value"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return table.assign(var_expected=table["var_periods"] * (1 - level))
