"""The efficient frontier, with its plot."""

from collections.abc import Iterable
from typing import Any

from optimizer import frontiers
from optimizer.limits.rules import Limit
from optimizer.measures import Measure
from optimizer.portfolio import VOLATILITY, problem_of
from optimizer.situation import Situation
from optimizer.trading.costs import Costs
from riskmodels.forecast import Forecast


class Frontier(frontiers.Frontier):
    """Efficient portfolios in rising risk: `table`, `weights`, `limits` and `plot()`.

    `line[k]` is the `Allocation` at point k, counted from 0.
    """

    def plot(self, axes: Any = None) -> Any:
        """Draw expected return against risk, and return the matplotlib figure."""
        from creditfolio.output.plots import frontier_plot

        return frontier_plot(self, axes)


def frontier(
    forecast: Forecast,
    risk: Measure = VOLATILITY,
    limits: Iterable[Limit] = (),
    points: int = 20,
    *,
    holdings: Any = None,
    benchmark: Any = None,
    costs: Costs | None = None,
    long_only: bool = True,
    breach: str = "cure",
    unknown_holdings: str = "error",
    time_limit: float | None = None,
    check_tail: bool = True,
    progress: frontiers.Progress | None = None,
) -> Frontier:
    """Least risk at evenly spaced expected returns, from the safest portfolio to the richest.

    Both ends are solved under all the limits, and no point is dominated, so there can be fewer
    than `points`. The other arguments are those of `optimize`; `progress(done, total)` is called
    after each point.
    """
    situation = Situation(forecast, holdings, benchmark, costs, long_only, unknown_holdings)
    problem = problem_of(situation, risk, limits, breach, time_limit)
    return Frontier(**vars(frontiers.trace_frontier(problem, points, check_tail, progress)))
