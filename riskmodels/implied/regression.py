"""Least squares on whitened prices, and the likelihood that compares fits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from riskmodels.arrays import Array
from riskmodels.errors import SolverError

# Prices are quoted to three decimals, so a closer fit than this is no evidence for anything.
PRICE_TICK = 5e-4


@dataclass(frozen=True, eq=False)
class Whitener:
    """The Cholesky factor of a covariance Φ that has been scaled to determinant one.

    With that scale, a whitened sum of squares is ψ · (det Φ)^(1/n), in squared price points.
    """

    factor: Array

    @classmethod
    def of(cls, covariance: Array) -> "Whitener":
        """Factor a positive definite matrix."""
        factor = cholesky(covariance, lower=True, check_finite=False)
        factor /= np.exp(np.log(np.diag(factor)).mean())
        return cls(factor)

    def __call__(self, values: Array) -> Array:
        return np.asarray(solve_triangular(self.factor, values, lower=True, check_finite=False))

    def adjoint(self, values: Array) -> Array:
        """L⁻ᵀ values: turns weights on whitened errors into weights on the errors themselves."""
        return np.asarray(solve_triangular(self.factor, values, trans="T", lower=True))


def error_variance(squares: float, count: int) -> float:
    """ψ / n, but no less than the rounding of prices."""
    return max(squares / count, PRICE_TICK**2)


def deviance(squares: float, count: int) -> float:
    """−2 ln likelihood of a whitened sum of squares: n ln(ψ/n) + ln det Φ, plus a constant."""
    variance = error_variance(squares, count)
    return float(count * np.log(variance) + squares / variance)


def penalised(squares: float, count: int, parameters: int) -> float:
    """The deviance plus ln n for each parameter (Schwarz's criterion)."""
    return float(deviance(squares, count) + parameters * np.log(count))


def estimate_covariances(
    slopes: Array,
    adjoint: Callable[[Array], Array],
    errors: Array,
    issuers: Array,
    rival: Callable[[Array], Array] | None = None,
) -> tuple[Array, Array]:
    """The covariance of GLS estimates as the model has it, and widened for what it misses.

    `slopes` is the design whitened to unit variance, and `adjoint` the transpose of that step.
    An issuer's bonds are rich or cheap together, so the second matrix is at least the sandwich
    estimate from raw `errors` clustered by issuer, in every direction. It also covers errors with
    another covariance R Rᵀ, where `rival` multiplies by Rᵀ.
    """
    left, sizes, right = np.linalg.svd(slopes, full_matrices=False)
    plain = right.T / np.maximum(sizes, 1e-12 * sizes[0])
    weights, clusters = adjoint(left), len(np.unique(issuers))
    clustered = np.zeros((issuers.max() + 1, len(sizes)))
    np.add.at(clustered, issuers, weights * errors[:, None])
    clustered *= np.sqrt(clusters / max(clusters - 1, 1))
    root = np.eye(len(sizes))
    for scores in [clustered] if rival is None else [clustered, rival(weights)]:
        relative = np.linalg.solve(root, scores.T)
        ratios, directions = np.linalg.eigh(relative @ relative.T)
        root = root @ directions * np.sqrt(np.maximum(ratios, 1.0))
    wide = plain @ root
    return plain @ plain.T, wide @ wide.T


def triangular(matrix: Array) -> Array:
    """R of the QR decomposition: few rows with the same sums of squares."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def has_full_rank(design: Array) -> bool:
    """Whether the prices can tell all the columns apart."""
    sizes = np.linalg.norm(design, axis=0)
    if len(design) < len(sizes) or not sizes.all():
        return False
    return bool(np.linalg.svd(design / sizes, compute_uv=False)[-1] > 1e-7)


def least_squares(
    design: Array, target: Array, conditions: tuple[Array, Array] | None = None
) -> tuple[Array, float]:
    """The b that minimises |X b − y|², subject to G b ≥ h if given, and that minimum.

    The constrained problem is Lawson and Hanson's least-distance programme, solved by NNLS.
    """
    size = design.shape[1]
    triangle = triangular(np.column_stack([design, target]))
    root = triangle[:size, :size]
    best = solve_triangular(root, triangle[:size, size], check_finite=False)
    if conditions is not None:
        best = _nearest_feasible(root, best, *conditions)
    return best, float(np.sum((design @ best - target) ** 2))


def _nearest_feasible(root: Array, point: Array, rows: Array, bounds: Array) -> Array:
    # Later passes only mend the rounding of the first.
    for _ in range(4):
        if (missed := bounds - rows @ point).max() < 1e-9:
            return point
        normals = solve_triangular(root, rows.T, trans="T", check_finite=False)
        sizes = np.linalg.norm(normals, axis=0)
        reach = (missed / sizes).max()
        system = np.vstack([normals, missed / reach]) / sizes
        unit = np.r_[np.zeros(len(root)), 1.0]
        left = system @ nnls(system, unit, maxiter=100 * len(sizes))[0] - unit
        point = point - reach * solve_triangular(root, left[:-1] / left[-1], check_finite=False)
    if not (bounds - rows @ point).max() < 1e-6:
        raise SolverError("The default curves could not be made to rise; try a lower degree.")
    return point
