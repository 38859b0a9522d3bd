"""Covariance in factor form."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from riskmodels.arrays import Array
from riskmodels.errors import InputError, listing

# Negative eigenvalues this small, against the largest, come from rounding the entries.
ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class FactorCovariance:
    """Covariance of returns, Σ = B Bᵀ + diag(d), never stored as n × n.

    `loadings` (B) is sparse, instruments by uncorrelated unit factors: common factors, then each
    issuer's own. `specific` (d) is the remaining variance of each instrument.
    """

    ids: pd.Index
    loadings: sparse.csr_array
    specific: Array

    @classmethod
    def from_dense(cls, matrix: pd.DataFrame, repair: bool = False) -> "FactorCovariance":
        """Factor a square frame. It may be singular; indefinite needs `repair=True`."""
        values = matrix.to_numpy(dtype=float)
        if not np.isfinite(values).all():
            bad = matrix.index[~np.isfinite(values).all(axis=1)]
            raise InputError(f"The covariance is not finite for: {listing(bad)}.")
        skew = np.abs(values - values.T)
        if skew.max() > ROUNDING * np.abs(values).max() and not repair:
            first, second = matrix.index[list(np.unravel_index(skew.argmax(), skew.shape))]
            raise InputError(f"The covariance is not symmetric, most of all at {first}, {second}.")
        values = (values + values.T) / 2
        with suppress(np.linalg.LinAlgError):
            root = sparse.csr_array(np.linalg.cholesky(values))
            return cls(matrix.index, root, np.zeros(len(values)))
        variances, vectors = np.linalg.eigh(values)
        if variances[0] < -ROUNDING * variances[-1] and not repair:
            culprits = matrix.index[np.argsort(-np.abs(vectors[:, 0]))[:3]]
            raise InputError(
                "The covariance is not positive semidefinite: a portfolio mostly of "
                f"{listing(culprits)} has variance {variances[0]:.3g}. Correct it, or pass "
                "repair=True to use the nearest valid matrix."
            )
        keep = variances > 1e-14 * max(variances[-1], 0.0)
        loadings = sparse.csr_array(vectors[:, keep] * np.sqrt(variances[keep]))
        return cls(matrix.index, loadings, np.zeros(len(values)))

    def take(self, rows: Array) -> "FactorCovariance":
        """The covariance of the instruments at these positions."""
        return FactorCovariance(self.ids[rows], self.loadings[rows], self.specific[rows])

    @cached_property
    def _by_factor(self) -> sparse.csc_array:
        return self.loadings.T

    def exposures(self, weights: Array) -> Array:
        """Bᵀ w."""
        return np.asarray(self._by_factor @ weights)

    def times(self, weights: Array) -> Array:
        """Σ w."""
        return np.asarray(self.loadings @ self.exposures(weights) + self.specific * weights)

    def volatility(self, weights: Array) -> float:
        """√(wᵀ Σ w), for weights in the order of `ids`."""
        exposures = self.exposures(weights)
        return float(np.sqrt(exposures @ exposures + self.specific @ weights**2))

    def variances(self) -> Array:
        """The diagonal of Σ."""
        return np.asarray(self.loadings.power(2).sum(axis=1) + self.specific)

    def to_frame(self) -> pd.DataFrame:
        """Σ as a dense frame; n² numbers."""
        dense = (self.loadings @ self.loadings.T).toarray() + np.diag(self.specific)
        return pd.DataFrame(dense, index=self.ids, columns=self.ids)
