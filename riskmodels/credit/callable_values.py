"""A callable's value at the horizon as a function of its spread then, tabulated on the lattice."""

import numpy as np
from scipy.interpolate import CubicSpline

from riskmodels.arrays import Array, normal_nodes
from riskmodels.curves.hull_white import HullWhite
from riskmodels.instruments.callables import Callables

# Spread changes are _SCALE · sinh(u): 100 bp apart near zero, and from −12% to +90% in all.
_SCALE, _KNOTS = 0.02, np.linspace(-2.5, 4.5, 15)
_LOWEST, _HIGHEST = (_SCALE * np.sinh(_KNOTS[[0, -1]])).tolist()
# The table's cells are even in x / (|x| + _WIDTH), which is far quicker to find than u.
_WIDTH, _CELLS = 0.1, 640
_FIRST, _LAST = (x / (abs(x) + _WIDTH) for x in (_LOWEST, _HIGHEST))
_LEAST_DURATION, _BUMP = 0.05, 1e-5


class CallableValues:
    """What all payments have grown to by the horizon, over today's price, averaged over rates.

    The issuer calls less often as its spread widens, so the value falls ever faster until the bond
    runs to maturity. `value` · exp(−`duration` · change) has its slope at today's `spreads`,
    and is called its tangent; `value` leaves out the payments before the horizon.
    """

    def __init__(
        self, callables: Callables, discounts: Array, spreads: Array, horizon: float, growth: Array
    ) -> None:
        """`discounts` hold today's spreads, and `growth` is the riskless growth over the price."""
        self._callables, self._discounts, self._horizon = callables, discounts, horizon
        self.rows, self.spreads = callables.rows, spreads
        worth = callables.after_changes(discounts, spreads, horizon, _SCALE * np.sinh(_KNOTS))
        logs = np.log(worth * (growth * np.exp(spreads * horizon))[:, None])
        spline = CubicSpline(_KNOTS, logs, axis=1)
        edges = np.linspace(_FIRST, _LAST, _CELLS + 1)
        table = np.exp(spline(np.arcsinh(_WIDTH * edges / (1 - np.abs(edges)) / _SCALE)))
        table = np.minimum.accumulate(table, axis=1)
        # Each cell's line as an intercept and a slope; a last, flat one takes the upper end.
        rise = np.diff(table, append=table[:, -1:])
        lines = np.array([(table - rise * np.arange(_CELLS + 1)).ravel(), rise.ravel()])
        self._tables = {np.dtype(kind): lines.astype(kind) for kind in (np.float32, np.float64)}
        early = callables.payments * discounts * (callables.times <= horizon)
        whole = np.exp(spline(0.0))
        self.value = np.maximum(whole - np.bincount(callables.owner, early) * growth, whole / 2)
        slope = -spline(0.0, 1) / _SCALE * whole
        self.duration = np.maximum(slope / self.value, _LEAST_DURATION)

    def at(self, which: Array, changes: Array) -> Array:
        """The values of the callables `which` after these spread `changes`; the two broadcast."""
        place = np.asarray(changes.clip(_LOWEST, _HIGHEST))
        size = np.abs(place)
        size += _WIDTH
        place /= size
        place -= _FIRST
        place *= _CELLS / (_LAST - _FIRST)
        cells = np.add(place.astype(np.int32), which * (_CELLS + 1), dtype=np.intp)
        intercept, slope = self._tables[place.dtype]
        values = slope.take(cells, mode="wrap") * place
        values += intercept.take(cells, mode="wrap")
        return np.asarray(values)

    def change_at(self, which: Array, tangents: Array) -> Array:
        """The spread changes at which the tangent has these values."""
        kind = tangents.dtype
        falls = np.log(np.maximum(tangents, 1e-30) / self.value[which].astype(kind))
        return np.asarray(falls / -self.duration[which].astype(kind))

    def with_rates(self, spreads: Array, rates: HullWhite, shocks: Array) -> Array:
        """Relative changes of value at `spreads`: callables by standard normal rate `shocks`.

        A shock acts as the change of spread that has the same first-order effect.
        """
        callables, which = self._callables, np.arange(len(self.rows))[:, None]
        left = np.maximum(callables.times - self._horizon, 0.0)
        bumps = np.exp(-_BUMP * np.c_[0 * left, left, rates.sensitivity(left)])
        plain, parallel, fading = callables.values(self._discounts[:, None] * bumps).T
        share = np.clip((plain - fading) / np.maximum(plain - parallel, 1e-12), 0, 1)[:, None]
        start, size = (spreads - self.spreads)[:, None], rates.shock_variance(self._horizon) ** 0.5
        points, odds = normal_nodes(21)
        mean = self.at(which, start + share * size * points) @ odds
        moved = self.at(which, start + share * (size * shocks + rates.drift(self._horizon)))
        return np.asarray(moved / mean[:, None] - 1)
