import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from tests.optimizer.textbook import Case, optimum

CASE = Case(24, 300, 5)
FORECAST = CASE.forecast(buy_cost=0.003, sell_cost=0.002)
DIRTY = (CASE.table["price"] + CASE.table["accrued"]) / 100
FACE = (CASE.held * 5e7 / DIRTY).round(-3)
FACE.iloc[0] = 150_500
LOTS = cf.Lots(min_piece=100_000, increment=1_000)
RISKS = [cf.Volatility(), cf.CVaR(0.95)]


def after(best, book):
    """Face, cash and weights, from the trades alone."""
    trades = best.trades.set_index("id")
    sign = trades["side"].map({"buy": 1, "sell": -1})
    paid = sign * trades["face"] * (trades["price"] + trades["accrued"]) / 100
    np.testing.assert_allclose(paid.abs(), trades["amount"])
    face = book.face.add(sign * trades["face"], fill_value=0).reindex(CASE.ids, fill_value=0)
    value = (book.face * DIRTY).sum() + book.cash + book.flow
    return face, book.cash + book.flow - paid.sum(), face * DIRTY / value


@pytest.mark.parametrize("risk", RISKS)
def test_costs_are_paid_from_cash_and_do_not_shrink_the_book(risk):
    best = cf.optimize(FORECAST, risk, holdings=CASE.held, costs=cf.Costs(holding_period=2))
    change = best.weights - CASE.held
    cost = 0.003 * change.clip(lower=0).sum() - 0.002 * change.clip(upper=0).sum()
    assert best.cost == pytest.approx(cost) and best.weights.sum() == pytest.approx(1 - cost)
    assert best.expected_return == pytest.approx(CASE.mean @ best.weights - cost / 2)
    free = cf.optimize(FORECAST, risk)
    assert free.cost == 0
    np.testing.assert_allclose(best.weights / (1 - cost), free.weights, atol=1e-6)


def test_costs_enter_the_optimum():
    best = cf.optimize(FORECAST, cf.CVaR(0.95), risk_aversion=0.1, holdings=CASE.held)
    w, held = cp.Variable(24, nonneg=True), CASE.held.to_numpy()
    costs = cp.sum(0.003 * cp.pos(w - held) + 0.002 * cp.neg(w - held))
    expected = optimum(0.1 * CASE.cvar(w) - CASE.mean @ w + costs, [cp.sum(w) == 1 - best.cost])
    assert 0.1 * best.risk - best.expected_return == pytest.approx(expected, rel=1e-6)


def test_size_impact_follows_the_square_root_and_slows_trading():
    book, options = cf.Book(FACE), {"objective": "max_return", "lots": LOTS}
    plain = cf.optimize(FORECAST, holdings=book, **options)
    best = cf.optimize(FORECAST, holdings=book, costs=cf.Costs(impact=0.005), **options)
    trades = best.trades.join(CASE.table["daily_volume"], on="id").set_index("id")
    rate = trades["cost"] / (trades["face"] * DIRTY[trades.index])
    impact = rate - trades["side"].map({"buy": 0.003, "sell": 0.002})
    expected = 0.005 * np.sqrt(trades["face"] / trades["daily_volume"])
    np.testing.assert_allclose(impact, expected, rtol=0.25)
    assert best.turnover < plain.turnover and after(best, book)[1] >= 0


@pytest.mark.partly_slow
@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("objective", ["min_risk", "max_return", "max_utility", "max_ratio"])
def test_limits_hold_after_rounding(risk, objective):
    book, aversion = cf.Book(FACE, cash=2e5), 0.2 if objective == "max_utility" else None
    cap = 0.95 * cf.risk_report(FORECAST, book, 0.9)["cvar"]
    limits = [
        cf.Weight(by="issuer", max=0.13),
        cf.Average("duration", min=4.5, max=5),
        cf.Turnover(max=0.25),
        cf.Liquidity(buy=0.5, sell=0.4),
        cf.Risk(cf.CVaR(0.9), max=cap),
    ]
    options = {"objective": objective, "risk_aversion": aversion, "holdings": book, "lots": LOTS}
    best = cf.optimize(FORECAST, risk, limits, **options)
    face, cash, weights = after(best, book)
    change, volume = face - FACE, CASE.table["daily_volume"]
    np.testing.assert_allclose(weights, best.weights, atol=1e-12)
    assert 0 <= cash < 2e5
    assert ((change == 0) | (face == 0) | ((change.abs() >= 1e5) & (change % 1000 == 0))).all()
    assert ((face == 0) | (face >= 1e5)).all()
    assert weights.groupby(CASE.table["issuer"]).sum().max() <= 0.13 + 1e-9
    assert 4.5 - 1e-9 <= np.average(CASE.table["duration"], weights=weights) <= 5 + 1e-9
    assert change.abs() @ DIRTY / 2 <= 0.25 * (FACE @ DIRTY + 2e5) + 0.01
    assert change.between(-0.4 * volume, 0.5 * volume).all()
    assert CASE.measured_cvar(weights, 0.9) <= cap + 1e-8
    assert abs(best.rounding_loss) < (5e-3 if objective == "max_ratio" else 1e-4)


def test_counts_of_trades_and_names_and_a_least_trade():
    book = cf.Book(FACE)
    lots = cf.Lots(min_piece=100_000, min_trade=750_000, max_trades=6, max_names=16)
    best = cf.optimize(FORECAST, limits=[cf.Turnover(max=0.3)], holdings=book, lots=lots)
    face, cash, _ = after(best, book)
    assert len(best.trades) <= 6 and (face > 0).sum() <= 16 and cash >= 0
    partial = best.trades[face[best.trades["id"]].to_numpy() > 0]
    assert (partial["face"] >= 750_000).all()
    assert best.risk < cf.risk_report(FORECAST, book)["volatility"] and best.cash < 0.01
    assert best.rounding_loss > 0


def test_lots_that_cannot_meet_the_mandate_name_the_cause():
    limits = [cf.MustSell(list(CASE.ids[:3])), cf.Weight(max=0.5)]
    with pytest.raises(cf.InfeasibleError, match="whole lots") as caught:
        cf.optimize(FORECAST, limits=limits, holdings=cf.Book(FACE), lots=cf.Lots(max_trades=2))
    assert caught.value.conflicts == ["must sell", "max_trades"]


@pytest.mark.parametrize("flow", [1e7, -1e7])
def test_a_flow_is_invested_or_raised_outside_turnover(flow):
    book = cf.Book(FACE, flow=flow)
    best = cf.optimize(FORECAST, limits=[cf.Turnover(max=0.01)], holdings=book, lots=LOTS)
    assert 0 <= after(best, book)[1] < 1e5 and best.turnover <= 0.01 + 1e-9


def test_a_new_portfolio_from_cash_with_each_bonds_own_piece():
    book, pieces = cf.Book(cash=2e7), np.where(np.arange(24) % 2, 200_000, np.nan)
    best = cf.optimize(CASE.forecast(min_piece=pieces, increment=50_000), holdings=book, lots=LOTS)
    face = after(best, book)[0]
    assert ((face == 0) | (face >= np.nan_to_num(pieces, nan=1e5))).all()
    assert (face % 50_000 == 0).all() and best.cash < 0.005


def test_a_frontier_point_can_be_traded():
    book = cf.Book(FACE)
    line = cf.frontier(FORECAST, cf.CVaR(0.95), [cf.Turnover(max=0.2)], 4, holdings=book)
    best = line.tradable(2, LOTS)
    assert after(best, book)[1] >= 0
    assert best.expected_return == pytest.approx(line[2].expected_return, abs=1e-5)


def test_unknown_holdings_are_an_error_or_frozen():
    held = pd.concat([0.9 * CASE.held, pd.Series({"stranger": 0.1})])
    with pytest.raises(cf.InputError, match="stranger"):
        cf.optimize(FORECAST, holdings=held)
    best = cf.optimize(FORECAST, holdings=held, unknown_holdings="freeze")
    assert best.weights.sum() + best.cost == pytest.approx(0.9) and "stranger" in best.notes[0]
    with pytest.raises(cf.InputError, match="as a Book"):
        cf.optimize(FORECAST, holdings=FACE)


@pytest.mark.slow
def test_counts_never_leave_the_book_in_cash():
    options = {"holdings": cf.Book(cash=1e8), "benchmark": CASE.benchmark}
    best = cf.optimize(FORECAST, cf.TrackingError(), lots=cf.Lots(max_names=3), **options)
    chosen = best.weights.index[best.weights > 0]
    assert len(chosen) == 3 and best.cash < 1e-4 and "Whole lots cost" in best.notes[-1]
    others = cf.Weight(where=CASE.ids.drop(chosen), max=0)
    ideal = cf.optimize(FORECAST, cf.TrackingError(), [others], **options)
    assert best.risk == pytest.approx(ideal.risk, rel=1e-3)
    with pytest.raises(cf.InfeasibleError, match="max_names"):
        cf.optimize(FORECAST, limits=[cf.Weight(max=0.1)], lots=cf.Lots(max_names=5), **options)


def test_a_cash_limit_of_zero_still_trades():
    best = cf.optimize(FORECAST, limits=[cf.Cash(max=0)], holdings=cf.Book(FACE), lots=LOTS)
    assert best.rounding_loss < 1e-4 and best.turnover > 0.1


@pytest.mark.parametrize("risk", RISKS)
def test_a_risk_limit_within_reach_only_after_costs(risk):
    least = cf.optimize(FORECAST, risk, holdings=CASE.held).risk
    limits = [cf.Risk(risk, max=least + abs(least) / 1000)]
    best = cf.optimize(FORECAST, risk, limits, objective="max_return", holdings=CASE.held)
    assert best.risk == pytest.approx(limits[0].max, rel=1e-6) and best.cash < 1e-6


def test_a_flow_makes_no_breach_of_its_own():
    largest = (FACE * DIRTY).max() / (FACE @ DIRTY)
    options = {"objective": "max_return", "breach": "not_worsen", "lots": LOTS}
    book, limits = cf.Book(FACE, flow=-1e7), [cf.Weight(max=1.01 * largest)]
    best = cf.optimize(FORECAST, limits=limits, holdings=book, **options)
    assert best.weights.max() <= 1.01 * largest + 1e-9
    assert best.limits["before"].max() == pytest.approx(largest)


def test_percentages_are_not_taken_for_weights():
    with pytest.raises(cf.InputError, match="add up to 100"):
        cf.risk_report(FORECAST, 100 * CASE.held)
