"""Defaults from a Gaussian hazard whose integral can be negative."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr

from riskmodels.arrays import Array


def default_chance(mean: Any, deviation: Any) -> Array:
    """E[1 − exp(−max(H, 0))] for a normal H: Φ(μ/s) − exp(s²/2 − μ) Φ(μ/s − s)."""
    deviation = np.maximum(deviation, 1e-100)
    # Further out the normal distribution is 0 or 1, and the logarithm would overflow.
    score = np.clip(mean / deviation, -1e6, 1e6)
    spared = np.exp(deviation**2 / 2 - mean + log_ndtr(score - deviation))
    return np.asarray(np.maximum(ndtr(score) - spared, 0.0))


def matching_mean(chances: Array, deviation: Array) -> Array:
    """The mean μ at which `default_chance` is `chances`.

    It is the paper's −ln(1 − p) + s²/2 where H is never negative, and lower elsewhere, because
    counting a negative H as zero adds defaults.
    """
    unfloored = deviation**2 / 2 - np.log1p(-chances)
    return _bisect(
        lambda mean: default_chance(mean, deviation), chances, -40 * deviation, unfloored
    )


def matching_share(chances: Array, mean: Array, deviation: Array) -> Array:
    """The k in [0, 1] at which k · H has these default chances."""
    ones = np.ones(len(chances))
    return _bisect(lambda k: default_chance(k * mean, k * deviation), chances, 0 * ones, ones)


def _bisect(rising: Callable[[Array], Array], target: Array, low: Array, high: Array) -> Array:
    for _ in range(60):
        middle = (low + high) / 2
        short = rising(middle) < target
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return low
