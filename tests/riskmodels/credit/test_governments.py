import numpy as np
import pandas as pd
import pytest

import creditfolio as cf

TEN_YEARS = {"maturity": "2036-03-05", "coupon": 4.0}


@pytest.mark.partly_slow
def test_a_treasury_has_only_rate_risk(make_model, bonds):
    universe = bonds(
        issuer=["United States Treasury", "Alder Mills", "Republic of Norland", "Fannie Mae"],
        sector=["Treasury", "Industrial", "Sovereign", "Government"],
        rating=["AA+", "AA", "BBB", "AA+"],
        spread=[0.0, 60, 150, 20],
        **TEN_YEARS,
    )
    excess = make_model().forecast(universe, 2_000)
    table = excess.attributes
    assert table["riskless"].tolist() == [True, False, False, False]
    assert "riskless" in {note.code for note in excess.notes}
    assert next(excess.require_scenarios().rows(np.array([0]))) == pytest.approx(0, abs=1e-6)
    assert excess.covariance.to_frame().loc["b0"].to_numpy() == pytest.approx(0, abs=1e-9)
    nothing = ["default_probability", "loss_in_autumn_2008", "loss_in_march_2020"]
    assert table.loc["b0", nothing].tolist() == pytest.approx([0, 0, 0], abs=1e-12)
    assert (table.loc["b1":, nothing] > 0).all(axis=None)
    model = make_model(returns="total")
    assert 0.03 < model.forecast(universe, 0).covariance.to_frame().loc["b0", "b0"] ** 0.5 < 0.1
    loss = cf.Stress("up", rates=0.01, spreads=0.05, downgrades=3).losses(universe, model)["loss"]
    assert loss["b0"] == pytest.approx(0.08, abs=0.003)


@pytest.mark.parametrize(
    ("currency", "government", "own", "others"),
    [
        (
            "USD",
            None,
            ["US TREASURY N/B", "U.S. T-Bill", "United States of America"],
            ["Treasury Wine Estates", "US Bancorp", "United States Steel", "Government of Canada"],
        ),
        (
            "EUR",
            None,
            ["Bundesrepublik Deutschland", "BUNDESREPUB. DEUTSCHLAND", "Germany (Govt of)"],
            ["Republic of Italy", "French Republic", "KfW", "Deutsche Bank", "European Union"],
        ),
        ("EUR", "FR", ["French Republic"], ["Bundesrepublik Deutschland", "Air France"]),
        ("CHF", None, ["Schweiz. Eidgenossenschaft"], ["Schweizer Rück", "Credit Suisse"]),
        ("GBP", None, ["United Kingdom Gilt"], ["US Treasury", "United Utilities"]),
    ],
)
def test_only_the_curves_own_government_is_riskless(bonds, currency, government, own, others):
    flat = cf.Curve.flat(0.04)
    curve = cf.Curve(flat.times, flat.discounts, currency=currency, government=government)
    universe = bonds(issuer=own + others, currency=currency, rating="AA", spread=5.0)
    table = cf.MigrationModel(curve=curve).book(universe).table
    assert table["riskless"].tolist() == [True] * len(own) + [False] * len(others)


def test_the_column_decides(bonds):
    universe = bonds(issuer=["US Treasury", "US Treasury", "KfW"], riskless=["no", None, "yes"])
    book = cf.MigrationModel(curve=cf.Curve.flat(0.04)).book(universe)
    assert book.table["riskless"].tolist() == [False, True, True]
    assert "riskless_spread" in {note.code for note in book.notes}


def test_governments_do_not_bend_the_spread_curves(bonds):
    firms = {"issuer": list("PQRS"), "spread": [50.0, 60, 70, 80], "sector": ["Banks"] * 4}
    state = {"issuer": list("TBU"), "spread": [0.0] * 3, "sector": ["Treasury"] * 3}
    model = cf.MigrationModel(curve=cf.Curve.flat(0.04))
    alone, mixed = (
        model.book(bonds(**columns, rating="AA")).curves.table
        for columns in (firms, {name: firms[name] + state[name] for name in firms})
    )
    pd.testing.assert_frame_equal(alone, mixed)


def test_governments_alone(make_model, bonds):
    universe = bonds(issuer="US Treasury", rating=None, spread=[0.0, 1.0], **TEN_YEARS)
    forecast = make_model(spreads=None, returns="total").forecast(universe, 500)
    assert forecast.attributes["riskless"].all()
    assert forecast.attributes["expected_excess_return"].to_numpy() == pytest.approx(0, abs=2e-4)
