"""One rating's bonds as a regression: credit discount = (U + γ V) β + error."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np
from scipy.linalg import block_diag

from riskmodels.arrays import Array
from riskmodels.implied.curves import DefaultCurve
from riskmodels.implied.payments import Payments
from riskmodels.implied.polynomials import basis, rising_conditions
from riskmodels.implied.regression import has_full_rank

HIGHEST_DEGREE = 6
_BONDS_A_COEFFICIENT = 3


@dataclass(frozen=True, eq=False)
class Sample:
    """Bonds of one `rating`, with a riskless discount factor per payment and dirty `prices`.

    `shares` has a row per bond and a column per group of `industries`; `issuers` are codes.
    """

    rating: str
    payments: Payments
    discounts: Array
    prices: Array
    issuers: Array
    industries: list[tuple[str, ...]]
    shares: Array

    def __len__(self) -> int:
        return len(self.prices)

    @cached_property
    def target(self) -> Array:
        """Each price less the riskless value of the same promises."""
        return np.asarray(self.prices - self.payments.total(self.payments.amounts * self.discounts))

    @cached_property
    def spans(self) -> Array:
        """The longest maturity in each group."""
        return np.asarray(((self.shares > 0) * self.payments.maturities[:, None]).max(axis=0))

    def merged(self) -> "Sample":
        """The same bonds as one industry."""
        everything = tuple(sorted(name for group in self.industries for name in group))
        return replace(self, industries=[everything], shares=np.ones((len(self), 1)))

    def degrees(self, degree: int) -> Array:
        """Each group's degree: at most one coefficient per three bonds, and one per maturity."""
        return np.asarray(np.minimum(self._highest, degree))

    def columns(self, degree: int) -> Array:
        """Which of the columns of `parts` a fit of this degree uses."""
        return np.asarray(np.arange(HIGHEST_DEGREE) < self.degrees(degree)[:, None]).ravel()

    def conditions(self, degree: int) -> tuple[Array, Array]:
        """G and h such that G β ≥ h keeps every curve rising and in [0, 1]."""
        rows, bounds = zip(*map(rising_conditions, self.degrees(degree).tolist()), strict=True)
        return block_diag(*rows), np.concatenate(bounds)

    @cached_property
    def parts(self) -> tuple[Array, Array]:
        """U and V at the highest degree, group by group."""
        lost, kept = (
            -self.payments.total(self.discounts[:, None] * self.payments.losses(self._terms, share))
            for share in (0.0, 1.0)
        )
        return lost, kept - lost

    def design(self, degree: int, recovery: float) -> Array:
        """U + γ V."""
        return np.asarray((self.parts[0] + recovery * self.parts[1])[:, self.columns(degree)])

    @cached_property
    def estimable(self) -> list[int]:
        """The degrees that the bonds can carry."""
        higher = range(2, self._highest.max() + 1)
        return [1, *takewhile(lambda k: has_full_rank(self.design(k, 0.0)), higher)]

    def allowed(self, degree: int) -> int:
        """This degree, or the highest that the bonds can carry."""
        return min(degree, self.estimable[-1])

    def regression(self, degree: int, recovery: float) -> Array:
        """The design with its columns in rising power, and then the target."""
        powers = np.flatnonzero(self.columns(degree)) % HIGHEST_DEGREE
        design = self.design(degree, recovery)[:, np.argsort(powers, kind="stable")]
        return np.column_stack([design, self.target])

    def errors(self, degree: int, coefficients: Array, recovery: float) -> Array:
        """Market less fitted prices."""
        return np.asarray(self.target - self.design(degree, recovery) @ coefficients)

    def slopes(self, degree: int, coefficients: Array, recovery: float) -> Array:
        """The prices' derivatives in the coefficients and, last, in the recovery."""
        in_recovery = self.parts[1][:, self.columns(degree)] @ coefficients
        return np.column_stack([self.design(degree, recovery), in_recovery])

    def expected(self, degree: int, coefficients: Array, recovery: float) -> Payments:
        """The payments that investors expect under these curves."""
        defaulted = self._terms[:, self.columns(degree)] @ coefficients
        amounts = self.payments.amounts - self.payments.losses(defaulted, recovery)
        # A bond that is sure to pay nothing would make the covariance singular.
        return replace(self.payments, amounts=np.maximum(amounts, 1e-3 * self.payments.amounts))

    def curves(self, degree: int, coefficients: Array, covariance: Array) -> list[DefaultCurve]:
        """The stacked coefficients, and their covariance, as one curve per group."""
        ends = np.cumsum(self.degrees(degree))
        places = map(slice, ends - self.degrees(degree), ends)
        return [
            DefaultCurve(group, float(span), coefficients[place], covariance[place, place])
            for group, span, place in zip(self.industries, self.spans, places, strict=True)
        ]

    @cached_property
    def _highest(self) -> Array:
        quarters = np.round(4 * self.payments.maturities)
        distinct = [len(np.unique(quarters[share > 0])) for share in self.shares.T]
        by_count = (self.shares.sum(axis=0) + 1e-9) // _BONDS_A_COEFFICIENT
        return np.asarray(np.clip(np.minimum(by_count, distinct), 1, HIGHEST_DEGREE).astype(int))

    @cached_property
    def _terms(self) -> Array:
        times, shares = self.payments.times, self.shares[self.payments.owner]
        blocks = [basis(np.minimum(times, span), span, HIGHEST_DEGREE) for span in self.spans]
        return np.asarray(np.hstack(blocks) * np.repeat(shares, HIGHEST_DEGREE, axis=1))
