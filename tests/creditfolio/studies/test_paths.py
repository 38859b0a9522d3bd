"""Simulated paths follow the default model, and a study of them runs as a batch."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from riskmodels.migration.dynamics import MigrationDynamics
from scenarios.migration.paths import draw_outcome, forward_curve, market_path
from scenarios.sampling.streams import Streams


@pytest.fixture(scope="module")
def small():
    return cf.synthetic_market(24, seed=3)


@pytest.mark.slow
def test_a_step_has_the_models_computed_moments(small):
    bonds = small.bonds.assign(rating=np.where(small.bonds.index < 12, "B-", small.bonds.rating))
    universe = cf.read_universe(bonds, as_of=small.universe.as_of)
    model = cf.MigrationModel(curve=small.curve, implied_weight=0.0)
    book, forecast = model.book(universe), model.forecast(universe, 0)
    dynamics, returns, failures = MigrationDynamics(book, model), [], []
    for path in range(1200):
        spread, _, recovery = draw_outcome(dynamics, Streams(1, path), "step").to_numpy().T
        lost = book.values.claim * recovery - book.values.riskless
        returns.append(np.where(np.isnan(recovery), book.values.exact(spread), lost).mean())
        failures.append(np.isfinite(recovery).mean())
    returns, failures = pd.Series(returns), pd.Series(failures)
    assert abs(returns.mean() - forecast.mean.mean()) < 3 * returns.sem()
    assert abs(failures.mean() - book.default_chance.mean()) < 3 * failures.sem()
    variance, squares = (
        forecast.covariance.to_frame().mean().mean(),
        (returns - returns.mean()) ** 2,
    )
    assert abs(squares.mean() - variance) < 3 * squares.sem()


@pytest.mark.slow
def test_a_path_prices_what_was_drawn(small):
    model, date = cf.MigrationModel(curve=small.curve), dt.date(2027, 3, 5)
    book = model.book(small.universe)
    (point,) = market_path(model, small.universe, [date], seed=4, path=2)
    drawn = draw_outcome(MigrationDynamics(book, model), Streams(4, 2), str(date))
    later = small.bonds.drop(columns=["bid", "ask"]).join(point.bonds.price, on="id", how="inner")
    spreads = cf.value_bonds(cf.read_universe(later, as_of=date), point.curve).spread
    np.testing.assert_allclose(spreads, drawn.spread[spreads.index], atol=1e-9)
    ratio = small.curve.discount(8.5) / small.curve.discount(1.0)
    assert forward_curve(small.curve, 1.0).discount(7.5) == pytest.approx(ratio)


@pytest.mark.slow
def test_a_study_of_paths_resumes_and_each_path_reconciles(small, tmp_path, cli, reconcile):
    small.bonds.to_csv(tmp_path / "bonds.csv", index=False)
    small.par_yields.to_csv(tmp_path / "curve.csv", index=False)
    (tmp_path / "run.toml").write_text(
        """
        as_of = 2026-03-05
        universe = { file = "bonds.csv" }
        market = { curve = "curve.csv" }
        model = { scenarios = 300, default_floor = "10%" }
        objective = { risk = "volatility" }
        study = { paths = 2, years = 2, every = "year" }
        """
    )
    done = cli("study", "run.toml", "--out", "out", "--workers", "1")
    assert done.status == 0, done.err
    assert "2 simulated paths" in done.out
    study = cf.study(cf.read_run("run.toml", {"study.paths": 3}), out="out", workers=1)
    assert study.runs.stored.tolist() == [True, True, False]
    excess = study.paths.pivot(index="path", columns="policy", values="excess_return")
    assert excess.mandate.nunique() == 3
    summary = study.summary.set_index("policy")
    gaps = excess.benchmark - excess.mandate
    assert summary.difference["benchmark"] == pytest.approx(gaps.mean())
    assert summary.difference_error["benchmark"] == pytest.approx(gaps.std() / np.sqrt(3))
    assert study.paths["default"].min() < 0 and study.paths.rates.abs().max() < 1e-5
    one = study.path(1)
    assert one.summary.excess_return[0] == pytest.approx(excess.mandate[1])
    reconcile(one)
