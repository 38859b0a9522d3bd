"""Hedges in every credit model: shared defaults and spreads, and moments that fit the scenarios."""

import pickle

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf

MODELS = [cf.MigrationModel, cf.HazardModel, cf.StructuralModel]
END = {"maturity": "2031-03-20"}
BOND = END | {"id": "bond", "issuer": "ACME", "coupon": 6.8, "price": 100.0, "rating": "B+"}
HEDGES = [
    END | {"id": "cds", "kind": "cds", "issuer": "Acme Inc", "spread": 290},
    END | {"id": "standard", "kind": "cds", "issuer": "ACME", "spread": 290, "coupon": 1},
    END | {"id": "basket", "kind": "cds_index", "spread": 200, "members": "ACME; Synthetic 0001"},
    {"id": "swap", "kind": "swap", "maturity": "2036-03-05"},
]
IDS = [hedge["id"] for hedge in HEDGES]


@pytest.fixture(scope="module")
def small():
    return cf.synthetic_market(15)


def universe_of(small, *hedges, bond=BOND):
    table = pd.concat([small.bonds, pd.DataFrame([bond, *hedges])], ignore_index=True)
    return cf.read_universe(table, as_of=small.universe.as_of)


@pytest.fixture(scope="module", params=MODELS)
def model(request, small):
    return request.param(curve=small.curve)


@pytest.fixture(scope="module")
def forecast(model, small):
    return model.forecast(universe_of(small, *HEDGES), 20_000)


@pytest.mark.partly_slow
def test_protection_shares_every_default_and_recovery(forecast):
    returns = forecast.scenarios
    failed = returns[returns.bond < -0.5]
    assert len(failed) > 100 and (returns.bond[returns.cds < -0.5] < -0.4).all()
    assert (failed.bond - failed.cds).abs().quantile(0.9) < 0.05
    assert (failed.standard - failed.cds).median() == pytest.approx(
        forecast.attributes.upfront["standard"] / 100, abs=0.01
    )
    assert failed.basket.mean() < -0.25
    chances = forecast.attributes.default_probability
    assert chances["cds"] == chances["bond"]


def test_a_hedged_bond_keeps_little_tail_and_little_return(forecast):
    bare, hedged = (cf.risk_report(forecast, {"bond": 1.0, "cds": x}) for x in (0.0, -1.0))
    assert 0 < hedged["cvar"] < 0.1 * bare["cvar"]
    assert abs(hedged["expected_return"]) < 0.15 * bare["expected_return"]
    assert abs(hedged["loss_in_autumn_2008"]) < 0.2 * bare["loss_in_autumn_2008"]
    assert hedged["volatility"] == pytest.approx(hedged["simulated_volatility"], rel=0.05)
    assert hedged.contributions.cvar.sum() == pytest.approx(hedged["cvar"])


@pytest.mark.slow
@pytest.mark.parametrize("returns", ["excess", "total"])
def test_moments_agree_with_the_scenarios(model, small, returns):
    model = type(model)(curve=small.curve, returns=returns)
    forecast = model.forecast(universe_of(small, *HEDGES), 20_000).select(["bond", *IDS])
    drawn, chances = forecast.scenarios.astype(float), forecast.probabilities
    centred = drawn - chances @ drawn
    errors = np.sqrt(chances**2 @ centred**2)
    assert ((chances @ drawn - forecast.mean).abs() <= 4 * errors + 1e-7).all()
    computed = forecast.covariance.to_frame().to_numpy()
    sizes = np.sqrt(np.outer(*[np.diag(computed)] * 2))
    assert (np.abs(centred.T @ centred.mul(chances, axis=0) - computed) <= 0.1 * sizes + 1e-10).all(
        axis=None
    )
    # Nothing is invested, so a hedge earns no riskless return, whatever its upfront.
    assert forecast.mean["standard"] == pytest.approx(forecast.mean["cds"], abs=0.002)
    assert abs(forecast.mean["swap"]) < 1e-4
    assert (computed[-1, -1] ** 0.5 > 0.05) == (returns == "total")


def test_a_swap_takes_the_rate_risk_out_of_a_government_bond(small):
    bond = BOND | {"maturity": "2036-03-05", "coupon": 4.1, "riskless": True}
    model = cf.MigrationModel(curve=small.curve, returns="total")
    forecast = model.forecast(universe_of(small, HEDGES[-1], bond=bond), 2000)
    bare, hedged = (cf.risk_report(forecast, {"bond": 1.0, "swap": x}) for x in (0.0, -1.0))
    for measure in ("volatility", "simulated_volatility"):
        assert hedged[measure] < 0.15 * bare[measure]


def test_hedges_leave_the_bonds_forecast_alone(model, small, forecast):
    alone = model.forecast(universe_of(small), 0)
    np.testing.assert_allclose(forecast.mean[alone.ids], alone.mean, atol=2e-5)
    assert forecast.attributes.dtypes[alone.attributes.columns].equals(alone.attributes.dtypes)


@pytest.mark.slow
def test_an_index_of_a_rating_mix_follows_the_market_and_no_one_default(small):
    index = END | {"id": "HY", "kind": "cds_index", "spread": 350, "rating_mix": "BB 60%, B 40%"}
    forecast = cf.MigrationModel(curve=small.curve).forecast(universe_of(small, index), 4000)
    returns, figures = forecast.scenarios, forecast.attributes.loc["HY"]
    assert returns.HY.corr(returns[small.universe.ids].mean(axis=1)) > 0.8
    assert forecast.components.carry["HY"] == pytest.approx(0.035, rel=0.1)
    assert 0.005 < figures.default_probability < 0.03 and figures.grade in ("BB", "B")


@pytest.mark.slow
def test_the_users_default_probability_for_a_bond_reaches_its_protection(small):
    views = [cf.View(["bond"], default_probability=0.2), cf.View(expected_return=0.5)]
    forecast = cf.MigrationModel(curve=small.curve).forecast(
        universe_of(small, *HEDGES), 0, views=views
    )
    assert forecast.attributes.default_probability["cds"] == pytest.approx(0.2)
    assert forecast.mean["cds"] < -0.08 and abs(forecast.mean["swap"]) < 1e-9


@pytest.mark.slow
def test_streamed_saved_and_pickled_scenarios_are_the_same(small, tmp_path):
    model, universe = cf.MigrationModel(curve=small.curve), universe_of(small, *HEDGES)
    forecast = model.forecast(universe, 500)
    forecast.save(tmp_path / "f.zip")
    copies = [cf.Forecast.load(tmp_path / "f.zip"), pickle.loads(pickle.dumps(forecast))]
    for copy in (*copies, model.forecast(universe, 500, memory=1e4)):
        pd.testing.assert_frame_equal(copy.scenarios, forecast.scenarios)
        np.testing.assert_array_equal(copy.payments.amounts, forecast.payments.amounts)


@pytest.mark.slow
def test_without_a_curve_hedges_take_the_bonds_rates(small):
    valued = cf.value_bonds(universe_of(small), small.curve)
    table = pd.concat([small.bonds, pd.DataFrame([BOND])]).assign(spread=1e4 * valued.spread.values)
    universe = cf.read_universe(table, as_of=small.universe.as_of, hedges=pd.DataFrame(HEDGES))
    bare, usual = (cf.MigrationModel(curve=x).forecast(universe, 0) for x in (None, small.curve))
    np.testing.assert_allclose(bare.mean[IDS], usual.mean[IDS], atol=5e-4)
    assert bare.attributes.duration["swap"] == pytest.approx(
        usual.attributes.duration["swap"], 0.02
    )


@pytest.mark.parametrize("has_curve", [True, False])
def test_a_swap_expects_no_excess_return_at_negative_rates(has_curve):
    bond = BOND | {"coupon": 0.3, "rating": "A", "spread": 100}
    universe = cf.read_universe(pd.DataFrame([bond, HEDGES[-1]]), as_of="2026-03-05")
    curve = cf.Curve.from_zero([1, 10], [-0.007, -0.007]) if has_curve else None
    forecast = cf.MigrationModel(curve=curve).forecast(universe, 0)
    assert forecast.attributes.coupon["swap"] < -0.006
    assert forecast.mean["swap"] == pytest.approx(0, abs=1e-9)
