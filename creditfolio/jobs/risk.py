"""The `risk` command's results."""

import pandas as pd

from creditfolio.jobs.inputs import results_of_forecast
from creditfolio.output.results import Results
from creditfolio.runs.run import Run
from optimizer.risk_report import risk_report
from optimizer.trading.book import market_weights


def risk_results(run: Run) -> Results:
    """The portfolio's risk, and its parts by issuer, sector and rating."""
    results, forecast = results_of_forecast("risk", run), run.forecast
    holdings = _holdings(run, results.notes) if run.holdings is None else run.holdings
    level, unknown = run.settings.objective.level, run.settings.portfolio.unknown_holdings
    report = risk_report(
        forecast, holdings, level, benchmark=run.benchmark, unknown_holdings=unknown
    )
    groupings = [name for name in ("issuer", "sector", "rating") if name in forecast.attributes]
    parts = pd.concat({by: report.by(by) for by in groupings or ["id"]}, names=["by", "group"])
    weights = report.contributions[report.contributions["weight"] != 0]
    results.tables |= {
        "risk": report.summary,
        "contributions": parts.reset_index(),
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
    return results


def _holdings(run: Run, notes: list[str]) -> pd.Series:
    table = run.forecast.attributes
    if "amount_outstanding" in table and (table["amount_outstanding"] > 0).all():
        notes.append("No holdings were given, so this is the universe at market value.")
        return market_weights(table)
    notes.append("No holdings or complete amounts were given, so the weights are equal.")
    return pd.Series(1 / len(table), table.index)
