import pytest

import creditfolio as cf
from creditfolio.runs.run import Run


@pytest.fixture
def tables(market_files, monkeypatch):
    monkeypatch.chdir(market_files)
    return {
        "as_of": "2026-03-05",
        "universe": {"file": "bonds.csv"},
        "market": {"curve": "curve.csv"},
        "model": {"scenarios": 0},
        "objective": {"points": 2},
    }


@pytest.mark.slow
def test_a_run_file_says_what_python_says(tables):
    views = [{"where": "rating below A-", "spread_change": "50bp", "recovery": "20%"}]
    run = Run(tables | {"views": views}).with_changes({"model.spread_view": "25bp"})
    view = cf.View("rating below A-", spread_change=0.005, recovery=0.2)
    model = cf.MigrationModel(curve=run.curve, spread_view="25bp")
    assert run.forecast.mean.equals(model.forecast(run.universe, 0, views=[view]).mean)
    assert run.with_model("hazard").forecast.components["views"].min() < -0.01


@pytest.mark.slow
def test_a_batch_varies_a_view(tables):
    views = [{"spread_ratio": 1.0}, {"where": "rating below AAA", "spread_change": 0}]
    grid = {"views.2.spread_change": ["0bp", "-50bp"]}
    batch = cf.batch(tables | {"views": views, "grid": grid}, out="out", workers=1)
    held, tighter = batch.frontiers.groupby("run")["expected_return"].max()
    assert tighter > held + 0.01


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"views": [{"spread_chnge": "1%"}]}, "spread_change"),
        ({"views": [{"spread_ratio": "50bp"}]}, "give basis points as spread_change"),
        ({"views": [{"where": "coupon > 90%", "rating": "B"}], "study": {}}, "selects no"),
        ({"views.1.rating": "B"}, "count the 0 views from 1"),
        ({"model.spread_view": "wider"}, "revert"),
    ],
)
def test_bad_settings(tables, changes, message):
    with pytest.raises(cf.InputError, match=message):
        Run(tables).with_changes(changes).model_forecast()
