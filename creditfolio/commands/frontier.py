"""`creditfolio frontier`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from creditfolio.commands.console import RESULTS, Out, Verbose, deliver
from creditfolio.commands.flags import MODEL, PORTFOLIO, READING, SOLVING, Flag, run_command

if TYPE_CHECKING:
    import pandas as pd

    from creditfolio.output.results import Results
    from creditfolio.output.wording import Wording
    from creditfolio.runs.run import Run
    from optimizer.frontiers import Frontier, Progress

_POINTS = {"points": Flag("objective.points", "How many portfolios; 20 by default.", int)}
_MOST_GROUPS = 12


@run_command(READING | MODEL | PORTFOLIO | SOLVING | _POINTS)
def frontier(run: Run, out: Out = RESULTS, verbose: Verbose = False) -> None:
    """Trace the efficient frontier of expected return against CVaR or volatility."""
    deliver("Tracing the frontier", lambda report: frontier_results(run, report), out, verbose)


def frontier_results(run: Run, progress: Progress | None = None) -> Results:
    """The frontier, each point's holdings and limits, and the allocation by rating."""
    import pandas as pd

    from creditfolio.output.inferred import book_warnings
    from creditfolio.output.outlook import outlook_names, spread_level
    from creditfolio.output.plots import allocation_plot, frontier_plot
    from creditfolio.output.portfolio_tables import naming
    from creditfolio.output.preamble import bounds_in_force, cost_notes, results_of_forecast
    from optimizer.outlook import STRESS

    results, line = results_of_forecast("frontier", run), run.frontier(progress)
    table, weights, attributes = line.table, line.weights, run.forecast.attributes
    held = weights.rename_axis(columns="id").stack().rename("weight").reset_index()
    held = held[held["weight"] != 0].join(naming(attributes), on="id")
    results.tables |= {"frontier": table, "weights": held, "limits": line.limits}
    if covers := {k: p.cover for k, p in enumerate(line.allocations) if p.cover is not None}:
        results.tables["cover"] = pd.concat(covers, names=["point"]).reset_index("point")
    results.figures |= {
        "frontier": frontier_plot(line, returns=results.words.returns),
        "allocation": allocation_plot(*_shares(weights, attributes)),
    }
    results.headline += _in_words(line, run.forecast.horizon, results.words)
    results.headline += bounds_in_force([*run.notes, *line.notes])
    results.headline += spread_level(run.forecast.notes)
    shown = ["point", "expected_return", "risk", "fresh_risk", "names"]
    # Of the stresses, only the one that costs most fits on a screen.
    milder = table.filter(regex=f"^{STRESS}").max().sort_values().index[:-1]
    shown += ["turnover"] * (run.holdings is not None) + outlook_names(table.columns.drop(milder))
    shown += ["status"] * bool((table["status"] != "optimal").any())
    names = {"risk": str(line[0].measure), "fresh_risk": "on_fresh_scenarios", "names": "holdings"}
    title = "Frontier" + ", after costs" * bool(table["cost"].any())
    results.shown[title] = table.filter(shown).rename(columns=names)
    results.notes += [*book_warnings(run, *(p.weights for p in line.allocations)), *cost_notes(run)]
    results.notes += line.notes
    results.subject = line
    return results


def _shares(weights: pd.DataFrame, attributes: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Weights by rating or, with no ratings, those of the largest instruments."""
    from creditfolio.output.inferred import MARK, is_inferred
    from creditfolio.output.portfolio_tables import is_hedge
    from creditfolio.output.report.review import groupings

    hedges = is_hedge(attributes)
    weights, attributes = weights.loc[:, ~hedges], attributes[~hedges]
    if (column := groupings(attributes).get("rating")) is not None:
        shares = weights.T.groupby(attributes[column], observed=False, dropna=False).sum().T
        ours = set(attributes[column][is_inferred(attributes) & weights.any()])
        shares.columns = [f"{grade}{MARK * (grade in ours)}" for grade in shares]
        by = "rating" + ", before hedges" * bool(hedges.any())
        return shares, by + f" ({MARK} includes inferred ratings)" * bool(ours)
    largest = weights.abs().max().nlargest(_MOST_GROUPS).index
    return weights[largest].assign(others=weights.drop(columns=largest).sum(axis=1)), "instrument"


def _in_words(line: Frontier, horizon: float, words: Wording) -> list[str]:
    from creditfolio.output.formats import counted
    from creditfolio.output.report.review import matching_point

    def risk(size: float) -> str:
        return replace(words, value=None).risk(line[0].measure, size)

    low, high, kind = line[0], line[-1], f"{words.returns} return"
    start = f"{low.expected_return:.2%} at a {low.measure} of {risk(low.risk)}"
    span = f"runs from {start} to {high.expected_return:.2%} at {risk(high.risk)}"
    span = span if len(line) > 1 else f"is {start}"
    sentences = [f"Over {counted(horizon, 'year')}, expected {kind} {span}."]
    for name, subject in (("holdings", "Today's book"), ("benchmark", "The benchmark")):
        if name in line.marks.index:
            gain, size = line.marks.loc[name, ["expected_return", "risk"]]
            sentences.append(f"{subject} expects {gain:.2%} of {kind} at {risk(size)}.")
    if (k := matching_point(line)) is not None:
        sentences.append(
            f"Of the points with no more risk than today's, point {k} expects the most {kind}: "
            f"{words.share(line[k].expected_return)} after costs, at {risk(line[k].risk)}."
        )
    return sentences
