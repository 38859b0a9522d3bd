"""What `creditfolio risk` adds for the hazard model."""

import pandas as pd

from creditfolio.output.results import Results
from creditfolio.runs.run import Run
from scenarios.hazard.model import HazardModel


def add_hazard_results(run: Run, weights: pd.Series, results: Results) -> None:
    """The portfolio's computed moments and Cornish-Fisher VaR, and the hazards by rating."""
    model, level = run.settings.model.model(run), run.settings.objective.level
    assert isinstance(model, HazardModel)
    moments, hazards = model.moments(run.universe, weights), model.ratings(run.universe)
    table = moments.table(level)
    results.tables |= {"moments": table, "hazards": hazards}
    results.shown |= {"Hazard rates by rating": hazards, "Moments, with no simulation": table}
    answer = f"The Cornish-Fisher VaR at {100 * level:g}% is {moments.var(level):.2%}."
    results.headline.append(answer if moments.warning is None else moments.warning)
