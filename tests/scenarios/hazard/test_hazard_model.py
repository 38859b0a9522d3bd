"""The hazard model on a universe: against the paper's closed forms, and its own simulation."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

import creditfolio as cf
from riskmodels.curves.hull_white import HullWhite
from riskmodels.hazard.cumulants import PortfolioMoments
from riskmodels.hazard.defaults import default_chance, matching_mean
from scenarios.tail import mean_error

AS_OF, CURVE = "2026-03-05", cf.Curve.flat(0.03)
RISING = pd.DataFrame(
    {"A": [0.004, 0.05, 0.2], "BB": [0.03, 0.2, 0.5], "CCC": [0.3, 0.9, 0.995]}, [1, 5, 12]
)


def universe_of(rows, **shared):
    columns = ["id", "issuer", "sector", "rating", "coupon", "maturity", "spread"]
    terms = {"frequency": 1, "settlement_days": 0, "day_count": "ACT/365"} | shared
    return cf.read_universe(pd.DataFrame(rows, columns=columns).assign(**terms), as_of=AS_OF)


@pytest.fixture(scope="module")
def mixed():
    """Short, long, callable, junior, distressed and tight bonds; some share an issuer."""
    rows = [
        ("a1", "Alpha", "x", "A", 4, "2031-03-05", 70),
        ("a2", "Alpha", "x", "A", 5, "2056-03-05", 110),
        ("b1", "Beta", "x", "BB", 6, "2026-09-05", 200),
        ("b2", "Beta", "x", "BB", 6, "2032-03-05", 260),
        ("b3", "Beta", "x", "B", 7, "2034-03-05", 420),
        ("c1", "Gamma", "y", "B", 8, "2031-03-05", 400),
        ("d1", "Delta", "y", "CCC", 9, "2030-03-05", 1900),
        ("e1", "Epsilon", "y", "BBB", 4, "2029-03-05", -5),
    ]
    return universe_of(
        rows,
        call_date=[None] * 5 + ["2027-01-05", None, None],
        call_price=[None] * 5 + [104, None, None],
        seniority=["senior unsecured"] * 4 + ["subordinated"] + ["senior secured"] * 3,
    )


@pytest.fixture(scope="module")
def zeros():
    rows = [
        ("z1", "One", "x", "CCC", 0, "2029-03-05", 3500),
        ("z2", "Two", "x", "CCC", 0, "2031-03-05", 4000),
        ("z3", "Three", "y", "CCC", 0, "2028-03-05", 3000),
    ]
    return universe_of(rows)


def paper_model(**settings):
    """No recovery, and hazards far above zero: the paper's own model."""
    return cf.HazardModel(
        curve=CURVE,
        rates=HullWhite(0.1, 0.0),
        recoveries={"senior unsecured": 0.0},
        hazard_volatility={"CCC": 0.08},
        hazard_correlation=0.5,
        sector_correlation=0.2,
        spread_risk=cf.SpreadRisk(bond=0.0),
        implied_weight=0.0,
        **settings,
    )


def within_four_errors(value, samples, chances):
    return abs(chances @ samples - value) <= 4 * mean_error(samples, chances) + 1e-7


@pytest.mark.parametrize(
    "settings", [{}, {"reversion": 0.5}, {"market_defaults": RISING, "horizon": 1.5}]
)
def test_zero_bonds_have_the_papers_mean_and_covariance(zeros, settings):
    model = paper_model(**settings)
    forecast, market = model.forecast(zeros, 0), model.market(zeros, zeros.ids)
    table = forecast.attributes
    ends, prices = dict(table[["issuer", "years"]].to_numpy()), table["price"].to_numpy() / 100
    mean, covariance = market.zero_moments(model.horizon, ends)
    riskless = 1 / CURVE.discount(model.horizon)
    assert forecast.mean.to_numpy() == pytest.approx(mean.to_numpy() / prices - riskless, abs=1e-8)
    expected = covariance.to_numpy() / np.outer(prices, prices)
    assert forecast.covariance.to_frame().to_numpy() == pytest.approx(expected, rel=2e-5)


def test_linear_time_moments_equal_the_sum_over_all_index_sets(zeros):
    model, weights = paper_model(), pd.Series([0.5, 0.3, 0.2], zeros.ids)
    table, market = model.forecast(zeros, 0).attributes, model.market(zeros, zeros.ids)
    sizes = (100 * weights / table["price"] * CURVE.discount(table["years"] - 1)).to_numpy()
    bonds = list(zip(table["issuer"], table["years"], strict=True))
    moment = {}
    for power in (1, 2, 3, 4):
        picks = [tuple(sorted(pick)) for pick in product(range(3), repeat=power)]
        terms = {pick: market.survival_moment(1, [bonds[k] for k in pick]) for pick in set(picks)}
        moment[power] = sum(np.prod(sizes[list(pick)]) * terms[pick] for pick in picks)
    mean = moment[1]
    variance = moment[2] - mean**2
    third = moment[3] - 3 * mean * moment[2] + 2 * mean**3
    fourth = moment[4] - 4 * mean * moment[3] + 6 * mean**2 * moment[2] - 3 * mean**4
    exact = (mean - np.exp(0.03), variance**0.5, third / variance**1.5, fourth / variance**2)
    assert tuple(vars(model.moments(zeros, weights)).values()) == pytest.approx(exact, rel=1e-6)


@pytest.mark.partly_slow
@pytest.mark.parametrize(
    ("settings", "importance"),
    [
        ({}, True),
        ({}, False),
        ({"reversion": 0.6, "horizon": 3, "market_defaults": RISING}, True),
        ({"returns": "total"}, True),
    ],
)
def test_computed_moments_agree_with_the_scenarios(mixed, settings, importance):
    model = cf.HazardModel(curve=CURVE, **settings)
    forecast = model.forecast(mixed, 150_000, seed=2, importance=importance)
    chances, covariance = forecast.probabilities.to_numpy(), forecast.covariance.to_frame()
    centred = forecast.scenarios.astype(float) - forecast.mean
    for k, first in enumerate(forecast.ids):
        assert within_four_errors(0, centred[first], chances), first
        for second in forecast.ids[k:]:
            products = centred[first] * centred[second]
            assert within_four_errors(covariance.loc[first, second], products, chances)
    weights = pd.Series([0.2, 0.1, 0.1, 0.2, 0.1, 0.2, 0.2, -0.1], forecast.ids)
    moments, swings = model.moments(mixed, weights), centred @ weights
    assert moments.expected_return == pytest.approx(forecast.mean @ weights, abs=1e-5)
    assert moments.volatility**2 == pytest.approx(weights @ covariance @ weights, rel=5e-3)
    assert within_four_errors(moments.skewness * moments.volatility**3, swings**3, chances)
    assert within_four_errors(moments.kurtosis * moments.volatility**4, swings**4, chances)
    assert forecast.components.sum(axis=1).to_numpy() == pytest.approx(forecast.mean.to_numpy())


def test_simulated_defaults_keep_their_probabilities_despite_negative_hazards(mixed):
    certain = dict.fromkeys(("senior secured", "senior unsecured", "subordinated"), 0.0)
    forecast = cf.HazardModel(curve=CURVE, recoveries=certain).forecast(mixed, 200_000, seed=3)
    failed, table = forecast.scenarios < -1.03, forecast.attributes
    assert table.loc["a1", "negative_hazard_chance"] > 0.3
    assert any("negative at the horizon" in note for note in forecast.notes)
    # Stratified, so far closer than independent draws would be.
    share = forecast.probabilities @ failed
    assert share["a1"] == pytest.approx(table.loc["a1", "default_probability"], rel=0.1)
    for name in forecast.ids:
        chance = table.loc[name, "default_probability"]
        assert within_four_errors(chance, failed[name].astype(float), forecast.probabilities)
    assert (failed["a1"] == failed["a2"]).all()
    assert (failed["b1"] <= failed["b2"]).all() and (failed["b2"] <= failed["b3"]).all()


@given(chance=st.floats(1e-5, 0.9), deviation=st.floats(1e-3, 0.5))
def test_the_floored_default_chance_is_its_integral(chance, deviation):
    mean = matching_mean(np.array([chance]), np.array([deviation]))[0]

    def integrand(z):
        return -np.expm1(-mean - deviation * z) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    assert quad(integrand, max(-mean / deviation, -12), 12)[0] == pytest.approx(chance, rel=1e-6)
    assert default_chance(mean, deviation) == pytest.approx(chance, rel=1e-8)


def test_with_no_shock_and_no_default_a_bond_earns_its_spread():
    bonds = universe_of([("z", "Z", "x", "AAA", 0, "2036-03-05", 80)])
    model = cf.HazardModel(
        curve=CURVE,
        default_floor=0,
        implied_weight=0,
        spread_risk=cf.SpreadRisk(volatility=(0,) * 7, sector=0, issuer=0, bond=0),
    )
    forecast = model.forecast(bonds, 50)
    assert forecast.mean["z"] == pytest.approx(np.exp(0.038) - np.exp(0.03), abs=1e-10)
    assert forecast.scenarios["z"].to_numpy() == pytest.approx(forecast.mean["z"], abs=1e-6)
    assert model.moments(bonds, {"z": 1}).var() == pytest.approx(-forecast.mean["z"])


def test_volatility_earns_no_convexity(mixed):
    parts = cf.HazardModel(curve=CURVE).forecast(mixed, 0).components
    assert -5e-4 < parts.loc["a2", "spread_change"] <= 0
    assert parts.loc["c1", "spread_change"] < -1e-3  # The call price takes the upside.
    assert (parts["default_loss"] < 0).all()


@pytest.mark.slow
def test_scenarios_depend_on_the_seed_alone(market):
    model = cf.HazardModel(curve=market.curve)
    first = model.forecast(market.universe, 500, seed=5, threads=1)
    some = first.ids[::-7]
    shuffled = cf.read_universe(market.bonds.iloc[::-1], as_of=AS_OF)
    second = model.forecast(shuffled, 500, seed=5, threads=2, memory=20_000).select(some)
    assert first.scenarios.dtypes.eq(np.float32).all()
    assert second.scenarios.to_numpy() == pytest.approx(first.scenarios[some].to_numpy(), abs=1e-6)
    other = model.forecast(market.universe, 500, seed=6)
    assert other.mean.equals(first.mean) and not other.scenarios.equals(first.scenarios)
    assert first.covariance.loadings.nnz < 12 * len(first.ids)


def test_reversion_calms_long_bonds_most(mixed):
    flat = cf.SpreadRisk(term=(1,) * 6)
    plain, reverting = (
        cf.HazardModel(curve=CURVE, reversion=speed, spread_risk=flat)
        .forecast(mixed, 0)
        .covariance.to_frame()
        for speed in (0.0, 0.5)
    )
    assert reverting.loc["a2", "a2"] < 0.3 * plain.loc["a2", "a2"]
    assert reverting.loc["a1", "a1"] == pytest.approx(plain.loc["a1", "a1"], rel=0.35)


def test_market_curves_give_forward_spreads(mixed):
    years = np.array([1.0, 10.0])
    level = pd.DataFrame({"A": -np.expm1(-0.01 * years), "B": -np.expm1(-0.07 * years)}, years)
    plain, flat, rising = (
        cf.HazardModel(curve=CURVE, market_defaults=curves).forecast(mixed, 0)
        for curves in (None, level, RISING)
    )
    assert flat.mean.to_numpy() == pytest.approx(plain.mean.to_numpy(), abs=1e-10)
    assert rising.components.loc["a1", "roll_down"] < -1e-3
    notes = " ".join(rising.notes)
    assert "No market default curve for BBB, B" in notes and "1 instrument outlasts" in notes


@pytest.mark.parametrize("curves", [None, RISING])
def test_closed_forms_reprice_each_bond_and_keep_its_default_probability(mixed, curves):
    model = cf.HazardModel(curve=CURVE, market_defaults=curves)
    book, market = model.book(mixed), model.market(mixed, ["a2", "b2", "e1"])
    for name in ("a2", "b2", "e1"):
        bond, flows = book.table.loc[name], book.valuation.flows
        its = flows.owner == book.table.index.get_loc(name)
        prices = [market.zero_bond(bond["issuer"], time) for time in flows.times[its]]
        assert flows.amounts[its] @ prices == pytest.approx(bond["price"] + bond["accrued"])
        survival = market.hazards[bond["issuer"]].survival(1.0)
        assert 1 - survival == pytest.approx(bond["default_probability"])


@pytest.mark.parametrize("level", [0.95, 0.99, 0.999])
def test_cornish_fisher_gives_the_quantile_of_a_mildly_skewed_loss(level):
    loss = stats.gamma(40, scale=0.001)
    mean, variance, skew, tails = map(float, loss.stats("mvsk"))
    moments = PortfolioMoments(-mean, variance**0.5, -skew, 3 + tails)
    assert moments.var(level) == pytest.approx(loss.ppf(level), rel=5e-4)
    assert moments.warning is None


def test_cornish_fisher_serves_a_broad_book_and_warns_on_a_narrow_one(market):
    model, universe = cf.HazardModel(curve=market.curve), market.universe
    forecast = model.forecast(universe, 10_000, seed=1)
    broad = pd.Series(1 / len(forecast.ids), forecast.ids)
    moments = model.moments(universe, broad)
    assert moments.warning is None
    assert moments.var(0.99) == pytest.approx(cf.risk_report(forecast, broad)["var"], rel=0.02)
    narrow = pd.Series(1 / 3, forecast.attributes["years"].nsmallest(3).index)
    assert "unreliable" in model.moments(universe, narrow).warning


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reversion": -1}, "reversion"),
        ({"hazard_correlation": 0.9, "sector_correlation": 0.2}, r"correlation \+ sector"),
        ({"hazard_volatility": {"BBB": 50}}, "hazard_volatility of BBB"),
        ({"hazard_volatility": {"Q": 0.01}}, "'Q' is not a rating"),
        ({"market_defaults": 100 * RISING}, "fractions below one"),
        ({"market_defaults": RISING.iloc[::-1].set_axis(RISING.index)}, "A 0.05 at 5 years"),
        ({"market_defaults": RISING.T}, "years as its index"),
    ],
)
def test_bad_settings_are_named(mixed, settings, message):
    with pytest.raises(cf.InputError, match=message):
        cf.HazardModel(curve=CURVE, **settings).forecast(mixed, 0)


def test_bad_ids_are_named(mixed):
    model = cf.HazardModel(curve=CURVE)
    with pytest.raises(cf.InputError, match="more for Alpha"):
        model.market(mixed, ["a1", "a2"])
    with pytest.raises(cf.InputError, match="d1 costs no more than its recovery"):
        model.market(mixed, ["d1"])
    with pytest.raises(cf.InputError, match="nope"):
        model.market(mixed, ["nope"])
    with pytest.raises(cf.InputError, match="nope"):
        model.moments(mixed, {"nope": 1.0})


def test_a_run_reads_market_curves_from_a_file(market_files):
    RISING.rename_axis("years").to_csv(market_files / "curves.csv")
    tables = {"as_of": AS_OF, "model": {"kind": "hazard", "market_defaults": "curves.csv"}}
    run = cf.Run(tables, market_files)
    curves = run.model.market_defaults
    assert list(curves) == list(RISING) and list(curves.index) == list(RISING.index)
    assert curves.to_numpy() == pytest.approx(RISING.to_numpy())


@pytest.mark.slow
def test_the_risk_command_shows_moments_on_implied_curves(cli, market_files):
    (market_files / "run.toml").write_text(
        f'as_of = {AS_OF}\n[universe]\nfile = "bonds.csv"\n[market]\ncurve = "curve.csv"\n'
        '[model]\nkind = "hazard"\nscenarios = 2000\nmarket_defaults = "implied"\n'
        'reversion = 0.1\n[implied]\ndegree = 2\n[portfolio]\nholdings = "book.csv"\n'
    )
    done = cli("risk", "run.toml", "--out", "out", "--verbose")
    assert done.status == 0, done.err
    assert "Cornish-Fisher VaR" in done.out and "forwards of the market's curves" in done.out
    moments, risk = (
        pd.read_csv(market_files / "out" / f"{name}.csv", index_col=0)["value"]
        for name in ("moments", "risk")
    )
    assert moments["volatility"] == pytest.approx(risk["volatility"], rel=1e-3)
    assert json.loads((market_files / "out" / "run.json").read_text())["model"]["reversion"] == 0.1


def test_default_sizes_are_those_of_index_history(data):
    history = cf.read_history(data / "spreads" / "oas_by_rating_1996-2026.csv")
    series = history.filter(regex=r"BAML[CH]0A[1-4](C|HY)").dropna().resample("ME").last()
    growth = (series / series.shift(12)).dropna()
    model = cf.HazardModel(spread_risk=cf.SpreadRisk(sector=0, issuer=0))
    assert model.relative_volatility(np.arange(7)) == pytest.approx(growth.std(), rel=0.1)


@pytest.mark.slow
def test_real_bonds_give_a_credible_frontier(data):
    file = data / "universes" / "usd_corporates_2026-03-05.xlsx"
    universe = cf.read_universe(file, sheet="Bonds_V2", as_of=AS_OF)
    curve = cf.read_curve(data / "curves" / "treasury_par_2026.csv", as_of=AS_OF)
    forecast = cf.HazardModel(curve=curve).forecast(universe, 3000, seed=1)
    limits = [cf.Weight(by="issuer", max=0.02)]
    line = cf.frontier(
        forecast, risk=cf.CVaR(0.99), limits=limits, points=2, check_tail=False
    ).table
    assert line["expected_return"].is_monotonic_increasing and line["risk"].is_monotonic_increasing
    assert line["expected_return"].between(0, 0.02).all()
    assert line["risk"].iloc[0] > 0 and 0.02 < line["risk"].iloc[-1] < 0.15
    table, sizes = forecast.attributes, np.sqrt(forecast.covariance.variances())
    long = ((table["years"] > 6) & table["grade"].isin(["AAA", "AA"])).to_numpy()
    assert long.any() and (sizes[long] > 0.005).all()
