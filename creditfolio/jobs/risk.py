"""The `risk` command's results."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from creditfolio.jobs.hazard import add_hazard_results
from creditfolio.jobs.inputs import results_of_forecast
from creditfolio.jobs.structural import add_structural_results
from creditfolio.model_risk import compare_models
from creditfolio.output.results import Results
from creditfolio.runs.run import Run
from optimizer.risk_report import RiskReport, risk_report
from optimizer.trading.book import market_weights

COMPARED = ("migration", "structural", "hazard")


def risk_results(run: Run, stresses: Sequence[str] = (), compare: bool = False) -> Results:
    """The portfolio's risk, and its parts by issuer, sector and rating.

    It is also repriced under `stresses` and the run's own, and with `compare` under every model.
    """
    results, forecast = results_of_forecast("risk", run), run.forecast
    names = list(dict.fromkeys([*stresses, *run.settings.stress.names(run)]))
    losses = run.settings.stress.losses(run, names) if names else {}
    holdings = _holdings(run, results.notes) if run.holdings is None else run.holdings
    level, unknown = run.settings.objective.level, run.settings.portfolio.unknown_holdings
    report = risk_report(
        forecast, holdings, level, benchmark=run.benchmark, unknown_holdings=unknown
    )
    weights = report.contributions[report.contributions["weight"] != 0]
    results.tables |= {
        "risk": report.summary,
        "contributions": _by_groups(report),
        "weights": weights.rename_axis("id").reset_index(),
    }
    answer = (
        f"Expected return is {report['expected_return']:.2%}, volatility {report['volatility']:.2%}"
    )
    if forecast.scenario_set is not None:
        answer += f", and at {100 * level:g}% VaR {report['var']:.2%} and CVaR {report['cvar']:.2%}"
    results.headline.append(f"{answer}.")
    results.shown["Risk and return"] = report.summary.iloc[:-3]
    results.notes += report.notes
    results.subject = report
    if run.settings.model.kind == "hazard":
        add_hazard_results(run, weights["weight"], results)
    elif run.settings.model.kind == "structural":
        add_structural_results(run, holdings, results)
    if compare:
        _add_comparison(run, holdings, results)
    if losses:
        _add_stresses(run, report, losses, results)
    return results


def _by_groups(report: RiskReport) -> pd.DataFrame:
    groupings = [name for name in ("issuer", "sector", "rating") if name in report.attributes]
    parts = {by: report.by(by) for by in groupings or ["id"]}
    return pd.concat(parts, names=["by", "group"]).reset_index()


def _add_comparison(run: Run, holdings: Any, results: Results) -> None:
    forecasts, level = {}, run.settings.objective.level
    for kind in COMPARED:
        other = run.with_model(kind)
        forecasts[kind], said = other.forecast, results.assumptions
        own = dict.fromkeys([*other.forecast.notes, *other.notes])
        results.notes += [f"Under {kind}: {note}" for note in own if note not in said]
    unknown = run.settings.portfolio.unknown_holdings
    table = compare_models(
        forecasts, holdings, level, benchmark=run.benchmark, unknown_holdings=unknown
    ).dropna(axis=1, how="all")
    results.tables["models"] = results.shown["The portfolio under each model"] = table.reset_index()
    column, name = ("cvar", "CVaR") if "cvar" in table else ("volatility", "volatility")
    risks = table[column]
    results.headline.append(
        f"Across the models, {name} runs from {risks.min():.2%} ({risks.idxmin()}) to "
        f"{risks.max():.2%} ({risks.idxmax()})."
    )


def _add_stresses(
    run: Run, report: RiskReport, losses: dict[str, pd.DataFrame], results: Results
) -> None:
    weights, totals, parts = report.contributions["weight"], {}, {}
    for name, table in losses.items():
        totals[name] = weights @ table.loc[weights.index]
        if run.benchmark is not None:
            active = weights.sub(run.benchmark, fill_value=0.0)
            totals[name]["active_loss"] = active @ table.loc[active.index, "loss"]
        parts[f"loss_in_{name}"] = weights * table["loss"]
        results.notes += table.attrs["notes"]
        loss = totals[name]["loss"]
        verb = "gains" if loss < 0 else "loses"
        results.headline.append(f"Under {name} the portfolio {verb} {abs(loss):.2%} at once.")
    summary = pd.DataFrame(totals).T.rename_axis("stress").reset_index()
    results.tables["stress"] = results.shown["Loss under stress"] = summary
    stressed = replace(report, contributions=report.contributions.assign(**parts))
    held = stressed.contributions[weights != 0].rename_axis("id").reset_index()
    results.tables |= {"contributions": _by_groups(stressed), "weights": held}


def _holdings(run: Run, notes: list[str]) -> pd.Series:
    table = run.forecast.attributes
    if "amount_outstanding" in table and (table["amount_outstanding"] > 0).all():
        notes.append("No holdings were given, so this is the universe at market value.")
        return market_weights(table)
    notes.append("No holdings or complete amounts were given, so the weights are equal.")
    return pd.Series(1 / len(table), table.index)
