"""Tail statistics of weighted scenarios. A loss is positive, and nothing is demeaned."""

from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Array

# Two-sided 95% for a normal estimate.
Z_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Tail:
    """The worst `1 − level` of a loss distribution.

    `order` lists scenarios from the worst down, the first `count` of them being in the tail.
    `mass` is each scenario's share of the tail and sums to one; the boundary scenario counts
    fractionally. VaR is the least loss that is exceeded with probability at most `1 − level`.
    """

    losses: Array
    probabilities: Array
    level: float
    order: Array
    count: int
    mass: Array
    var: float
    cvar: float

    def cvar_error(self) -> float:
        """Standard error of CVaR for independent draws: that of Σ p (L − VaR)⁺ / (1 − level)."""
        excess = np.maximum(self.losses - self.var, 0) / (1 - self.level)
        return mean_error(excess, self.probabilities)

    def var_interval(self) -> tuple[float, float]:
        """A 95% interval for VaR, from the sampling error of the chance of exceeding it."""
        margin = Z_95 * mean_error(self.losses >= self.var, self.probabilities)
        beyond = np.cumsum(self.probabilities[self.order])
        ranks = np.searchsorted(beyond, [1 - self.level + margin, 1 - self.level - margin])
        low, high = self.losses[self.order[np.minimum(ranks, len(beyond) - 1)]]
        return float(low), float(high)


def tail_of(losses: Array, probabilities: Array, level: float) -> Tail:
    """VaR and CVaR = Σ mass · loss at `level`, such as 0.99."""
    order, size = np.argsort(-losses), 1 - level
    beyond = np.cumsum(probabilities[order])
    last = len(order) - 1
    count = min(int(np.searchsorted(beyond, size * (1 - 1e-12))), last) + 1
    mass = np.zeros(len(losses))
    mass[order[:count]] = probabilities[order[:count]] / size
    mass[order[count - 1]] = 1 - (beyond[count - 2] / size if count > 1 else 0.0)
    var = losses[order[min(int(np.searchsorted(beyond, size * (1 + 1e-9), side="right")), last)]]
    cvar = float(mass[order[:count]] @ losses[order[:count]])
    return Tail(losses, probabilities, level, order, count, mass, float(var), cvar)


def mean_error(values: Array, probabilities: Array) -> float:
    """Standard error of Σ p x, where the p are normalised likelihood weights."""
    return float(np.linalg.norm(probabilities * (values - probabilities @ values)))


def deviation(values: Array, probabilities: Array) -> tuple[float, float]:
    """The weighted standard deviation and its standard error."""
    squares = (values - probabilities @ values) ** 2
    size = float(np.sqrt(probabilities @ squares))
    return size, mean_error(squares, probabilities) / (2 * size) if size else 0.0
