"""`creditfolio ratings`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import MODEL, READING, Flag, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

_FLAGS = {
    "transitions": READING["transitions"],
    "sheet": Flag("market.transitions_sheet", "The sheet of the matrix's workbook."),
    "period": Flag("market.transitions_period", "The years that the file's matrix covers.", float),
    "horizon": MODEL["horizon"],
    "events": Flag("market.rating_events.file", "Estimate from id, date, rating.", file=True),
    "method": Flag("market.rating_events.method", "cohort or duration."),
    "year_severity": Flag("market.year_severity", "90% is a one-in-ten bad year, 10% a good one."),
    "default_counts": Flag("market.default_counts", "Fit asset correlation to these.", file=True),
    "spread_history": Flag("market.spread_history", "Fit spread risk to this.", file=True),
    "spreads": Flag("market.spreads", "Spread curves by rating, in basis points.", file=True),
}


@run_command(_FLAGS, file_key="market.transitions", needs_file=False)
def ratings(run: "Run", out: Out = RESULTS) -> None:
    """Show a transition matrix, its default curves and graph, and fits to your own data."""
    from creditfolio.jobs.ratings import ratings_results

    deliver("Propagating", lambda _: ratings_results(run), out)
