"""A transition matrix from a file."""

from typing import Any

import pandas as pd

from creditfolio.reading import cells
from creditfolio.reading.tables import read_table
from riskmodels.ratings.graph import RatingGraph
from riskmodels.ratings.scale import RatingScale


def read_transitions(
    source: Any, *, sheet: str | None = None, scale: RatingScale | None = None, period: float = 1.0
) -> RatingGraph:
    """Read transitions over `period` years, from the rows' ratings to the columns'."""
    table = read_table(source, sheet)
    first, *others = table.cells.columns
    matrix = pd.DataFrame({heading: cells.numbers(table, heading) for heading in others})
    return RatingGraph.from_matrix(
        matrix.set_axis(cells.texts(table, first)), scale=scale, period=period
    )
