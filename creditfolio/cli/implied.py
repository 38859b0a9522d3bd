"""`creditfolio implied`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import READING, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


@run_command(READING)
def implied(run: "Run", out: Out = RESULTS) -> None:
    """Fit the default curves and recoveries that prices imply."""
    from creditfolio.jobs.implied import implied_results

    deliver("Fitting", lambda _: implied_results(run), out)
