"""Seeded problems, and the textbook formulations that serve as the oracle."""

import cvxpy as cp
import numpy as np
import pandas as pd

import creditfolio as cf

RATINGS = ["AA", "A", "BBB+", "BBB-", "BB", "B"]


class Case:
    """Credit-like scenarios with a mandate's columns, holdings and a benchmark."""

    def __init__(self, size=24, count=400, seed=0, uneven=True, ties=False):
        random = np.random.default_rng(seed)
        self.ids = pd.Index([f"b{k:03}" for k in range(size)])
        duration, spread = random.uniform(1, 9, size), random.uniform(0.005, 0.03, size)
        market = random.standard_normal((count, 1))
        shocks = 0.8 * market + 0.6 * random.standard_normal((count, size))
        defaults = random.random((count, size)) < spread / 4 * np.exp(market / 2)
        self.returns = spread - 0.4 * duration * spread * shocks - 0.5 * defaults
        if ties:
            self.returns = np.round(self.returns, 2)
            self.returns[count // 2 :] = self.returns[: count - count // 2]
            self.returns[:, 1] = self.returns[:, 0]
        chances = random.lognormal(0, 1.5, count) if uneven else np.ones(count)
        self.chances = chances / chances.sum()
        self.mean = 0.7 * spread
        centred = self.returns - self.chances @ self.returns
        self.root = np.linalg.qr(centred * np.sqrt(self.chances)[:, None], mode="r")
        columns = {
            "duration": duration,
            "expected_loss": spread / 8,
            "key_rate_2y": np.minimum(duration, 2),
            "key_rate_10y": np.maximum(duration - 2, 0),
            "sector": [["Energy", "Financials", "Oil and Gas"][k % 3] for k in range(size)],
            "issuer": [f"i{k // 2}" for k in range(size)],
            "rating": [RATINGS[k] for k in (spread.argsort().argsort() * 6 // size)],
            "price": random.uniform(90, 110, size),
            "accrued": random.uniform(0, 3, size),
            "daily_volume": random.uniform(2e6, 8e6, size),
        }
        self.table = pd.DataFrame(columns, self.ids)
        held = random.uniform(0.5, 1.5, size) * (np.arange(size) % 4 != 3)
        self.held = pd.Series(held / held.sum(), self.ids)
        self.benchmark = pd.Series(1 / size, self.ids)

    def forecast(self, **columns):
        returns, mean = pd.DataFrame(self.returns, columns=self.ids), pd.Series(self.mean, self.ids)
        return cf.Forecast.from_scenarios(returns, self.chances, mean, self.table.assign(**columns))

    def cvar(self, weights, level=0.95):
        """Rockafellar and Uryasev's formula, as a cvxpy expression."""
        threshold = cp.Variable()
        return threshold + self.chances @ cp.pos(-self.returns @ weights - threshold) / (1 - level)

    def volatility(self, weights):
        return cp.norm(self.root @ weights)

    def measured_cvar(self, weights, level=0.95):
        """The same formula at its best threshold, which is one of the losses."""
        losses = -self.returns @ np.asarray(weights)
        beyond = np.maximum(losses - losses[:, None], 0) @ self.chances
        return (losses + beyond / (1 - level)).min()


def optimum(objective, constraints):
    problem = cp.Problem(cp.Minimize(100 * objective), constraints)
    problem.solve(solver=cp.HIGHS if problem.is_lp() else cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return problem.value / 100
