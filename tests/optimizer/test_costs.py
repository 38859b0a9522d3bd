"""Costs and cash, on problems small enough to work out by hand."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf

COSTS = cf.Costs(buy=0.005, sell=0.005)


def forecast_of(*means, **columns):
    ids = [f"b{k}" for k in range(len(means))]
    covariance = pd.DataFrame(0.01 * np.eye(len(ids)), ids, ids)
    table = pd.DataFrame(columns, ids)
    return cf.Forecast.from_moments(pd.Series(means, ids), covariance, attributes=table)


def held(*weights):
    return {f"b{k}": weight for k, weight in enumerate(weights)}


def test_a_book_that_meets_its_bands_is_feasible():
    forecast, book = forecast_of(0.05, 0.03, 0.05, 0.03, sector=list("XXYY")), held(*[0.25] * 4)
    bands = cf.Weight(by="sector", min=-5e-4, max=5e-4, relative=True)
    given = {"holdings": book, "benchmark": book, "costs": COSTS}
    best = cf.optimize(forecast, limits=[bands], objective="max_return", **given)
    bought = 0.5 * 0.995 / 1.005
    assert best.expected_return == pytest.approx(0.05 * (0.5 + bought) - 0.005 * (0.5 + bought))


@pytest.mark.partly_slow
@pytest.mark.parametrize("width", [0, 1e-4, 2e-4])
@pytest.mark.parametrize("objective", ["min_risk", "max_return", "max_ratio"])
def test_a_book_that_is_its_own_benchmark_can_only_improve(width, objective):
    market = cf.synthetic_market(150)
    forecast = cf.MigrationModel(curve=market.curve).forecast(market.universe, scenarios=0)
    today = cf.risk_report(forecast, market.book)
    book = today.contributions["weight"] / today["invested"]
    bands = [cf.Weight(by="sector", min=-width, max=width, relative=True)]
    best = cf.optimize(forecast, limits=bands, objective=objective, holdings=book, benchmark=book)
    now = cf.risk_report(forecast, book)
    assert best.limits["value"].abs().max() <= width + 1e-7 and abs(best.cash) < 1e-8
    assert {
        "min_risk": best.risk <= now["volatility"],
        "max_return": best.expected_return >= now["expected_return"],
        "max_ratio": best.expected_return / best.risk >= now["expected_return"] / now["volatility"],
    }[objective]


def test_the_advice_and_the_solve_agree_on_the_least_turnover():
    def solve(turnover):
        limits = [cf.Weight(max=0.4), cf.Turnover(max=turnover, name="turnover")]
        forecast = forecast_of(0.05, 0.04, 0.03)
        return cf.optimize(forecast, limits=limits, holdings=held(0.6, 0.2, 0.2), costs=COSTS)

    # Selling s buys 0.995 s / 1.005 and costs 0.01 s / 1.005; then 0.6 − s = 0.4 (1 − costs).
    least = 0.2 / (1 - 0.004 / 1.005) / 1.005
    with pytest.raises(cf.InfeasibleError) as raised:
        solve(least - 1e-6)
    needed = raised.value.relaxations.set_index("name").loc["turnover", "needed"]
    printed = re.search(r"'turnover' from \S+ to (\d\.\d+)", str(raised.value))[1]
    assert needed == pytest.approx(least, abs=1e-7)
    for turnover in (least, needed, float(printed)):
        best = solve(turnover)
        assert best.weights.max() / best.weights.sum() <= 0.4 + 1e-7


def test_a_switch_that_does_not_pay_is_not_made():
    forecast = forecast_of(0.05, 0.0601)
    best = cf.optimize(forecast, objective="max_return", holdings=held(1, 0), costs=COSTS)
    assert best.turnover == 0 and best.expected_return == pytest.approx(0.05) and best.gap < 1e-9


def test_costs_are_no_way_to_shed_risk():
    forecast, dear = forecast_of(0.05, 0.03), cf.Costs(buy=0.05, sell=0.05)
    best = cf.optimize(forecast, holdings=held(0.5, 0.5), costs=dear)
    assert best.cost < 1e-8 and best.risk == pytest.approx(0.1 / np.sqrt(2))


@pytest.mark.parametrize("cash", [0.5, -0.25])
def test_cash_earns_the_riskless_rate_under_total_returns(cash):
    market, half = cf.synthetic_market(40), [cf.Cash(min=cash, max=cash)]
    model = cf.MigrationModel(curve=market.curve, returns="total")
    forecast = model.forecast(market.universe, scenarios=2000)
    rate = 1 / float(market.curve.discount(1.0)) - 1
    bonds_only = replace(forecast, cash_return=0.0)
    given = {"risk": cf.CVaR(0.9), "limits": half, "check_tail": False}
    best, without = cf.optimize(forecast, **given), cf.optimize(bonds_only, **given)
    assert best.expected_return == pytest.approx(forecast.mean @ best.weights + cash * rate)
    assert best.risk == pytest.approx(without.risk - cash * rate)
    report = cf.risk_report(forecast, best.weights, 0.9)
    assert report["expected_return"] == pytest.approx(best.expected_return)
    assert report["cvar"] == pytest.approx(best.risk)
    top = cf.frontier(forecast, points=2, **given)[-1]
    assert top.expected_return == pytest.approx((1 - cash) * forecast.mean.max() + cash * rate)
