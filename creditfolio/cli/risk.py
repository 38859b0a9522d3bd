"""`creditfolio risk`."""

from typing import TYPE_CHECKING, Annotated

import typer

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import MODEL, PORTFOLIO, READING, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

Stresses = Annotated[
    list[str] | None,
    typer.Option(
        help="Reprice under autumn_2008, march_2020 or a stress of the run file. May be repeated.",
        show_default=False,
    ),
]
Compare = Annotated[
    bool, typer.Option("--compare", help="Also measure the portfolio under all three models.")
]


@run_command(READING | MODEL | PORTFOLIO)
def risk(run: "Run", out: Out = RESULTS, stress: Stresses = None, compare: Compare = False) -> None:
    """Measure a portfolio's volatility, VaR and CVaR, and where they come from."""
    from creditfolio.jobs.risk import risk_results

    deliver("Measuring risk", lambda _: risk_results(run, stress or (), compare), out)
