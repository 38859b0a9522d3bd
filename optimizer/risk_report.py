"""The risk of a given portfolio, and where it comes from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from optimizer.active_risk import tracking_parts
from optimizer.display import html_of
from optimizer.limits.exposure import BLANK_GROUP
from optimizer.measures.cvar import CVaR, CVaRFunction
from optimizer.measures.volatility import TrackingError, Volatility
from optimizer.outlook import outlook_of, subordination_warnings, tail_warnings
from optimizer.portfolio.data import Benchmark, Holdings, Position, ProblemData, UnknownHoldings
from optimizer.portfolio.hedges import INDEX, SWAP
from riskmodels.arrays import Array
from riskmodels.forecast import Forecast
from riskmodels.notes import Note
from riskmodels.selections import column_of
from scenarios.tail import Z_95, Tail, deviation, tail_of

Row = tuple[Any, ...]
# By whether the loss is against the benchmark: the tail, and each instrument's part of it.
Tails = dict[bool, tuple[Tail, Array]]


@dataclass(frozen=True, eq=False, repr=False)
class RiskReport:
    """Fractions of the portfolio's value, over the forecast's horizon.

    summary: `measure, value, low, high`, with 95% intervals for what is simulated.
    contributions: per id, `weight` and its part of `expected_return`, `volatility` and `cvar`. With
        a benchmark, also `benchmark`, `active_weight`, `tracking_error` and `active_cvar`. Each
        column adds up to the portfolio's figure, but for the `cash_return` of total returns.
    distribution: `loss, probability` of each scenario.
    attributes: the forecast's columns, by which contributions can be grouped.
    level: of the VaR and CVaR, a fraction.
    notes: what was assumed, and warnings.
    """

    summary: pd.DataFrame
    contributions: pd.DataFrame
    distribution: pd.DataFrame
    attributes: pd.DataFrame
    level: float
    notes: tuple[Note, ...] = ()

    def by(self, column: str) -> pd.DataFrame:
        """The contributions added up by the groups of a `column`, such as "sector".

        Single-name protection nets with its group. CDS indices and swaps belong to no rating or
        sector, so they form the groups "(cds_index)" and "(swap)".
        """
        groups, parts = column_of(self.attributes, column), self.contributions
        kinds = pd.Series(self.attributes.get("kind"), groups.index, object)
        held = parts.filter(["weight", "benchmark"]).any(axis=1)
        apart = kinds.isin([INDEX, SWAP]) & (groups.name not in ("id", "kind", "issuer"))
        totals = parts[held & ~apart].groupby(groups, observed=True, dropna=False).sum()
        totals.index = totals.index.astype(object).fillna(BLANK_GROUP)
        if not (held & apart).any():
            return totals
        pooled = parts[held & apart].groupby(kinds).sum().rename("({})".format)
        return pd.concat([totals, pooled]).rename_axis(totals.index.name)

    def __getitem__(self, measure: str) -> float:
        return float(self.summary.set_index("measure").loc[measure, "value"])

    def __repr__(self) -> str:
        return str(self.summary.to_string(index=False))

    def _repr_html_(self) -> str:
        return html_of(self.summary[self.summary["measure"] != "horizon"], *self.notes)


def risk_report(
    forecast: Forecast,
    holdings: Holdings,
    level: float = 0.99,
    *,
    benchmark: Benchmark | None = None,
    unknown_holdings: UnknownHoldings = "error",
) -> RiskReport:
    """Expected return, volatility, VaR and CVaR of a portfolio, and where they come from.

    A contribution is the weight times the figure's slope in it: w (Σ w) / σ for volatility, and w
    times the instrument's mean loss in the tail for CVaR. Active risks take w less the benchmark.

    forecast: expected returns, covariance and scenarios.
    holdings: weights by id, or a `Book`.
    level: of the VaR and CVaR, a fraction.
    benchmark: weights by id, or "universe" for market values.
    unknown_holdings: "error", or "freeze" to leave holdings outside the forecast out.
    """
    data = ProblemData(forecast, holdings, benchmark, None, False, unknown_holdings)
    return reports_of([(data, data.today)], level)[0]


def reports_of(portfolios: list[tuple[ProblemData, Position]], level: float) -> list[RiskReport]:
    """A report on each position before its costs. Their forecast's scenarios are read once."""
    data, position = portfolios[0]
    tails: dict[bool, list[tuple[Tail, Array]]] = {}
    if (scenarios := data.given.scenario_set) is not None:
        active = position.weights - data.origin(CVaR(), data.has_benchmark)
        if np.count_nonzero(active) > len(active) / 2:
            scenarios.prepare()
        tails = _tails(portfolios, level)
    return [
        _report(*portfolio, level, {is_active: found[k] for is_active, found in tails.items()})
        for k, portfolio in enumerate(portfolios)
    ]


def _report(data: ProblemData, position: Position, level: float, tails: Tails) -> RiskReport:
    forecast, weights, interest = data.given, position.weights, data.interest(position)
    parts = {"weight": weights, "expected_return": weights * data.mean}
    parts["volatility"] = weights * data.risk_functions(Volatility())[0].gradient(weights)
    rows: list[Row] = [("expected_return", data.gross_return(position))]
    rows.append(("volatility", parts["volatility"].sum()))
    distribution, cvar = pd.DataFrame(columns=["loss", "probability"], dtype=float), None
    if tails:
        tail, parts["cvar"] = tails[False]
        rows, cvar = rows + _simulated(tail), tail.cvar
        distribution = pd.DataFrame({"loss": tail.losses, "probability": tail.probabilities})
    for name, column in (
        {} if data.forecast.components is None else data.forecast.components.items()
    ):
        parts[str(name)] = weights * column.to_numpy()
        rows.append((name, parts[str(name)].sum()))
    rows += [("cash_return", interest)] * bool(abs(interest) > 1e-12)
    if data.has_benchmark:
        rows += _active(data, position, tails, parts)
    outlook = outlook_of(data, replace(position, cost=0.0))
    rows += [*outlook.items(), ("level", level), ("horizon", forecast.horizon)]
    rows.append(("invested", data.funded @ weights))
    summary = pd.DataFrame([(*row, np.nan, np.nan)[:4] for row in rows])
    warnings = tail_warnings(data, [CVaR(level)] * (cvar is not None), outlook, cvar)
    return RiskReport(
        summary.set_axis(["measure", "value", "low", "high"], axis=1),
        pd.DataFrame(parts, data.ids).loc[forecast.ids],
        distribution,
        forecast.attributes,
        level,
        (*data.notes, *warnings, *subordination_warnings(data, position)),
    )


def _active(
    data: ProblemData, position: Position, tails: Tails, parts: dict[str, Array]
) -> list[Row]:
    """Rows for the active risks, whose contributions are added to `parts`."""
    weights, benchmark = position.weights, data.benchmark("Active return")
    active, interest = weights - benchmark, data.interest(position)
    parts |= {"benchmark": benchmark, "active_weight": active}
    parts["tracking_error"] = active * data.risk_functions(TrackingError())[0].gradient(weights)
    rows: list[Row] = [("active_return", data.mean @ active + interest)]
    rows.append(("tracking_error", position.risk(TrackingError())))
    rows += tracking_parts(data.forecast, active).items()
    if tails:
        tail, parts["active_cvar"] = tails[True]
        margin = Z_95 * tail.cvar_error()
        rows.append(("active_cvar", tail.cvar, tail.cvar - margin, tail.cvar + margin))
    return rows


def _tails(
    portfolios: list[tuple[ProblemData, Position]], level: float
) -> dict[bool, list[tuple[Tail, Array]]]:
    """Each portfolio's tail and each instrument's part of it, alone and against any benchmark."""
    first, found = portfolios[0][0], {}
    function = first.risk_functions(CVaR(level))[0]
    assert isinstance(function, CVaRFunction)
    scenarios, weights = function.scenarios, np.array([p.weights for _, p in portfolios])
    origins = {a: first.origin(CVaR(level), a) for a in (False, first.has_benchmark)}
    # A benchmark has many names, so its returns are summed once and taken from everyone's.
    distinct = {book.tobytes(): book for book in (*weights, *origins.values())}
    gains = dict(zip(distinct, scenarios.combine_each(np.array([*distinct.values()])), strict=True))
    for is_active, origin in origins.items():
        tails = [
            tail_of(
                gains[origin.tobytes()] - gains[own.tobytes()] - data.interest(position),
                scenarios.probabilities,
                level,
            )
            for own, (data, position) in zip(weights, portfolios, strict=True)
        ]
        masses = np.array([tail.mass for tail in tails])
        parts = 0.0 - scenarios.contributions(weights - origin, masses)
        found[is_active] = list(zip(tails, parts, strict=True))
    return found


def _simulated(tail: Tail) -> list[Row]:
    size, error = deviation(tail.losses, tail.probabilities)
    margin = Z_95 * tail.cvar_error()
    return [
        ("var", tail.var, *tail.var_interval()),
        ("cvar", tail.cvar, tail.cvar - margin, tail.cvar + margin),
        ("simulated_volatility", size, size - Z_95 * error, size + Z_95 * error),
    ]
