"""`creditfolio batch`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


@run_command({})
def batch(run: "Run", out: Out = RESULTS) -> None:
    """Run a grid of frontiers."""
    from creditfolio.jobs.batch import batch_results

    deliver("Running", lambda report: batch_results(run, report), out)
