"""`creditfolio frontier`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import MODEL, PORTFOLIO, READING, SOLVING, Flag, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

_POINTS = {"points": Flag("objective.points", "How many portfolios; 20 by default.", int)}


@run_command(READING | MODEL | PORTFOLIO | SOLVING | _POINTS)
def frontier(run: "Run", out: Out = RESULTS) -> None:
    """Trace the efficient frontier of expected return against CVaR or volatility."""
    from creditfolio.jobs.frontier import frontier_results

    deliver("Tracing the frontier", lambda report: frontier_results(run, report), out)
