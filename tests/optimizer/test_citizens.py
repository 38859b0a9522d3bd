"""Each regulatory or own limit under every objective, on frontiers, in lots and in `check`."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import creditfolio as cf

pytestmark = pytest.mark.filterwarnings("ignore:More scenarios")
CAP = cf.Weight(by="issuer", max=0.2)
OWED = cf.Liabilities({"2029-12-31": 4e6, "2033-12-31": 1e7})


def by_face(weights, table):
    face = weights / (table["price"] + table["accrued"])
    return face / face.sum()


def large_issuers(weights, table):
    groups = weights.groupby(table["issuer"]).sum()
    return groups[groups > 0.06 + 1e-6].sum()


# A limit, its value computed from the shares of the value after trading, and its bound.
CASES = {
    "concentration": (cf.Concentration(above=0.06, max=0.4), large_issuers, 0.4),
    "constraint": (
        cf.Constraint(lambda w, _: [cp.sum_largest(w, 5) <= 0.3]),
        lambda weights, _: weights.nlargest(5).sum(),
        0.3,
    ),
    "face weight": (
        cf.Weight(by="sector", max=0.2, basis="face"),
        lambda weights, table: by_face(weights, table).groupby(table["sector"]).sum().max(),
        0.2,
    ),
    "face average": (
        cf.Average("average_life", min=7.5, basis="face"),
        lambda weights, table: -by_face(weights, table) @ table["average_life"],
        -7.5,
    ),
    "capital": (
        cf.Contribution("solvency_spread", max=0.07),
        lambda weights, table: weights @ table["solvency_spread"],
        0.07,
    ),
}
AIMS = {
    "volatility": {},
    "cvar": {"risk": cf.CVaR(0.9)},
    "tracking": {"risk": cf.TrackingError(), "benchmark": "universe"},
    "return": {"objective": "max_return"},
    "utility": {"risk_aversion": 0.1},
    "ratio": {"objective": "max_ratio"},
    "yield": {"maximize": "yield"},
}


@pytest.fixture(scope="module")
def small():
    return cf.synthetic_market(60)


@pytest.fixture(scope="module")
def forecast(small):
    return cf.MigrationModel(curve=small.curve).forecast(small.universe, 500, seed=1)


def assert_met(case, forecast, best):
    _, value, bound = CASES[case]
    assert value(best.weights / (1 - best.cost), forecast.attributes) <= bound + 2e-6


@pytest.mark.partly_slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("aim", AIMS)
def test_every_objective(forecast, case, aim):
    best = cf.optimize(forecast, limits=[CAP, CASES[case][0]], check_tail=False, **AIMS[aim])
    assert_met(case, forecast, best)


@pytest.mark.parametrize("case", CASES)
def test_frontiers(forecast, case):
    line = cf.frontier(forecast, limits=[CAP, CASES[case][0]], points=3)
    assert np.all(np.diff(line.table["risk"]) > 0)
    for point in line.allocations:
        assert_met(case, forecast, point)


@pytest.mark.partly_slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("aim", ["max_return", "min_risk", "min_cost"])
def test_lots_meet_the_limit_and_pass_the_check(forecast, small, case, aim):
    limits, lots = [CAP, CASES[case][0]], cf.Lots(min_piece=100_000, time_limit=3)
    book = small.book
    if aim == "min_cost":
        limits, book = [*limits, OWED], cf.Book(cash=15e6)
    best = cf.optimize(forecast, limits=limits, objective=aim, holdings=book, lots=lots)
    assert_met(case, forecast, best)
    assert cf.check(forecast, limits, book, best.trades, lots=lots).ok
    assert best.rounding_loss < 0.01 * abs(best.objective_value)


def test_the_total_of_any_column_is_maximised(forecast):
    best = cf.optimize(forecast, limits=[cf.Weight(max=0.25)], maximize="esg_score")
    assert best.objective_value == pytest.approx(forecast.attributes.esg_score.nlargest(4).mean())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"maximize": "yeild"}, "yield"),
        ({"maximize": "sector"}, "not a number"),
        ({"maximize": "gaps"}, "blank for"),
        ({"maximize": "yield", "objective": "min_risk"}, "cannot go with"),
    ],
)
def test_what_cannot_be_maximised_is_named(forecast, arguments, words):
    gaps = forecast.with_attributes(pd.DataFrame({"gaps": 1.0}, forecast.ids).shift())
    with pytest.raises(cf.InputError, match=words):
        cf.optimize(gaps, **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [cf.Weight(by="issuer", max=0.08), CASES["concentration"][0]])
def test_costs_of_other_trades_do_not_worsen_a_breach(forecast, small, limit):
    face, issuers = small.book.face, forecast.attributes["issuer"]
    totals = face.groupby(issuers).sum()
    least = face.index[issuers[face.index] == totals.idxmin()][0]
    other = issuers.index[~issuers.isin(totals.index)][0]
    switch = pd.Series({least: -2e6, other: 1e6})
    assert not cf.check(forecast, [limit], small.book, switch).ok
    assert cf.check(forecast, [limit], small.book, switch, breach="not_worsen").ok
    limits = [limit, cf.Hold(list(face.index.drop(least))), cf.MustSell([least])]
    best = cf.optimize(forecast, limits=limits, holdings=small.book, breach="not_worsen")
    assert best.cost > 0 and best.weights[least] == 0


def test_a_cap_on_sales_is_explained_as_a_cap(forecast, small):
    limits = [cf.TradeSize(max=0.01)]
    best = cf.optimize(forecast, limits=limits, holdings=small.book, objective="max_return")
    assert best.explanations[0].startswith("Raising the trade size cap from 1% to 2%")
