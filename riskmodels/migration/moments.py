"""The default model's mean and covariance, by quadrature over its factors."""

from dataclasses import dataclass
from functools import cache
from math import prod

import numpy as np
import pandas as pd
from scipy.special import ndtr

from riskmodels.arrays import Array, normal_nodes
from riskmodels.blas import one_thread
from riskmodels.covariance import FactorCovariance
from riskmodels.credit.factors import issuer_factors, leading_factors, side_by_side
from riskmodels.credit.recovery import Recovery
from riskmodels.migration.dynamics import Issuer, MigrationDynamics

_NODES = (24, 7, 5)
_GRID_POINTS = 96
# Factors kept for the market and for each sector. What a common factor leaves
# out stays in the issuer's block, and what that leaves out goes to the diagonal.
_MARKET_FACTORS, _SECTOR_FACTORS = 6, 2


@dataclass(frozen=True, eq=False)
class _IssuerMoments:
    """Per instrument: the mean at each node, the mean with no default, and the second moments."""

    conditional: Array
    surviving: Array
    second: Array


class MigrationMoments:
    """Given the factors, issuers are independent and each return depends on the latent interval
    and on one number, ln M. So every expectation is a sum over factor nodes, intervals and a grid
    of ln M; nothing is sampled.
    """

    @one_thread()
    def __init__(self, dynamics: MigrationDynamics) -> None:
        self._dynamics = dynamics
        rules = [normal_nodes(count) for count in _NODES]
        points = np.meshgrid(*(rule[0] for rule in rules), indexing="ij")
        self._market, self._other, self._sector = (axis.ravel() for axis in points)
        self._sector_weights = rules[2][1]
        self._market_weights = np.outer(rules[0][1], rules[1][1]).ravel()
        self._weights = np.outer(self._market_weights, self._sector_weights).ravel()
        self._cycle = dynamics.cycle(self._market, self._other)
        self._latent = dynamics.common_latent(self._cycle, self._sector)
        self._grid = cache(self._spread_grid)
        self._issuers = [self._of_issuer(issuer) for issuer in dynamics.issuers]
        order = np.argsort(np.concatenate([issuer.rows for issuer in dynamics.issuers]))
        self._conditional = np.concatenate([part.conditional for part in self._issuers])[order]
        self._surviving = np.concatenate([part.surviving for part in self._issuers])[order]
        self.mean = self._conditional @ self._weights

    @one_thread()
    def components(self) -> pd.DataFrame:
        """Expected excess return, split by adding one effect at a time."""
        dynamics, book = self._dynamics, self._dynamics.book
        carry = book.values.exact(book.table["spread"].to_numpy())
        rolled = book.values.exact(book.rolled_spreads())
        shocked, grades = np.empty(len(carry)), np.rint(book.positions).astype(int)
        # An instrument that keeps its grade may still change its notch.
        settled = book.values.exact(book.spreads_by_grade[np.arange(len(carry)), grades])
        for issuer in dynamics.issuers:
            grid, spreading = self._grid(issuer.letter)
            returns = self._on_grid(issuer.rows[:, None], grades[issuer.rows, None], grid)[:, 0]
            shocked[issuer.rows] = returns @ (self._weights @ spreading)
        parts = {
            "carry": carry,
            "roll_down": rolled - carry,
            "spread_change": shocked - settled,
            "migration": self._surviving - shocked + settled - rolled,
            "default_loss": self.mean - self._surviving,
        }
        return pd.DataFrame(parts, index=book.table.index)

    @one_thread()
    def covariance(self) -> FactorCovariance:
        """Market factors, sector factors, issuer factors and a diagonal."""
        dynamics, book, size = self._dynamics, self._dynamics.book, len(self.mean)
        centred = (self._conditional - self.mean[:, None]).reshape(size, -1, _NODES[2])
        market = centred @ self._sector_weights
        within = (centred - market[:, :, None]).reshape(size, -1) * np.sqrt(self._weights)
        common = leading_factors(market * np.sqrt(self._market_weights), _MARKET_FACTORS)
        blocks, sectoral = [(np.arange(size), common)], np.zeros((size, _SECTOR_FACTORS))
        for sector in range(len(book.sector_names)):
            rows = np.flatnonzero(book.sectors == sector)
            sectoral[rows] = leading_factors(within[rows], _SECTOR_FACTORS)
            blocks.append((rows, sectoral[rows]))
        explained = np.column_stack([self.mean, common, sectoral])
        specific = dynamics.noise**2 * (1 - book.default_chance)
        for issuer, part in zip(dynamics.issuers, self._issuers, strict=True):
            rest = part.second - explained[issuer.rows] @ explained[issuer.rows].T
            own = issuer_factors(rest)
            specific[issuer.rows] += np.maximum(np.diag(rest) - (own**2).sum(axis=1), 0.0)
            blocks.append((issuer.rows, own))
        return FactorCovariance(book.table.index, side_by_side(blocks, size), specific)

    def given_market(self) -> tuple[Array, Array, Array]:
        """Nodes of the spread factor Z, their probabilities, and the mean returns at each."""
        nodes, which = np.unique(self._market, return_inverse=True)
        mass = (which[:, None] == np.arange(len(nodes))) * self._weights[:, None]
        return nodes, mass.sum(axis=0), self._conditional @ (mass / mass.sum(axis=0))

    def _spread_grid(self, letter: int) -> tuple[Array, Array]:
        """A grid of ln M, and each node's distribution over it by cubic interpolation."""
        dynamics, (points, chances) = self._dynamics, normal_nodes(9)
        centre = dynamics.index_shock(letter, self._market, self._other)
        shocks = (centre + dynamics.sector_spread * self._sector)[:, None]
        shocks = shocks + dynamics.own_spread * points
        likely = shocks[np.outer(self._weights, chances) > 1e-11]
        grid = np.linspace(likely.min() - 1e-3, likely.max() + 1e-3, _GRID_POINTS)
        place = np.interp(shocks, grid, np.arange(_GRID_POINTS))
        first = np.clip(place.astype(int) - 1, 0, _GRID_POINTS - 4)
        spreading, size = np.zeros(len(centre) * _GRID_POINTS), _GRID_POINTS
        cells, gaps = first + size * np.arange(len(centre))[:, None], place - first
        for k in range(4):
            lagrange = prod((gaps - j) / (k - j) for j in range(4) if j != k) * chances
            spreading += np.bincount((cells + k).ravel(), lagrange.ravel(), len(spreading))
        return grid, spreading.reshape(-1, size)

    def _on_grid(self, rows: Array, states: Array, grid: Array) -> Array:
        cells = (rows[..., None], states[..., None])
        change = self._dynamics.levels[cells] * np.expm1(grid)
        return self._dynamics.repricer[cells].returns(change)

    def _of_issuer(self, issuer: Issuer) -> _IssuerMoments:
        dynamics, book, rows = self._dynamics, self._dynamics.book, issuer.rows
        grid, spreading = self._grid(issuer.letter)
        below = ndtr((issuer.cuts[:, None] - self._latent) / dynamics.own_latent)
        chances = np.diff(below, axis=0, prepend=0.0, append=1.0)
        alive, grades = issuer.states >= 0, np.arange(dynamics.levels.shape[1])
        by_grade = self._on_grid(rows[:, None], grades[None, :], grid)
        in_grade = (issuer.states[:, None, :] == grades[:, None]) @ chances
        at_nodes = (by_grade.reshape(-1, len(grid)) @ spreading.T).reshape(in_grade.shape)
        survivors = (at_nodes * in_grade).sum(axis=1)
        failing = ~alive @ chances
        points, odds = normal_nodes(12)
        scores = dynamics.recovery_score(issuer, self._cycle[:: _NODES[2], None], points)
        kinds: list[Recovery] = [book.recoveries[row] for row in rows]
        at_cycle = {kind: np.repeat(kind.at(scores) @ odds, _NODES[2]) for kind in set(kinds)}
        claim, base = book.values.claim[rows, None], dynamics.default_base[rows, None]
        defaulted = claim * np.array([at_cycle[kind] for kind in kinds]) + base
        conditional = survivors + failing * defaulted
        # With no default, a defaulter would have had the return of its own grade.
        own = np.rint(book.positions[rows]).astype(int)
        spared = failing * at_nodes[np.arange(len(rows)), own]
        lost = (failing * defaulted) @ self._weights / np.maximum(failing @ self._weights, 1e-300)
        outcomes = by_grade[np.arange(len(rows))[:, None], issuer.states]
        outcomes = np.where(alive[:, :, None], outcomes, lost[:, None, None])
        joint = (chances * self._weights) @ spreading
        second = (outcomes * joint).reshape(len(rows), -1) @ outcomes.reshape(len(rows), -1).T
        swings = claim * np.array([kind.at(points) - kind.mean for kind in kinds])
        together = (~alive * (chances @ self._weights)) @ ~alive.T
        second += together * ((swings * odds) @ swings.T)
        return _IssuerMoments(conditional, (survivors + spared) @ self._weights, second)
