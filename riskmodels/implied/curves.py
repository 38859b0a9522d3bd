"""One fitted default curve."""

from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Array
from riskmodels.implied.polynomials import basis


@dataclass(frozen=True, eq=False)
class DefaultCurve:
    """Risk-neutral cumulative default probability: a polynomial over `span` years.

    `covariance` is that of the `coefficients`. The curve stands for all of its `industries`.
    """

    industries: tuple[str, ...]
    span: float
    coefficients: Array
    covariance: Array

    def at(self, years: Array) -> Array:
        """p(t). Beyond the span T the average hazard goes on: 1 − p(t) = (1 − p(T))^(t/T)."""
        inside = np.clip(self._basis(np.minimum(years, self.span)) @ self.coefficients, 0.0, 1.0)
        beyond = 1 - (1 - inside) ** (years / self.span)
        return np.asarray(np.where(years > self.span, beyond, inside))

    def standard_error(self, years: Array) -> Array:
        """The standard error of p(t), for times within the span."""
        rows = self._basis(years)
        return np.asarray(np.sqrt(((rows @ self.covariance) * rows).sum(axis=1)))

    def _basis(self, years: Array) -> Array:
        return basis(years, self.span, len(self.coefficients))
