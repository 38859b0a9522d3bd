"""The 5/10/40 rule and its like, against exact mixed-integer programs."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import creditfolio as cf

UCITS = [cf.Weight(by="issuer", max=0.1), cf.Concentration(above=0.05, max=0.4)]


def problem(seed, issuers=24, draws=120):
    random = np.random.default_rng(seed)
    owner = np.r_[np.arange(issuers), random.integers(0, issuers, issuers // 2)]
    risk = random.uniform(0.01, 0.08, len(owner))
    shocks = 0.5 * random.normal(size=(draws, 1)) + random.standard_t(4, (draws, issuers))[:, owner]
    means = risk * random.uniform(0.1, 0.5, len(owner))
    returns = pd.DataFrame(means + risk * (shocks - shocks.mean(axis=0))).add_prefix("B")
    table = pd.DataFrame({"issuer": [f"I{k}" for k in owner]}, returns.columns)
    table["duration"] = random.uniform(1, 12, len(owner))
    members = (np.arange(issuers)[:, None] == owner).astype(float)
    return cf.Forecast.from_scenarios(returns, attributes=table), returns.to_numpy(), members


def large(forecast, weights, above=0.05):
    groups = weights.groupby(forecast.attributes["issuer"]).sum() / weights.sum()
    return groups[groups > above + 2e-7].sum()


def exact(returns, members, durations, cap, level):
    """Columns: weights, flags, large weights, VaR, excess losses. No `level` is the most return."""
    (draws, n), k = returns.shape, len(members)
    w, z, y, var, u = np.split(np.eye(n + 2 * k + 1 + draws), np.cumsum([n, k, k, 1]))
    rows = [
        LinearConstraint(w.sum(axis=0), 1, 1),
        LinearConstraint(durations @ w, ub=6),
        LinearConstraint(members @ w - (cap - 0.05) * z, ub=0.05),
        LinearConstraint(members @ w - y + 0.05 * z, ub=0.05),
        LinearConstraint(members @ w - y, ub=0.05),
        LinearConstraint(y.sum(axis=0), ub=0.4),
    ]
    cost = -returns.mean(axis=0) @ w
    if level:
        rows.append(LinearConstraint(returns @ w + var + u, lb=0))
        cost = var[0] + u.mean(axis=0) / (1 - level)
    flags = z.sum(axis=0)
    bounds = Bounds(np.where(var[0], -np.inf, 0), np.where(flags, 1, np.inf))
    options = {"mip_rel_gap": 1e-6}
    found = milp(1e3 * cost, constraints=rows, integrality=flags, bounds=bounds, options=options)
    return found.fun / 1e3


@pytest.mark.parametrize(("seed", "level"), [(0, None), (1, 0.9), (2, 0.9)])
@pytest.mark.parametrize("cap", [0.1, 1.0])
def test_within_one_percent_of_the_exact_optimum(seed, level, cap):
    forecast, returns, members = problem(seed)
    limits = [*UCITS[cap == 1 :], cf.Average("duration", max=6)]
    aim = {"risk": cf.CVaR(level)} if level else {"objective": "max_return"}
    best = cf.optimize(forecast, limits=limits, **aim)
    least = exact(returns, members, forecast.attributes["duration"].to_numpy(), cap, level)
    reached = best.risk if level else -best.expected_return
    assert large(forecast, best.weights) <= 0.4 + 1e-6
    assert -1e-5 < (reached - least) / abs(least) < min(0.01, best.gap + 1e-5)
    assert (best.status == "feasible") == any(note.code == "proven_bound" for note in best.notes)


def test_least_volatility_is_that_of_the_best_choice_of_large_groups():
    forecast, _, members = problem(5, issuers=7)
    w, chosen = cp.Variable(members.shape[1], nonneg=True), cp.Parameter(7)
    rows = [cp.sum(w) == 1, members @ w <= 0.12 + chosen, chosen @ (members @ w) <= 0.55]
    risk = cp.quad_form(w, cp.psd_wrap(1e4 * forecast.covariance.to_frame().to_numpy()))
    plain, values = cp.Problem(cp.Minimize(risk), rows), []
    for groups in (c for size in range(1, 5) for c in combinations(range(7), size)):
        chosen.value = np.isin(np.arange(7), groups).astype(float)
        values.append(plain.solve(cp.CLARABEL))
    best = cf.optimize(forecast, limits=[cf.Concentration(above=0.12, max=0.55)])
    assert best.risk == pytest.approx(np.sqrt(min(values)) / 100, rel=1e-5)


def test_the_short_search_of_a_large_problem_is_close_and_says_what_it_has_proven(monkeypatch):
    forecast, returns, members = problem(10, 22, 150)
    monkeypatch.setattr("optimizer.solving.problem.Problem.work", 1e9)
    best = cf.optimize(forecast, cf.CVaR(0.9), [UCITS[1], cf.Average("duration", max=6)])
    least = exact(returns, members, forecast.attributes["duration"].to_numpy(), 1.0, 0.9)
    assert best.status == "feasible" and best.risk < 1.01 * least
    assert best.risk * (1 - best.gap) <= least * (1 + 1e-6)
    assert any(n.code == "proven_bound" and f"{best.gap:.2%}" in n for n in best.notes)


def test_too_few_issuers_conflict_and_each_relaxation_is_the_least():
    limits = [cf.Weight(by="issuer", max=0.2), cf.Concentration(above=0.1, max=0.4)]
    # Two issuers of 20% and five of 10% hold only 90%.
    with pytest.raises(cf.InfeasibleError) as error:
        cf.optimize(problem(0, issuers=7)[0], limits=limits)
    assert error.value.conflicts == [limit.title for limit in limits]
    assert error.value.relaxations["needed"].tolist() == pytest.approx([0.4, 0.6], abs=1e-6)


def test_check_counts_only_the_groups_strictly_above():
    forecast = problem(0)[0]
    held = pd.Series([0.09] * 5 + [0.05] * 11, forecast.ids[:16])
    found = cf.check(forecast, UCITS, held)
    assert found.breaches["value"].tolist() == pytest.approx([0.45])
    assert cf.check(
        forecast, [cf.Concentration(above=0.05, max=0.4, where="issuer != I0")], held
    ).ok


def test_a_soft_limit_is_broken_only_if_that_pays():
    forecast = problem(2)[0]
    cheap, dear = (
        cf.optimize(
            forecast,
            limits=[UCITS[0], cf.Concentration(above=0.05, max=0.4, penalty=penalty)],
            objective="max_return",
        ).weights
        for penalty in (1e-6, 1.0)
    )
    assert large(forecast, cheap) > 0.9 and large(forecast, dear) <= 0.4 + 1e-6


@pytest.mark.slow
def test_a_whole_index(data):
    universe = cf.read_universe(data / "universes/eur_index_2022-02-22.csv", as_of="2022-02-22")
    forecast = cf.MigrationModel().forecast(universe, scenarios=0)
    best = cf.optimize(forecast, limits=UCITS, objective="max_return")
    means = forecast.mean[forecast.attributes["buyable"]].groupby(forecast.attributes["issuer"])
    assert best.expected_return == pytest.approx(
        means.max().nlargest(16) @ np.repeat([0.1, 0.05], [4, 12])
    )
    assert large(forecast, best.weights) <= 0.4 + 1e-6
