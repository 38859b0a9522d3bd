"""Iterated GLS for one rating: its degree, covariance, recovery and curves."""

from dataclasses import dataclass, replace

import numpy as np

from riskmodels.arrays import Array
from riskmodels.implied.covariance import CORRELATED, ErrorShape, Yardstick, likeliest_shape
from riskmodels.implied.problem import USUAL_RECOVERY, Problem, RecoveryProfile
from riskmodels.implied.regression import (
    Whitener,
    has_full_rank,
)
from riskmodels.implied.sample import Sample

_MOST_ROUNDS, _SEARCHES = 8, 2
# The iteration stops when no fitted price moves by this much.
_SETTLED = 1e-3


@dataclass(frozen=True, eq=False)
class RatingFit:
    """One rating's estimate. `source` says whether `recovery` is estimated, fixed or assumed.

    `strayed` says that correlated errors were likelier, but failed the `yardstick`.
    """

    sample: Sample
    shape: ErrorShape
    degree: int
    coefficients: Array
    recovery: float
    source: str
    profile: RecoveryProfile
    settled: bool
    yardstick: Yardstick
    strayed: bool = False

    def accepts(self, coefficients: Array) -> bool:
        """Whether these curves stay close enough to the prices."""
        return self.yardstick.accepts(self.sample.errors(self.degree, coefficients, self.recovery))


def fit_rating(
    sample: Sample, recovery: float | None, degree: int | None, extended: bool
) -> RatingFit:
    """Fit with uncorrelated errors, then with correlated ones, which win if they stay close."""
    names = ("kappa", "theta") if extended else ("theta",)
    plain = _iterate(sample, recovery, degree, ErrorShape(kappa=0.5 * extended), names, None)
    start = replace(plain.shape, rho=0.3)
    correlated = _iterate(sample, recovery, degree, start, CORRELATED, plain)
    return (
        correlated if correlated.accepts(correlated.coefficients) else replace(plain, strayed=True)
    )


def as_one_industry(fit: RatingFit, degree: int | None, extended: bool) -> RatingFit:
    """The rating fitted again as a whole, at the same recovery."""
    whole = fit_rating(fit.sample.merged(), fit.recovery, degree, extended)
    return replace(whole, source=fit.source)


def _iterate(
    sample: Sample,
    recovery: float | None,
    degree: int | None,
    shape: ErrorShape,
    names: tuple[str, ...],
    plain: RatingFit | None,
) -> RatingFit:
    """Fit the curves, rebuild Φ from the payments they lead one to expect, and repeat.

    The first rounds also choose Φ's parameters, the degree and whether recovery is identified.
    Later rounds keep those choices, so that the iteration settles.
    """
    expected, errors = sample.payments, sample.target
    used = USUAL_RECOVERY if recovery is None else recovery
    order = max(k for k in (1, 2, 3) if k == 1 or has_full_rank(sample.design(k, used)))
    if plain is not None:
        order, used = plain.degree, plain.recovery
        expected = sample.expected(order, plain.coefficients, used)
    for step in range(_MOST_ROUNDS):
        if choosing := step < _SEARCHES:
            regression = np.column_stack([sample.design(order, used), sample.target])
            shape = likeliest_shape(expected, regression, shape, names)
            if plain is not None and not shape.rho:
                return plain
        covariance = shape.within(expected)
        problem = Problem(sample, Whitener.of(covariance))
        if choosing:
            # With a degree to spare, recovery cannot gain by standing in for the curve's shape.
            spare = problem.allowed(degree or problem.ranked_degrees(None)[0] + 1)
        profile = problem.profile(spare)
        if choosing:
            source = "assumed" if profile.doubt else "estimated"
            source = source if recovery is None else "fixed"
        used = {"fixed": used, "assumed": USUAL_RECOVERY, "estimated": profile.best}[source]
        if choosing:
            order = problem.allowed(degree) if degree else _best_degree(problem, used, plain)
        coefficients = problem.solve(order, used)[0]
        previous, errors = errors, sample.errors(order, coefficients, used)
        if (settled := bool(np.abs(errors - previous).max() < _SETTLED)) and step:
            break
        expected = sample.expected(order, coefficients, used)
    yardstick = plain.yardstick if plain else Yardstick(errors, covariance.diagonal().copy())
    return RatingFit(sample, shape, order, coefficients, used, source, profile, settled, yardstick)


def _best_degree(problem: Problem, recovery: float, plain: RatingFit | None) -> int:
    ranked = problem.ranked_degrees(recovery)
    for degree in ranked:
        errors = problem.sample.errors(degree, problem.solve(degree, recovery)[0], recovery)
        if plain is None or plain.yardstick.accepts(errors):
            return degree
    return ranked[0]
