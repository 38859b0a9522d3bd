"""The user's own Weibull hazards and correlation matrix reach the forecast."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from tests.scenarios.hazard.test_hazard_model import CURVE, paper_model, universe_of

NAMES = ["One", "Two", "Three"]
MATRIX = pd.DataFrame([[1, -0.4, 0.9], [-0.4, 1, -0.1], [0.9, -0.1, 1]], NAMES, NAMES)
MODEL = cf.HazardModel(curve=CURVE, spreads={"BBB": 0.012, "BB": 0.025, "B": 0.04})


@pytest.fixture(scope="module")
def bonds():
    rows = [
        ("long", "One", "x", "BBB", 4, "2041-03-05", 130),
        ("short", "One", "x", "BBB", 4, "2026-09-05", 90),
        ("two", "Two", "x", "B", 8, "2032-03-05", 420),
        ("three", "Three", "y", "B", 8, "2031-03-05", 400),
        ("four", "Four", "y", "BB", 6, "2033-03-05", 250),
        ("five", "Five", "x", "BBB", 5, "2031-03-05", 1500),
    ]
    return universe_of(rows)


def equation_4_9(scale, shape, delay, sigma, years):
    return 1 - np.exp(sigma**2 * years**3 / 6 - scale * ((years + delay) ** shape - delay**shape))


@pytest.mark.slow
def test_given_weibulls_set_default_probabilities_means_and_scenarios(bonds):
    plain = replace(MODEL, hazard_volatility={"BBB": 0.01, "B": 0.04})
    model = replace(
        plain,
        weibull={"BBB": cf.Weibull(0.01, 1.5, 0.5), "B": (0.05, 0.8)},
        issuer_weibull={"Three": {"scale": 0.2}, "Nobody": (0.1,)},
    )
    before, forecast = plain.forecast(bonds, 0), model.forecast(bonds, 40_000)
    chances, usual = (each.attributes["default_probability"] for each in (forecast, before))
    expected = {
        "long": equation_4_9(0.01, 1.5, 0.5, 0.01, 1),
        "short": equation_4_9(0.01, 1.5, 0.5, 0.01, 184 / 365),
        "two": equation_4_9(0.05, 0.8, 0, 0.04, 1),
        "three": equation_4_9(0.2, 1, 0, 0.04, 1),
        # No curve was given for BB, and a rating's curve does not vouch for a distressed name.
        "four": usual["four"],
        "five": usual["five"],
    }
    assert chances.to_dict() == pytest.approx(expected)
    drawn = forecast.probabilities @ forecast.scenarios
    assert drawn.to_numpy() == pytest.approx(forecast.mean.to_numpy(), abs=0.002)
    assert forecast.mean["three"] < before.mean["three"] - 0.08
    assert "unused_weibull" in {note.code for note in forecast.notes}
    assert model.market(bonds, ["three"]).hazards["Three"].mean == cf.Weibull(0.2)
    assert model.ratings(bonds).set_index("rating").loc["B", "shape"] == 0.8
    viewed = model.forecast(bonds, 0, views=[cf.View("issuer is Three", default_probability=0.01)])
    assert viewed.attributes["default_probability"][["two", "three"]].tolist() == pytest.approx(
        [expected["two"], 0.01]
    )


def test_a_matrix_gives_the_papers_covariance_of_zero_coupon_bonds():
    years = dict(zip(NAMES, (1096 / 365, 1826 / 365, 731 / 365), strict=True))
    ends = zip(NAMES, (2029, 2031, 2028), strict=True)
    zeros = universe_of([(n, n, "x", "CCC", 0, f"{year}-03-05", 3500) for n, year in ends])
    model = paper_model(issuer_correlation=MATRIX)
    prices, forecast = model.market(zeros, NAMES), model.forecast(zeros, 0)
    today = forecast.attributes["price"].to_numpy() / 100
    given = paper_model().market(zeros, NAMES, MATRIX).zero_moments(1, years)[1]
    assert np.asarray(prices.zero_moments(1, years)[1]) == pytest.approx(np.asarray(given))
    ours = forecast.covariance.to_frame().to_numpy() * np.outer(today, today)
    assert ours == pytest.approx(np.asarray(given), rel=1e-4)


@pytest.mark.parametrize("returns", ["excess", "total"])
def test_moments_agree_with_scenarios_when_a_matrix_names_some_issuers(bonds, returns):
    model = replace(MODEL, issuer_correlation=MATRIX, returns=returns)
    forecast = model.forecast(bonds, 150_000)
    chances = forecast.probabilities.to_numpy()
    misses = forecast.scenarios.to_numpy(float) - forecast.mean.to_numpy()
    assert (np.abs(chances @ misses) < 4 * np.sqrt(chances**2 @ misses**2)).all()
    covariance = forecast.covariance.to_frame().to_numpy()
    products = misses[:, :, None] * misses[:, None] - covariance
    errors = np.sqrt(np.tensordot(chances**2, products**2, 1))
    assert (np.abs(np.tensordot(chances, products, 1)) < 4 * errors).all()
    assert returns == "total" or covariance[0, 2] < 0


def test_a_matrix_of_the_usual_correlations_changes_nothing(bonds):
    plain = replace(MODEL, hazard_correlation=0.5, sector_correlation=0.2, returns="total")
    usual = pd.DataFrame([[1, 0.7, 0.5], [0.7, 1, 0.5], [0.5, 0.5, 1]], NAMES, NAMES)
    model = replace(plain, issuer_correlation=usual)
    before, after = (each.forecast(bonds, 500) for each in (plain, model))
    assert after.mean.to_numpy() == pytest.approx(before.mean.to_numpy(), abs=1e-6)
    assert after.scenarios.to_numpy() == pytest.approx(before.scenarios.to_numpy(), abs=1e-5)
    weights = pd.Series(1 / 6, before.ids)
    exact, sampled = (vars(each.moments(bonds, weights)) for each in (plain, model))
    assert sampled["volatility"] == pytest.approx(exact["volatility"], rel=0.005)
    assert sampled == pytest.approx(exact, rel=0.05, abs=0.05)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"weibull": {"BBB": 0.01}}, "weibull of BBB must be"),
        ({"weibull": {"BBB": (-1, 1)}}, "weibull of BBB: The Weibull scale"),
        ({"weibull": {"One": (0.01,)}}, "'One' is not a rating"),
        ({"weibull": {"B": (1e-6,)}}, "too low for its volatility"),
        ({"issuer_correlation": MATRIX.replace(-0.1, 0.9)}, "not positive semidefinite"),
        ({"issuer_correlation": pd.DataFrame(np.eye(2))}, "at least two"),
    ],
)
def test_bad_hazards_are_named(bonds, settings, cause):
    with pytest.raises(cf.InputError, match=cause):
        replace(MODEL, **settings).forecast(bonds, 0)


def test_a_run_file_gives_both_and_the_thin_tail_is_noted(market, market_files):
    first, second = market.bonds["issuer"].unique()[:2]
    (market_files / "links.csv").write_text(f"issuer,{first},{second}\n{first},1,\n{second},0,1\n")
    model = {"kind": "hazard", "scenarios": 0, "issuer_correlation": "links.csv"}
    model["weibull"] = {"BBB": {"scale": "20bp", "shape": 1.3}}
    tables = {"as_of": "2026-03-05", "universe": {"file": "bonds.csv"}, "model": model}
    run = cf.Run(tables | {"market": {"curve": "curve.csv"}}, market_files)
    assert run.model.weibull == {"BBB": cf.Weibull(0.002, 1.3)}
    said = {note.code: note.severity for note in run.forecast.notes}
    assert said["given_weibull"] == said["issuer_correlation"] == said["thin_tail"] == "assumption"
