import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from calibration import fit_spread_defaults as fit
from riskmodels.credit.quotes import DEFAULT_BID_ASK
from riskmodels.migration.dynamics import MigrationDynamics
from riskmodels.ratings.scale import LETTERS
from riskmodels.spreads.levels import LEVELS, REVERSION
from riskmodels.spreads.typical import BY_YEAR, LONG_RUN, LONG_RUN_MEAN
from scenarios.migration.engine import MigrationEngine
from scenarios.sampling.streams import Streams


@pytest.fixture(scope="module")
def history(data):
    return fit.index_history(data)


def test_shipped_index_figures_equal_the_fit(history):
    assert cf.SpreadRisk.fit(history) == cf.SpreadRisk()
    assert fit.typical_levels(history) == (LONG_RUN, BY_YEAR)


def test_shipped_term_and_levels_equal_the_fit(data, history):
    assert fit.term_multiples(fit.maturity_history(data)) == cf.SpreadRisk().term
    assert fit.long_run_levels(history) == (LONG_RUN_MEAN, LEVELS)
    low, high = fit.reversion_range(history)
    assert low < REVERSION < high < low + 0.11


@pytest.mark.slow
def test_shipped_own_deviations_equal_the_fit(data):
    terms, prices = fit.priced_bonds(data)
    fitted = fit.own_deviations(*fit.monthly_spreads(data, terms, prices), terms)
    assert fitted == {name: getattr(cf.SpreadRisk(), name) for name in ("sector", "issuer", "bond")}


@pytest.mark.slow
def test_default_bid_ask_is_within_a_basis_point_of_the_two_markets(data):
    medians = fit.bid_ask(data).xs("median", axis=1, level=1).loc["AAA":"BBB"]
    assert (medians.min(axis=1) <= list(DEFAULT_BID_ASK[:4])).all()
    assert (medians.max(axis=1) + 1 >= list(DEFAULT_BID_ASK[:4])).all()


def test_own_deviations_are_recovered_through_market_moves_ageing_and_noise():
    rng, months, count = np.random.default_rng(1), 120, 200
    terms = pd.DataFrame({"issuer": np.arange(count) // 2, "sector": np.arange(count) // 8})

    def walk(deviation, groups):
        steps = rng.normal(0, deviation / 12**0.5, (months, groups.max() + 1))
        return steps.cumsum(axis=0)[:, groups]

    years = pd.DataFrame(rng.uniform(12, 20, count) - np.arange(months)[:, None] / 12)
    logs = walk(0.2, np.zeros(count, int)) + walk(0.1, np.arange(count)) - 2 / years
    logs += walk(0.15, terms["sector"].to_numpy()) + walk(0.2, terms["issuer"].to_numpy())
    spreads = 0.5 * np.exp(logs + rng.normal(0, 0.15, logs.shape))
    assert fit.own_deviations(spreads, years, terms) == pytest.approx(
        {"sector": 0.15, "issuer": 0.2, "bond": 0.1}, abs=0.015
    )


def test_simulated_index_spread_changes_match_history(history):
    bonds = pd.DataFrame({"id": LETTERS, "rating": LETTERS, "spread": LONG_RUN})
    universe = cf.read_universe(bonds.assign(coupon=5, maturity="2031-03-05"), as_of="2026-03-05")
    index_only = cf.SpreadRisk(sector=0, issuer=0, bond=0)
    model = cf.MigrationModel(curve=cf.Curve.flat(0.04), spread_risk=index_only, implied_weight=0)
    book = model.book(universe)
    engine = MigrationEngine(MigrationDynamics(book, model), True, 100_000, Streams(1))
    weights = engine.probabilities
    month_ends = history.groupby([history.index.year, history.index.month]).last().to_numpy()
    seen = pd.DataFrame(np.log(month_ends[12:] / month_ends[:-12]), columns=LETTERS)
    for issuer, rating in enumerate(book.issuer_names):
        drawn = engine.log_spread_change(issuer).astype(float)
        deviation = np.sqrt(np.cov(drawn, aweights=weights))
        top = np.quantile(drawn, 0.99, weights=weights, method="inverted_cdf")
        assert deviation == pytest.approx(seen[rating].std(), rel=0.15)
        assert top == pytest.approx(seen[rating].quantile(0.99), rel=0.15)
        assert weights @ np.exp(drawn) == pytest.approx(1, abs=0.01)
