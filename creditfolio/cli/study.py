"""`creditfolio study`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import MODEL, PORTFOLIO, READING, SOLVING, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


@run_command(READING | MODEL | PORTFOLIO | SOLVING)
def study(run: "Run", out: Out = RESULTS) -> None:
    """Roll a mandate through time."""
    from creditfolio.jobs.study import study_results

    deliver("Rolling", lambda report: study_results(run, report), out)
