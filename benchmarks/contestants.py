"""The same problems for creditfolio and its peers, each at its defaults, from arrays to weights."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

import creditfolio as cf

LEVEL, POINTS = 0.95, 20
TURNOVER, SECTOR_CAP, DURATION = 0.2, 0.16, (4.0, 5.0)


@dataclass(frozen=True)
class Mandate:
    """Holdings and the columns of the turnover, sector and duration limits."""

    held: np.ndarray
    sectors: np.ndarray
    duration: np.ndarray

    def constraints(self, weights: cp.Variable) -> list[cp.Constraint]:
        members = self.sectors == np.unique(self.sectors)[:, None]
        return [
            cp.norm1(weights - self.held) <= 2 * TURNOVER,
            members @ weights <= SECTOR_CAP,
            self.duration @ weights >= DURATION[0],
            self.duration @ weights <= DURATION[1],
        ]


def creditfolio_cvar(returns: np.ndarray, mandate: Mandate | None = None) -> np.ndarray:
    table, limits, held = None, [], None
    if mandate:
        table = pd.DataFrame({"sector": mandate.sectors, "duration": mandate.duration})
        limits = [cf.Turnover(max=TURNOVER), cf.Weight(by="sector", max=SECTOR_CAP)]
        limits.append(cf.Average("duration", min=DURATION[0], max=DURATION[1]))
        held = pd.Series(mandate.held)
    forecast = cf.Forecast.from_scenarios(pd.DataFrame(returns, copy=False), attributes=table)
    return cf.optimize(forecast, cf.CVaR(LEVEL), limits, holdings=held).weights.to_numpy()


def textbook_cvar(returns: np.ndarray, mandate: Mandate | None = None) -> np.ndarray:
    weights, var = cp.Variable(returns.shape[1], nonneg=True), cp.Variable()
    excess = cp.Variable(len(returns), nonneg=True)
    constraints = [cp.sum(weights) == 1, excess >= -returns @ weights - var]
    constraints += mandate.constraints(weights) if mandate else []
    cvar = var + cp.sum(excess) / (len(returns) * (1 - LEVEL))
    cp.Problem(cp.Minimize(cvar), constraints).solve(solver=cp.HIGHS)
    return weights.value


def skfolio_cvar(returns: np.ndarray) -> np.ndarray:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    return MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=LEVEL).fit(returns).weights_


def pyportfolioopt_cvar(returns: np.ndarray) -> np.ndarray:
    from pypfopt import EfficientCVaR

    model = EfficientCVaR(returns.mean(axis=0), pd.DataFrame(returns), beta=LEVEL)
    return np.array(list(model.min_cvar().values()))


def riskfolio_cvar(returns: np.ndarray) -> np.ndarray:
    return _riskfolio(returns).optimization(rm="CVaR", obj="MinRisk")["weights"].to_numpy()


def fortitudo_cvar(returns: np.ndarray) -> np.ndarray:
    import fortitudo.tech as ft

    size = returns.shape[1]
    model = ft.MeanCVaR(
        returns, -np.eye(size), np.zeros(size), alpha=LEVEL, options={"demean": False}
    )
    return model.efficient_portfolio().ravel()


def cvqp_cvar(returns: np.ndarray) -> np.ndarray:
    """Least t with CVaR(loss − t) ≤ 0."""
    import cvqp

    count, size = returns.shape
    rows = sparse.vstack([np.r_[np.ones(size), 0][None], sparse.eye(size, size + 1)], "csr")
    bounds = np.r_[1, np.zeros(size)], np.ones(size + 1)
    losses, cost = np.column_stack([-returns, -np.ones(count)]), np.r_[np.zeros(size), 1]
    return cvqp.solve(None, cost, losses, rows, *bounds, LEVEL, 0.0).x[:size]


def creditfolio_frontier(mean: np.ndarray, covariance: np.ndarray, _: np.ndarray) -> np.ndarray:
    forecast = cf.Forecast.from_moments(pd.Series(mean), pd.DataFrame(covariance))
    return cf.frontier(forecast, cf.Volatility(), points=POINTS).weights.to_numpy()


def skfolio_frontier(_: np.ndarray, __: np.ndarray, history: np.ndarray) -> np.ndarray:
    from skfolio.optimization import MeanRisk

    return MeanRisk(efficient_frontier_size=POINTS).fit(history).weights_


def pyportfolioopt_frontier(mean: np.ndarray, covariance: np.ndarray, _: np.ndarray) -> np.ndarray:
    from pypfopt import EfficientFrontier

    safest = np.array(list(EfficientFrontier(mean, covariance).min_volatility().values()))
    model = EfficientFrontier(mean, covariance)
    targets = np.linspace(mean @ safest, mean.max() - 1e-6, POINTS)[1:]
    return np.array([safest, *(list(model.efficient_return(t).values()) for t in targets)])


def riskfolio_frontier(_: np.ndarray, __: np.ndarray, history: np.ndarray) -> np.ndarray:
    return _riskfolio(history).efficient_frontier(rm="MV", points=POINTS).to_numpy().T


def fortitudo_frontier(mean: np.ndarray, covariance: np.ndarray, _: np.ndarray) -> np.ndarray:
    import fortitudo.tech as ft

    model = ft.MeanVariance(mean, covariance, -np.eye(len(mean)), np.zeros(len(mean)))
    return model.efficient_frontier(POINTS).T


def _riskfolio(returns: np.ndarray):
    import riskfolio

    portfolio = riskfolio.Portfolio(
        returns=pd.DataFrame(returns).rename(columns=str), alpha=1 - LEVEL
    )
    portfolio.assets_stats(method_mu="hist", method_cov="hist")
    return portfolio
