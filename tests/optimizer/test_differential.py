"""The optimiser against a plain cvxpy statement. CREDITFOLIO_SEEDS=0:2000 runs more seeds."""

import os
import re
from dataclasses import replace

import numpy as np
import pytest

import creditfolio as cf
from tests.optimizer.mandates import Mandate

SEEDS = range(*map(int, os.environ.get("CREDITFOLIO_SEEDS", "0:100").split(":")))
# Mandates at the edge of what the solvers can tell apart.
HARD = {7, 110, 371, 459, 631, 1172, 1384, 1446, 1738, 1796}


@pytest.mark.partly_slow
@pytest.mark.parametrize("seed", sorted({*SEEDS, *HARD}))
def test_a_random_mandate(seed):
    case = Mandate(seed)
    if case.terms and seed % 5 < 3:
        case.at_the_edge([1e-4, -1e-4, -0.1][seed % 5])
    given = case.arguments()
    aim = {"objective": case.objective, "risk_aversion": case.aversion}
    try:
        best = cf.optimize(limits=case.limits(), **given, **aim)
    except cf.InfeasibleError as error:
        assert_impossible(case)
        assert_the_advice_works(case, error, given, aim)
        return
    except cf.InputError as error:
        assert case.objective == "max_ratio" and re.search("no maximum|no best ratio", str(error))
        return
    assert_feasible(case, best)
    assert_optimal(case, best)
    if seed % 7 == 0:
        line = cf.frontier(limits=case.limits(), points=4, **given)
        assert (line.table[["expected_return", "risk"]].diff().dropna() > 0).all(axis=None)
        for point in line.allocations:
            assert_feasible(case, point)
        case.objective = "min_risk"
        assert_optimal(case, line[0])


def assert_feasible(case, best):
    w = best.weights.to_numpy()
    assert case.breach(w) < 6e-7 and best.gap <= 1e-6 and best.status == "optimal"
    assert best.cost == pytest.approx(case.cost(w), abs=1e-12)
    assert w.sum() + best.cost + best.cash == pytest.approx(1, abs=1e-8)
    assert best.expected_return / case.scale == pytest.approx(case.net(w, best.cost), abs=1e-10)
    assert best.risk / case.scale == pytest.approx(case.risk_of(case.risk, w, best.cost), abs=2e-9)


def assert_optimal(case, best):
    w, ratio = best.weights.to_numpy(), best.expected_return / (best.risk or np.nan)
    ours, size = case.score(w, best.cost, ratio), 0.03 * max(case.aversion or 1, 1)
    size = max(size, 0.03 * ratio) if case.objective == "max_ratio" else size

    def goal(w, cost):
        return case.score(w, cost, ratio)

    def beats_us(found):
        return found and found[0] < ours - 1e-6 * max(abs(ours), size) - 5e-9 * found[3]

    if case.breach(case.held) < 1e-12:
        assert ours <= goal(case.held, 0.0) + 1e-8 * size
    if beats_us(anything := case.plainly(goal)):
        # That is only by giving money away, and neither cheaper nor dearer trades do better.
        assert anything[2] > case.cost(anything[1]) + 1e-9
        assert not beats_us(case.plainly(goal, lambda w, c: [case.pays(w, c), c <= best.cost]))
        assert not beats_us(case.plainly(goal, lambda w, c: [c == best.cost]))


def assert_impossible(case):
    assert case.breach(case.held) > 1e-12 and case.breach(case.witness) > 1e-12
    unit = case.rates.max() or 1
    cheapest = case.plainly(lambda w, cost: (cost + 1e-3 * case.cost(w)) / unit)
    if cheapest and np.isfinite(cheapest[0]):
        assert cheapest[2] > case.cost(cheapest[1]) + 1e-9 or case.breach(cheapest[1]) > 1e-9


def assert_the_advice_works(case, error, given, aim):
    printed = [
        re.findall(r"(min|max) of '(\w+)' from \S+ to (-?\d+(?:\.\d+)?(?:e-?\d+)?)", option)
        for option in str(error).split("; or ")
    ]
    options = [
        rows[["side", "name", "needed"]].to_numpy()
        for _, rows in error.relaxations.groupby("option")
    ]
    assert options and len(printed) == len(options)
    aim = {"objective": "max_return"} if aim["objective"] == "max_ratio" else aim
    for changes in [
        *options,
        *(p for p, o in zip(printed, options, strict=True) if len(p) == len(o)),
    ]:
        limits = {limit.name: limit for limit in case.limits()}
        for side, name, figure in changes:
            limits[name] = replace(limits[name], **{side: float(figure)})
        assert cf.optimize(limits=limits.values(), **given, **aim).gap <= 1e-6
