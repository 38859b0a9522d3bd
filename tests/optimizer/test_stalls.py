"""Every solve ends: on hard problems, at its time limit, and at Ctrl-C."""

import signal
import threading
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from optimizer.solving import methods, simplex
from tests.optimizer.textbook import Case


def degenerate(**options):
    """Returns near 1e-6, on which the simplex method can cycle."""
    data = np.load(Path(__file__).parent / "cases" / "stalled_solve.npz")
    table = pd.DataFrame({k: data[k] for k in ("mean", "duration", "holdings", "benchmark")})
    returns, active = pd.DataFrame(data["returns"]), cf.CVaR(0.9, active=True)
    forecast = cf.Forecast.from_scenarios(returns, data["probabilities"], table["mean"], table)
    limits = [
        cf.Weight(min=-0.07557957063478839, max=0.2882629971522669),
        cf.Average("duration", max=5.2755376304413),
        cf.Turnover(max=0.3222728823897185),
        cf.Risk(cf.CVaR(0.9), max=0.018484729075333172e-4),
        cf.Risk(active, max=0.007467657374255361e-4),
    ]
    options |= {"holdings": table["holdings"], "benchmark": table["benchmark"], "long_only": False}
    return cf.optimize(forecast, active, limits, costs=cf.Costs(buy=2e-7, sell=2e-7), **options)


@pytest.fixture(scope="module")
def long_solves():
    random, size = np.random.default_rng(0), 900
    returns = 0.01 * (random.standard_normal((20_000, size)) + random.standard_normal((20_000, 1)))
    mean = pd.Series(random.uniform(0, 2e-4, size))
    forecast = cf.Forecast.from_scenarios(pd.DataFrame(returns) + mean, mean=mean)
    assert forecast.covariance.variances().all()
    beats, equal = cf.Return(min=1e-5, relative=True), pd.Series(1 / size, mean.index)
    limits = {"interior": [beats], "conic": [beats, cf.Risk(cf.TrackingError(), max=0.01)]}

    def solve(method, **options):
        risk = cf.CVaR(0.9, active=True)
        with patch.object(methods, "DENSE_UP_TO", 0 if method == "conic" else methods.DENSE_UP_TO):
            return cf.optimize(forecast, risk, limits[method], benchmark=equal, **options)

    return solve


def test_a_degenerate_problem_is_solved():
    assert degenerate().gap <= 1e-6


def test_a_stall_leads_to_another_method(monkeypatch):
    forecast = Case().forecast()
    wanted = cf.optimize(forecast, cf.CVaR(0.95)).risk
    monkeypatch.setattr(simplex, "_run", lambda *_: simplex._STATUS.kIterationLimit)
    assert cf.optimize(forecast, cf.CVaR(0.95)).risk == pytest.approx(wanted, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["interior", "conic"])
def test_the_time_limit_holds(long_solves, method):
    began = time.process_time()
    try:
        assert long_solves(method, time_limit=1).status == "time_limit"
    except cf.TimeLimitError as error:
        assert "Time ran out" in str(error)
    assert time.process_time() - began < 8


@pytest.mark.slow
@pytest.mark.parametrize("method", ["interior", "conic"])
def test_ctrl_c_ends_a_solve(long_solves, method):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("Only the main thread gets signals.")
    timer = threading.Timer(1.5, signal.raise_signal, [signal.SIGINT])
    # A job in the background is started with the signal ignored.
    began, handler = time.process_time(), signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            long_solves(method)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert time.process_time() - began < 9
