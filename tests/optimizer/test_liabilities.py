"""Cover of dated liabilities, against the plain linear program and closed forms."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import creditfolio as cf

TODAY, CURVE = pd.Timestamp("2026-03-05"), cf.Curve.flat(0.04)
OWED = pd.Series(4e6, pd.date_range("2026-06-30", periods=20, freq="6ME"))
CASH = cf.Book(cash=1e8)


@pytest.fixture(scope="module")
def forecast(market):
    return cf.MigrationModel(curve=market.curve).forecast(market.universe, 2000)


def forecast_of(*bonds, **columns):
    usual = {"coupon": 5.0, "maturity": "2031-03-05", "price": 100.0, "rating": "BBB"}
    table = pd.DataFrame([usual | {"id": k} | bond for k, bond in zip("ABC", bonds, strict=False)])
    universe = cf.read_universe(table.assign(**columns), as_of=TODAY)
    return cf.MigrationModel(curve=CURVE, implied_weight=0.0).forecast(universe, 0)


def cheapest(forecast, limit, *others):
    return cf.optimize(forecast, limits=[limit, *others], objective="min_cost", holdings=CASH)


def carried(bond, dates, rate):
    """What 1 of face of a half-yearly bullet has paid, with interest, by each date."""
    days = [bond.maturity - pd.DateOffset(months=6 * k) for k in range(70)]
    paid = [(day, bond.coupon / 2 + (k == 0)) for k, day in enumerate(days) if day > TODAY]
    return [sum(x * grown(day, date, rate) for day, x in paid if day <= date) for date in dates]


def grown(start, end, rate):
    return (1 + rate) ** ((end - start).days / 365)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.0, 0.03])
def test_the_cheapest_cover_is_the_plain_programs(forecast, rate):
    bonds = forecast.attributes.query("buyable and kind == 'fixed' and call_date.isna()")
    columns = [carried(bond, OWED.index, rate) for bond in bonds.itertuples()]
    columns.append([grown(TODAY, date, rate) for date in OWED.index])
    owed = [
        sum(x * grown(day, date, rate) for day, x in OWED[:date].items()) for date in OWED.index
    ]
    matrix, prices = np.array(columns).T, np.r_[(bonds.ask + bonds.accrued) / 100, 1.0]
    plain = linprog(prices, -matrix, -np.array(owed)).fun

    best = cheapest(forecast.select(bonds.index), cf.Liabilities(OWED, reinvestment=rate))
    kept, face = best.cover.cash.sum(), best.trades.set_index("id").face
    assert plain * (1 - 1e-9) <= 1e8 * best.objective_value <= plain * 1.002
    assert best.trades.amount.sum() + kept == pytest.approx(1e8 * best.objective_value)
    assert (face % 1000 == 0).all()
    surplus = matrix @ np.r_[face.reindex(bonds.index, fill_value=0), kept] - owed
    assert surplus.min() > -20
    assert best.cover.surplus.iloc[-1] == pytest.approx(surplus[-1], abs=1)
    assert best.cover.liabilities.sum() == OWED.sum()


@pytest.mark.parametrize(
    "terms",
    [
        {"call_date": "2028-03-05", "price": 103},
        {"call_date": "2028-03-05", "price": 97},
        {"workout": "2028-03-05"},
        {"call_date": "2028-03-05", "workout": "2031-03-05"},
    ],
)
def test_a_callable_covers_only_what_it_pays_called_or_not(terms):
    forecast = forecast_of(terms)
    days = (pd.to_datetime(["2028-06-30", "2030-06-30", "2031-06-30"]) - TODAY).days.to_numpy()
    paid = forecast.payments.promised(days, 0.0)[0] * forecast.attributes.price.iloc[0]
    np.testing.assert_allclose(paid, [10, 20, 110])


def test_a_perpetual_may_never_repay_and_a_loan_may_at_once():
    endless = {"maturity": None, "call_date": "2028-03-05"}
    loan = {"margin": 300, "coupon": 7.0, "loan": True}
    paid = forecast_of(endless, loan).payments.promised(np.array([3660]), 0.0)[:, 0]
    np.testing.assert_allclose(paid, [0.5, 1 + 0.07 * 30 / 360], rtol=1e-3)


def test_expected_payments_and_the_shortfall_follow_the_default_curve():
    zero = {"coupon": 0.0, "price": 70.0, "rating": "BB", "recovery": 0.4}
    forecast, owed = forecast_of(zero), {"2031-03-05": 1e6}
    chance = cf.MigrationModel().rating_graph().notched.default_curves([5])["BB"].iloc[0]
    costs = {}
    for name, limit in {
        "promised": cf.Liabilities(owed),
        "late": cf.Liabilities(owed, "expected", delay=5),
        "prompt": cf.Liabilities(owed, "expected", delay=0),
    }.items():
        best = cheapest(forecast, limit)
        costs[name] = best.objective_value - best.rounding_loss
        assert best.summary["shortfall_chance"] == pytest.approx(chance, rel=0.15)
    assert 1 - costs["promised"] / costs["late"] == pytest.approx(chance, rel=0.02)
    lost = [1 - costs["promised"] / costs[name] for name in ("prompt", "late")]
    # The claim grows from the price of 70 to face.
    assert 1 - 0.4 < lost[0] / lost[1] < 1 - 0.4 * 0.7


def test_simulated_defaults_average_to_the_expected_payments(forecast):
    payments, days = forecast.payments, np.array([20_000])
    weights = (forecast.attributes.call_date.isna() / 150).to_numpy()
    drawn = payments.simulated(weights, days, 0.0, 1.0, 4000)[:, 0]
    expected = weights @ payments.expected(days, 0.0, 1.0)[:, 0]
    assert abs(drawn.mean() - expected) < 3 * drawn.std() / 4000**0.5 < 0.01


def test_a_riskless_cover_never_falls_short():
    limit = cf.Liabilities(OWED / 1e8, "expected")
    best = cf.optimize(forecast_of({}, riskless=True), limits=[limit], objective="min_cost")
    assert best.weights["A"] > 0.1 and not best.cover.shortfall_chance.any()


def test_payments_survive_selection_saving_and_pickling(forecast, tmp_path):
    part, limit = forecast.select(forecast.ids[::-2]), cf.Liabilities(OWED, "expected")
    part.save(tmp_path / "part.zip", scenarios=False)
    best = cheapest(part, limit)
    for copy in (cf.Forecast.load(tmp_path / "part.zip"), pickle.loads(pickle.dumps(part))):
        pd.testing.assert_frame_equal(cheapest(copy, limit).cover, best.cover)
    whole = cf.check(forecast, [limit], CASH, best.trades)
    assert whole.ok
    np.testing.assert_allclose(whole.cover.payments, best.cover.payments)


@pytest.mark.filterwarnings("ignore:More scenarios")
@pytest.mark.parametrize(
    "aim",
    [
        {"risk": cf.CVaR(0.95)},
        {"objective": "max_return"},
        {"objective": "max_ratio"},
        {"risk_aversion": 0.2},
    ],
)
def test_every_objective_keeps_the_cover(forecast, aim):
    limits = [cf.Liabilities(OWED), cf.Cash(max=0.2), cf.Weight(by="issuer", max=0.1)]
    best = cf.optimize(forecast, limits=limits, holdings=CASH, **aim)
    assert cf.check(forecast, limits, CASH, best.trades).ok
    assert best.cover.surplus.min() > -20


def test_a_frontier_keeps_the_cover(forecast):
    line = cf.frontier(forecast, limits=[cf.Liabilities(OWED / 1e8), cf.Cash(max=0.2)], points=3)
    assert all(point.cover.surplus.min() > -1e-6 for point in line.allocations)


def test_too_little_money_names_the_dates_that_must_give(forecast):
    with pytest.raises(cf.InfeasibleError, match="'liabilities' for 20") as caught:
        cheapest(forecast, cf.Liabilities(3 * OWED))
    assert (caught.value.relaxations.needed < caught.value.relaxations.bound).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (({2030: 1.0},), "no such date"),
        (({"03/04/2030": 1.0},), "no such date"),
        (({"2030-01-01": np.nan},), "2030-01-01 must be a number"),
        ((-OWED,), "positive numbers"),
        (([1, 2],), "Series or mapping"),
        ((OWED, "hoped"), "promised"),
        ((OWED, "promised", 3), "reinvestment"),
    ],
)
def test_bad_schedules_are_named(arguments, words):
    with pytest.raises(cf.InputError, match=words):
        cf.Liabilities(*arguments)


def test_where_it_cannot_apply_it_says_why(forecast):
    moments = cf.Forecast.from_moments(forecast.mean, forecast.covariance.to_frame())
    for given, amounts, more, words in [
        (moments, OWED / 1e8, {}, "no dated payments"),
        (forecast, OWED, {}, "Book"),
        (forecast, OWED / 1e8, {"long_only": False}, "long-only"),
        (forecast, {"2020-01-01": 0.1}, {}, "before the prices"),
    ]:
        with pytest.raises(cf.InputError, match=words):
            cf.optimize(given, limits=[cf.Liabilities(amounts)], **more)


def test_a_run_file_reads_the_schedule(market_files, market):
    OWED.rename_axis("date").rename("amount").to_csv(market_files / "owed.csv")
    (market_files / "run.toml").write_text(
        'as_of = 2026-03-05\nuniverse.file = "bonds.csv"\nmarket.curve = "curve.csv"\n'
        'model.scenarios = 0\nportfolio.cash = 1e8\nobjective.kind = "min_cost"\n'
        '[[limits]]\nkind = "liabilities"\nfile = "owed.csv"\nreinvestment = "2%"\n'
    )
    run = cf.read_run(market_files / "run.toml")
    direct = cheapest(run.forecast, cf.Liabilities(OWED, reinvestment=0.02))
    assert run.optimize().objective_value == pytest.approx(direct.objective_value)
