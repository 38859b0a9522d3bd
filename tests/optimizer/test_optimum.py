import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import creditfolio as cf
from riskmodels.errors import TimeLimitError
from tests.optimizer.textbook import Case, optimum

seeds = st.integers(0, 10_000)


@given(seeds, st.sampled_from([0.5, 0.9, 0.95, 0.9937]), st.booleans(), st.booleans())
def test_least_cvar_is_the_textbook_optimum(seed, level, uneven, ties):
    case = Case(5 + seed % 60, 20 + seed % 900, seed, uneven, ties)
    w = cp.Variable(len(case.ids), nonneg=True)
    expected = optimum(case.cvar(w, level), [cp.sum(w) == 1, w <= 0.3])
    best = cf.optimize(case.forecast(), cf.CVaR(level), [cf.Weight(max=0.3)])
    assert best.risk == pytest.approx(expected, rel=1e-6, abs=1e-10)
    assert best.risk == pytest.approx(case.measured_cvar(best.weights, level), abs=1e-12)
    assert best.gap < 1e-6 and best.weights.min() >= 0
    assert best.weights.sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.slow
def test_a_problem_large_enough_to_start_from_a_sample():
    case = Case(40, 13_000, 3)
    w = cp.Variable(40, nonneg=True)
    expected = optimum(case.cvar(w, 0.99), [cp.sum(w) == 1])
    forecast = case.forecast()
    assert cf.optimize(forecast, cf.CVaR(0.99)).risk == pytest.approx(expected, rel=1e-6)
    limit = cf.Risk(cf.CVaR(0.99), max=1.5 * expected)
    richest = cf.optimize(forecast, cf.CVaR(0.99), [limit], objective="max_return")
    back = cf.optimize(forecast, cf.CVaR(0.99), [cf.Return(min=richest.expected_return)])
    assert back.risk == pytest.approx(1.5 * expected, rel=1e-6)


@pytest.mark.parametrize("limits", [[], [cf.Risk(cf.Volatility(), max=0.05)]])
def test_probabilities_spanning_ten_orders_of_magnitude(limits):
    case = Case(30, 1500, 1)
    case.chances = 10.0 ** np.random.default_rng(1).uniform(-10, 0, 1500)
    case.chances[:20] = 0
    case.chances /= case.chances.sum()
    w = cp.Variable(30, nonneg=True)
    best = cf.optimize(case.forecast(), cf.CVaR(0.95), limits)
    assert best.risk == pytest.approx(optimum(case.cvar(w), [cp.sum(w) == 1]), rel=1e-6)


@pytest.mark.parametrize("number", [1, 5])
def test_or_library_frontiers(data, number):
    lines = [x.split() for x in (data / f"frontiers/port{number}.txt").read_text().splitlines()]
    size = int(lines[0][0])
    mean, deviation = np.array(lines[1 : size + 1], float).T
    correlation = np.zeros((size, size))
    for i, j, value in filter(None, lines[size + 1 :]):
        correlation[int(i) - 1, int(j) - 1] = correlation[int(j) - 1, int(i) - 1] = value
    covariance = pd.DataFrame(correlation * np.outer(deviation, deviation))
    forecast = cf.Forecast.from_moments(pd.Series(mean), covariance)
    published = np.loadtxt(data / f"frontiers/portef{number}.txt")[::-1]
    table = cf.frontier(forecast, cf.Volatility(), points=25).table
    expected = np.interp(table["expected_return"], *published.T)
    np.testing.assert_allclose(table["risk"] ** 2, expected, rtol=1e-4)
    assert table["expected_return"].iloc[-1] == pytest.approx(published[-1, 0], rel=1e-6)


@pytest.mark.slow
def test_short_sales_give_the_closed_forms():
    case = Case(8)
    inverse = np.linalg.inv(case.root.T @ case.root)
    for objective, direction in (("min_risk", np.ones(8)), ("max_ratio", case.mean)):
        best = cf.optimize(case.forecast(), objective=objective, long_only=False)
        expected = inverse @ direction / (inverse @ direction).sum()
        np.testing.assert_allclose(best.weights, expected, atol=1e-4)
    w = cp.Variable(8)
    best = cf.optimize(case.forecast(), cf.CVaR(0.95), long_only=False)
    assert best.risk == pytest.approx(optimum(case.cvar(w), [cp.sum(w) == 1]), rel=1e-6)
    with pytest.raises(cf.InputError, match="unbounded"):
        cf.optimize(case.forecast(), objective="max_return", long_only=False)


@pytest.mark.slow
@given(seeds, st.sampled_from([cf.CVaR(0.9), cf.Volatility()]))
def test_shuffling_any_input_changes_nothing(seed, risk):
    case, random = Case(12, 150, seed), np.random.default_rng(seed)
    limits = [cf.Weight(by="sector", max=0.5), cf.Turnover(max=0.3)]
    returns = pd.DataFrame(case.returns, columns=case.ids)
    inputs = (pd.Series(case.chances), pd.Series(case.mean, case.ids), case.table, case.held)
    *parts, held = (x.sample(frac=1, random_state=random) for x in inputs)
    mixed = returns.sample(frac=1, random_state=random).sample(frac=1, axis=1, random_state=random)
    one = cf.optimize(case.forecast(), risk, limits, holdings=case.held)
    other = cf.optimize(
        cf.Forecast.from_scenarios(mixed, *parts), risk, limits[::-1], holdings=held
    )
    np.testing.assert_allclose(other.weights[case.ids], one.weights, atol=1e-6)
    assert list(other.weights.index) == list(mixed.columns)


@pytest.mark.slow
@given(seeds, st.sampled_from([cf.CVaR(0.9), cf.Volatility()]), st.integers(0, 2))
def test_loosening_a_limit_never_worsens_the_optimum(seed, risk, which):
    case = Case(20, 200, seed)

    def least(room):
        limits = [
            cf.Weight(by="issuer", max=0.2 + room[0]),
            cf.Turnover(max=0.35 + room[1]),
            cf.Average("duration", min=4.5 - 10 * room[2]),
        ]
        return cf.optimize(case.forecast(), risk, limits, holdings=case.held).risk

    assert least(0.03 * np.eye(3)[which]) <= least(np.zeros(3)) + 1e-9


def test_a_gain_in_every_scenario_is_a_negative_cvar_and_has_no_best_ratio():
    case = Case(6, 100)
    case.returns = np.abs(case.returns) + 0.01
    assert cf.optimize(case.forecast(), cf.CVaR(0.9)).risk < -0.01
    with pytest.raises(cf.InputError, match="no maximum"):
        cf.optimize(case.forecast(), cf.CVaR(0.9), objective="max_ratio")


def test_a_time_limit_gives_a_feasible_answer_with_its_true_gap():
    forecast, limits = Case(150, 3000).forecast(), [cf.Weight(max=0.05)]
    hurried = cf.optimize(forecast, cf.CVaR(0.95), limits, time_limit=0)
    best = cf.optimize(forecast, cf.CVaR(0.95), limits)
    assert (hurried.status, best.status) == ("time_limit", "optimal")
    assert hurried.weights.max() <= 0.05 + 1e-9 and "Time ran out" in hurried.notes[-1]
    assert 0 < (hurried.risk - best.risk) / hurried.risk <= hurried.gap
    tight = [*limits, cf.Risk(cf.CVaR(0.95), max=best.risk * 1.001)]
    with pytest.raises(TimeLimitError):
        cf.optimize(forecast, limits=tight, objective="max_return", time_limit=0)


def test_covariances_singular_rounded_and_indefinite():
    ids, mean = list("abc"), pd.Series([0.01, 0.02, 0.03], list("abc"))

    def least(matrix, **options):
        covariance = pd.DataFrame(matrix, ids, ids)
        return cf.optimize(cf.Forecast.from_moments(mean, covariance, **options)).risk

    loadings = np.array([0.1, 0.2, 0.3]) / 3**0.5
    assert least(np.outer(loadings, loadings)) == pytest.approx(loadings[0])
    assert least(np.outer(loadings, loadings).round(9)) == pytest.approx(loadings[0])
    assert least(np.zeros((3, 3))) == 0
    indefinite = [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]
    with pytest.raises(cf.InputError, match="not positive semidefinite"):
        least(indefinite)
    assert least(indefinite, repair=True) > 0


def test_duplicate_and_missing_ids_are_named():
    covariance = pd.DataFrame(np.eye(2), list("ab"), list("ab"))
    with pytest.raises(cf.InputError, match="repeats ids: a"):
        cf.Forecast.from_moments(pd.Series([0.1, 0.2], ["a", "a"]), covariance)
    with pytest.raises(cf.InputError, match="lacks ids: c"):
        cf.Forecast.from_moments(pd.Series([0.1, 0.2], ["a", "c"]), covariance)
    with pytest.raises(cf.InputError, match="needs scenarios"):
        cf.optimize(cf.Forecast.from_moments(pd.Series({"a": 0, "b": 0}), covariance), cf.CVaR())
