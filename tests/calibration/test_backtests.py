import pytest

from calibration import backtest_spreads as backtest
from calibration import fit_spread_defaults as fit


@pytest.mark.slow
def test_the_99_percent_level_holds_at_every_maturity(data):
    table = backtest.by_maturity(fit.maturity_history(data))
    assert table["passed_99"].between(0.003, 0.03).all()
    assert 45 < table.loc["15+", "convexity_bp"] < 65


@pytest.mark.slow
def test_reverting_forecasts_hold_from_every_level(data):
    table = backtest.by_level(fit.index_history(data), "revert")
    assert table["change"].round(2).tolist() == [0.30, 0.08, -0.08]
    assert (table["bias"].abs() < 0.07).all()
    assert table["passed_95"].between(0.03, 0.07).all()
