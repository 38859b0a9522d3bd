"""Draws of the default model."""

import numpy as np
from scipy.special import ndtr

from riskmodels.arrays import Array
from riskmodels.migration.dynamics import MigrationDynamics
from scenarios.sampling.rare_events import Bands
from scenarios.sampling.streams import (
    COARSE_NORMALS,
    TAIL_SHIFT,
    Streams,
    coarse_draws,
    stratified_normals,
    systematic_draws,
)

# A unit vector: mostly along the spread factor, with enough of the default cycle to serve
# high yield and short bonds.
_TAIL_DIRECTION = np.array([12, 5]) / 13


class MigrationEngine:
    """Draws `MigrationDynamics`, and holds the systematic factors such as `market`, the spreads'.

    With `importance`, bad times are drawn more often, and each issuer's rare events and
    recoveries are stratified.
    """

    def __init__(
        self, dynamics: MigrationDynamics, importance: bool, count: int, streams: Streams
    ) -> None:
        self._dynamics, self._streams, self.issuers = dynamics, streams, dynamics.book.issuers
        self._importance, shift = importance, importance * TAIL_SHIFT * _TAIL_DIRECTION
        (market, other), self.probabilities = systematic_draws(streams.of("market"), count, shift)
        self.market, (on_market, on_other) = market, _TAIL_DIRECTION
        self._bands = Bands(on_market * market + on_other * other)
        self._link = float(
            dynamics.common_latent(dynamics.cycle(on_market, on_other), np.zeros(()))
        )
        self._cycle = dynamics.cycle(market, other).astype(np.float32)
        self._index_shocks = {
            letter: dynamics.index_shock(letter, market, other).astype(np.float32)
            for letter in {issuer.letter for issuer in dynamics.issuers}
        }
        self._sectors: dict[int, tuple[Array, Array]] = {}
        self._own_shocks = (dynamics.own_spread * COARSE_NORMALS).astype(np.float32)
        self._repricer = dynamics.repricer.astype(np.float32)
        self._levels = dynamics.levels.astype(np.float32)
        # Without default, a riskless instrument or one that ends by the horizon has one outcome.
        lasting = (dynamics.repricer.near + dynamics.repricer.far).any(axis=1)
        self._moving = lasting & dynamics.book.risky
        self._ids = dynamics.book.table.index.tolist()
        self._names = dynamics.book.issuer_names.tolist()

    def latent(self, issuer: int) -> Array:
        """The issuer's latent variable in each scenario."""
        latent = self._normals("latent", self._names[issuer])
        latent *= np.float32(self._dynamics.own_latent)
        latent += self._sector(self._dynamics.issuers[issuer].sector)[0]
        return latent

    def log_spread_change(self, issuer: int) -> Array:
        """The issuer's ln M in each scenario."""
        own = self._dynamics.issuers[issuer]
        generator = self._streams.of("spread", self._names[issuer])
        shock = self._own_shocks.take(coarse_draws(generator, len(self.probabilities)).view("<u2"))
        shock += self._sector(own.sector)[1]
        shock += self._index_shocks[own.letter]
        return np.asarray(shock)

    def outcomes(self, issuer: int) -> tuple[int, Array, Array]:
        """The likeliest interval of the latent variable, and the scenarios that leave it.

        Those are listed worst interval first; interval k runs from `bounds[k]` to `bounds[k + 1]`.
        """
        cuts, latent = self._dynamics.issuers[issuer].cuts, self.latent(issuer)
        usual = int(np.argmax(np.diff(ndtr(cuts), prepend=0, append=1)))
        if self._importance:
            generator = self._streams.of("cuts", self._names[issuer])
            self._bands.match(latent, self._link, cuts, self.probabilities, generator)
        edges = np.r_[-np.inf, cuts, np.inf].astype(np.float32)
        moved = np.flatnonzero((latent <= edges[usual]) | (latent > edges[usual + 1]))
        intervals = (latent[moved] > edges[1:-1, None]).sum(axis=0, dtype=np.int16)
        bounds = np.r_[0, np.cumsum(np.bincount(intervals, minlength=len(edges) - 1))]
        if self._dynamics.issuers[issuer].states[:, usual].min() < 0:
            # Default is the likeliest outcome, and defaults must be listed.
            stayed = np.setdiff1d(np.arange(len(latent)), moved, assume_unique=True)
            moved, intervals = np.r_[moved, stayed], np.r_[intervals, np.full(len(stayed), usual)]
            bounds[usual + 1 :] += len(stayed)
        return usual, moved[np.argsort(intervals, kind="stable")], bounds

    def draw(self, issuer: int, positions: Array, out: list[Array]) -> None:
        """Price every scenario in the likeliest interval, then redo the few that left it."""
        dynamics, own = self._dynamics, self._dynamics.issuers[issuer]
        book, (usual, moved, bounds) = dynamics.book, self.outcomes(issuer)
        change = self.log_spread_change(issuer)
        np.exp(change, out=change)
        change -= 1
        states = own.states[np.searchsorted(own.rows, positions)]
        scores = self._recovery_scores(issuer, moved[: bounds[(own.states < 0).sum(axis=1).max()]])
        recovered = {kind: kind.at(scores) for kind in {book.recoveries[p] for p in positions}}
        migrated = self._migrated(positions, states, change[moved], bounds)
        for position, row, ends, others in zip(positions, out, states, migrated, strict=True):
            if self._moving[position]:
                returns = self._priced(position, max(ends[usual], 0), change)
                returns[moved] = others
                self._add_noise(position, returns, row)
            else:
                row[:] = self._priced(position, 0, change[:1])
            failed = slice(bounds[np.count_nonzero(ends < 0)])
            claim = book.values.claim[position] * recovered[book.recoveries[position]][failed]
            row[moved[failed]] = claim + dynamics.default_base[position]

    def _sector(self, sector: int) -> tuple[Array, Array]:
        """The common part of its latent variables, and its spread shock, drawn when first needed.

        Two threads may both draw them, and get the same.
        """
        if sector not in self._sectors:
            dynamics = self._dynamics
            own = self._normals("sector", dynamics.book.sector_names[sector])
            shock = np.float32(dynamics.sector_spread) * own
            self._sectors[sector] = dynamics.common_latent(self._cycle, own), shock
        return self._sectors[sector]

    def _migrated(self, positions: Array, states: Array, change: Array, bounds: Array) -> Array:
        """Returns short of default, instruments by the scenarios that `bounds` cut into intervals.

        An issuer's instruments are priced together, as threads wait for each other at every call.
        """
        returns = np.zeros((len(positions), len(change)), np.float32)
        # Callables go apart, so that no one's rounding depends on who else is drawn.
        priced = (states >= 0) & self._moving[positions, None]
        kinds = np.where(priced, self._repricer.option[positions, :1] >= 0, -1)
        for interval in np.flatnonzero(np.diff(bounds)):
            part = slice(bounds[interval], bounds[interval + 1])
            for kind in set(kinds[:, interval].tolist()) - {-1}:
                alike = np.flatnonzero(kinds[:, interval] == kind)
                cells = positions[alike, None], states[alike, interval, None]
                returns[alike, part] = self._priced(*cells, change[part])
        return returns

    def _add_noise(self, position: int, returns: Array, row: Array) -> None:
        """Fill `row` with `returns` and the instrument's own noise."""
        # A uniform draw has the variance that matters here, at a tenth of a normal's cost.
        draws = coarse_draws(self._streams.of("bond", self._ids[position]), len(row))
        np.multiply(draws, np.float32(12**0.5 / 2**16 * self._dynamics.noise[position]), out=row)
        row += returns

    def _recovery_scores(self, issuer: int, failed: Array) -> Array:
        generator = self._streams.of("recovery", self._names[issuer])
        if self._importance and len(failed):
            luck = stratified_normals(self.probabilities[failed], generator)
        else:
            luck = generator.standard_normal(len(failed))
        own = self._dynamics.issuers[issuer]
        return self._dynamics.recovery_score(own, self._cycle[failed], luck)

    def _priced(self, position: int | Array, state: int | Array, change: Array) -> Array:
        return self._repricer[position, state].returns(self._levels[position, state] * change)

    def _normals(self, kind: str, name: object) -> Array:
        count = len(self.probabilities)
        return self._streams.of(kind, name).standard_normal(count, dtype=np.float32)
