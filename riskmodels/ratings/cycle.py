"""Good and bad years: one normal factor that moves every issuer's chances together."""

import numpy as np
from scipy.special import ndtr, ndtri

from riskmodels.arrays import Array
from riskmodels.errors import require_between

# The low end of the range in bank capital rules, 0.12 to 0.24.
ASSET_CORRELATION = 0.12


def conditional_cut(cuts: Array, factor: Array | float, correlation: float) -> Array:
    """(c + √ρ z) / √(1 − ρ): where a threshold c falls on the issuer's own term, given z."""
    return np.asarray((cuts + np.sqrt(correlation) * factor) / np.sqrt(1 - correlation))


def conditional_matrix(matrix: Array, severity: float, correlation: float) -> Array:
    """Transitions in a year worse than the share `severity` of years; columns run best to worst."""
    require_between(
        "The year's severity, the share of years that are better,", severity, 1e-4, 0.9999
    )
    require_between("asset_correlation", correlation, 0, 0.8)
    worse = np.cumsum(matrix[:, ::-1], axis=1)[:, ::-1]
    # Dividing by the total makes a certainty exactly one, so impossible moves stay impossible.
    worse = ndtr(conditional_cut(ndtri(worse / worse[:, :1]), ndtri(severity), correlation))
    return np.asarray(np.abs(np.diff(worse, append=0.0)))
