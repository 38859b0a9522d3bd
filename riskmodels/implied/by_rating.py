"""Iterated GLS for one rating: its degree, covariance, recovery and curves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from riskmodels.arrays import Array
from riskmodels.implied.covariance import ErrorShape, likeliest_shape
from riskmodels.implied.regression import (
    PRICE_TICK,
    Whitener,
    deviance,
    error_variance,
    estimate_covariances,
    has_full_rank,
    least_squares,
    penalised,
)
from riskmodels.implied.sample import HIGHEST_DEGREE, Sample

# The convention of the CDS market for senior unsecured debt.
USUAL_RECOVERY = 0.4
RECOVERY_GRID = np.arange(19) / 20
_CHI_SQUARE_95 = 3.841
# A recovery is identified if its interval leaves default probabilities within this factor.
_WIDEST_RATIO = 2.0
_MOST_ROUNDS, _SEARCHES, _SETTLED = 8, 2, 1e-3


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
        triangle = np.linalg.qr(stacked, mode="r")
        self._lost, self._kept = np.hsplit(triangle[:, :-1], 2)
        self._target = triangle[:, -1]
        self._conditions = cache(sample.conditions)
        self.degrees = [
            degree
            for degree in range(1, sample.degrees(HIGHEST_DEGREE).max() + 1)
            if degree == 1 or has_full_rank(sample.design(degree, USUAL_RECOVERY))
        ]

    def solve(self, degree: int, recovery: float) -> tuple[Array, float]:
        """The coefficients of the best rising curves, and their whitened sum of squares."""
        design = (self._lost + recovery * self._kept)[:, self.sample.columns(degree)]
        return least_squares(design, self._target, self._conditions(degree))

    def allowed(self, degree: int) -> int:
        """This degree, or the highest that the bonds can carry."""
        return max(known for known in self.degrees if known <= degree)

    def best_degree(self, recovery: float | None) -> int:
        """The degree of least penalised deviance, at this recovery or at each degree's best."""

        def score(degree: int) -> float:
            share = self._best_recovery(degree) if recovery is None else recovery
            size = int(self.sample.degrees(degree).sum())
            return penalised(self.solve(degree, share)[1], len(self.sample), size)

        return min(self.degrees, key=score)

    def profile(self, degree: int) -> RecoveryProfile:
        """The likelihood of each recovery, with the curves fitted afresh at each."""
        best, count = self._best_recovery(degree), len(self.sample)
        coefficients, least = self.solve(degree, best)
        clustering = self._clustering(degree, coefficients, best, least)

        def excess(recovery: float) -> float:
            squares = self.solve(degree, recovery)[1]
            return (deviance(squares, count) - deviance(least, count)) / clustering

        deviances = np.array([excess(recovery) for recovery in RECOVERY_GRID])
        inside = np.r_[RECOVERY_GRID[deviances <= _CHI_SQUARE_95], best]
        low = _edge(excess, inside.min(), RECOVERY_GRID[0])
        high = _edge(excess, inside.max(), RECOVERY_GRID[-1])
        exact, doubt = least < count * PRICE_TICK**2, ""
        if count < 2 * self.sample.degrees(degree).sum() + 4:
            doubt = "too few bonds"
        elif (1 - low) / (1 - high) > _WIDEST_RATIO:
            doubt = f"anything from {low:.0%} to {high:.0%} fits"
        elif high == RECOVERY_GRID[-1] or (best < 1e-4 and not exact):
            doubt = f"the best fit runs to the edge, {best:.0%}"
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

    def _best_recovery(self, degree: int) -> float:
        def squares(recovery: float) -> float:
            return self.solve(degree, recovery)[1]

        coarse = RECOVERY_GRID[::3]
        place = int(np.argmin([squares(recovery) for recovery in coarse]))
        bounds = coarse[max(place - 1, 0)], coarse[min(place + 1, len(coarse) - 1)]
        return float(minimize_scalar(squares, bounds=bounds, options={"xatol": 1e-6}).x)


@dataclass(frozen=True, eq=False)
class RatingFit:
    """One rating's estimate. `source` says whether `recovery` is estimated, fixed or assumed."""

    problem: Problem
    shape: ErrorShape
    degree: int
    coefficients: Array
    recovery: float
    source: str
    profile: RecoveryProfile
    settled: bool


def fit_rating(
    sample: Sample, recovery: float | None, degree: int | None, extended: bool
) -> RatingFit:
    """Fit the curves, rebuild Φ from the payments they lead one to expect, and repeat.

    The first rounds also choose Φ's parameters, the degree and whether recovery is identified.
    Later rounds keep those choices, so that the iteration settles.
    """
    expected, shape, fitted = sample.payments, None, np.zeros(len(sample))
    used = USUAL_RECOVERY if recovery is None else recovery
    order = max(k for k in (1, 2, 3) if k == 1 or has_full_rank(sample.design(k, used)))
    for step in range(_MOST_ROUNDS):
        choosing = step < _SEARCHES
        if choosing or shape is None:
            regression = np.column_stack([sample.design(order, used), sample.target])
            shape = likeliest_shape(expected, regression, extended, shape)
        problem = Problem(sample, Whitener.of(shape.within(expected)))
        if choosing:
            # With a degree to spare, recovery cannot gain by standing in for the curve's shape.
            spare = problem.allowed(degree or problem.best_degree(None) + 1)
        profile = problem.profile(problem.allowed(spare))
        if choosing:
            source = (
                "fixed" if recovery is not None else "assumed" if profile.doubt else "estimated"
            )
        used = {"fixed": used, "assumed": USUAL_RECOVERY, "estimated": profile.best}[source]
        order = problem.allowed(degree or problem.best_degree(used) if choosing else order)
        coefficients = problem.solve(order, used)[0]
        previous, fitted = fitted, sample.design(order, used) @ coefficients
        settled = bool(np.abs(fitted - previous).max() < _SETTLED)
        if settled and step:
            break
        expected = sample.expected(order, coefficients, used)
    assert shape is not None
    return RatingFit(problem, shape, order, coefficients, used, source, profile, settled)


def as_one_industry(fit: RatingFit, degree: int | None, extended: bool) -> RatingFit:
    """The rating fitted again as a whole, at the same recovery."""
    whole = fit_rating(fit.problem.sample.merged(), fit.recovery, degree, extended)
    return replace(whole, source=fit.source)


def _edge(excess: Callable[[float], float], inside: float, end: float) -> float:
    if excess(end) <= _CHI_SQUARE_95:
        return float(end)
    return float(brentq(lambda value: excess(value) - _CHI_SQUARE_95, inside, end, xtol=1e-5))
