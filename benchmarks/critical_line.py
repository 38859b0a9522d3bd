"""Mean-variance frontiers beside the critical line of cvxcla, on the same arrays."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

import creditfolio as cf
from benchmarks.contestants import POINTS
from benchmarks.isolation import Trial, isolated, peer_seconds
from benchmarks.rows import Row, best_time

_TURNS = 3


def measure() -> Iterator[Row]:
    """From a dense covariance; then from the factor form, against cvxcla's quicker form."""
    for bonds, form, goal in ((1000, "dense", 2), (3000, "factor", 1), (10_000, "factor", 1)):
        for cap in (1.0, 0.02):
            forms = list(dict.fromkeys((form, "dense")))
            sides = [("creditfolio", form), *(("cvxcla", given) for given in forms)]
            ours, *theirs = _in_turns(sides, bonds, cap)
            peers = dict(zip(forms, theirs, strict=True))
            capped = "no cap" if cap == 1 else f"a {cap:.0%} cap"
            yield _row(f"Mean-variance, {bonds:,} bonds, {form}, {capped}", ours, peers, goal)


def _in_turns(sides: list[tuple[str, str]], bonds: int, cap: float) -> list[Trial]:
    """Each side's best trial. They take turns, as a shared machine can slow down for seconds."""
    best: dict[tuple[str, str], Trial] = {}
    for side in sides * _TURNS:
        earlier, is_ours = best.get(side), side[0] == "creditfolio"
        if earlier and (earlier.fault or earlier.seconds > 10):
            continue
        trial = isolated(_work, *side, bonds, cap, limit=None if is_ours else peer_seconds())
        # A failure of ours stands, whatever the other turns gave.
        if not earlier or (is_ours if trial.fault else trial.result[0] < earlier.result[0]):
            best[side] = trial
    return list(best.values())


def _row(work: str, ours: Trial, peers: dict[str, Trial], goal: float) -> Row:
    if ours.fault:
        return Row(work, f"{goal}× cvxcla", ours.fault, False)
    (seconds, risks), parts, ratios = ours.result, [], []
    for form, trial in peers.items():
        if trial.fault:
            parts.append(f"its {form} form: {trial.fault}")
            ratios += [trial.seconds / seconds] * bool(trial.seconds)
            continue
        ratios.append(trial.result[0] / seconds)
        miss = np.abs(risks / trial.result[1] - 1).max()
        parts.append(f"{ratios[-1]:.1f}× its {form} form, risks within {miss:.0e}")
    measured = f"{seconds:.2f} s; " + "; ".join(parts)
    return Row(work, f"{goal}× cvxcla", measured, min(ratios, default=0) >= goal)


def _work(name: str, form: str, bonds: int, cap: float) -> Callable[[], tuple[float, np.ndarray]]:
    """The best time of a few runs, and the volatility at each point."""
    market = cf.synthetic_market(bonds)
    forecast = cf.MigrationModel(curve=market.curve).forecast(market.universe, 0)
    forecast = forecast.select(forecast.ids[forecast.attributes["buyable"].to_numpy(bool)])
    mean, covariance = forecast.mean.to_numpy(), forecast.covariance
    if form == "dense":
        solve = _ours_dense if name == "creditfolio" else _critical_line
        work = partial(solve, mean, covariance.to_frame().to_numpy(), cap)
    elif name == "creditfolio":
        work = partial(_ours, forecast, cap)
    else:
        work = partial(
            _theirs_factor, mean, covariance.specific, covariance.loadings.toarray(), cap
        )

    def run() -> tuple[float, np.ndarray]:
        seconds, weights = best_time(work)
        return seconds, np.array([covariance.volatility(point) for point in weights])

    return run


def _ours(forecast: cf.Forecast, cap: float) -> np.ndarray:
    limits = [cf.Weight(max=cap)] * (cap < 1)
    return cf.frontier(forecast, cf.Volatility(), limits, POINTS).weights.to_numpy()


def _ours_dense(mean: np.ndarray, covariance: np.ndarray, cap: float) -> np.ndarray:
    return _ours(cf.Forecast.from_moments(pd.Series(mean), pd.DataFrame(covariance)), cap)


def _theirs_factor(mean: np.ndarray, own: np.ndarray, loadings: np.ndarray, cap: float):
    from cvxcla import FactorCovariance

    # It needs every specific variance to be positive.
    form = FactorCovariance(own.clip(1e-14), loadings, np.ones(loadings.shape[1]))
    return _critical_line(mean, form, cap)


def _critical_line(mean: np.ndarray, covariance, cap: float) -> np.ndarray:
    """Weights are linear in the return between corners."""
    from cvxcla import CLA

    size = len(mean)
    bounds = {"lower_bounds": np.zeros(size), "upper_bounds": np.full(size, cap)}
    line = CLA(mean=mean, covariance=covariance, a=np.ones((1, size)), b=np.ones(1), **bounds)
    corners = np.array([point.weights for point in line.turning_points])[::-1]
    returns = corners @ mean
    places = np.interp(np.linspace(returns[0], returns[-1], POINTS), returns, range(len(returns)))
    below = places.astype(int).clip(max=len(corners) - 2)
    return corners[below] + (places - below)[:, None] * (corners[below + 1] - corners[below])
