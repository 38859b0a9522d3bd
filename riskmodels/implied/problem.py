"""One rating under one covariance: its curves, their degree and the profile over recovery."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import orth
from scipy.optimize import brentq, minimize_scalar
from scipy.special import fdtrc

from riskmodels.arrays import Array
from riskmodels.implied.regression import (
    PRICE_TICK,
    Whitener,
    deviance,
    error_variance,
    estimate_covariances,
    least_squares,
    penalised,
    triangular,
)
from riskmodels.implied.sample import Sample

# The convention of the CDS market for senior unsecured debt.
USUAL_RECOVERY = 0.4
RECOVERY_GRID = np.arange(19) / 20
CHI_SQUARE_95 = 3.841
# A recovery is identified if its interval leaves default probabilities within this factor.
_WIDEST_RATIO = 2.0
# Beyond the paper's two bonds a coefficient: with fewer, the χ² interval is too narrow.
_SPARE_BONDS = 10
# Noisy prices that ask for a recovery beyond these are showing taxes or liquidity by coupon.
_PLAUSIBLE = (0.02, 0.8)


@dataclass(frozen=True, eq=False)
class RecoveryProfile:
    """The likeliest recovery and its 95% interval. `doubt` says why it is not identified.

    `deviances` is −2 ln of the likelihood ratio at each point of `RECOVERY_GRID`, scaled down by
    the clustering of errors within issuers.
    """

    best: float
    low: float
    high: float
    doubt: str
    deviances: Array


class Problem:
    """A sample under one covariance. Its fits share a QR step, so each costs little."""

    def __init__(self, sample: Sample, whiten: Whitener) -> None:
        self.sample, self.whiten = sample, whiten
        stacked = whiten(np.column_stack([*sample.parts, sample.target]))
        triangle = triangular(stacked)
        self._lost, self._kept = np.hsplit(triangle[:, :-1], 2)
        self._target = triangle[:, -1]
        self._conditions = cache(sample.conditions)

    def solve(self, degree: int, recovery: float) -> tuple[Array, float]:
        """The coefficients of the best rising curves, and their whitened sum of squares."""
        design = (self._lost + recovery * self._kept)[:, self.sample.columns(degree)]
        return least_squares(design, self._target, self._conditions(degree))

    def best_degree(self, degrees: list[int], recovery: float) -> int:
        """The degree of least penalised deviance at this recovery."""

        def score(degree: int) -> float:
            size = int(self.sample.degrees(degree).sum())
            return penalised(self.solve(degree, recovery)[1], len(self.sample), size)

        return min(degrees, key=score)

    def profile(self, degree: int) -> RecoveryProfile:
        """The likelihood of each recovery, with the curves fitted afresh at each."""
        best, count = self._best_recovery(degree), len(self.sample)
        coefficients, least = self.solve(degree, best)
        clustering = self._clustering(degree, coefficients, best, least)

        def excess(recovery: float) -> float:
            squares = self.solve(degree, recovery)[1]
            return (deviance(squares, count) - deviance(least, count)) / clustering

        deviances = np.array([excess(recovery) for recovery in RECOVERY_GRID])
        inside = np.r_[RECOVERY_GRID[deviances <= CHI_SQUARE_95], best]
        low = _edge(excess, inside.min(), RECOVERY_GRID[0])
        high = _edge(excess, inside.max(), RECOVERY_GRID[-1])
        exact, doubt = least < count * PRICE_TICK**2, ""
        if count < 2 * self.sample.degrees(degree).sum() + _SPARE_BONDS:
            doubt = "too few bonds"
        # An interval that zero cuts short is judged by its upper half.
        elif _too_wide(low or min(2 * best - high, 0.0), high):
            doubt = f"anything from {low:.0%} to {high:.0%} fits"
        elif not exact and (best < _PLAUSIBLE[0] or high > _PLAUSIBLE[1]):
            doubt = f"the best fit runs to an extreme, {best:.0%}"
        elif not exact and self._rests_on_issuers(degree, coefficients, best):
            doubt = "its evidence comes from differences between issuers, not within them"
        return RecoveryProfile(best, low, high, doubt, np.maximum(deviances, 0.0))

    def _clustering(
        self, degree: int, coefficients: Array, recovery: float, squares: float
    ) -> float:
        """The factor by which issuers' common errors raise the variance of the recovery."""
        sample, whiten = self.sample, self.whiten
        slopes = sample.slopes(degree, coefficients, recovery)
        errors = sample.target - slopes[:, :-1] @ coefficients
        errors /= np.sqrt(error_variance(squares, len(sample)))
        plain, wide = estimate_covariances(whiten(slopes), whiten.adjoint, errors, sample.issuers)
        return float(wide[-1, -1] / plain[-1, -1]) if plain[-1, -1] else 1.0

    def _rests_on_issuers(self, degree: int, coefficients: Array, recovery: float) -> bool:
        """Whether issuers have spreads of their own, and the recovery is lost once they do.

        Weaker issuers pay higher coupons, which a fit across issuers mistakes for high recovery.
        """
        sample, payments = self.sample, self.sample.payments
        slopes = self.whiten(sample.slopes(degree, coefficients, recovery))
        errors = self.whiten(sample.errors(degree, coefficients, recovery))
        durations = payments.total(payments.amounts * payments.times * sample.discounts)
        own = self.whiten(
            durations[:, None] * (sample.issuers[:, None] == np.unique(sample.issuers))
        )
        others = orth(np.column_stack([slopes[:, :-1], own]))
        pull, left = (part - others @ (others.T @ part) for part in (slopes[:, -1], errors))
        added, freedom = others.shape[1] + 1 - slopes.shape[1], len(sample) - others.shape[1] - 1
        if own.shape[1] < 2 or added < 1 or freedom < 5:
            return False
        shift = pull @ left / (pull @ pull)
        squares = np.sum((left - shift * pull) ** 2)
        variance = error_variance(squares, freedom)
        if fdtrc(added, freedom, max(errors @ errors - squares, 0) / added / variance) > 1e-3:
            return False
        reach = np.sqrt(CHI_SQUARE_95 * variance / (pull @ pull))
        return bool(abs(shift) > reach or _too_wide(recovery - reach, recovery + reach))

    def _best_recovery(self, degree: int) -> float:
        def squares(recovery: float) -> float:
            return self.solve(degree, recovery)[1]

        coarse = RECOVERY_GRID[::3]
        place = int(np.argmin([squares(recovery) for recovery in coarse]))
        bounds = coarse[max(place - 1, 0)], coarse[min(place + 1, len(coarse) - 1)]
        inside = minimize_scalar(squares, bounds=bounds, options={"xatol": 1e-6}).x
        return float(min(inside, coarse[place], key=squares))


def _too_wide(low: float, high: float) -> bool:
    return 1 - low > _WIDEST_RATIO * (1 - high)


def _edge(excess: Callable[[float], float], inside: float, end: float) -> float:
    if excess(end) <= CHI_SQUARE_95:
        return float(end)
    return float(brentq(lambda value: excess(value) - CHI_SQUARE_95, inside, end, xtol=1e-5))
