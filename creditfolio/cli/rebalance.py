"""`creditfolio rebalance`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import MODEL, PORTFOLIO, READING, SOLVING, Flag, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

_TRADING = {
    "objective": Flag("objective.kind", "min_risk, max_return, max_utility or max_ratio."),
    "risk_aversion": Flag("objective.risk_aversion", "Return given up per unit of risk.", float),
    "min_piece": Flag("trading.min_piece", "The smallest face that trades.", float),
    "increment": Flag("trading.increment", "The step in face above it.", float),
}


@run_command(READING | MODEL | PORTFOLIO | SOLVING | _TRADING)
def rebalance(run: "Run", out: Out = RESULTS) -> None:
    """Take today's holdings to a list of trades under the mandate."""
    from creditfolio.jobs.rebalance import rebalance_results

    deliver("Rebalancing", lambda _: rebalance_results(run), out)
