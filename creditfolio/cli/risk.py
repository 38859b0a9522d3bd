"""`creditfolio risk`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import MODEL, PORTFOLIO, READING, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


@run_command(READING | MODEL | PORTFOLIO)
def risk(run: "Run", out: Out = RESULTS) -> None:
    """Measure a portfolio's volatility, VaR and CVaR, and where they come from."""
    from creditfolio.jobs.risk import risk_results

    deliver("Measuring risk", lambda _: risk_results(run), out)
