"""Calls and extension in every credit model, and under stresses."""

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf

CURVE, SPREADS = cf.Curve.flat(0.04), {"BBB": 0.015, "BB": 0.025}
MODELS = pytest.mark.parametrize("model", [cf.MigrationModel, cf.StructuralModel, cf.HazardModel])
LONG = {"coupon": 6.5, "maturity": "2034-03-05", "price": 100.0}
ROWS = {
    "bullet": LONG,
    "never": LONG | {"call_schedule": "2026-09-05@299"},
    "callable": LONG | {"call_schedule": "2028-03-05@100"},
    "live": LONG | {"coupon": 8, "price": 101, "call_schedule": "2026-09-05@100"},
    "short": LONG | {"maturity": "2026-12-05"},
    "hybrid": LONG | {"maturity": "2081-12-05", "call_date": "2026-12-05", "price": 100.0},
}


@pytest.fixture(scope="module")
def bonds():
    table = pd.DataFrame.from_dict(ROWS, "index").rename_axis("id").reset_index()
    hybrid = table["id"] == "hybrid"
    table = table.assign(issuer="x", rating="BB", fixed_to_float=hybrid, workout=table["call_date"])
    return cf.read_universe(table, as_of="2026-03-05")


@pytest.mark.partly_slow
@MODELS
def test_calls_and_extension_in_the_moments_and_the_scenarios(model, bonds):
    forecast = model(curve=CURVE, spreads=SPREADS).forecast(bonds, 20_000, importance=False)
    table, carry = forecast.attributes, forecast.components["carry"]
    assert table["spread"].tolist() == cf.value_bonds(bonds, CURVE)["spread"].tolist()
    assert table.loc["callable", "oas"] < table.loc["callable", "spread"] - 0.005
    share = table["oas"] / table["spread"]
    assert carry["callable"] / carry["bullet"] == pytest.approx(share["callable"], abs=0.01)
    assert forecast.components.loc["never"].tolist() == pytest.approx(
        forecast.components.loc["bullet"].tolist(), abs=3e-4
    )
    draws = forecast.scenarios
    assert ((draws.mean() - forecast.mean).abs() < 4 * draws.sem()).all()
    bad, good = draws.quantile(0.05), draws.quantile(0.95)
    assert bad["never"] == pytest.approx(bad["bullet"], abs=0.005)
    assert good["live"] < good["callable"] < good["bullet"] - 0.02
    falls, rises = draws.median() - bad, good - draws.median()
    skew = falls / rises
    assert skew["live"] > skew["callable"] > 1.1 * skew["bullet"]
    assert bad["hybrid"] < bad["short"] - 0.03 and good["hybrid"] < good["short"] + 1e-2
    assert forecast.mean["hybrid"] < forecast.mean["short"]


@pytest.mark.slow
def test_the_value_at_the_horizon_agrees_with_a_stress_today(bonds):
    """With no call before the horizon, a change then differs only by a year's discounting."""
    model = cf.MigrationModel(curve=CURVE, spreads=SPREADS)
    book, row = model.book(bonds), list(ROWS).index("callable")
    oas, coupons = book.table["spread"].to_numpy(), np.array([184, 365]) / 365
    for change in (-0.007, 0.003, 0.027, 0.15):
        today = 1 - cf.Stress("s", spreads=change).losses(bonds, model)["loss"].iloc[row]
        whole = 0.04 + oas[row] + change
        later = (today - 0.0325 * np.exp(-whole * coupons).sum()) * np.exp(whole)
        expected = later + 0.0325 * np.exp(0.04 * (1 - coupons)).sum() - np.exp(0.04)
        assert book.values.exact(oas + change)[row] == pytest.approx(expected, abs=1e-4)
        fast = book.values.repricer(oas[:, None])[row, 0].returns(np.array([change]))
        assert fast == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
def test_stresses_extend_callables_and_hybrids(bonds):
    def losses(spreads, **settings):
        model = cf.MigrationModel(curve=CURVE, spreads=SPREADS, **settings)
        return cf.Stress("s", spreads=spreads).losses(bonds, model)["loss"]

    wide = losses(0.08)
    assert wide["never"] == pytest.approx(wide["bullet"])
    oas = cf.value_bonds(bonds, CURVE).loc["live", "oas"]
    to_maturity = np.exp(-(0.04 + oas + 0.08) * np.arange(1, 17) / 2) @ np.r_[[4] * 15, 104]
    assert wide["live"] == pytest.approx(1 - to_maturity / 101, abs=0.003)
    assert wide["hybrid"] == pytest.approx(-np.expm1(-0.08 * 3), abs=0.002)
    assert losses(0.08, extension=0)["hybrid"] == pytest.approx(wide["short"])
    assert losses(-0.01)["hybrid"] == pytest.approx(losses(-0.01)["short"])


def test_a_callables_rate_risk_follows_its_effective_duration(bonds):
    settings = {"curve": CURVE, "spreads": SPREADS, "horizon": 1 / 52, "rate_correlation": 0.0}
    rates = cf.HullWhite(0.0, 0.01)
    excess, total = (
        cf.MigrationModel(returns=kind, rates=rates, **settings).forecast(bonds, 0)
        for kind in ("excess", "total")
    )
    size = np.sqrt(total.covariance.variances() - excess.covariance.variances())
    expected = (total.attributes["effective_duration"].to_numpy() - 1 / 52) * 0.01 / 52**0.5
    assert size[:4] == pytest.approx(expected[:4], rel=0.05)
