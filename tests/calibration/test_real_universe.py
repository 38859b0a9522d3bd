"""The models on a vendor's file, which a fresh clone lacks."""

import pytest

import creditfolio as cf


@pytest.fixture(scope="module")
def dollars(data):
    file = data / "universes" / "usd_corporates_2026-03-05.xlsx"
    universe = cf.read_universe(file, sheet="Bonds_V2", as_of="2026-03-05")
    curve = cf.read_curve(data / "curves" / "treasury_par_2026.csv", as_of="2026-03-05")
    return universe, curve, cf.MigrationModel(curve=curve).forecast(universe, 2000)


@pytest.mark.slow
def test_firms_and_transitions_give_one_mean_and_a_cvar_frontier(dollars):
    universe, curve, usual = dollars
    forecast = cf.StructuralModel(curve=curve).forecast(universe, 2000)
    assert (forecast.mean - usual.mean).abs().quantile(0.99) < 5e-4
    limits = [cf.Weight(by="issuer", max=0.02)]
    line = cf.frontier(forecast, risk=cf.CVaR(0.95), limits=limits, points=2, check_tail=False)
    assert line.table["gap"].max() < 1e-4
    assert line.table["expected_return"].diff().iloc[-1] > 0.005


@pytest.mark.slow
def test_the_dollar_market_is_warned_that_2008_was_twice_its_cvar(dollars):
    forecast = dollars[2]
    values = forecast.attributes.eval("amount_outstanding * (price + accrued) * buyable")
    report = cf.risk_report(forecast, values / values.sum(), level=0.95)
    assert report["loss_in_autumn_2008"] == pytest.approx(0.079, abs=0.001)
    assert "stress_beyond_cvar" in {note.code for note in report.notes}
