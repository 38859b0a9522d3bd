"""Where spreads stand in their history, and how far they move if they revert to its mean.

The figures are month-ends of the ICE BofA US option-adjusted spreads published through FRED.
`calibration/fit_spread_defaults.py` prints them.
"""

import numpy as np

from riskmodels.arrays import Array
from riskmodels.notes import Note
from riskmodels.ratings.graph import RatingGraph
from riskmodels.spreads.curves import SpreadCurves
from riskmodels.spreads.typical import index_years, mean_spreads

# The share of the log distance to the mean that closes in a year: a round figure within the fits.
REVERSION = 0.45
# A level is a rating's spread over its long-run mean. These are its quantiles, all ratings pooled.
RANKS = (0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 1.0)
LEVELS = (0.34, 0.46, 0.52, 0.57, 0.65, 0.72, 0.79, 0.85, 0.95, 1.07, 1.22, 1.5, 1.86, 2.75, 5.5)


def spread_levels(curves: SpreadCurves, graph: RatingGraph, positions: Array) -> Array:
    """At places on the scale, the curve at its index's maturity over that index's mean."""
    logs = np.log(np.diag(curves.by_grade(index_years(graph))) / mean_spreads(graph))
    return np.asarray(np.exp(np.interp(positions, np.arange(len(logs)), logs)))


def reverting_ratio(levels: Array, horizon: float) -> Array:
    """Expected spread over today's: level^−(1 − (1 − `REVERSION`)^horizon).

    A level beyond any on record counts as the record.
    """
    return np.asarray(np.clip(levels, LEVELS[0], LEVELS[-1]) ** ((1 - REVERSION) ** horizon - 1))


def level_note(levels: Array, horizon: float, reverting: bool) -> Note:
    """Where the median of the instruments' `levels` stands."""
    level = np.median(levels)
    rank, change = np.interp(level, LEVELS, RANKS), reverting_ratio(level, horizon) - 1
    standing = f"tighter than in {1 - rank:.0%}" if rank < 0.5 else f"wider than in {rank:.0%}"
    move = f"{abs(change):.0%} {'wider' if change > 0 else 'tighter'}"
    text = f"Spreads are {level:.2f} times their ratings' US mean of 1996-2026, {standing} of "
    text += "months. "
    if reverting:
        text += f"They are expected to revert, and end {move}."
    else:
        text += f'If they revert (spread_view = "revert"), they end {move}.'
    return Note.assumption("spread_level", text)
