"""Draws of the default model."""

import numpy as np
from scipy.special import ndtr

from riskmodels.arrays import Array
from riskmodels.migration.dynamics import Dynamics
from scenarios.sampling import TAIL_SHIFT, Streams, systematic_draws

# Mostly along the spread factor, with enough of the default cycle to serve high yield.
_TAIL_DIRECTION = np.array([0.98, 0.2])


class MigrationEngine:
    """Draws `Dynamics`. The systematic factors are drawn once and held."""

    def __init__(self, dynamics: Dynamics, importance: bool, count: int, streams: Streams) -> None:
        self._dynamics, self._streams, self.issuers = dynamics, streams, dynamics.book.issuers
        shift = importance * TAIL_SHIFT * _TAIL_DIRECTION
        (market, other), self.probabilities = systematic_draws(streams.of("market"), count, shift)
        self._cycle = dynamics.cycle(market, other).astype(np.float32)
        self._index_shocks = {
            letter: dynamics.index_shock(letter, market, other).astype(np.float32)
            for letter in {issuer.letter for issuer in dynamics.issuers}
        }
        self._sectors = [self._normals("sector", name) for name in dynamics.book.sector_names]
        self._repricer = dynamics.repricer.astype(np.float32)
        self._levels = dynamics.levels.astype(np.float32)
        self._ids = dynamics.book.table.index.tolist()

    def latent(self, issuer: int) -> Array:
        """The issuer's latent variable in each scenario."""
        dynamics, name = self._dynamics, self._dynamics.book.issuer_names[issuer]
        latent = self._normals("latent", name)
        latent *= np.float32(dynamics.own_latent)
        latent += dynamics.common_latent(
            self._cycle, self._sectors[dynamics.issuers[issuer].sector]
        )
        return latent

    def log_spread_change(self, issuer: int) -> Array:
        """The issuer's ln M in each scenario."""
        dynamics, own = self._dynamics, self._dynamics.issuers[issuer]
        shock = self._normals("spread", dynamics.book.issuer_names[issuer])
        shock *= np.float32(dynamics.own_spread)
        shock += np.float32(dynamics.sector_spread) * self._sectors[own.sector]
        shock += self._index_shocks[own.letter]
        return shock

    def draw(self, issuer: int, positions: Array, out: list[Array]) -> None:
        """Price every scenario in the likeliest interval, then redo the few that left it."""
        dynamics, own = self._dynamics, self._dynamics.issuers[issuer]
        book, edges = dynamics.book, np.r_[-np.inf, own.cuts, np.inf].astype(np.float32)
        usual = int(np.argmax(np.diff(ndtr(edges))))
        latent, change = self.latent(issuer), np.exp(self.log_spread_change(issuer))
        change -= 1
        moved = np.flatnonzero((latent <= edges[usual]) | (latent > edges[usual + 1]))
        intervals = (latent[moved] > edges[1:-1, None]).sum(axis=0, dtype=np.int16)
        order = np.argsort(intervals, kind="stable")
        moved = moved[order]
        counts = np.bincount(intervals, minlength=len(edges) - 1)
        moved_change, ends = change[moved], np.cumsum(counts)
        failed = np.flatnonzero(latent <= np.float32(own.default_cut))
        luck = self._streams.of("recovery", book.issuer_names[issuer]).standard_normal(len(failed))
        scores = dynamics.recovery_score(own, self._cycle[failed], luck)
        recovered = {kind: kind.at(scores) for kind in {book.recoveries[p] for p in positions}}
        for position, row in zip(positions, out, strict=True):
            states = own.states[np.searchsorted(own.rows, position)]
            returns = self._priced(position, max(states[usual], 0), change)
            last = np.r_[np.flatnonzero(np.diff(states)), len(states) - 1]
            for start, end, state in zip(
                np.r_[0, ends[last[:-1]]], ends[last], states[last], strict=True
            ):
                if end > start and state >= 0 and state != states[usual]:
                    returns[moved[start:end]] = self._priced(
                        position, state, moved_change[start:end]
                    )
            # A uniform draw has the variance that matters here, at a quarter of a normal's cost.
            width = np.float32(12**0.5 * dynamics.noise[position])
            self._streams.of("bond", self._ids[position]).random(dtype=np.float32, out=row)
            row -= np.float32(0.5)
            row *= width
            row += returns
            hit = latent[failed] <= edges[np.count_nonzero(states < 0)]
            claim = book.values.claim[position] * recovered[book.recoveries[position]][hit]
            row[failed[hit]] = claim - book.values.riskless[position]

    def _priced(self, position: int, state: int, change: Array) -> Array:
        return self._repricer[position, state].returns(self._levels[position, state] * change)

    def _normals(self, kind: str, name: object) -> Array:
        count = len(self.probabilities)
        return self._streams.of(kind, name).standard_normal(count, dtype=np.float32)
