"""Covariance in factor form."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import issymmetric
from scipy.linalg.lapack import dpotrf

from riskmodels.arrays import Array
from riskmodels.blas import one_pool
from riskmodels.errors import InputError, listing

# Negative eigenvalues this small, against the largest, come from rounding the entries.
ROUNDING = 1e-6
# With smaller pivots, wᵀ Σ w loses the digits of a hedged portfolio's risk; |Bᵀ w| keeps them.
_WELL_POSED = 1e-9


class FactorCovariance:
    """Covariance of returns, Σ = B Bᵀ + diag(d), never stored as n × n.

    `loadings` (B) is sparse, instruments by uncorrelated unit factors: common factors, then each
    issuer's own. `specific` (d) is the remaining variance of each instrument.
    """

    def __init__(self, ids: pd.Index, loadings: sparse.csr_array, specific: Array) -> None:
        self.ids, self._loadings, self.specific = ids, loadings, specific

    @property
    def loadings(self) -> sparse.csr_array:
        """B."""
        return self._loadings

    @classmethod
    def from_dense(cls, matrix: pd.DataFrame, repair: bool = False) -> "FactorCovariance":
        """Factor a square `matrix`. It may be singular; an indefinite one needs `repair`."""
        values = matrix.to_numpy(dtype=float)
        if not np.isfinite(values).all():
            bad = matrix.index[~np.isfinite(values).all(axis=1)]
            raise InputError(f"The covariance is not finite for: {listing(bad)}.")
        if not issymmetric(values):
            skew = np.abs(values - values.T)
            if skew.max() > ROUNDING * np.abs(values).max() and not repair:
                at = matrix.index[list(np.unravel_index(skew.argmax(), skew.shape))]
                raise InputError(f"The covariance is not symmetric, most of all at {listing(at)}.")
            values = (values + values.T) / 2
        # Always a copy, in rows, so that later edits of the frame cannot change it.
        values = np.array(values.T if values.flags.f_contiguous else values, order="C")
        with one_pool():
            root, fault = dpotrf(values.T, lower=True)
        if not fault and np.diag(root).min() ** 2 > _WELL_POSED * np.diag(values).max():
            return _DenseCovariance(matrix.index, values, root, np.arange(len(values)))
        if not fault:
            return cls(matrix.index, sparse.csr_array(root), np.zeros(len(values)))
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

    def block(self, rows: Array, columns: Array) -> Array:
        """Σ at these positions, dense."""
        left = self.loadings[rows]
        touched, places = np.unique(left.indices, return_inverse=True)
        narrow = sparse.csr_array((left.data, places, left.indptr), (len(rows), len(touched)))
        dense = narrow.toarray()
        block = (
            dense @ dense.T if columns is rows else (self.loadings[columns][:, touched] @ dense.T).T
        )
        return np.asarray(block + (rows[:, None] == columns) * self.specific[rows, None])

    def variances(self) -> Array:
        """The diagonal of Σ."""
        return np.asarray(self.loadings.power(2).sum(axis=1) + self.specific)

    def to_frame(self) -> pd.DataFrame:
        """Σ as a dense frame; n² numbers."""
        dense = (self.loadings @ self.loadings.T).toarray() + np.diag(self.specific)
        return pd.DataFrame(dense, index=self.ids, columns=self.ids)


class _DenseCovariance(FactorCovariance):
    """The instruments at `order` of a given matrix and its Cholesky `root`, which are shared."""

    def __init__(self, ids: pd.Index, matrix: Array, root: Array, order: Array) -> None:
        self.ids, self.specific = ids, np.zeros(len(ids))
        self._matrix, self._root, self._order = matrix, root, order

    @cached_property
    def loadings(self) -> sparse.csr_array:
        return sparse.csr_array(self._root[self._order])

    def take(self, rows: Array) -> FactorCovariance:
        return _DenseCovariance(self.ids[rows], self._matrix, self._root, self._order[rows])

    def times(self, weights: Array) -> Array:
        if len(held := np.flatnonzero(weights)) < len(weights) / 4:
            return np.asarray((weights[held] @ self._matrix[self._order[held]])[self._order])
        spread = np.bincount(self._order, weights, minlength=len(self._matrix))
        return np.asarray((self._matrix @ spread)[self._order])

    def volatility(self, weights: Array) -> float:
        return float(np.sqrt(max(float(weights @ self.times(weights)), 0.0)))

    def block(self, rows: Array, columns: Array) -> Array:
        return np.asarray(self._matrix[self._order[rows]].take(self._order[columns], axis=1))

    def variances(self) -> Array:
        return np.asarray(np.diag(self._matrix)[self._order])

    def to_frame(self) -> pd.DataFrame:
        every = np.arange(len(self.ids))
        return pd.DataFrame(self.block(every, every), index=self.ids, columns=self.ids)
