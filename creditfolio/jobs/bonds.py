"""The `bonds` command's results."""

import pandas as pd

from creditfolio.jobs.inputs import results_of_reading
from creditfolio.output.results import Results
from creditfolio.runs.run import Run
from creditfolio.valuation import with_durations
from riskmodels.credit.quality import assess_quality
from riskmodels.instruments.valuation import value_universe


def bonds_results(run: Run) -> Results:
    """Each instrument's analytics, the government curve and the spread curves by rating."""
    valuation = value_universe(run.universe, run.curve)
    results = results_of_reading("bonds", run, run.universe, valuation.universe.excluded)
    results.notes += valuation.universe.notes
    table = valuation.table
    if run.curve is not None:
        results.tables["curve"] = run.curve.to_frame()
    if table["spread"].notna().all():
        quality = assess_quality(valuation, run.graph, run.settings.market.read_spreads(run))
        table = table.assign(**quality.table[["rating", "grade", "rating_inferred"]])
        results.tables["spread_curves"] = quality.curves.table.reset_index()
        results.notes += quality.notes
    else:
        results.notes.append("There is no curve and no spread column, so spreads are blank.")
    durations, notes = run.settings.durations.columns(run, table, valuation.flows)
    results.notes += notes
    results.tables["bonds"] = with_durations(table, durations).reset_index()
    results.headline.append(
        f"{len(table):,} instruments of {table['issuer'].nunique():,} issuers: median yield "
        f"{table['yield'].median():.2%}, median duration {table['duration'].median():.1f} years."
    )
    if "price_modelled" in table and table["price_modelled"].dtype == bool:
        _add_loans(results, table[table["model_price"].notna()])
    return results


def _add_loans(results: Results, loans: pd.DataFrame) -> None:
    names = ["issuer", "rating", "price", *loans.loc[:, "price_modelled":"profit"]]
    durations = {"rate_duration": loans.filter(regex="^key_rate_").sum(axis=1)}
    table = loans[names].assign(**durations, spread_duration=loans["spread_duration"])
    results.tables["loans"] = table.reset_index()
    results.headline.append(
        f"{len(loans):,} loans valued by the model, {loans['price_modelled'].sum():,} with no "
        f"market price: median value {loans['model_price'].median():.2f}, median excess spread "
        f"{1e4 * loans['excess_spread'].median():+,.0f} bp."
    )
