"""The `frontier` command's results."""

from creditfolio.jobs.inputs import results_of_forecast
from creditfolio.output.plots import allocation_plot
from creditfolio.output.results import Results
from creditfolio.runs.run import Run
from optimizer.frontiers import Progress


def frontier_results(run: Run, progress: Progress | None = None) -> Results:
    """The frontier, each point's holdings and limits, and the allocation by rating."""
    results, line = results_of_forecast("frontier", run), run.frontier(progress)
    table, weights, attributes = line.table, line.weights, run.forecast.attributes
    held = weights.rename_axis(columns="id").stack().rename("weight").reset_index()
    held = held[held["weight"] != 0].join(attributes.filter(["issuer", "rating"]), on="id")
    results.tables |= {"frontier": table, "weights": held, "limits": line.limits}
    grades = attributes["grade"] if "grade" in attributes else attributes.index.to_series()
    shares = weights.T.groupby(grades, observed=False, sort="grade" in attributes).sum().T
    results.figures |= {"frontier": line.plot(), "allocation": allocation_plot(shares)}
    low, high = line[0], line[-1]
    results.headline.append(
        f"Expected return runs from {low.expected_return:.2%} at a {low.measure} of {low.risk:.2%} "
        f"to {high.expected_return:.2%} at {high.risk:.2%}, over {run.forecast.horizon:g} years."
    )
    shown = ["point", "expected_return", "risk", "fresh_risk", "fresh_low", "fresh_high", "names"]
    results.shown["Frontier"] = table.filter([*shown, *["turnover"] * (run.holdings is not None)])
    results.notes += line.notes
    results.subject = line
    return results
