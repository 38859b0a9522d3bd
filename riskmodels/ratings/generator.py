"""A valid generator for a transition matrix (Israel, Rosenthal and Wei 2001)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm, logm

from riskmodels.arrays import Array
from riskmodels.errors import InputError, unknown


@dataclass(frozen=True, eq=False)
class Generator:
    """Transition rates per period, Q, and the fit error Σ|exp(Q) − P|."""

    rates: Array
    error: float


def find_generator(matrix: Array, method: str = "weighted") -> Generator:
    """log P with its negative off-diagonal rates set to zero, and rows mended to sum to zero.

    "diagonal" takes the mended amount from the diagonal; "weighted" from every entry of the row,
    in proportion to its size.
    """
    if method not in ("weighted", "diagonal"):
        raise unknown("generator method", method, ("weighted", "diagonal"))
    roots = np.linalg.eigvals(matrix)
    if ((np.abs(roots.imag) < 1e-12) & (roots.real < 1e-12)).any():
        raise InputError(
            "The transition matrix has a zero or negative eigenvalue, so it has no generator and "
            "cannot be taken to part of a period. Check that rows are 'from' and columns 'to'."
        )
    rates = np.real(logm(matrix))
    diagonal = np.eye(len(matrix), dtype=bool)
    rates = np.where(diagonal, rates, np.maximum(rates, 0.0))
    if method == "weighted":
        size = np.abs(rates).sum(axis=1, keepdims=True)
        rates = rates - np.abs(rates) * rates.sum(axis=1, keepdims=True) / np.maximum(size, 1e-300)
    rates[diagonal] -= rates.sum(axis=1)
    return Generator(rates, float(np.abs(expm(rates) - matrix).sum()))
