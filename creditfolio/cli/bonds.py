"""`creditfolio bonds`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import READING, Flag, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

_VALUING = {
    "expected_yield": Flag(
        "durations.expected_yield", "The yield after default losses, such as 9%: adds durations."
    ),
}


@run_command(READING | _VALUING)
def bonds(run: "Run", out: Out = RESULTS) -> None:
    """Value bonds and loans: accrued, yield, spread, durations and spread curves."""
    from creditfolio.jobs.bonds import bonds_results

    deliver("Valuing", lambda _: bonds_results(run), out)
