"""Holdings or a benchmark from a file."""

from typing import Any

import pandas as pd

from creditfolio.reading import cells
from creditfolio.reading.headings import squeezed
from creditfolio.reading.tables import read_table
from optimizer.trading.book import Book
from riskmodels.errors import InputError
from riskmodels.instruments.universe import Universe


def read_holdings(
    source: Any, universe: Universe | None = None, *, sheet: str | None = None
) -> Book | pd.Series:
    """A `Book` from the columns `id, face`, or weights by id from `id, weight`."""
    table = read_table(source, sheet)
    found = {squeezed(heading): heading for heading in table.cells}
    if "id" not in found or not {"face", "weight"} & set(found):
        raise InputError(f"{table.name} needs the columns id, and face or weight.")
    amounts = cells.numbers(table, found.get("face") or found["weight"])
    amounts = amounts.set_axis(pd.Index(cells.texts(table, found["id"]), name="id"))
    return Book(amounts) if "face" in found else amounts
