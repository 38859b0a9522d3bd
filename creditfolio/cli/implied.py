"""`creditfolio implied`."""

from typing import TYPE_CHECKING

from creditfolio.cli.console import RESULTS, Out, deliver
from creditfolio.cli.flags import PORTFOLIO, READING, Flag, run_command

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

_FLAGS = {
    "recovery": Flag("implied.recovery", "Fix the recovery, such as 40%; estimated by default."),
    "sales": Flag("implied.sales", "Sales by industry: issuer, industry, share.", file=True),
    "industry": Flag("implied.industry", "The column of industries; sector by default."),
    "degree": Flag("implied.degree", "Fix the degree of the polynomials, 1 to 6.", int),
    "cds": Flag("implied.cds", "CDS quotes to show beside the implied premiums.", file=True),
    "holdings": PORTFOLIO["holdings"],
}


@run_command(READING | _FLAGS)
def implied(run: "Run", out: Out = RESULTS) -> None:
    """Fit the risk-neutral default curves and recoveries that prices imply."""
    from creditfolio.jobs.implied import implied_results

    deliver("Fitting", lambda _: implied_results(run), out)
