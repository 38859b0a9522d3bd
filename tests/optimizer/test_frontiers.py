import threading

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

import creditfolio as cf
from tests.optimizer.textbook import Case

RISKS = [cf.Volatility(), cf.CVaR(0.95)]


@pytest.mark.partly_slow
@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("cost", [0, 0.002])
def test_every_point_is_the_optimum_for_its_return(risk, cost):
    case = Case(30, 600, 2)
    case.mean -= 0.015
    forecast, limits = case.forecast(), [cf.Weight(max=0.1), cf.Turnover(max=0.4)]
    options = {"holdings": case.held, "costs": cf.Costs(buy=cost, sell=cost)}
    line = cf.frontier(forecast, risk, limits, 6, **options)
    table = line.table
    assert list(table)[:4] == ["point", "expected_return", "risk", "gap"] and len(table) == 6
    assert (table[["expected_return", "risk"]].diff().dropna() > 0).all(axis=None)
    assert table["expected_return"][0] < 0
    richest = cf.optimize(forecast, risk, limits, objective="max_return", **options)
    assert line[-1].expected_return == pytest.approx(richest.expected_return, abs=1e-8)
    assert line[0].risk == pytest.approx(cf.optimize(forecast, risk, limits, **options).risk)
    for point in line.allocations[1:-1]:
        floor = cf.Return(min=point.expected_return)
        alone = cf.optimize(forecast, risk, [*limits, floor], **options)
        assert point.risk == pytest.approx(alone.risk, rel=1e-6)
    assert line.marks.loc["holdings", "expected_return"] == pytest.approx(case.held @ case.mean)


@pytest.mark.parametrize("risk", RISKS)
def test_ties_at_both_ends_leave_no_dominated_point(risk):
    shock = np.random.default_rng(0).standard_normal(200)
    returns = pd.DataFrame({"a": shock, "b": shock, "c": 2 * shock, "d": 3 * shock}) / 100
    mean = pd.Series({"a": 0.01, "b": 0.02, "c": 0.03, "d": 0.03})
    weights = cf.frontier(cf.Forecast.from_scenarios(returns, mean=mean), risk, points=3).weights
    np.testing.assert_allclose(weights, [[0, 1, 0, 0], [0, 0.5, 0.5, 0], [0, 0, 1, 0]], atol=1e-4)


@pytest.mark.parametrize("risk", RISKS)
def test_one_point_frontiers(risk):
    forecast = Case(10).forecast()
    assert len(cf.frontier(forecast, risk, points=1)) == 1
    line = cf.frontier(forecast, risk, [cf.Weight(max=0.1)])
    assert len(line) == 1 and "only 1 distinct" in line.notes[-1]
    assert len(cf.frontier(forecast.select(["b001"]), risk)) == 1


@pytest.mark.slow
def test_two_threads_trace_the_frontier_that_one_does(market, monkeypatch):
    forecast = cf.MigrationModel(curve=market.curve).forecast(market.universe, 4000)
    given = {"risk": cf.CVaR(0.95), "points": 6, "holdings": market.book, "check_tail": False}
    alone, threads = cf.frontier(forecast, **given), threading.active_count()
    monkeypatch.setattr("optimizer.solving.sweep._LEAST_WORK", 0)
    seen = []
    with threadpool_limits(2):
        both = cf.frontier(
            forecast, **given, progress=lambda *_: seen.append(threading.active_count())
        )
        with pytest.raises(ZeroDivisionError):
            cf.frontier(forecast, **given, progress=lambda done, _: 1 / (done - 2))
    assert max(seen) == threads + 2 and threading.active_count() == threads
    np.testing.assert_allclose(both.table["risk"], alone.table["risk"], rtol=1e-6)
