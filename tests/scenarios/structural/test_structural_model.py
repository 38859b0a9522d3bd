from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import creditfolio as cf
from riskmodels.structural.factors import factor_correlation, triangular_root
from riskmodels.structural.spreads import StackedSpreads
from riskmodels.structural.typical_firms import typical_firms


@pytest.fixture(scope="module")
def small():
    return cf.synthetic_market(30)


def changed(market, rows=slice(None), **columns):
    return replace(market.universe, table=market.universe.table.iloc[rows].assign(**columns))


def twins(market, **columns):
    """Two issuers' five-year bonds."""
    terms = {"issuer": ["a", "b"], "rating": "B", "maturity": pd.Timestamp("2031-03-05")}
    return changed(market, slice(2), **terms | {"price": 95.0, "coupon": 0.06} | columns)


@pytest.mark.partly_slow
@pytest.mark.parametrize(
    "choices",
    [
        {},
        {"thresholds": "debt-ratios", "horizon": 3.0, "forward_spreads": True},
        {"risks": ["spread"], "stacked_spreads": StackedSpreads(reversion=0.2, correlation=0.1)},
    ],
)
@pytest.mark.parametrize("importance", [True, False])
def test_moments_agree_with_scenarios(small, choices, importance):
    model = cf.StructuralModel(curve=small.curve, **choices)
    forecast = model.forecast(small.universe, 100_000, seed=2, importance=importance)
    chances = forecast.probabilities.to_numpy()
    misses = forecast.scenarios.to_numpy(float) - forecast.mean.to_numpy()
    assert (np.abs(chances @ misses) < 4 * np.sqrt(chances**2 @ misses**2)).all()
    random = np.random.default_rng(0)
    for weights in (*random.dirichlet(np.ones(30), 4), random.dirichlet(np.ones(30)) - 1 / 30):
        simulated = np.sqrt(chances @ (misses @ weights) ** 2)
        assert forecast.covariance.volatility(weights) == pytest.approx(simulated, rel=0.03)


@pytest.mark.slow
def test_nothing_but_the_draws_moves_with_the_seed_and_they_only_with_it(small):
    model = cf.StructuralModel(curve=small.curve, returns="total")
    first, other = (model.forecast(small.universe, 2000, seed) for seed in (1, 2))
    assert first.mean.equals(other.mean)
    assert not first.scenarios.equals(other.scenarios)
    again = model.forecast(changed(small, slice(None, None, -1)), 2000, 1, threads=1, memory=1e4)
    again.scenario_set.prepare()
    assert again.scenarios[first.ids].to_numpy() == pytest.approx(first.scenarios, abs=1e-6)
    alone = first.select(first.ids[[7]])
    assert alone.scenarios.equals(first.scenarios[alone.ids])


def test_defaults_match_a_direct_simulation_of_debt_ratios(small):
    firms = {
        "equity_beta": [1.5, 2.0],
        "specific_volatility": [0.3, 0.4],
        "debt_ratio": [0.6, 0.65],
    }
    choices = {"thresholds": "debt-ratios", "risks": ["credit"], "implied_weight": 0}
    model = cf.StructuralModel(curve=small.curve, recoveries={"senior unsecured": 0.0}, **choices)
    forecast = model.forecast(twins(small, sector="Energy", **firms), 100_000)
    ours, chances = (forecast.scenarios < -0.9).to_numpy(), forecast.probabilities.to_numpy()
    beta, own, ratio = (np.array(figures) for figures in firms.values())
    news = np.random.default_rng(0).standard_normal((1_000_000, 3))
    equity = (1 - ratio) * np.exp(beta * 0.23 * news[:, :1] + own * news[:, 1:])
    direct = ratio / (ratio + equity) > 0.77
    stated = forecast.attributes["default_probability"].to_numpy()
    assert stated == pytest.approx(direct.mean(axis=0), rel=0.02)
    assert chances @ ours == pytest.approx(stated, rel=0.05)
    assert chances @ ours.all(axis=1) == pytest.approx(direct.all(axis=1).mean(), rel=0.06)
    assert forecast.attributes["default_debt_ratio"].to_numpy() == pytest.approx(0.77)


def test_fitted_thresholds_give_the_matrix_and_the_printed_ones_spare_high_grades(small):
    grades = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
    universe = changed(small, slice(7), issuer=grades, rating=grades)
    model = cf.StructuralModel(curve=small.curve, implied_weight=0, spreads={"BBB": 0.015})
    simulated = model.simulated_transitions(universe, 200_000)
    historical = model.rating_graph().transition(1.0).loc[grades]
    assert ((simulated - historical).abs() <= 4 * np.sqrt(historical / 200_000)).all(axis=None)
    printed = replace(model, thresholds="debt-ratios", default_floor=0).forecast(universe, 0)
    assert printed.attributes["default_probability"].iloc[2] < historical.loc["A", "D"] / 1000
    assert any("an optimiser will exploit" in note for note in printed.notes)


def test_firm_data_set_correlation_but_not_default_when_thresholds_are_fitted(small):
    model = cf.StructuralModel(curve=small.curve, risks=["credit"])
    low, high = (model.forecast(twins(small, equity_beta=beta), 0) for beta in (0.0, 3.0))
    assert low.mean.to_numpy() == pytest.approx(high.mean.to_numpy(), abs=1e-6)
    assert low.covariance.to_frame().iloc[0, 1] == pytest.approx(0, abs=1e-7)
    assert high.covariance.to_frame().iloc[0, 1] > 1e-4
    assert any("no specific_volatility for 2, debt_ratio for 2" in note for note in low.notes)


def test_an_issuers_bonds_default_together_and_a_short_one_less_often(small):
    ends = pd.to_datetime(["2026-09-05", "2031-03-05"])
    model = cf.StructuralModel(curve=small.curve, recoveries={"senior unsecured": 0.0})
    forecast = model.forecast(twins(small, issuer="a", maturity=ends, price=[99.0, 90.0]), 50_000)
    short, long = (forecast.scenarios < -0.99).to_numpy().T
    assert not (short & ~long).any()
    chance = forecast.attributes["default_probability"].iloc[0]
    assert forecast.probabilities @ short == pytest.approx(chance, rel=0.1)
    assert 0 < short.sum() < long.sum()


def test_with_every_risk_off_a_bond_earns_carry_and_roll_down(small):
    forecast = cf.StructuralModel(curve=small.curve, risks=()).forecast(small.universe, 10)
    sure = forecast.components[["carry", "roll_down"]].sum(axis=1).to_numpy()
    assert forecast.scenarios.to_numpy() == pytest.approx(np.tile(sure, (10, 1)), abs=1e-6)
    assert forecast.mean.to_numpy() == pytest.approx(sure, abs=1e-6)
    assert forecast.covariance.variances().max() < 1e-12


def test_a_bond_without_spread_or_credit_risk_passes_the_pricing_test(small):
    universe = twins(small, price=np.nan, quoted_spread=0.0)
    model = cf.StructuralModel(curve=small.curve, risks=["rate"], spreads={"B": 0.04}, horizon=3.0)
    test = model.pricing_test(universe, 100_000).loc["B"]
    assert abs(test["pricing_error"]) < 4 * test["standard_error"] < 1e-3


def test_taking_away_the_equity_premium_lowers_the_risk_neutral_price(small):
    errors = [
        cf.StructuralModel(curve=small.curve, equity_premium=premium).pricing_test(twins(small))
        for premium in (0.0, 0.08)
    ]
    assert (errors[1]["pricing_error"] < errors[0]["pricing_error"] - 0.001).all()


def test_steps_keep_their_mean_and_ratings_have_the_historical_volatility(small):
    book = cf.StructuralModel(curve=small.curve).book(small.universe)
    normals = np.random.default_rng(0).standard_normal((8, 200_000))
    multiples = StackedSpreads().multiples(book, normals[0], normals[1:])
    assert multiples.mean(axis=1) == pytest.approx(1, abs=0.006)
    steps = np.diff([64, 77, 104, 167, 294, 460, 944], prepend=0)
    deviations = np.log(np.cumsum(steps[:, None] * multiples, axis=0)).std(axis=1)
    assert deviations == pytest.approx(cf.SpreadRisk().volatility, abs=0.035)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.integers(2, 7), st.sampled_from([0.0, 0.62, 1.0]))
def test_any_given_correlations_are_kept_and_completed_validly(seed, count, link):
    random = np.random.default_rng(seed)
    names = random.permutation(["rate", "market", "spread", "x", "y", "EUR", "EUR rate"])[:count]
    given = pd.DataFrame(
        random.standard_normal((random.integers(3, 9), count)), columns=names
    ).corr()
    model = cf.StructuralModel(correlation=given, index_correlation=link)
    matrix, _ = factor_correlation(model, ["x", "y"], ["EUR"])
    assert matrix.loc[names, names].to_numpy() == pytest.approx(given.to_numpy())
    root = triangular_root(matrix.to_numpy())
    assert root @ root.T == pytest.approx(matrix.to_numpy(), abs=1e-7)


@pytest.mark.parametrize(
    ("choices", "columns", "cause"),
    [
        ({"risks": ["spreads"]}, {}, "Did you mean 'spread'"),
        ({"thresholds": "paper"}, {}, "kind of thresholds"),
        ({"returns": "gross"}, {}, "kind of returns"),
        ({"firms": "volatile"}, {}, "table of firms"),
        ({"firms": typical_firms("low-volatility").iloc[:5]}, {}, "one row for each"),
        ({"firms": typical_firms("low-volatility").assign(default=0.5)}, {}, "fails for B, CCC"),
        ({"correlation": pd.DataFrame(np.eye(2), [*"pq"], [*"pq"])}, {}, "at least two"),
        ({}, {"debt_ratio": 45.0}, "debt_ratio must be a fraction.*SYN00001 has 45"),
        ({}, {"equity_beta": "high"}, "equity_beta"),
        ({}, {"sector": "market"}, "name of another factor"),
    ],
)
def test_bad_input_is_refused_by_name(small, choices, columns, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.StructuralModel(curve=small.curve, **choices).forecast(changed(small, **columns), 0)
