"""Lists of few trades, against the textbook's integer program and plain forward selection."""

import os

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from benchmarks.tracking import forward_selection
from scenarios.tail import tail_of

SEEDS = range(*map(int, os.environ.get("CREDITFOLIO_SEEDS", "0:6").split(":")))
LEVEL, VALUE, COST = 0.9, 1e7, 0.002


def small(seed, size=24, count=150):
    """Bonds at par that share a factor and sometimes default, half of them held."""
    rng, ids = np.random.default_rng(seed), [f"B{k}" for k in range(size)]
    beta = rng.uniform(0.005, 0.04, size)
    returns = beta / 2 + np.outer(rng.normal(size=count), beta) + rng.normal(0, 0.01, (count, size))
    returns -= 0.3 * (rng.random((count, size)) < beta / 2)
    table = {"sector": np.arange(size) % 3, "duration": 200 * beta, "price": 100.0}
    table = pd.DataFrame(table, ids).astype({"sector": str})
    face = np.floor(rng.dirichlet(np.full(size // 2, 8.0)) * VALUE / 1000) * 1000
    book = cf.Book(pd.Series(face, ids[: size // 2]), cash=VALUE - face.sum())
    return cf.Forecast.from_scenarios(pd.DataFrame(returns, columns=ids), attributes=table), book


def exact(forecast, book, aversion, piece, trades, names, limited):
    """The best value of CVaR − return / aversion; trades are at least `piece`, in any increment."""
    returns, table = forecast.scenarios.to_numpy(float), forecast.attributes
    held, least = book.face.reindex(forecast.ids, fill_value=0).to_numpy() / VALUE, piece / VALUE
    buy, sell = (cp.Variable(len(held), nonneg=True) for _ in range(2))
    buys, sells, closes = (cp.Variable(len(held), boolean=True) for _ in range(3))
    weights = held + buy - sell - cp.multiply(held, closes)
    paid, var = COST * cp.sum(buy + sell + cp.multiply(held, closes)), cp.Variable()
    rows = [cp.sum(weights) + paid == 1, buys + sells + closes <= 1, closes <= (held > 0)]
    rows += [least * buys <= buy, buy <= buys, least * sells <= sell]
    rows += [sell <= cp.multiply(held - least, sells), cp.sum(buys + sells + closes) <= trades]
    rows.append((held > 0).sum() - cp.sum(closes) + buys @ (held == 0) <= names)
    if limited:
        sectors = table["sector"].to_numpy() == np.array(["0", "1", "2"])[:, None]
        rows += [weights <= 0.2 * (1 - paid), sectors @ weights <= 0.45 * (1 - paid)]
        rows.append((table["duration"].to_numpy() - 3.5) @ weights >= 0)
    cvar = var + cp.sum(cp.pos(-returns @ weights - var)) / (len(returns) * (1 - LEVEL))
    value = cvar - (returns.mean(axis=0) @ weights - paid) / aversion
    return cp.Problem(cp.Minimize(value), rows).solve(cp.HIGHS, mip_rel_gap=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_list_gains_nearly_all_that_the_exact_one_does(seed):
    (forecast, book), limited, aversion = small(seed), seed % 2, (0.2, 2.0)[seed % 4 // 2]
    piece, trades, names = ((1000, 6, 24), (700_000, 24, 24), (1000, 7, 11))[seed % 3]
    limits = [cf.Weight(max=0.2), cf.Weight(by="sector", max=0.45), cf.Average("duration", min=3.5)]
    limits, risk, costs = limits * limited, cf.CVaR(LEVEL), cf.Costs(buy=COST, sell=COST)
    lots = cf.Lots(min_piece=piece, increment=1000, max_trades=trades, max_names=names)
    given = {"risk_aversion": aversion, "holdings": book, "costs": costs, "lots": lots}
    best = cf.optimize(forecast, risk, limits, **given)
    held = book.face.reindex(forecast.ids, fill_value=0) / VALUE
    before = (
        tail_of(
            -forecast.scenarios.to_numpy() @ held.to_numpy(),
            forecast.probabilities.to_numpy(),
            LEVEL,
        ).cvar
        - forecast.mean @ held / aversion
    )
    ideal = exact(forecast, book, aversion, piece, trades, names, limited)
    ours = best.risk - best.expected_return / aversion
    assert ours - ideal <= 0.02 * abs(before - ideal)
    assert not best.is_proven or ours - ideal <= 0.005 * abs(before - ideal)
    assert len(best.trades) <= trades and np.count_nonzero(best.weights) <= names
    assert cf.check(forecast, limits, book, best.trades, costs=costs, lots=lots).ok


@pytest.fixture(scope="module")
def index():
    market = cf.synthetic_market(400)
    forecast = cf.MigrationModel(curve=market.curve).forecast(market.universe, 0)
    sizes = forecast.attributes["amount_outstanding"]
    return forecast, sizes / sizes.sum()


def track(index, book, limits=(), **lots):
    given = {"holdings": book, "benchmark": index[1], "lots": cf.Lots(**lots)}
    return cf.optimize(index[0], cf.TrackingError(), limits, **given)


@pytest.fixture(scope="module")
def tracker(index):
    return track(index, cf.Book(cash=5e7), max_names=40)


def test_tracking_beats_forward_selection_and_is_repeatable(index, tracker):
    assert tracker.risk <= forward_selection(index[0], index[1].to_numpy(), 40)
    assert len(tracker.trades) == 40 and tracker.cash < 1e-3
    assert tracker.rounding_loss > 0 and not tracker.is_proven
    pd.testing.assert_frame_equal(
        track(index, cf.Book(cash=5e7), max_names=40).trades, tracker.trades
    )


@pytest.mark.slow
@pytest.mark.parametrize(("flow", "side"), [(5e6, "buy"), (-5e6, "sell")])
def test_a_flow_with_few_trades_does_not_churn(index, tracker, flow, side):
    book = cf.Book(tracker.trades.set_index("id")["face"], flow=flow)
    best = track(index, book, max_trades=15, min_piece=100_000)
    assert len(best.trades) <= 15 and set(best.trades["side"]) == {side}
    assert 0 <= best.cash < 0.005 and best.risk < 1.15 * tracker.risk


def test_a_small_fund_chooses_its_pieces_by_risk(index):
    best = track(index, cf.Book(cash=2e7), min_piece=200_000)
    # The baseline holds a hundred equal pieces, and swaps each in turn for the best other.
    matrix, pieces = index[0].covariance.to_frame().to_numpy(), np.arange(100)
    active = np.bincount(pieces, minlength=len(matrix)) / 100 - index[1].to_numpy()
    for k in np.tile(np.arange(100), 10):
        active[pieces[k]] -= 0.01
        pieces[k] = (2 * matrix @ active + 0.01 * np.diag(matrix)).argmin()
        active[pieces[k]] += 0.01
    assert best.trades["face"].min() >= 200_000
    assert best.risk < np.sqrt(active @ matrix @ active)


def test_when_time_runs_out_the_best_list_so_far_is_given(index):
    best = track(index, cf.Book(cash=5e7), max_names=120, time_limit=0.1)
    assert 0 < len(best.trades) <= 120 and best.cash < 0.01
    assert "lots_time_limit" in {note.code for note in best.notes}
