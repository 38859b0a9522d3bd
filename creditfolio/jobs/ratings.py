"""The `ratings` command's results."""

import numpy as np
import pandas as pd

from creditfolio.output.plots import default_curves_plot, rating_graph_plot
from creditfolio.output.results import Results
from creditfolio.runs.run import Run
from riskmodels.errors import InputError
from riskmodels.ratings.graph import RatingGraph

_YEARS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30)


def ratings_results(run: Run) -> Results:
    """The matrix at the horizon, its generator, default curves and each rating's prospects."""
    graph, horizon = run.graph, run.settings.model.horizon
    generator, matrix = graph.generator(), graph.transition(horizon)
    rates = pd.DataFrame(generator.rates, matrix.index, matrix.columns)
    paths = [_path(graph, grade) for grade in graph.scale.grades]
    prospects = pd.DataFrame(paths, graph.scale.grades, ["likeliest_path", "path_probability"])
    prospects = prospects.join([graph.fallen_angel(horizon), graph.time_to_default()])
    results = Results("ratings", run, notes=list(graph.notes), subject=graph)
    results.tables = {
        "transitions": matrix.rename_axis("from").reset_index(),
        "generator": rates.rename_axis("from").reset_index(),
        "default_curves": graph.default_curves(_YEARS).reset_index(),
        "ratings": prospects.rename_axis("rating").reset_index(),
    }
    results.shown = {
        f"Transitions over {horizon:g} years": results.tables["transitions"],
        "Cumulative default probability": results.tables["default_curves"],
        "Prospects": results.tables["ratings"],
    }
    curves = graph.default_curves(np.linspace(0.5, 20, 40))
    results.figures = {
        "graph": rating_graph_plot(graph),
        "default_curves": default_curves_plot(curves),
    }
    results.headline += [
        f"The generator reproduces the matrix with a summed absolute error of {generator.error:.6f}.",
        f"Absorbing states: {', '.join(graph.absorbing_states())}. Unreachable states: "
        f"{', '.join(graph.unreachable_states()) or 'none'}.",
    ]
    return results


def _path(graph: RatingGraph, grade: str) -> tuple[str, float]:
    try:
        path, probability = graph.most_likely_path(grade)
    except InputError:
        return "never defaults", 0.0
    return " > ".join(path), probability
