"""Polynomials through the origin, and the linear conditions under which they rise."""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import legvander
from scipy.interpolate import BPoly, PPoly

from riskmodels.arrays import Array

_PIECES = 16


def basis(times: Array, span: float, degree: int) -> Array:
    """Columns u · P_h(2u − 1), h < degree, with u = time / span and P Legendre's polynomials.

    They span s, s², … as the paper's powers do, but stay well conditioned at high degrees.
    """
    scaled = np.asarray(times, dtype=float) / span
    return np.asarray(scaled[..., None] * legvander(2 * scaled - 1, degree - 1))


@cache
def rising_conditions(degree: int) -> tuple[Array, Array]:
    """G and h such that G b ≥ h makes `basis` @ b rise, and stay in [0, 1], over its whole span.

    A polynomial lies within the range of its Bernstein coefficients. Those of the slope are held
    at or above zero on each of 16 pieces, which leaves no gap between check points.
    """
    edges = np.linspace(0, 1, _PIECES + 1)
    columns = []
    for order in range(degree):
        shape = Legendre.basis(order, domain=[0, 1]) * Legendre.identity(domain=[0, 1])
        taylor = [shape.deriv(k + 1)(edges[:-1]) / factorial(k) for k in range(degree)]
        columns.append(BPoly.from_power_basis(PPoly(np.array(taylor[::-1]), edges)).c.ravel())
    slopes = np.column_stack(columns)
    _, distinct = np.unique(slopes.round(9), axis=0, return_index=True)
    rows = np.vstack([slopes[distinct], -basis(np.ones(1), 1.0, degree)])
    return rows, np.r_[np.zeros(len(distinct)), -1.0]
