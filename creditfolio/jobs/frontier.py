"""The `frontier` command's results."""

import re

import pandas as pd

from creditfolio.jobs.inputs import cost_notes, results_of_forecast
from creditfolio.output.formats import counted
from creditfolio.output.plots import allocation_plot
from creditfolio.output.report.review import groupings, matching_point
from creditfolio.output.results import Results
from creditfolio.runs.run import Run
from optimizer.frontiers import Frontier, Progress
from riskmodels.errors import listing

_MOST_GROUPS = 12
_POINT_WARNING = re.compile(r"Point (\d+): (More scenarios are needed|Time ran out)")


def frontier_results(run: Run, progress: Progress | None = None) -> Results:
    """The frontier, each point's holdings and limits, and the allocation by rating."""
    results, line = results_of_forecast("frontier", run), run.frontier(progress)
    table, weights, attributes = line.table, line.weights, run.forecast.attributes
    held = weights.rename_axis(columns="id").stack().rename("weight").reset_index()
    held = held[held["weight"] != 0].join(attributes.filter(["issuer", "rating"]), on="id")
    results.tables |= {"frontier": table, "weights": held, "limits": line.limits}
    allocation = allocation_plot(*_shares(weights, attributes))
    results.figures |= {"frontier": line.plot(), "allocation": allocation}
    results.headline += _in_words(line, run.forecast.horizon)
    shown = ["point", "expected_return", "risk", "fresh_risk", "names"]
    shown += ["turnover"] * (run.holdings is not None)
    shown += ["status"] * bool((table["status"] != "optimal").any())
    names = {"risk": str(line[0].measure), "fresh_risk": "on_fresh_scenarios", "names": "holdings"}
    results.shown["Frontier"] = table.filter(shown).rename(columns=names)
    results.notes += [*cost_notes(run), *_condensed(line.notes)]
    results.subject = line
    return results


def _shares(weights: pd.DataFrame, attributes: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Weights by rating or, with no ratings, those of the largest instruments."""
    if (column := groupings(attributes).get("rating")) is not None:
        return weights.T.groupby(attributes[column], observed=False, dropna=False).sum().T, "rating"
    largest = weights.abs().max().nlargest(_MOST_GROUPS).index
    return weights[largest].assign(others=weights.drop(columns=largest).sum(axis=1)), "instrument"


def _in_words(line: Frontier, horizon: float) -> list[str]:
    low, high = line[0], line[-1]
    start = f"{low.expected_return:.2%} at a {low.measure} of {low.risk:.2%}"
    span = f"runs from {start} to {high.expected_return:.2%} at {high.risk:.2%}"
    span = span if len(line) > 1 else f"is {start}"
    sentences = [f"Over {counted(horizon, 'year')}, expected return {span}."]
    for name, subject in (("holdings", "Today's book"), ("benchmark", "The benchmark")):
        if name in line.marks.index:
            gain, risk = line.marks.loc[name, ["expected_return", "risk"]]
            sentences.append(f"{subject} expects {gain:.2%} at {risk:.2%}.")
    if (k := matching_point(line)) is not None:
        sentences.append(
            f"Of the points with no more risk than today's, point {k} expects the most: "
            f"{line[k].expected_return:.2%} after costs, at {line[k].risk:.2%}."
        )
    return sentences


def _condensed(notes: tuple[str, ...]) -> list[str]:
    """A warning that many points share is given once, with the other points listed."""
    first: dict[str, str] = {}
    others: dict[str, list[str]] = {}
    for note in notes:
        found = _POINT_WARNING.match(note)
        cause = found[2] if found else note
        if first.setdefault(cause, note) != note and found:
            others.setdefault(cause, []).append(found[1])
    return [
        f"{note} Likewise at: {listing(dict.fromkeys(others[cause]), 20)} (see frontier.csv)."
        if cause in others
        else note
        for cause, note in first.items()
    ]
