import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from riskmodels.migration.dynamics import MigrationDynamics
from scenarios.migration.engine import MigrationEngine
from scenarios.sampling.streams import Streams
from scenarios.tail import mean_error, tail_of

AS_OF, CURVE = "2026-03-05", cf.Curve.flat(0.04)


def universe(**columns):
    table = pd.DataFrame({"coupon": 5.0, "maturity": "2031-03-05", "spread": 150.0} | columns)
    return cf.read_universe(table.assign(id=[f"b{k}" for k in table.index]), as_of=AS_OF)


@pytest.fixture(scope="module")
def forecast(market):
    return cf.MigrationModel(curve=market.curve).forecast(market.universe, 100_000, seed=1)


@pytest.mark.parametrize("importance", [False, True])
def test_migration_frequencies_match_the_matrix(importance):
    grades = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
    model = cf.MigrationModel(curve=CURVE, implied_weight=0)
    bonds = universe(rating=grades, spread=[40, 60, 90, 150, 300, 450, 900])
    dynamics = MigrationDynamics(model.book(bonds), model)
    engine = MigrationEngine(dynamics, importance, 200_000, Streams(3))
    for issuer, expected in enumerate(model.rating_graph().matrix.to_numpy()[:-1]):
        usual, moved, bounds = engine.outcomes(issuer)
        intervals = np.full(200_000, usual)
        intervals[moved] = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        states = dynamics.issuers[issuer].states[0][intervals] % 8
        found = np.bincount(states, engine.probabilities, minlength=8)
        error = np.sqrt(expected * engine.probabilities.max())
        assert (np.abs(found - expected) <= 4 * error + 1e-12).all()


def test_simulated_means_match_the_computed_ones(forecast):
    chances, returns = forecast.probabilities.to_numpy(), forecast.scenarios.to_numpy(float).T
    errors = np.array([mean_error(row, chances) for row in returns])
    assert (np.abs(returns @ chances - forecast.mean) < 4 * errors).all()
    np.testing.assert_allclose(forecast.components.sum(axis=1), forecast.mean)
    assert list(forecast.components) == [
        "carry",
        "roll_down",
        "spread_change",
        "migration",
        "default_loss",
    ]


def test_the_covariance_gives_the_simulated_volatility(forecast):
    line = cf.frontier(forecast, cf.Volatility(), [cf.Weight(by="issuer", max=0.05)], 4)
    for weights in (
        pd.Series(1 / 150, forecast.ids),
        *(point.weights for point in line.allocations),
    ):
        report = cf.risk_report(forecast, weights)
        assert report["volatility"] == pytest.approx(
            report["simulated_volatility"], rel=0.03, abs=1e-4
        )


def test_contributions_add_up(forecast, market):
    report = cf.risk_report(forecast, market.book)
    for column in ("issuer", "sector", "rating"):
        for measure in ("expected_return", "volatility", "cvar"):
            assert report.by(column)[measure].sum() == pytest.approx(report[measure])
    summary = report.summary.dropna()
    assert ((summary["low"] <= summary["value"]) & (summary["value"] <= summary["high"])).all()


def test_a_zero_coupon_bond_has_the_closed_form_mean():
    matrix = pd.DataFrame({"BBB": [0.98], "D": [0.02]}, ["BBB"])
    still = cf.SpreadRisk((0,) * 7, sector=0, issuer=0, bond=0)
    settings = {"spreads": {"BBB": 0.015}, "recoveries": {"senior unsecured": 0.4}}
    model = cf.MigrationModel(curve=CURVE, transitions=matrix, spread_risk=still, **settings)
    mean = model.forecast(universe(rating=["BBB"], coupon=0.0), 0).mean.item()
    assert mean == pytest.approx(0.98 * np.exp(0.055) + 0.02 * 0.4 - np.exp(0.04), abs=1e-6)


def test_bonds_of_one_issuer_default_together():
    bonds = universe(
        issuer=["x", "x", "y"], rating="B", maturity=["2029-01-15", "2033-06-01", "2031-03-05"]
    )
    model = cf.MigrationModel(curve=CURVE, recoveries={"senior unsecured": 0.0}, implied_weight=0)
    lost = model.forecast(bonds, 20_000).scenarios < -1.03
    assert lost["b0"].sum() > 500 and (lost["b0"] == lost["b1"]).all()
    assert (lost["b0"] != lost["b2"]).sum() > 500


@pytest.mark.slow
def test_seeds_threads_row_order_and_streaming(market):
    model, shuffled = (
        cf.MigrationModel(curve=market.curve),
        market.bonds.sample(frac=1, random_state=0),
    )
    one = model.forecast(market.universe, 3000, seed=7, threads=1)
    other = model.forecast(cf.read_universe(shuffled, as_of=AS_OF), 3000, seed=7, threads=4)
    np.testing.assert_allclose(other.scenarios[one.ids], one.scenarios, atol=1e-6)
    streamed = model.forecast(market.universe, 3000, seed=7, threads=3, memory=4 * 3000 * 40)
    assert streamed.scenarios.equals(one.scenarios)
    risks = [cf.optimize(f, cf.CVaR(0.9), check_tail=False).risk for f in (one, streamed)]
    assert risks[0] == pytest.approx(risks[1], rel=1e-7)
    again = model.forecast(market.universe, 3000, seed=8)
    assert again.mean.equals(one.mean) and not again.scenarios.equals(one.scenarios)


@pytest.mark.slow
def test_importance_sampling_is_unbiased_and_far_less_noisy():
    market = cf.synthetic_market(30)
    model = cf.MigrationModel(curve=market.curve)

    def cvar(count, seed, importance):
        drawn = model.forecast(market.universe, count, seed, importance=importance).scenario_set
        return tail_of(-drawn.combine(np.full(30, 1 / 30)), drawn.probabilities, 0.99)

    reference = cvar(1_000_000, 99, False)
    values = [cvar(10_000, seed, True).cvar for seed in range(12)]
    error = np.hypot(reference.cvar_error(), np.std(values) / 12**0.5)
    assert np.mean(values) == pytest.approx(reference.cvar, abs=3.5 * error)
    assert np.std(values) < 10 * reference.cvar_error() / 1.5


def test_too_few_scenarios_are_warned_of(forecast, market):
    few = cf.MigrationModel(curve=market.curve).forecast(market.universe, 300)
    with pytest.warns(UserWarning, match="More scenarios are needed"):
        assert not cf.optimize(few, cf.CVaR(0.99)).tail_check["reliable"].any()
    check = cf.optimize(forecast, cf.CVaR(0.99), [cf.Weight(by="issuer", max=0.05)]).tail_check
    assert check["fresh"].item() == pytest.approx(check["optimised"].item(), rel=0.03)
    assert check["fresh"].item() != check["optimised"].item()


def test_a_request_too_large_is_refused_at_once(market):
    with pytest.raises(cf.InputError, match=r"600,000\.0 GB"):
        cf.MigrationModel(curve=market.curve).forecast(market.universe, 10**12)


def test_short_and_distressed_bonds_are_held_but_not_bought():
    maturities = ["2026-09-01", "2031-03-05", "2031-03-05"]
    bonds = universe(rating=["A", "CCC", "A"], maturity=maturities, spread=[50, 2500, 90])
    forecast = cf.MigrationModel(curve=CURVE).forecast(bonds, 0)
    assert list(cf.optimize(forecast).weights) == pytest.approx([0, 0, 1])
    assert forecast.mean["b1"] < 0.1
    held = pd.Series({"b0": 0.3, "b2": 0.7})
    assert cf.optimize(forecast, holdings=held).weights["b0"] == pytest.approx(0.3)


def test_a_bond_valued_to_an_early_call_can_extend():
    bonds = universe(
        issuer="x", rating="BBB", maturity=["2027-06-01", "2077-06-01"], workout="2027-06-01"
    )
    forecast = cf.MigrationModel(curve=CURVE).forecast(bonds, 5000)
    bullet, hybrid = forecast.scenarios.quantile(0.1)
    assert hybrid < bullet - 0.03 and forecast.mean["b1"] < forecast.mean["b0"]
    plain = cf.MigrationModel(curve=CURVE, extension=0).forecast(bonds, 0).mean
    assert plain["b0"] == pytest.approx(plain["b1"])


def test_tail_statistics_count_the_boundary_fractionally():
    tail = tail_of(np.array([1.0, 10, 4, 4, -2]), np.array([0.5, 0.02, 0.02, 0.06, 0.4]), 0.95)
    assert (tail.var, tail.cvar) == (4, pytest.approx((0.02 * 10 + 0.03 * 4) / 0.05))


def test_a_wide_spread_is_no_expected_return():
    def mean(*spreads):
        bonds = universe(issuer="x", rating="A", spread=spreads)
        model = cf.MigrationModel(curve=CURVE, spreads={"A": 0.01})
        return model.forecast(bonds, 0).mean.iloc[-1]

    assert mean(100, 100, 2500) < 0.05
    assert mean(990, 990) == pytest.approx(mean(1010, 1010), abs=0.005)
