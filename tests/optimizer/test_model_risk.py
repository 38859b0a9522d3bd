"""The table of models, and the worst CVaR against the textbook linear program."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog

import creditfolio as cf

FLAGS = ("bonds.csv", "--curve", "curve.csv", "--as-of", "2026-03-05", "--holdings", "book.csv")


def textbook(forecasts, level, cap, least_return):
    """min t, with t ≥ v_k + Σ p u / (1 − level) and u ≥ loss − v_k for each forecast k."""
    ids = forecasts[0].ids
    losses = [np.vstack([-f.scenarios[ids].to_numpy(float), np.zeros(len(ids))]) for f in forecasts]
    own, on_worst = [], []
    for forecast in forecasts:
        chances, count = forecast.probabilities.to_numpy(), len(forecast.probabilities)
        tail = sparse.hstack([-np.ones((count, 1)), -sparse.eye(count)])
        own.append(sparse.vstack([tail, np.r_[1, chances / (1 - level)][None]]))
        on_worst.append(np.r_[np.zeros(count), -1])
    rows = sparse.hstack(
        [np.concatenate(on_worst)[:, None], np.vstack(losses), sparse.block_diag(own)]
    )
    rest = np.zeros(rows.shape[1] - len(ids) - 1)
    bounds = [(None, None)] + [(0, cap)] * len(ids)
    for block in own:
        bounds += [(None, None)] + [(0, None)] * (block.shape[1] - 1)
    return linprog(
        np.r_[1, np.zeros(len(ids)), rest],
        sparse.vstack([rows, np.r_[0, -forecasts[0].mean, rest][None]]),
        np.r_[np.zeros(rows.shape[0]), -least_return],
        [np.r_[0, np.ones(len(ids)), rest]],
        [1],
        bounds,
    ).fun


def random_forecast(random, count):
    ids = random.permutation([f"bond {k}" for k in range(25)])
    returns = 0.01 + random.standard_t(4, (count, 1)) * random.uniform(0, 0.02, 25)
    returns -= 0.5 * (random.random((count, 25)) < random.uniform(0, 0.02, 25))
    chances = random.dirichlet(np.full(count, 3.0))
    return cf.Forecast.from_scenarios(pd.DataFrame(returns, columns=ids), chances)


def check_against_textbook(forecasts, level, cap, least_return):
    risk, limits = cf.WorstCase(cf.CVaR(level), forecasts), [cf.Weight(max=cap)]
    limits.append(cf.Return(min=least_return))
    best = cf.optimize(forecasts[0], risk=risk, limits=limits, check_tail=False)
    assert best.risk == pytest.approx(textbook(forecasts, level, cap, least_return), rel=1e-5)
    each = cf.compare_models(dict(enumerate(forecasts)), best.weights, level)["cvar"]
    assert best.risk == pytest.approx(each.max())


@pytest.mark.parametrize("seed", range(4))
def test_worst_cvar_is_the_textbook_optimum(seed):
    random = np.random.default_rng(seed)
    forecasts = [random_forecast(random, count) for count in (600, 900, 400)]
    check_against_textbook(forecasts, 0.95, 0.2, float(forecasts[0].mean.median()))


@pytest.mark.parametrize("measure", [cf.CVaR(0.95), cf.Volatility()], ids=str)
def test_a_frontier_of_the_worst_risk(measure):
    random = np.random.default_rng(7)
    forecasts = {name: random_forecast(random, 300) for name in "ab"}
    worst = cf.WorstCase(measure, list(forecasts.values()))
    column = "cvar" if isinstance(measure, cf.CVaR) else "volatility"
    line = cf.frontier(forecasts["a"], risk=worst, points=3)
    for point in range(3):
        each = cf.compare_models(forecasts, line[point].weights, 0.95)[column]
        assert line[point].risk == pytest.approx(each.max())


@pytest.mark.slow
def test_worst_cvar_of_two_credit_models():
    market = cf.synthetic_market(45)
    models = cf.MigrationModel(curve=market.curve), cf.HazardModel(curve=market.curve)
    forecasts = [model.forecast(market.universe, 800, seed=1) for model in models]
    check_against_textbook(forecasts, 0.99, 0.1, float(forecasts[0].mean.median()))


def test_the_table_by_hand():
    returns = pd.DataFrame({"a": [0.1, 0.0, -0.1, -0.2], "b": [0.0, 0.0, 0.0, -0.4]})
    mean, covariance = pd.Series({"b": 0.02, "a": 0.04}), returns.cov(ddof=0)
    forecasts = {
        "history": cf.Forecast.from_scenarios(returns),
        "moments": cf.Forecast.from_moments(mean, covariance),
    }
    table = cf.compare_models(forecasts, {"a": 0.5, "b": 0.5}, 0.5, benchmark={"a": 1.0})
    assert table["expected_return"].tolist() == pytest.approx([-0.075, 0.03])
    assert table["volatility"].tolist() == pytest.approx([returns.mean(axis=1).std(ddof=0)] * 2)
    assert table.loc["history", "cvar"] == pytest.approx(0.175)
    assert np.isnan(table.loc["moments", "cvar"])
    active = (returns["b"] - returns["a"]).std(ddof=0) / 2
    assert table["tracking_error"].tolist() == pytest.approx([active] * 2)
    with pytest.raises(cf.InputError, match=r"Under history: .*c"):
        cf.compare_models(forecasts, {"c": 1.0})
    with pytest.raises(cf.InputError, match="by name"):
        cf.compare_models(list(forecasts.values()), {"a": 1.0})


def test_unlike_forecasts_are_refused():
    market = cf.synthetic_market(6)
    usual, total, longer = (
        cf.HazardModel(curve=market.curve, **settings).forecast(market.universe, 0)
        for settings in ({}, {"returns": "total"}, {"horizon": 2})
    )
    for other, message in ((total, "total and some of excess"), (longer, "one horizon")):
        with pytest.raises(cf.InputError, match=message):
            cf.compare_models({"usual": usual, "other": other}, market.book)


@pytest.mark.slow
def test_the_risk_command_compares_all_three_models(cli, market_files):
    done = cli("risk", *FLAGS, "--scenarios", 2000, "--compare", "--out", "out")
    assert done.status == 0, done.err
    table = pd.read_csv(market_files / "out" / "models.csv", index_col=0)
    risk = pd.read_csv(market_files / "out" / "risk.csv", index_col=0)["value"]
    assert list(table.index) == ["migration", "structural", "hazard"]
    assert table.loc["migration", "cvar"] == pytest.approx(risk["cvar"])
    assert table["cvar"].nunique() == 3 and (table["cvar"] > table["var"]).all()
    assert "Across the models, CVaR runs from" in done.out


@pytest.mark.slow
def test_a_run_file_takes_the_worst_of_its_models(market_files):
    tables = {
        "as_of": "2026-03-05",
        "universe": {"file": "bonds.csv"},
        "market": {"curve": "curve.csv"},
        "model": {"kind": "hazard", "scenarios": 1000},
        "objective": {"worst_of": ["migration", "hazard"], "check_tail": False},
    }
    run = cf.Run(tables, market_files)
    best = run.optimize()
    forecasts = {kind: run.with_model(kind).forecast for kind in ("migration", "hazard")}
    assert best.risk == pytest.approx(cf.compare_models(forecasts, best.weights)["cvar"].max())
