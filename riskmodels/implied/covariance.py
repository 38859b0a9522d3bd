"""The covariance of pricing errors, and the search for its parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.sparse import csr_array

from riskmodels.arrays import Array
from riskmodels.blas import one_pool
from riskmodels.implied.payments import Payments
from riskmodels.implied.regression import PRICE_TICK, penalised, triangular

DECAYS = (0.0, 0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0)
CORRELATIONS = tuple(step / 10 for step in range(1, 10))
_GRIDS = {
    "kappa": (0.0, 0.25, 0.5, 0.75, 1.0, 1.25),
    "rho": CORRELATIONS,
    "xi": DECAYS,
    "theta": DECAYS,
}
# Below this maturity, errors come from rounding and the bid-ask, which do not shrink with time.
_SHORTEST_SCALE = 0.25
# The search treats larger samples as independent blocks of at most this size.
_BLOCK = 700
_COLUMNS_AT_ONCE = 256
_MOST_STRAY = 1.1


@dataclass(frozen=True)
class ErrorShape:
    """Φ_kl = (m_k m_l)^κ · λ_kl · Σ_j Σ_h C_kj C_lh exp(−θ |s_kj − s_lh|), with maturities m.

    λ_kk = 1, and otherwise λ_kl = ρ exp(−ξ |m_k − m_l|). With κ = 0 it is Kariya's covariance.
    """

    theta: float = 0.1
    rho: float = 0.0
    xi: float = 0.1
    kappa: float = 0.0

    def between(self, first: Payments, second: Payments, overlap: Array | None = None) -> Array:
        """Φ between two sets of bonds before the factor ρ. `overlap` is the double sum."""
        overlap = payment_overlap(first, second, self.theta) if overlap is None else overlap
        # exp(−ξ |a − b|) is the lesser of two outer products, which spares an exp for each pair.
        left, right = (np.exp(self.xi * side.maturities) for side in (first, second))
        rows, columns = self.scales(first), self.scales(second)
        matrix = np.outer(rows * left, columns / right)
        np.minimum(matrix, np.outer(rows / left, columns * right), out=matrix)
        matrix *= overlap
        return np.asarray(matrix)

    def within(self, payments: Payments, overlap: Array | None = None) -> Array:
        """Φ of one set of bonds."""
        matrix = self.between(payments, payments, overlap)
        variances = matrix.diagonal().copy()
        matrix *= self.rho
        np.fill_diagonal(matrix, variances)
        return matrix

    def scales(self, payments: Payments) -> Array:
        """m^κ of each bond."""
        return np.asarray(np.maximum(payments.maturities, _SHORTEST_SCALE) ** self.kappa)


@dataclass(frozen=True, eq=False)
class Yardstick:
    """The price errors of a fit that takes them as uncorrelated, with variances and maturities.

    Under a strong correlation, GLS can put a whole curve down to one common error and miss every
    price. A correlated fit is accepted only if it stays about as close to the prices as this one.
    """

    errors: Array
    variances: Array
    maturities: Array

    def accepts(self, errors: Array) -> bool:
        """Whether `errors` are within a tenth of this fit's, in deviations and as spreads."""
        return all(
            np.average(errors**2 - (_MOST_STRAY * self.errors) ** 2, weights=weights)
            <= PRICE_TICK**2
            for weights in (1 / self.variances, np.maximum(self.maturities, 1.0) ** -2)
        )


def payment_overlap(first: Payments, second: Payments, theta: float) -> Array:
    """Σ_j Σ_h C_kj C_lh exp(−θ |s_kj − s_lh|) for every bond k of `first` and l of `second`.

    The kernel factors into exp(−θ s) · exp(θ t) on either side of s = t, so the inner sum is two
    running totals along the dates.
    """
    dates = np.unique(np.r_[first.times, second.times])
    left, right = (
        csr_array(
            (side.amounts, (side.owner, np.searchsorted(dates, side.times))),
            shape=(len(side.starts), len(dates)),
        )
        for side in (first, second)
    )
    growth, parts = np.exp(theta * dates), []
    for start in range(0, right.shape[0], _COLUMNS_AT_ONCE):
        paid = right[start : start + _COLUMNS_AT_ONCE].toarray()
        before = np.cumsum(paid * growth, axis=1) / growth
        after = np.cumsum((paid / growth)[:, ::-1], axis=1)[:, ::-1] * growth
        parts.append(left @ (before + after - paid).T)
    return np.hstack(parts)


def uncorrelated(extended: bool) -> tuple[ErrorShape, tuple[str, ...]]:
    """Where the search among uncorrelated errors starts, and the parameters that it moves."""
    return (ErrorShape(kappa=0.5), ("kappa", "theta")) if extended else (ErrorShape(), ("theta",))


def correlated(kappa: float) -> tuple[ErrorShape, tuple[str, ...]]:
    """Where the search among correlated errors starts, and the parameters that it moves."""
    return ErrorShape(0.3, 0.5, 0.3, kappa), ("xi", "theta", "rho")


@one_pool()
def fit_shape(
    payments: Payments,
    regression: Array,
    sizes: Sequence[int],
    start: ErrorShape,
    names: tuple[str, ...],
) -> ErrorShape:
    """The grid point that minimises n ln(ψ/n) + ln det Φ + k ln n, by descent in `names`.

    `regression` is the design with the target as its last column. Each point takes the best of
    the `sizes`, counts k of leading columns; a κ other than zero counts as one more.
    """
    whiten, count, best = whitened_regression(payments, regression), len(regression), start

    @cache
    def score(shape: ErrorShape) -> float:
        left = whiten(shape)[0][:, -1] ** 2
        least = min(penalised(left[k:].sum(), count, k + (shape.kappa > 0)) for k in sizes)
        # Rounding keeps ties, as between exact fits, from being moves.
        return round(least, 6)

    while True:
        before = best
        for name in names:
            grid = _GRIDS[name]
            place = grid.index(getattr(best, name))
            trials = (grid[place], grid[0], *grid[max(place - 1, 0) : place + 2])
            best = min((replace(best, **{name: value}) for value in trials), key=score)
        if best == before:
            return best


def whitened_regression(
    payments: Payments, regression: Array
) -> Callable[[ErrorShape], tuple[Array, float]]:
    """For any shape: R of the regression whitened by Φ / s, and s = (det Φ)^(1/n)."""
    count = len(regression)
    codes = payments.ranks % -(-count // _BLOCK)
    blocks = [(codes == code, payments.take(codes == code)) for code in np.unique(codes)]

    @cache
    def overlaps(theta: float) -> list[Array]:
        return [payment_overlap(part, part, theta) for _, part in blocks]

    def whiten(shape: ErrorShape) -> tuple[Array, float]:
        whitened, log_determinant = [], 0.0
        for (chosen, part), overlap in zip(blocks, overlaps(shape.theta), strict=True):
            rows = regression[chosen]
            if not shape.rho:
                variances = overlap.diagonal() * shape.scales(part) ** 2
                log_determinant += np.log(variances).sum()
                whitened.append(rows / np.sqrt(variances)[:, None])
                continue
            matrix = shape.within(part, overlap)
            factor = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
            log_determinant += 2 * np.log(np.diag(factor)).sum()
            whitened.append(solve_triangular(factor, rows, lower=True, check_finite=False))
        scale = float(np.exp(log_determinant / count))
        return triangular(np.vstack(whitened)) * scale**0.5, scale

    return whiten
