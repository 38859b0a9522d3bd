import numpy as np
import pytest

import creditfolio as cf
from riskmodels.ratings.scale import LETTERS
from riskmodels.spreads.typical import LONG_RUN_MEAN


@pytest.fixture(scope="module")
def mixed(bonds):
    ends = ["2028-03-05", "2033-03-05", "2051-03-05", "2030-03-05"]
    return bonds(maturity=ends, rating=["A", "BBB", "A", "B"], spread=[70.0, 150, 110, 450])


def at_level(level):
    return {r: level * mean / 1e4 for r, mean in zip(LETTERS, LONG_RUN_MEAN, strict=True)}


@pytest.mark.partly_slow
def test_the_columns_agree_with_other_forecasts(make_model, mixed):
    forecast = make_model().forecast(mixed, 0)
    table = forecast.attributes
    reverting = make_model(spread_view="revert").forecast(mixed, 0)
    assert table["reverting_return"].tolist() == pytest.approx(reverting.mean.tolist(), abs=5e-4)
    assert reverting.attributes["reverting_return"].tolist() == reverting.mean.tolist()
    slope = (forecast.mean - make_model(spread_view="1bp").forecast(mixed, 0).mean) / 1e-4
    assert table["spread_sensitivity"].tolist() == pytest.approx(slope.tolist(), rel=0.08)
    for name in ("autumn_2008", "march_2020"):
        losses = cf.Stress.historical(name).losses(mixed, make_model())["loss"]
        assert table[f"loss_in_{name}"].tolist() == losses.tolist()
    total = make_model(returns="total").forecast(mixed, 0).attributes["expected_excess_return"]
    assert total.tolist() == pytest.approx(forecast.mean.tolist(), abs=2e-4)


@pytest.mark.partly_slow
@pytest.mark.parametrize("level", [0.5, 2.0])
def test_reverting_moves_the_mean_and_never_shrinks_the_risk(make_model, bonds, level):
    universe = bonds(spread=[190.0 * level])
    held, reverting = (
        make_model(spreads=at_level(level), spread_view=view).forecast(universe, 0)
        for view in (0.0, "revert")
    )
    widening = 0.019 * level * (level**-0.45 - 1)
    expected = -widening * held.attributes["spread_sensitivity"].item()
    assert (reverting.mean - held.mean).item() == pytest.approx(expected, rel=0.08)
    before, after = (f.covariance.to_frame().to_numpy().item() for f in (held, reverting))
    assert after > 0.99 * before
    assert f"{level:.2f} times" in next(n for n in held.notes if n.code == "spread_level")


def test_the_level_is_read_at_the_indexs_maturity(bonds):
    years = np.tile([1, 2, 3, 4], 3)
    spreads = 190 * (1 + np.exp(-5 / 4) - np.exp(-years / 4)) / (1 + np.exp(-5 / 4) - np.exp(-2.5))
    universe = bonds(maturity=[f"{2026 + y}-03-05" for y in years], spread=spreads)
    forecast = cf.MigrationModel(curve=cf.Curve.flat(0.04)).forecast(universe, 0)
    assert spreads.mean() < 0.65 * 190
    gap = forecast.attributes["reverting_return"] - forecast.mean
    assert (gap / forecast.attributes["spread_sensitivity"]).abs().max() < 0.0008


def test_long_bonds_earn_historys_convexity(bonds):
    universe = bonds(maturity=["2051-03-05", "2066-03-05"], spread=[173.0, 185.0])
    forecast = cf.MigrationModel(curve=cf.Curve.flat(0.04)).forecast(universe, 0)
    assert 0.0045 < forecast.components["spread_change"]["b0"] < 0.0065
    assert forecast.mean["b1"] < 0.025
