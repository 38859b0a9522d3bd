"""The mean and covariance of total returns, from those of excess returns."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.interpolate import PchipInterpolator

from riskmodels.arrays import Array
from riskmodels.correlation import correlation_root
from riskmodels.covariance import FactorCovariance
from riskmodels.credit.book import CreditBook
from riskmodels.credit.factors import leading_factors
from riskmodels.credit.rate_risk import RateDraws, RateRisk

_FACTORS = 7


class TotalReturn:
    """1 + total return = V · (1 + g(u, v) · d(Z)), where V = excess return + 1 / D(horizon).

    g and the damping d are those of `RateRisk`, with d taken at E[V | Z]. The rate shock is
    u = ρ Z + √(1 − ρ²) ε, so it is tied to credit only through the spread factor Z. `means` holds
    E[excess return | Z], instruments by the `nodes` of Z, which have the probabilities `chances`.
    """

    def __init__(self, book: CreditBook, nodes: Array, chances: Array, means: Array) -> None:
        self.book, self.rates = book, RateRisk(book, book.rolled_spreads())
        likely = chances > 1e-12
        self._nodes, self._chances = nodes[likely], chances[likely] / chances[likely].sum()
        self._values = means[:, likely] + book.values.riskless[:, None]
        self._rows = np.arange(len(means))
        self._damping = self.rates.damping(self._rows, self._values)
        places = np.clip(RateDraws.grid(), self._nodes[0], self._nodes[-1])
        smooth = PchipInterpolator(self._nodes, self._damping, axis=1)
        self.damping_table = smooth(places).astype(np.float32)
        # An even grid, because a call price puts a kink in g.
        self._own = np.linspace(-5, 5, 51)
        self._own_chances = np.exp(-(self._own**2) / 2) / np.exp(-(self._own**2) / 2).sum()

    def shock(self, market: Array, own: Array) -> Array:
        """u from Z and ε."""
        link = self.book.model.rate_correlation
        return np.asarray(link * market + (1 - link**2) ** 0.5 * own)

    def components(self, excess: pd.DataFrame) -> pd.DataFrame:
        """The `excess` components, the riskless return, and E[V g d] as `rate_change`."""
        moves = np.column_stack(
            [self._move(k) @ self._own_chances for k in range(len(self._nodes))]
        )
        rate_change = (self._values * moves) @ self._chances
        return excess.assign(riskless_return=self.book.values.riskless - 1, rate_change=rate_change)

    def covariance(self, excess: FactorCovariance) -> FactorCovariance:
        """Factors for E[total | Z, u, v], then what Z leaves of the `excess` factors, rescaled."""
        moves = np.stack([self._move(k) for k in range(len(self._nodes))], axis=1)
        chances = np.outer(self._chances, self._own_chances).ravel()
        totals = (self._values[:, :, None] * (1 + moves)).reshape(len(moves), -1)
        totals -= (totals @ chances)[:, None]
        unit = RateDraws.of(np.zeros(2), np.array([0.0, 1.0]))
        on_path = np.diff(self.rates.change(self._rows, unit)) * self._values * self._damping
        exposures = np.column_stack([totals * np.sqrt(chances), on_path @ self._chances])
        common = leading_factors(exposures, _FACTORS)
        # What Z leaves grows with the spreads, so it meets the rates of the bad nodes more often.
        heat = np.gradient(self._values, self._nodes, axis=1) ** 2 * self._chances
        heat = heat + 1e-18 * self._chances
        scale = (heat * ((1 + moves) ** 2 @ self._own_chances)).sum(axis=1) / heat.sum(axis=1)
        rest = sparse.diags_array(np.sqrt(scale)) @ self._beyond_market(excess)
        loadings = sparse.hstack([sparse.csr_array(common), rest], format="csr")
        dropped = np.maximum((exposures**2).sum(axis=1) - (common**2).sum(axis=1), 0.0)
        return FactorCovariance(excess.ids, loadings, excess.specific * scale + dropped)

    def _move(self, node: int) -> Array:
        """g d at one node of Z: instruments by the grid of ε."""
        draws = RateDraws.of(self.shock(self._nodes[node], self._own), np.zeros(len(self._own)))
        return np.asarray(self.rates.change(self._rows, draws) * self._damping[:, node, None])

    def _beyond_market(self, excess: FactorCovariance) -> sparse.csr_array:
        """Loadings of Σ − Cov E[V | Z]: with B A the exposures to Z, they are B (I − A Aᵀ)^½."""
        columns, size = excess.loadings.tocsc(), np.sqrt(excess.variances() + 1e-24)[:, None]
        shared = np.diff(columns.indptr) > len(size) / 2
        common = columns[:, shared].toarray()
        market = (self._values - (self._values @ self._chances)[:, None]) * np.sqrt(self._chances)
        mix = np.linalg.lstsq(common / size, market / size, rcond=1e-4)[0]
        left = common @ correlation_root(np.eye(len(mix)) - mix @ mix.T)
        return sparse.hstack([sparse.csr_array(left), columns[:, ~shared]], format="csr")
