"""`creditfolio ratings`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import MODEL, READING, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

_FLAGS = {"transitions": READING["transitions"], "horizon": MODEL["horizon"]}


@run_command(_FLAGS, file_key="market.transitions", needs_file=False)
def ratings(run: "Run", out: Out = RESULTS) -> None:
    """Show a transition matrix, its default curves and its graph."""
    from creditfolio.jobs.ratings import ratings_results

    deliver("Propagating", lambda _: ratings_results(run), out)
