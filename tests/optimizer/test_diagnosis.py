import pytest

import creditfolio as cf
from tests.optimizer.textbook import Case

CASE = Case()
FORECAST = CASE.forecast()


def failure(limits, risk=None, **options):
    with pytest.raises(cf.InfeasibleError) as caught:
        cf.optimize(FORECAST, risk or cf.Volatility(), limits, **options)
    return caught.value


@pytest.mark.parametrize("risk", [cf.Volatility(), cf.CVaR(0.95)])
def test_a_minimal_conflict_and_relaxations_that_work(risk):
    def mandate(turnover=0.02, duration=7.0):
        return [
            cf.Weight(max=0.5, name="innocent"),
            cf.Turnover(max=turnover, name="slow"),
            cf.Average("duration", min=duration, name="long"),
            cf.Weight(by="sector", max=0.1, penalty=1e-3, name="soft"),
        ]

    error = failure(mandate(), risk, holdings=CASE.held)
    assert error.conflicts == ["slow", "long"]
    needed = error.relaxations.set_index("name")["needed"]
    for key, value, way in (("turnover", needed["slow"], 1), ("duration", needed["long"], -1)):
        cf.optimize(FORECAST, risk, mandate(**{key: value + way * 1e-6}), holdings=CASE.held)
        failure(mandate(**{key: value - way * 1e-4}), risk, holdings=CASE.held)


def test_the_budget_is_never_named():
    error = failure([cf.Weight(max=0.01), cf.Average("duration", max=20)])
    assert error.conflicts == ["weight"] and "fully invested" in str(error)
    assert error.relaxations["needed"].to_numpy() == pytest.approx(1 / 24)


@pytest.mark.parametrize("measure", [cf.Volatility(), cf.CVaR(0.95)])
def test_a_risk_limit_below_the_least_risk(measure):
    least = cf.optimize(FORECAST, measure).risk
    error = failure([cf.Risk(measure, max=0.9 * least, name="tight")], objective="max_return")
    assert error.conflicts == ["tight"]
    assert error.relaxations["needed"].item() == pytest.approx(least, rel=1e-6)
    edge = cf.optimize(FORECAST, measure, [cf.Risk(measure, max=least)], objective="max_return")
    assert edge.risk == pytest.approx(least, rel=1e-6)


def test_two_separate_conflicts_are_relaxed_together():
    error = failure([cf.Average("duration", min=20), cf.Return(min=0.5)])
    assert len(error.conflicts) == 1
    assert set(error.relaxations["name"]) == {"average duration", "return"}


def test_a_frontier_explains_itself_too():
    with pytest.raises(cf.InfeasibleError, match="'a', 'b'"):
        limits = [cf.Weight(max=0.05, name="a"), cf.Weight(where=["b001"], min=0.1, name="b")]
        cf.frontier(FORECAST, cf.CVaR(0.9), limits)
