import datetime as dt

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from riskmodels.credit.rate_risk import RateDraws, RateRisk
from riskmodels.curves.hull_white import HullWhite

TODAY, CURVE = dt.date(2026, 3, 5), cf.Curve.from_zero([1, 10, 30], [0.035, 0.042, 0.047])
SPREADS = {"AAA": 0.004, "A": 0.008, "BBB": 0.013, "B": 0.04}
MODELS = pytest.mark.parametrize("model", [cf.MigrationModel, cf.StructuralModel])


@pytest.fixture(scope="module")
def bonds():
    rows = {
        "short": {"years": 0.5},
        "five": {"years": 5},
        "thirty": {"years": 30},
        "zero": {"years": 10, "coupon": 0.0},
        "floater": {"years": 5, "margin": 0.013, "frequency": 4},
        "callable": {"years": 5, "call_date": TODAY + dt.timedelta(180), "call_price": 100.0},
    }
    table = pd.DataFrame.from_dict(rows, orient="index").fillna({"coupon": 0.05})
    table["maturity"] = [TODAY + dt.timedelta(round(365 * years)) for years in table.pop("years")]
    return cf.Universe.from_table(table.assign(rating="BBB", quoted_spread=0.013), TODAY)


def rate_risk(bonds, **settings):
    book = cf.MigrationModel(curve=CURVE, spreads=SPREADS, **settings).book(bonds)
    return book, RateRisk(book, book.table["spread"].to_numpy())


# A rate move alone is exact. With a large spread move too, the bound is that of the manual.
@pytest.mark.parametrize(("spread_move", "allowed"), [(0.0, 2e-5), (0.015, 2.5e-3)])
@pytest.mark.parametrize("shock", [-2.33, 2.33])
def test_values_match_discounting_each_payment(bonds, shock, spread_move, allowed):
    book, risk = rate_risk(bonds)
    flows, rates, spreads = book.valuation.flows, book.model.rates, book.table["spread"].to_numpy()
    before = book.values.exact(spreads + spread_move) + book.values.riskless
    draws, rows = RateDraws.of(np.array([shock]), np.zeros(1)), np.arange(len(spreads))
    ours = before * (1 + risk.change(rows, draws)[:, 0] * risk.damping(rows, before))
    # No term premium: the shock is centred where bonds are expected to earn their forward rate.
    move = shock * rates.shock_variance(1.0) ** 0.5 - rates.shock_integral_covariance(1.0)
    for name in ("five", "thirty", "zero"):
        row = book.table.index.get_loc(name)
        times, amounts = (x[flows.owner == row] for x in (flows.times, flows.amounts))
        later = times > 1
        prices = rates.zero_price(CURVE, 1.0, times[later], move)
        prices *= np.exp(-(spreads[row] + spread_move) * (times[later] - 1))
        # Half a year's interest on one coupon moves by about a quarter of the shock's size.
        earned = CURVE.discount(times[~later]) / CURVE.discount(1.0)
        earned *= 1 + move * (1 - times[~later] ** 2) / 2
        dirty = book.table.loc[name, ["price", "accrued"]].sum()
        exact = (amounts[later] @ prices + amounts[~later] @ earned) / dirty
        assert ours[row] == pytest.approx(exact, abs=allowed)


def test_a_floater_only_has_the_risk_of_its_coupons(bonds):
    settings = {"curve": CURVE, "spreads": SPREADS, "returns": "total", "risks": ["rate"]}
    forecast = cf.StructuralModel(**settings).forecast(bonds, 0)
    size = pd.Series(forecast.covariance.variances() ** 0.5, forecast.ids)
    # Its coupons earn the short rate from the next reset to the horizon, here by small steps.
    step, rates = 1 / 2000, HullWhite()
    times = np.arange(step / 2, 1, step)
    kernel = np.triu(np.exp(-rates.reversion * (times - times[:, None])))[:, times > 0.25].sum(
        axis=1
    )
    coupons = rates.volatility * step**1.5 * np.linalg.norm(kernel)
    assert size["floater"] == pytest.approx(coupons, rel=0.15)
    assert size["floater"] < size["five"] / 5


def test_falling_rates_stop_at_the_call_price(bonds):
    book, risk = rate_risk(bonds)
    draws, rows = RateDraws.of(np.array([-3.0, 3.0]), np.zeros(2)), np.arange(len(bonds))
    values = pd.DataFrame(risk.value[:, None] * (1 + risk.change(rows, draws)), book.table.index)
    ceiling = pd.Series(book.values.cap + book.values.paid, book.table.index)["callable"]
    assert values.loc["callable", 0] <= ceiling < values.loc["five", 0]
    fall = 1 - values[1] / risk.value
    assert 0.7 * fall["five"] < fall["callable"] < fall["five"]


@MODELS
def test_without_rate_risk_the_riskless_return_is_all_that_is_added(model, bonds):
    settings = {"curve": CURVE, "spreads": SPREADS, "rates": HullWhite(volatility=0)}
    excess, total = (
        model(returns=kind, **settings).forecast(bonds, 500, importance=False)
        for kind in ("excess", "total")
    )
    assert (total.mean - excess.mean).to_numpy() == pytest.approx(np.expm1(0.035), abs=1e-7)
    assert (total.scenarios - excess.scenarios).to_numpy() == pytest.approx(
        np.expm1(0.035), abs=1e-6
    )
    expected = excess.covariance.to_frame().to_numpy()
    assert total.covariance.to_frame().to_numpy() == pytest.approx(expected, rel=0.01, abs=1e-7)


@pytest.mark.partly_slow
@MODELS
@pytest.mark.parametrize(("link", "horizon"), [(-0.3, 1.0), (0.8, 2.0), (-1.0, 0.25)])
def test_moments_agree_with_scenarios(model, link, horizon):
    market = cf.synthetic_market(30)
    settings = {"returns": "total", "rate_correlation": link, "horizon": horizon}
    forecast = model(curve=market.curve, **settings).forecast(market.universe, 100_000, seed=3)
    returns, chances = forecast.scenarios.to_numpy(float), forecast.probabilities.to_numpy()
    misses = returns - forecast.mean.to_numpy()
    assert (np.abs(chances @ misses) < 4 * np.sqrt(chances**2 @ misses**2)).all()
    assert forecast.components.sum(axis=1).to_numpy() == pytest.approx(forecast.mean.to_numpy())
    assert returns.min() >= -1
    random = np.random.default_rng(0)
    for weights in (*random.dirichlet(np.ones(30), 4), random.dirichlet(np.ones(30)) - 1 / 30):
        simulated = np.sqrt(chances @ (misses @ weights) ** 2)
        assert forecast.covariance.volatility(weights) == pytest.approx(simulated, rel=0.03)


@MODELS
def test_rates_that_fall_when_spreads_widen_are_a_hedge(model, bonds):
    def variance(link):
        settings = {"returns": "total", "rate_correlation": link, "spreads": SPREADS}
        forecast = model(curve=CURVE, **settings).forecast(bonds, 0)
        return forecast.covariance.to_frame().loc["thirty", "thirty"]

    assert variance(-0.5) < 0.8 * variance(0.0) < 0.8**2 * variance(0.5)


@MODELS
def test_total_returns_need_no_curve_if_the_file_has_spreads(model):
    table = pd.DataFrame({"rating": "A", "coupon": 0.05, "price": 100.0}, ["only"])
    table = table.assign(quoted_spread=0.01, maturity=dt.date(2031, 3, 5))
    forecast = model(returns="total").forecast(cf.Universe.from_table(table, TODAY), 0)
    earned = forecast.components.loc["only", ["riskless_return", "carry"]].sum()
    assert earned == pytest.approx(1.025**2 - 1, abs=3e-4)


@pytest.mark.partly_slow
@pytest.mark.parametrize("model", [cf.MigrationModel, cf.StructuralModel, cf.HazardModel])
def test_a_term_premium_pays_for_duration_in_the_mean_and_the_scenarios(model, bonds):
    settings = {"curve": CURVE, "spreads": SPREADS, "returns": "total"}
    plain, paid = (
        model(rates=HullWhite(term_premium=premium), **settings).forecast(bonds, 4_000)
        for premium in (0.0, 0.002)
    )
    gain = (1 + paid.mean) / (1 + plain.mean) - 1
    # Ageing from ten years to nine, the zero earns π B(τ) a year, less π B(τ) on a one-year bill.
    ages = np.linspace(0.0005, 0.9995, 1000)
    assert gain["zero"] == pytest.approx(
        np.expm1(0.002 * np.mean(np.exp(-0.08 * ages) - np.exp(-0.08 * (9 + ages))) / 0.08),
        rel=0.01,
    )
    assert gain["floater"] < 0 and gain["short"] < 0 < gain["five"] < gain["thirty"]
    drawn = plain.probabilities @ (paid.scenarios - plain.scenarios)
    assert drawn.to_numpy() == pytest.approx((paid.mean - plain.mean).to_numpy(), abs=1e-4)
