"""The portfolios that a report describes, each measured once."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from creditfolio.output.portfolio_tables import figures_of
from creditfolio.output.results import Results
from creditfolio.runs.run import Run
from optimizer.allocation import Allocation
from optimizer.check import Check
from optimizer.frontiers import Frontier
from optimizer.measures.cvar import CVaR
from optimizer.portfolio.book import Book
from optimizer.portfolio.data import ProblemData
from optimizer.risk_report import RiskReport, reports_of
from riskmodels.forecast import Forecast
from riskmodels.notes import Note
from riskmodels.scenario_set import StoredScenarios

MOST_CHOICES = 41
# A volatility frontier has drawn no scenarios, and its report draws only about this many.
_SKETCH = 10_000
_OWN_PARTS = ("weight", "expected_return", "volatility", "cvar")
_PARTS = (*_OWN_PARTS, "benchmark", "active_weight", "tracking_error", "active_cvar")
_GROUPINGS = {
    "rating": ("grade", "rating"),
    "sector": ("sector",),
    "maturity": ("maturity_bucket",),
    "issuer": ("issuer",),
}


@dataclass(eq=False)
class Portfolio:
    """A named portfolio and its risk; an optimised one also has its `allocation`.

    `limits` is how it stands against any mandate. If trades lead to it, it has their `turnover`
    and `cost`.
    """

    name: str
    risk: RiskReport
    allocation: Allocation | None = None
    point: int | None = None
    limits: pd.DataFrame | None = None
    turnover: float | None = None
    cost: float = 0.0

    @classmethod
    def optimised(
        cls, name: str, risk: RiskReport, best: Allocation, point: int | None = None
    ) -> "Portfolio":
        """The portfolio of an optimum."""
        is_traded = best.cost or best.limits["before"].notna().any()
        return cls(
            name, risk, best, point, best.limits, best.turnover if is_traded else None, best.cost
        )

    @cached_property
    def figures(self) -> dict[str, float]:
        """The risk report's figures by name."""
        return figures_of(self.risk)

    @cached_property
    def weights(self) -> pd.Series:
        """The weights of what is held."""
        weights = self.risk.contributions["weight"]
        return weights[weights != 0]

    @cached_property
    def held(self) -> pd.DataFrame:
        """The attributes of what is held."""
        return self.risk.attributes.loc[self.weights.index]

    @cached_property
    def groups(self) -> dict[str, pd.DataFrame]:
        """Weight and contributions by rating, sector, maturity and issuer, where they are known."""
        parts = self.risk.contributions
        parts = parts.filter(_PARTS)[parts.filter(["weight", "benchmark"]).any(axis=1)]
        names = groupings(self.risk.attributes)
        table = self.risk.attributes.filter([*names.values(), "kind"]).loc[parts.index]
        risk = replace(self.risk, contributions=parts, attributes=table)
        return {by: risk.by(name) for by, name in names.items()}


@dataclass(eq=False)
class Review:
    """`main` is described first, beside `today` and `benchmark`. `points` lie on the `line`."""

    main: Portfolio
    today: Portfolio | None = None
    benchmark: Portfolio | None = None
    line: Frontier | None = None
    points: list[Portfolio] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def beside(self, portfolio: Portfolio) -> dict[str, Portfolio]:
        """The portfolios to compare, by the part they play."""
        parts = {"today": self.today, "chosen": portfolio, "benchmark": self.benchmark}
        return {part: found for part, found in parts.items() if found is not None}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The page's tables that have no file of their own, for the workbook."""
        everyone = [*self.beside(self.main).values(), *self.points]
        named = {portfolio.name: portfolio for portfolio in everyone}
        figures = pd.DataFrame({name: portfolio.figures for name, portfolio in named.items()})
        tables = {"portfolios": figures.rename_axis("measure").reset_index()}
        groups = {
            (name, by): _own(table) if self._is_backdrop(portfolio) else table
            for name, portfolio in named.items()
            for by, table in portfolio.groups.items()
        }
        if groups:
            exposures = pd.concat(groups, names=["portfolio", "by", "group"])
            tables["exposures"] = exposures.reset_index()
        return tables | ({} if self.line is None else {"frontier": self.line.table})

    def _is_backdrop(self, portfolio: Portfolio) -> bool:
        return portfolio.point is not None and self.main.point is None


def _own(groups: pd.DataFrame) -> pd.DataFrame:
    """The groups that are held, without the active figures, which list all of a benchmark's."""
    return groups[groups["weight"] != 0].filter(_OWN_PARTS)


def review_of(results: Results) -> Review | None:
    """The portfolios of a frontier, rebalance, check or risk run; None for other results."""
    run, subject, limits = results.run, results.subject, results.tables.get("limits")
    if isinstance(subject, Frontier):
        return _frontier_review(run, subject)
    if isinstance(subject, Check) and subject.trades is None:
        subject = subject.after
    if isinstance(subject, RiskReport):
        return Review(Portfolio("Portfolio", subject, limits=limits), None, _benchmark(run))
    if results.risks is None:
        return None
    before, after, *known = results.risks
    if isinstance(subject, Check):
        main = Portfolio("After", after, None, None, limits, subject.turnover, subject.cost)
    else:
        main = Portfolio.optimised("Proposed", after, subject)
    benchmark = Portfolio("Benchmark", known[0]) if known else _benchmark(run)
    review = Review(main, _today(before), benchmark)
    if isinstance(results.backdrop, Frontier):
        review.line = results.backdrop
        review.points = _points(run, review.line, _without_scenarios(run), 0)
    return review


def risk_of(run: Run, holdings: Any) -> RiskReport:
    """The risk of any holdings at the run's level, against its benchmark."""
    return risks_of(run, [holdings], run.forecast)[0]


def risks_of(run: Run, books: list[Any], forecast: Forecast) -> list[RiskReport]:
    """`risk_of` each of the `books`, with the scenarios read once for all."""
    unknown = run.settings.portfolio.unknown_holdings
    given = [ProblemData(forecast, book, run.benchmark, None, False, unknown) for book in books]
    return reports_of([(data, data.today) for data in given], run.settings.objective.level)


def groupings(attributes: pd.DataFrame) -> dict[str, str]:
    """The column behind each grouping that these attributes allow."""
    found = {by: [n for n in names if n in attributes] for by, names in _GROUPINGS.items()}
    return {by: names[0] for by, names in found.items() if names}


def matching_point(line: Frontier) -> int | None:
    """The point of most return at no more risk than today's holdings, if there is one."""
    if "holdings" not in line.marks.index:
        return None
    today = line.marks.loc["holdings", "risk"]
    return max((k for k in range(len(line)) if line[k].risk <= today), default=None)


def _frontier_review(run: Run, line: Frontier) -> Review:
    forecast, notes = _narrowed(run, line), []
    if forecast.scenario_set is not None and not _draws_scenarios(line[0]):
        step = len(forecast.scenario_set.probabilities) // _SKETCH
        sample = forecast.scenario_set.thinned(step) if step > 1 else forecast.scenario_set
        matrix = np.array(list(sample.rows(np.arange(sample.size))))
        forecast = replace(forecast, scenario_set=StoredScenarios(matrix, sample.probabilities))
        text = (
            f"The frontier uses the covariance alone. VaR, CVaR and the loss distribution are "
            f"estimated for this report from {len(sample.probabilities):,} scenarios."
        )
        notes.append(Note.detail("report_scenarios", text))
    first = matching_point(line)
    if first is None:
        first = 0 if "holdings" in line.marks.index else (len(line) - 1) // 2
    points = _points(run, line, forecast, first)
    if len(points) < len(line):
        text = f"{len(points)} of the {len(line):,} points can be chosen; weights.csv has them all."
        notes.append(Note.detail("report_points", text))
    books = [book for book in (run.holdings, run.benchmark) if book is not None]
    risks = risks_of(run, books, forecast) if books else []
    today = None if run.holdings is None else _today(risks[0])
    benchmark = None if run.benchmark is None else Portfolio("Benchmark", risks[-1])
    main = next(portfolio for portfolio in points if portfolio.point == first)
    return Review(main, today, benchmark, line, points, notes)


def _narrowed(run: Run, line: Frontier) -> Forecast:
    """The forecast of what anyone holds; the rest of the universe would only cost time."""
    held, ids = line.weights.any(), run.forecast.ids
    if run.holdings is not None:
        held |= ids.isin(
            (run.holdings.face if isinstance(run.holdings, Book) else run.holdings).index
        )
    return run.forecast.select(ids[held]) if run.benchmark is None and held.any() else run.forecast


def _points(run: Run, line: Frontier, forecast: Forecast, kept: int) -> list[Portfolio]:
    spaced = np.linspace(0, len(line) - 1, min(len(line), MOST_CHOICES)).round().astype(int)
    points = sorted({*spaced.tolist(), kept})
    risks = risks_of(run, [line[k].weights.loc[forecast.ids] for k in points], forecast)
    return [
        Portfolio.optimised(f"Point {k}", risk, line[k], k)
        for k, risk in zip(points, risks, strict=True)
    ]


def _today(risk: RiskReport) -> Portfolio | None:
    return Portfolio("Today", risk) if risk.contributions["weight"].any() else None


def _benchmark(run: Run) -> Portfolio | None:
    if run.benchmark is None:
        return None
    return Portfolio("Benchmark", risk_of(run, run.benchmark))


def _without_scenarios(run: Run) -> Forecast:
    whole = run.forecast
    return replace(whole, scenario_set=None, make_covariance=lambda: whole.covariance)


def _draws_scenarios(allocation: Allocation) -> bool:
    return isinstance(getattr(allocation.measure, "measure", allocation.measure), CVaR)
