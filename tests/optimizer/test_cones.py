"""The interior point on masters with scenario rows and cones, against cvxpy."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from optimizer.solving.clock import Clock
from optimizer.solving.cones import Pairs
from optimizer.solving.interior import solve_interior
from optimizer.solving.master import Cone, MasterProblem, Tail
from optimizer.solving.sparse_rows import Rows


def rows_of(matrix):
    return Rows.of(sparse.csr_array(matrix))


@pytest.mark.parametrize("seed", range(6))
def test_the_least_cvar_within_cones_and_their_prices_are_cvxpys(seed):
    random, size, count = np.random.default_rng(seed), 12, 200
    losses = random.standard_normal((count, size)) * random.uniform(0.2, 2, size)
    shares = np.full(count, 10 / count)
    shapes = [random.standard_normal((15, size)) for _ in range(1 + seed % 2)]
    weights, threshold = cp.Variable(size, nonneg=True), cp.Variable()
    cones = [cp.norm(shape @ (weights - 1 / size)) <= 0.2 for shape in shapes]
    cvar = threshold + shares @ cp.pos(losses @ weights - threshold)
    wanted = cp.Problem(cp.Minimize(cvar), [cp.sum(weights) == 1, *cones]).solve(cp.CLARABEL)

    columns = np.arange(size + 1)
    lower, upper = np.r_[np.zeros(size), -np.inf], np.r_[np.ones(size), np.inf]
    master = MasterProblem(np.r_[np.zeros(size), 1.0], lower, upper, columns)
    master.add_rows(rows_of(np.ones((1, size))), np.ones(1), equal=True)
    slopes = np.c_[losses, -np.ones(count)]
    master.tails.append(Tail(slopes, columns, np.zeros(count), shares, np.arange(count), 1.0))
    for shape in shapes:
        offset = np.r_[0.2, -shape.mean(axis=1)]
        master.cones.append(Cone(rows_of(np.vstack([np.zeros(size), shape])), offset))
    step = solve_interior(master, Clock(None), 0.0)

    weights.value, threshold.value = step.values[:size].clip(0), step.values[size]
    assert cvar.value == pytest.approx(wanted, abs=1e-7)
    assert max(cone.violation() for cone in cones) < 1e-9
    prices = [cone.dual_value for cone in cones]
    assert max(prices) > 0.01
    assert [dual[0] for dual in step.cone_duals] == pytest.approx(prices, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_longest_step_ends_on_the_edge_of_the_cone(seed):
    random = np.random.default_rng(seed)
    inside = np.r_[1.0, 3.0, random.uniform(-1, 1, 5)]
    change = np.r_[1.0, 0.0, 10 * random.standard_normal(5)]
    end = inside + Pairs(inside, inside, [slice(1, 7)]).longest(inside, change) * change
    assert end[1] == pytest.approx(np.linalg.norm(end[2:]))
