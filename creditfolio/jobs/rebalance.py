"""The `rebalance` command's results."""

import pandas as pd

from creditfolio.jobs.inputs import results_of_forecast
from creditfolio.output.results import Results
from creditfolio.runs.run import Run
from optimizer.allocation import Allocation
from optimizer.risk_report import RiskReport, risk_report
from riskmodels.errors import InputError


def rebalance_results(run: Run) -> Results:
    """The best portfolio, its trades and limits, and its risk before and after."""
    if run.holdings is None:
        raise InputError(
            "A rebalance starts from holdings or cash: give --holdings FILE (id, face) or --cash "
            "AMOUNT, or the same keys under [portfolio]."
        )
    results, best = results_of_forecast("rebalance", run), run.optimize()
    before, after = (_report(run, holdings) for holdings in (run.holdings, best.weights))
    weights = pd.DataFrame({"weight": best.weights, "before": before.contributions["weight"]})
    weights = weights[weights.any(axis=1)].join(
        run.forecast.attributes.filter(["issuer", "rating"])
    )
    risk = after.summary.assign(before=before.summary["value"])
    figures = {"net_return": best.expected_return, "rounding_loss": best.rounding_loss}
    figures |= best.summary.filter(regex="^(cost|turnover|cash|gap|fresh_)").to_dict()
    extra = pd.DataFrame({"measure": list(figures), "value": list(figures.values())})
    results.tables |= {
        "weights": weights.rename_axis("id").reset_index(),
        "limits": best.limits,
        "risk": pd.concat([risk, extra], ignore_index=True),
    }
    if best.trades is None:
        results.notes.append("The holdings are weights, so there is no list of trades in face.")
    else:
        results.tables["trades"] = best.trades
    results.headline += [*_in_words(best), *best.explanations]
    results.shown["Risk and return"] = risk[["measure", "before", "value"]].head(4)
    results.notes += best.notes
    results.record["status"] = best.status
    results.subject = best
    return results


def _report(run: Run, holdings: object) -> RiskReport:
    level, unknown = run.settings.objective.level, run.settings.portfolio.unknown_holdings
    return risk_report(
        run.forecast, holdings, level, benchmark=run.benchmark, unknown_holdings=unknown
    )


def _in_words(best: Allocation) -> list[str]:
    sentences = [
        f"Expected return is {best.gross_return:.3%} before costs and {best.expected_return:.3%} "
        f"after them, at a {best.measure} of {best.risk:.3%}."
    ]
    sentences += [
        f"On fresh scenarios {row.measure} is {row.fresh:.3%} ({row.low:.3%} to {row.high:.3%})."
        for row in best.tail_check.itertuples()
    ]
    if best.trades is not None:
        buys = int((best.trades["side"] == "buy").sum())
        sentences.append(
            f"{buys} buys and {len(best.trades) - buys} sales turn over {best.turnover:.2%} and "
            f"cost {1e4 * best.cost:.2f} bp; rounding to lots loses "
            f"{1e4 * best.rounding_loss:.2f} bp of the objective."
        )
    return sentences
