"""`creditfolio bonds`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import READING, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


@run_command(READING)
def bonds(run: "Run", out: Out = RESULTS) -> None:
    """Value bonds and loans: accrued, yield, spread, durations and spread curves."""
    from creditfolio.jobs.bonds import bonds_results

    deliver("Valuing", lambda _: bonds_results(run), out)
